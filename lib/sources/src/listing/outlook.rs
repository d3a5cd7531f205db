//! An Outlook data file is a folder of Maildirs. A parser's process turns each of its items into a message.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;

use hushdex_corpus::{Format, Name, Unread, delivery_name};
use hushdex_extraction::mailbox::{self, BLOCK, Event, Mail};

use super::Lister;
use super::containers::{Budgeted, Inside};
use crate::{Error, Spool};

impl Lister<'_> {
    /// Reads a file where it lies.
    pub(super) fn outlook_file(
        &mut self,
        name: &Name,
        file: &File,
        at: Inside<'_>,
    ) -> io::Result<()> {
        let len = file.metadata()?.len();
        let block = |number: u64| {
            let start = number.saturating_mul(BLOCK as u64).min(len);
            let mut block = vec![0; BLOCK.min((len - start) as usize)];
            file.read_exact_at(&mut block, start).map(|()| block)
        };
        self.outlook_items(name, &block, at)
    }

    /// Reads a file that comes out of an archive or a pipe. It waits on the disk meanwhile, encrypted.
    pub(super) fn outlook_stream(
        &mut self,
        name: &Name,
        mut input: impl Read,
        at: Inside<'_>,
    ) -> io::Result<()> {
        let mut spool = Spool::default();
        let mut places = Vec::new();
        loop {
            let mut block = Vec::with_capacity(BLOCK + 8);
            let len = input.by_ref().take(BLOCK as u64).read_to_end(&mut block)? as u64;
            if len == 0 {
                break;
            }
            places.push((spool.append(block).map_err(io::Error::other)?, len));
        }
        let block = |number: u64| match places.get(number as usize) {
            Some(&(offset, len)) => spool.read(offset, len).map_err(io::Error::other),
            None => Ok(Vec::new()),
        };
        self.outlook_items(name, &block, at)
    }

    fn outlook_items(
        &mut self,
        file: &Name,
        block: &dyn Fn(u64) -> io::Result<Vec<u8>>,
        at: Inside<'_>,
    ) -> io::Result<()> {
        // The id and the label of the item at hand, and whether its message has come.
        let mut item = None::<(u64, String, bool)>;
        mailbox::read(block, &mut |event| {
            match (event, &mut item) {
                (Event::Begin { id, label }, _) => item = Some((id, label, false)),
                (
                    Event::Mail(Mail { folder, received, flags, bytes }),
                    Some((id, _, is_read @ false)),
                ) => {
                    *is_read = true;
                    Budgeted::<()>::spend(at.budget, bytes.len() as u64 + 512)?;
                    let own = delivery_name(received, &format!("{id}.pst"), &flags);
                    self.spool(
                        file.joined(format!("{folder}{own}").as_bytes()),
                        None,
                        Some(Format::Mail),
                        bytes,
                    );
                }
                (Event::PassedOver, _) => self.corpus.mail_programs += 1,
                (Event::Fault(reason), Some((_, label, is_read))) => {
                    let fault = match is_read {
                        true => {
                            format!(
                                "a part of {label}, or its folder's name ({reason}). The rest of that item is kept"
                            )
                        }
                        false => format!("{label} ({reason})"),
                    };
                    self.corpus.skipped.push(Error::Row { name: file.clone(), fault });
                }
                (Event::Fault(reason), None) => return Err(io::Error::other(advice(reason))),
                (Event::Mail(_), _) => return Err(io::ErrorKind::InvalidData.into()),
            }
            self.confirm_spool()
        })
    }
}

/// What to do about a file of which nothing can be read.
fn advice(reason: Unread) -> &'static str {
    match reason {
        Unread::Unknown | Unread::Locked => {
            "hushdex cannot read this kind of Outlook data file, such as the OST of Outlook 2013 and later. Export its \
             mail to a PST in Outlook (File, Open & Export, Import/Export), or sync the account over IMAP"
        }
        Unread::NoParser => {
            "no process could be started to read this Outlook data file; is `hushdex` on PATH?"
        }
        _ => {
            "this Outlook data file is damaged. Outlook's SCANPST.EXE may repair it; give that a copy, since it drops what it cannot mend"
        }
    }
}
