//! Reads what an IMAP server says (RFC 3501, section 7), within limits.
//!
//! Data is read as plain lists of words and strings, whatever it means. The crate `imap-proto` is not used, because
//! it refuses a whole reply that has anything new to it, such as the UIDFETCH that Yahoo needs.

use std::io::{self, BufRead, Read};

/// The lines of one reply may have this many bytes, apart from its literal strings.
const MOST_LINE_BYTES: u64 = 1 << 20;
const DEEPEST_LIST: usize = 32;
/// So many characters of a server's own words are repeated to the user.
const SHOWN: usize = 300;

#[derive(Debug, PartialEq)]
pub enum Value {
    Atom(Vec<u8>),
    String(Vec<u8>),
    List(Vec<Value>),
}

#[derive(Debug, PartialEq)]
pub enum Reply {
    /// The server waits for the rest of a command.
    Continue,
    /// OK, NO, BAD, BYE or PREAUTH, in upper case. The tag is `*` unless this ends a command.
    Status {
        tag: String,
        word: String,
        text: String,
    },
    Data(Vec<Value>),
}

impl Value {
    /// Whether it is this word, in any case.
    pub fn is(&self, word: &str) -> bool {
        matches!(self, Self::Atom(atom) if atom.eq_ignore_ascii_case(word.as_bytes()))
    }

    /// The bytes of a word or a string. A list has none.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Atom(bytes) | Self::String(bytes) => bytes,
            Self::List(_) => &[],
        }
    }

    pub fn number<N: std::str::FromStr>(&self) -> Option<N> {
        str::from_utf8(self.bytes()).ok()?.parse().ok()
    }

    pub fn list(&self) -> &[Value] {
        if let Self::List(values) = self { values } else { &[] }
    }

    /// The value that follows a name, in a list of names and values.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.list().chunks_exact(2).find(|pair| pair[0].is(name)).map(|pair| &pair[1])
    }

    /// As [`Self::get`], but it takes a string out of the list.
    pub fn take_string(&mut self, name: &str) -> Option<Vec<u8>> {
        let Self::List(values) = self else { return None };
        match &mut values.chunks_exact_mut(2).find(|pair| pair[0].is(name))?[1] {
            Self::String(bytes) => Some(std::mem::take(bytes)),
            _ => None,
        }
    }
}

/// Reads one reply, and takes its size from `room`. What is too large is refused before it is read.
pub fn read(input: &mut impl BufRead, room: &mut u64) -> io::Result<Reply> {
    let mut line_room = MOST_LINE_BYTES;
    let mut line = read_line(input, room, &mut line_room)?;
    let mut words = line.splitn(3, |&byte| byte == b' ');
    let [tag, word, text] = [(); 3].map(|()| words.next().unwrap_or_default());
    let is_status = ["OK", "NO", "BAD", "BYE", "PREAUTH"]
        .iter()
        .any(|it| word.eq_ignore_ascii_case(it.as_bytes()));
    if tag.starts_with(b"+") {
        return Ok(Reply::Continue);
    } else if is_status {
        let [tag, word, text] = [tag, word, text].map(String::from_utf8_lossy);
        return Ok(Reply::Status {
            tag: tag.into(),
            word: word.to_uppercase(),
            text: format!("{text:.SHOWN$}"),
        });
    } else if tag != b"*" {
        return Err(invalid("the server does not speak IMAP"));
    }

    let mut open = vec![Vec::new()];
    let mut start = 1;
    while let Some(len) = split_values(&line[start..], &mut open)? {
        *room = room.checked_sub(len).ok_or_else(too_much)?;
        let mut literal = Vec::with_capacity(len.min(1 << 20) as usize);
        if input.by_ref().take(len).read_to_end(&mut literal)? as u64 != len {
            return Err(closed());
        }
        push(&mut open, Value::String(literal));
        (line, start) = (read_line(input, room, &mut line_room)?, 0);
    }
    while open.len() > 1 {
        close(&mut open);
    }
    Ok(Reply::Data(open.remove(0)))
}

fn read_line(input: &mut impl BufRead, room: &mut u64, line_room: &mut u64) -> io::Result<Vec<u8>> {
    let most = (*room).min(*line_room);
    let mut line = Vec::new();
    let len = input.by_ref().take(most).read_until(b'\n', &mut line)? as u64;
    *room -= len;
    *line_room -= len;
    if line.last() != Some(&b'\n') {
        return Err(if len == most { too_much() } else { closed() });
    }
    line.truncate(line.trim_ascii_end().len());
    Ok(line)
}

/// Adds a line's values to the lists that are open. Returns the length of the literal string that it announces.
fn split_values(mut rest: &[u8], open: &mut Vec<Vec<Value>>) -> io::Result<Option<u64>> {
    while let Some(&first) = rest.first() {
        let mut len = 1;
        match first {
            b' ' => {}
            b'(' if open.len() == DEEPEST_LIST => return Err(too_much()),
            b'(' => open.push(Vec::new()),
            b')' => close(open),
            b'"' => {
                let mut string = Vec::new();
                while let Some(&byte) = rest.get(len).filter(|&&byte| byte != b'"') {
                    len += usize::from(byte == b'\\');
                    string.extend(rest.get(len));
                    len += 1;
                }
                len = rest.len().min(len + 1);
                push(open, Value::String(string));
            }
            _ => {
                len = rest.iter().position(|byte| b" ()".contains(byte)).unwrap_or(rest.len());
                if let [b'{', digits @ .., b'}'] | [b'~', b'{', digits @ .., b'}'] = rest
                    && len == rest.len()
                {
                    return Value::Atom(digits.into()).number().map(Some).ok_or_else(too_much);
                }
                push(open, Value::Atom(rest[..len].into()));
            }
        }
        rest = &rest[len..];
    }
    Ok(None)
}

fn push(open: &mut [Vec<Value>], value: Value) {
    open.last_mut().expect("the outermost list is never closed").push(value);
}

/// A parenthesis too many is passed over.
fn close(open: &mut Vec<Vec<Value>>) {
    if open.len() > 1
        && let Some(list) = open.pop()
    {
        push(open, Value::List(list));
    }
}

fn invalid(problem: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}

fn too_much() -> io::Error {
    io::Error::new(
        io::ErrorKind::FileTooLarge,
        "the server's reply is beyond the limits on size, such as 256 MiB for a message",
    )
}

fn closed() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the server closed the connection")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_is_whole_or_an_error() {
        let text = "* 1 FETCH (X (\"a \\\"b\\\" {9}\") BODY[] {5}\r\n)\r\n{\" UID 7)\r\n";
        let Ok(Reply::Data(mut values)) = read(&mut text.as_bytes(), &mut 99) else { panic!() };
        assert_eq!(values[2].get("x").unwrap().list()[0].bytes(), b"a \"b\" {9}");
        assert_eq!(values[2].get("UID").unwrap().number(), Some(7));
        assert_eq!(values[2].take_string("BODY[]").unwrap(), b")\r\n{\"");
        for len in 0..text.len() {
            assert!(read(&mut &text.as_bytes()[..len], &mut 99).is_err(), "{len}");
            assert!(read(&mut text.as_bytes(), &mut (len as u64)).is_err(), "{len}");
        }
    }
}
