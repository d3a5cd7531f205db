//! Has a child process take an Outlook data file apart, in a stream.
//!
//! Such a file may have many gigabytes, so the child does not get it whole. It asks its parent for each block
//! that it needs, and hands over one item at a time. If it dies or hangs on an item, a new child goes on
//! after that item.
//!
//! The frames are those of [`crate::wire`], with these kinds:
//!
//! | kind | says | label | bytes |
//! |---|---|---|---|
//! | `r` | Send me this block. The answer is its length (4) and its bytes | its number (8) | |
//! | `b` | I begin an item | its id (8) | how a message names it |
//! | `m` | This is that item | its received time (8), its flags, a colon, its folder | the message |
//! | `p` | That item is Outlook's own | | |
//! | `u` | That item, or the file, could not be read whole | the reason (1) | |
//! | `.` | There is no more | | |

use std::cell::RefCell;
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use crate::parent::{Timed, failure, greet, start};
use crate::{MAILBOX_REQUEST, Unread, wire};

/// A file is asked for in blocks of this many bytes.
pub const BLOCK: usize = 16 << 10;
/// The child keeps this many blocks.
const KEPT_BLOCKS: usize = 1024;

/// One item may take this long by the clock, and its child this much memory.
const PATIENCE: Duration = Duration::from_secs(120);
const MEMORY: u64 = 2 << 30;
/// A message may have this many bytes, as any document may.
const MOST_BYTES: u64 = 256 << 20;
/// The rest of a file is given up once this many of its items have ended their child.
const MOST_DEATHS: usize = 100;

/// Bytes that can be read in any order.
pub trait ReadAt {
    /// Fails unless there are `len` bytes at this offset.
    fn read_at(&self, offset: u64, len: usize) -> io::Result<Vec<u8>>;
}

impl ReadAt for &[u8] {
    fn read_at(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        Ok(rest.and_then(|rest| rest.get(..len)).ok_or(ErrorKind::UnexpectedEof)?.to_vec())
    }
}

/// What the reader of a file says, in order.
#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    /// The events that follow are about this item. The ids ascend.
    Begin {
        /// The item's number in its file.
        id: u64,
        /// How a message to the user names the item.
        label: String,
    },
    /// The item, as a message.
    Mail(Mail),
    /// The item is one that Outlook keeps for itself.
    PassedOver,
    /// The item could not be read, or not whole. Before any item, this is said of the file.
    Fault(Unread),
}

/// One item of a file.
#[derive(Debug, PartialEq, Eq)]
pub struct Mail {
    /// The path of its folder, with a slash after each level.
    pub folder: String,
    /// When it was delivered, in seconds since 1970.
    pub received: i64,
    /// The letters of its flags, as the name of a Maildir's file has them.
    pub flags: String,
    /// The message.
    pub bytes: Vec<u8>,
}

/// Reads the items of a file whose ids are at least the given one.
pub type Reader = fn(&dyn ReadAt, u64, &mut dyn FnMut(Event)) -> Result<(), Unread>;

/// Visits what a child finds in a file. `block` returns the block of a number, which is short or empty at the
/// file's end. An error of either closure ends the reading.
pub fn read(
    block: &dyn Fn(u64) -> io::Result<Vec<u8>>,
    visit: &mut dyn FnMut(Event) -> io::Result<()>,
) -> io::Result<()> {
    let mut next = 0;
    for _ in 0..MOST_DEATHS {
        let first = next;
        let Ok((mut child, socket)) = start(MAILBOX_REQUEST, [first, MEMORY]) else {
            return visit(Event::Fault(Unread::NoParser));
        };
        let mut socket = BufReader::new(Timed { socket, deadline: Instant::now() + PATIENCE });
        let outcome = match greet(&mut socket) {
            Ok(()) => converse(&mut socket, &mut next, block, visit).map(|ending| {
                ending.map_err(|error| failure(&error, &mut child, socket.get_ref().deadline))
            }),
            Err(reason) => Ok(Err(reason)),
        };
        let _ = child.kill().and_then(|()| child.wait());
        match outcome? {
            Ok(()) => return Ok(()),
            Err(reason) if next > first || first == 0 => visit(Event::Fault(reason))?,
            Err(_) => {}
        }
        if next == first {
            break;
        }
    }
    Err(io::Error::other("it is too damaged to be read to its end"))
}

/// The outer error is the caller's own, and the inner one the child's. `next` is the least id that may yet come.
fn converse(
    socket: &mut BufReader<Timed>,
    next: &mut u64,
    block: &dyn Fn(u64) -> io::Result<Vec<u8>>,
    visit: &mut dyn FnMut(Event) -> io::Result<()>,
) -> io::Result<io::Result<()>> {
    loop {
        let (kind, label, bytes) = match wire::read_frame(socket, &mut { MOST_BYTES }) {
            Ok(frame) => frame,
            Err(error) => return Ok(Err(error)),
        };
        if let (b'r', Some(number)) = (kind, label.first_chunk()) {
            let block = block(u64::from_be_bytes(*number))?;
            let answer = [&(block.len() as u32).to_be_bytes()[..], &block].concat();
            match socket.get_mut().write_all(&answer) {
                Ok(()) => continue,
                error => return Ok(error),
            }
        }
        let event = match event(kind, &label, bytes) {
            _ if kind == b'.' => return Ok(Ok(())),
            Some(event @ Event::Begin { id, .. }) if (*next..u64::MAX).contains(&id) => {
                *next = id + 1;
                socket.get_mut().deadline = Instant::now() + PATIENCE;
                event
            }
            Some(Event::Begin { .. }) | None => return Ok(Err(ErrorKind::InvalidData.into())),
            Some(event) => event,
        };
        visit(event)?;
    }
}

fn event(kind: u8, label: &[u8], bytes: Vec<u8>) -> Option<Event> {
    let (number, rest) = label.split_first_chunk().unzip();
    Some(match kind {
        b'b' => {
            Event::Begin { id: u64::from_be_bytes(*number?), label: String::from_utf8(bytes).ok()? }
        }
        b'm' => {
            let (flags, folder) = str::from_utf8(rest?).ok()?.split_once(':')?;
            let received = i64::from_be_bytes(*number?);
            Event::Mail(Mail {
                folder: folder.to_owned(),
                received,
                flags: flags.to_owned(),
                bytes,
            })
        }
        b'p' => Event::PassedOver,
        b'u' => Event::Fault(wire::reason(*label.first()?)?),
        _ => return None,
    })
}

/// A block's number and its bytes.
type Block = (u64, Vec<u8>);

/// The child's side: the file, as its parent hands it out.
struct Parent {
    out: RefCell<BufWriter<io::StdoutLock<'static>>>,
    /// Each block has one place here, by its number.
    blocks: RefCell<Vec<Option<Block>>>,
}

impl Parent {
    /// Each frame is sent at once, since the process may be killed before the next.
    fn send(&self, kind: u8, label: &[u8], bytes: &[u8]) {
        let out = &mut *self.out.borrow_mut();
        if wire::write_frame(out, kind, label, bytes).and_then(|()| out.flush()).is_err() {
            std::process::exit(2);
        }
    }

    fn tell(&self, event: Event) {
        match event {
            Event::Begin { id, label } => self.send(b'b', &id.to_be_bytes(), label.as_bytes()),
            Event::Mail(Mail { folder, received, flags, bytes }) => {
                let label =
                    [&received.to_be_bytes()[..], flags.as_bytes(), b":", folder.as_bytes()];
                self.send(b'm', &label.concat(), &bytes)
            }
            Event::PassedOver => self.send(b'p', &[], &[]),
            Event::Fault(reason) => self.send(b'u', &[reason as u8], &[]),
        }
    }

    fn ask(&self, number: u64) -> io::Result<Vec<u8>> {
        self.send(b'r', &number.to_be_bytes(), &[]);
        let mut len = [0; 4];
        io::stdin().read_exact(&mut len)?;
        let mut block = vec![0; u32::from_be_bytes(len) as usize];
        io::stdin().read_exact(&mut block).map(|()| block)
    }
}

impl ReadAt for Parent {
    fn read_at(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            let at = offset.checked_add(bytes.len() as u64).ok_or(ErrorKind::UnexpectedEof)?;
            let (number, within) = (at / BLOCK as u64, at as usize % BLOCK);
            let place = &mut self.blocks.borrow_mut()[number as usize % KEPT_BLOCKS];
            let (_, block) = match place {
                Some(kept) if kept.0 == number => kept,
                _ => place.insert((number, self.ask(number)?)),
            };
            let rest = block
                .get(within..)
                .filter(|rest| !rest.is_empty())
                .ok_or(ErrorKind::UnexpectedEof)?;
            bytes.extend_from_slice(&rest[..rest.len().min(len - bytes.len())]);
        }
        Ok(bytes)
    }
}

pub(crate) fn serve(reader: Reader, first: u64) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    out.write_all(wire::GREETING).and_then(|()| out.flush())?;
    let parent = Parent { out: out.into(), blocks: vec![None; KEPT_BLOCKS].into() };
    if let Err(reason) = reader(&parent, first, &mut |event| parent.tell(event)) {
        parent.tell(Event::Fault(reason));
    }
    parent.send(b'.', &[], &[]);
    Ok(())
}
