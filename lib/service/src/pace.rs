//! Cuts off a client that stalls or trickles, and lets a slow line be.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hushdex_store::remote::wire::LEAST_RATE;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

use crate::limits::GRACE;

/// How long a client may yet keep the server waiting. Bytes that move earn time back.
pub struct Credit(pub Duration);

impl Credit {
    pub const FULL: Self = Self(GRACE);

    pub fn settle(&mut self, waited: Duration, bytes: usize) {
        let earned = Duration::from_secs(bytes as u64) / LEAST_RATE;
        self.0 = (self.0.saturating_sub(waited) + earned).min(GRACE);
    }
}

/// A socket whose writes fail once its client's credit is used up.
pub struct Paced {
    socket: TcpStream,
    credit: Credit,
    waiting: Option<(Instant, Pin<Box<Sleep>>)>,
}

impl Paced {
    pub fn new(socket: TcpStream) -> Self {
        Self { socket, credit: Credit::FULL, waiting: None }
    }

    fn pace(
        &mut self,
        context: &mut Context<'_>,
        write: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if let Poll::Ready(written) = &write {
            let waited = self.waiting.take().map(|(since, _)| since.elapsed());
            self.credit.settle(waited.unwrap_or_default(), *written.as_ref().unwrap_or(&0));
            return write;
        }
        let (_, timer) =
            self.waiting.get_or_insert_with(|| (Instant::now(), Box::pin(sleep(self.credit.0))));
        ready!(timer.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Paced {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(context, into)
    }
}

impl AsyncWrite for Paced {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.socket).poll_write(context, bytes);
        self.pace(context, write)
    }

    /// Without this, hyper would copy each reply into a buffer that no limit counts.
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.socket).poll_write_vectored(context, parts);
        self.pace(context, write)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trickle_uses_the_credit_up_and_a_slow_line_does_not() {
        for (bytes, lasts) in [(100, false), (LEAST_RATE as usize, true)] {
            let mut credit = Credit::FULL;
            (0..60).for_each(|_| credit.settle(Duration::from_secs(1), bytes));
            assert_eq!(credit.0 > Duration::from_secs(1), lasts);
        }
    }
}
