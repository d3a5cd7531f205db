//! Bounds what one file may expand to, and lets reading go on after a fault.

use std::io::Read;

use hushdex_extraction::Unread;

const MOST_BYTES: usize = 256 << 20;

/// The room that is left to one file, and the first fault met in it.
pub struct Expansion {
    room: usize,
    fault: Option<Unread>,
}

impl Expansion {
    /// For a file of which nothing has been read.
    pub fn new() -> Self {
        Self { room: MOST_BYTES, fault: None }
    }

    /// All that the reader gives before it ends, fails or runs out of room.
    pub fn read(&mut self, reader: impl Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        if reader.take(self.room as u64 + 1).read_to_end(&mut bytes).is_err() {
            self.note(Err(Unread::Damaged));
        }
        self.charge(&mut bytes);
        bytes
    }

    /// How many more bytes may be made.
    pub fn room(&self) -> usize {
        self.room
    }

    /// Counts bytes that were made, and drops those for which there is no room.
    pub fn charge(&mut self, bytes: &mut Vec<u8>) {
        let room = self.room;
        self.spend(bytes.len());
        bytes.truncate(room);
    }

    /// Counts so many bytes.
    pub fn spend(&mut self, len: usize) {
        if len > self.room {
            self.note(Err(Unread::TooLarge));
        }
        self.room = self.room.saturating_sub(len);
    }

    /// Keeps the first fault: later ones tend to follow from it.
    pub fn note(&mut self, outcome: Result<(), Unread>) {
        self.fault = self.fault.or(outcome.err());
    }

    /// The first fault, if there was one.
    pub fn outcome(self) -> Result<(), Unread> {
        self.fault.map_or(Ok(()), Err)
    }
}
