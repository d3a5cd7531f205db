//! Keeps a message from its pane's request to its frame's.
//!
//! Only HTML mail has a frame. If the frame's request went to the store, that would tell it HTML from plain text.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::message::Message;

/// A browser asks for the frame at once. A later request goes to the store, which may have revoked the key.
const PATIENCE: Duration = Duration::from_secs(10);
const MOST_WAITING: usize = 4;

/// The messages whose frames are about to be asked for, each with its frame's address.
#[derive(Default)]
pub struct Framed(Mutex<VecDeque<(String, Instant, Message)>>);

impl Framed {
    pub fn keep(&self, address: String, message: Message) {
        let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.push_front((address, Instant::now(), message));
        waiting.truncate(MOST_WAITING);
    }

    /// Each message is given out once.
    pub fn take(&self, address: &str) -> Option<Message> {
        let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.retain(|(_, since, _)| since.elapsed() < PATIENCE);
        let at = waiting.iter().position(|(kept, ..)| kept == address)?;
        waiting.remove(at).map(|(.., message)| message)
    }
}
