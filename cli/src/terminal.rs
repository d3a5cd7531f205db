//! Writing for people. Whatever came from a document or a file name is escaped on its way here.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use hushdex_corpus::{printable, steers_terminal};
use jiff::Timestamp;
use jiff::tz::TimeZone;

static HAS_OUTPUT: AtomicBool = AtomicBool::new(false);

pub fn stdout() -> impl Write {
    struct Watched(io::StdoutLock<'static>);

    impl Write for Watched {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            note_output();
            self.0.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            self.0.flush()
        }
    }
    BufWriter::with_capacity(64 << 10, Watched(io::stdout().lock()))
}

pub fn note_output() {
    HAS_OUTPUT.store(true, Ordering::Relaxed);
}

pub fn has_output() -> bool {
    HAS_OUTPUT.load(Ordering::Relaxed)
}

pub fn is_terminal() -> bool {
    io::stdout().is_terminal()
}

/// The very bytes for a program, but nothing that could steer a terminal.
pub fn write_document(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    match is_terminal() {
        true => out.write_all(printable_lines(&String::from_utf8_lossy(bytes)).as_bytes()),
        false => out.write_all(bytes),
    }
}

/// A message on stderr. If that is closed, there is nobody to tell.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "hushdex: {}", printable_lines(&message.to_string()));
}

/// The day of a time in seconds since 1970, in this machine's zone.
pub fn day(seconds: i64) -> String {
    local(seconds, "%Y-%m-%d")
}

/// The day and the minute of a time in seconds since 1970, in this machine's zone.
pub fn minute(seconds: i64) -> String {
    local(seconds, "%Y-%m-%d %H:%M %Z")
}

/// A time in seconds since 1970, in this machine's zone and in a format of `strftime`.
pub fn local(seconds: i64, format: &str) -> String {
    let time = Timestamp::from_second(seconds).unwrap_or_default();
    time.to_zoned_datetime(TimeZone::system()).strftime(format).to_string()
}

/// Escapes control characters, but for line ends and tabs.
pub fn printable_lines(text: &str) -> String {
    let line = |line: &str| {
        let line = line.strip_suffix('\r').unwrap_or(line);
        line.split('\t').map(printable).collect::<Vec<_>>().join("\t")
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

#[derive(Clone, Copy)]
pub enum Style {
    Name = 35,
    Faint = 2,
    Bold = 1,
    Match = 31,
}

/// Colours text on a terminal, unless `NO_COLOR` is set.
#[derive(Clone, Copy)]
pub struct Painter {
    pub colours: bool,
}

impl Painter {
    pub fn for_stdout() -> Self {
        let declined = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        Self { colours: is_terminal() && !declined }
    }

    pub fn paint(self, style: Style, text: &str) -> String {
        let text = printable(text);
        if self.colours { format!("\x1b[{}m{text}\x1b[0m", style as u8) } else { text.into_owned() }
    }
}

/// JSON escapes only the first 32 control characters by itself; a terminal obeys more.
pub fn printable_json(value: &serde_json::Value) -> String {
    let mut safe = String::new();
    for c in value.to_string().chars() {
        if steers_terminal(c) {
            safe += &format!("\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
    }
    safe
}
