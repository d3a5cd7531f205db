use std::io::{self, ErrorKind, Read};

/// Reads lines in place, in a buffer that grows to the longest line and no further.
pub struct Lines<R> {
    input: R,
    buffer: Vec<u8>,
    /// The unread bytes are `buffer[start..end]`.
    start: usize,
    end: usize,
    limit: usize,
    number: u64,
    offset: u64,
}

impl<R: Read> Lines<R> {
    /// Lines longer than `limit` bytes are errors.
    pub fn new(input: R, limit: usize) -> Self {
        // Small enough to stay in the processor's cache between the read and the scan.
        Self { input, buffer: vec![0; 256 << 10], start: 0, end: 0, limit, number: 0, offset: 0 }
    }

    /// Where in the input the next line starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The next line, without its LF or CRLF, and its number from 1.
    pub fn next_line(&mut self) -> io::Result<Option<(u64, &[u8])>> {
        let mut scanned = 0;
        let (len, ending) = loop {
            let unread = &self.buffer[self.start..self.end];
            if let Some(at) = memchr::memchr(b'\n', &unread[scanned..]) {
                break (scanned + at, 1);
            }
            scanned = unread.len();
            if scanned > self.limit || !self.refill()? {
                break (scanned, 0);
            }
        };
        self.number += 1;
        if len > self.limit {
            let message = format!("line {} is longer than {} bytes", self.number, self.limit);
            return Err(io::Error::new(ErrorKind::InvalidData, message));
        }
        let line = &self.buffer[self.start..self.start + len];
        self.start += len + ending;
        self.offset += (len + ending) as u64;
        Ok((len + ending > 0).then(|| (self.number, line.strip_suffix(b"\r").unwrap_or(line))))
    }

    /// Returns false at the end of the input.
    fn refill(&mut self) -> io::Result<bool> {
        if self.end == self.buffer.len() {
            if self.start == 0 {
                // One byte beyond the limit ends the line, or shows that it is too long.
                self.buffer.resize((self.buffer.len() * 2).min(self.limit.saturating_add(1)), 0);
            } else {
                self.buffer.copy_within(self.start..self.end, 0);
                (self.start, self.end) = (0, self.end - self.start);
            }
        }
        loop {
            match self.input.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => {
                    let len = read?;
                    self.end += len;
                    return Ok(len > 0);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all(input: impl Read, limit: usize) -> io::Result<Vec<Vec<u8>>> {
        let (mut lines, mut all) = (Lines::new(input, limit), Vec::new());
        while let Some((_, line)) = lines.next_line()? {
            all.push(line.to_vec());
        }
        Ok(all)
    }

    #[test]
    fn lines_of_any_length_cross_the_buffer() {
        let expected = [0, 1, 200_000, 100_000, 700_000, 0, 5].map(|len| vec![b'x'; len]);
        assert_eq!(all(&expected.join(&b"\r\n"[..])[..], 1 << 20).unwrap(), expected);
    }

    #[test]
    fn an_endless_line_is_refused() {
        let error = all(io::repeat(b'x'), 1000).unwrap_err();
        assert_eq!(error.to_string(), "line 1 is longer than 1000 bytes");
    }

    #[test]
    fn a_read_error_is_not_the_end_of_the_input() {
        let directory = std::fs::File::open(".").unwrap();
        assert!(all(b"line\n".chain(directory), 1000).is_err());
    }
}
