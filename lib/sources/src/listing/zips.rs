//! A zip that holds mail is a folder. Any other is one document.

use std::io::{self, Read, Seek};

use hushdex_corpus::{Format, Name};
use hushdex_extraction::Kind as Foreign;
use zip::ZipArchive;

use super::Lister;
use super::containers::{Budgeted, Inside};
use super::kind::{Kind, Tables, peek_start};
use crate::{Error, Excess, MAX_ARCHIVE_DEPTH};

/// At most this much is expanded in search of a message.
const MAX_SEARCH: u64 = 256 << 20;

/// `start` is the beginning of `file`.
pub(crate) fn holds_mail(start: &[u8], file: impl Read + Seek) -> bool {
    if Foreign::of(start) != Some(Foreign::Zip) {
        return false;
    }
    let Ok(mut zip) = ZipArchive::new(file) else { return false };
    // An office file may have a message pasted into it.
    if ["[Content_Types].xml", "mimetype"].iter().any(|name| zip.index_for_name(name).is_some()) {
        return false;
    }
    let left = MAX_SEARCH.into();
    (0..zip.len()).any(|at| {
        let Ok(member) = zip.by_index(at) else { return false };
        let name = Name::from(member.name_raw());
        peek_start(Budgeted { input: member, left: &left }).is_ok_and(|(start, _)| {
            matches!(
                Kind::of(&name, &start, Tables::None),
                Kind::Mbox | Kind::Separated(_) | Kind::Pst
            ) || Format::of(&name, &start) == Format::Mail
                || (name.extension() == "msg" && Foreign::of(&start) == Some(Foreign::Compound))
        })
    })
}

impl Lister<'_> {
    pub(super) fn zip(
        &mut self,
        archive: &Name,
        file: impl Read + Seek,
        at: Inside<'_>,
    ) -> io::Result<()> {
        if at.depth >= MAX_ARCHIVE_DEPTH {
            self.skip(archive.clone(), Excess::ArchiveDepth);
            return Ok(());
        }
        let mut zip = ZipArchive::new(file)?;
        for index in 0..zip.len() {
            let path =
                zip.name_for_index(index).transpose()?.unwrap_or_default().replace('\\', "/");
            if path.ends_with('/') {
                continue;
            }
            let name = archive.joined(path.as_bytes());
            let read = zip.by_index(index).map_err(io::Error::other).and_then(|mut member| {
                let size = member.size();
                self.member(&name, size, &mut member, Inside { depth: at.depth + 1, ..at })
            });
            // Unlike a tar, a zip can go on after a bad member.
            match read {
                Err(error) if at.budget.get() == 0 || self.spool_error.is_some() => {
                    return Err(error);
                }
                Err(error) => {
                    self.corpus.skipped.push(Error::Row { name, fault: error.to_string() })
                }
                Ok(()) => {}
            }
        }
        Ok(())
    }
}
