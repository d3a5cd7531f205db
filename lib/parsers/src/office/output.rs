//! Gathers lines into pieces of a size worth handing over.

use hushdex_extraction::{Piece, Unread};

use crate::Sink;

/// Text is handed over once there is this much, so that little is lost if the process is killed.
const PIECE_BYTES: usize = 32 << 10;

/// Where a parser writes. Dropping it hands over what is left.
pub struct Output<'a> {
    sink: Sink<'a>,
    text: String,
    reported: Vec<Unread>,
}

impl<'a> Output<'a> {
    pub fn new(sink: Sink<'a>) -> Self {
        Self { sink, text: String::new(), reported: Vec::new() }
    }

    /// Adds whole words. Invisible hints for breaking a line are dropped, as they would split one.
    pub fn line(&mut self, line: &str) {
        let line = line.trim();
        if line.is_empty() {
            return;
        }
        self.text.extend(line.chars().filter_map(|letter| match letter {
            '\u{ad}' | '\u{2060}' | '\u{feff}' => None,
            '\n' | '\r' => Some('\n'),
            _ if letter.is_control() => Some(' '),
            _ => Some(letter),
        }));
        self.text.push('\n');
        if self.text.len() >= PIECE_BYTES {
            self.flush();
        }
    }

    /// Adds a link's host, or its mail address. The rest of a link is mostly not words.
    pub fn link(&mut self, uri: &str) {
        let rest = match uri.trim().split_once(':') {
            Some((scheme, address)) if scheme.eq_ignore_ascii_case("mailto") => Some(address),
            Some((_, rest)) => rest.strip_prefix("//"),
            None => uri.starts_with("www.").then_some(uri),
        };
        self.line(rest.and_then(|rest| rest.split(['/', '\\', '?', '#']).next()).unwrap_or(""));
    }

    /// Adds the link in one of Word's field instructions, if it has one.
    pub fn field_link(&mut self, instruction: &str) {
        if instruction.contains("HYPERLINK") {
            instruction.split(['"', ' ']).for_each(|argument| self.link(argument));
        }
    }

    /// Hands over a file within this one, with the reason if its bytes could not be had.
    pub fn file(&mut self, name: &str, bytes: Result<Vec<u8>, Unread>) {
        self.flush();
        let why = bytes.as_ref().err().copied();
        (self.sink)(Piece::File { name: name.into(), bytes: bytes.unwrap_or_default() });
        if let Some(why) = why {
            (self.sink)(Piece::Unread(why));
        }
    }

    /// Says that a part was not read, once for each reason.
    pub fn unread(&mut self, why: Unread) {
        if !self.reported.contains(&why) {
            self.reported.push(why);
            self.flush();
            (self.sink)(Piece::Unread(why));
        }
    }

    /// Notes a part's failure, so that the caller can go on with the next part.
    pub fn note<T>(&mut self, outcome: Result<T, Unread>) -> Option<T> {
        outcome.map_err(|why| self.unread(why)).ok()
    }

    /// Hands over the text so far.
    pub fn flush(&mut self) {
        if !self.text.is_empty() {
            (self.sink)(Piece::Text(std::mem::take(&mut self.text)));
        }
    }
}

impl Drop for Output<'_> {
    fn drop(&mut self) {
        self.flush();
    }
}
