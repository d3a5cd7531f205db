use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::{Content, Name, Unread};
use hushdex_reader::owner::Owner;
use hushdex_sources::Documents;

/// What a search will not find, since nobody can grep the ciphertext to notice.
#[derive(Debug, Default)]
pub struct Remarks {
    /// Why each document that was left out could not be read.
    pub skipped: Vec<hushdex_sources::Error>,
    /// Where those are among the source's entries.
    pub left_out: Vec<usize>,
    /// Documents that are found only by the words of their names.
    pub textless: Vec<Name>,
    /// How many messages have an attachment that is found only by its name.
    pub with_opaque_attachments: u64,
    /// The documents that `has:unindexed` finds, and why.
    pub unread: BTreeMap<Name, BTreeSet<Unread>>,
    /// How many messages and rows no search by date finds.
    pub undated: u64,
}

/// The part of a document's content that [`Remarks`] needs.
pub(crate) struct Gaps {
    is_textless: bool,
    has_opaque_attachment: bool,
    unread: BTreeSet<Unread>,
    is_undated: bool,
}

impl Gaps {
    pub fn of(content: &Content) -> Self {
        Self {
            is_textless: content.is_textless,
            has_opaque_attachment: content.has_opaque_attachment,
            unread: content.unread.clone(),
            is_undated: content.should_have_date && content.date.is_none(),
        }
    }
}

impl Remarks {
    pub(crate) fn skip(&mut self, entry: usize, error: hushdex_sources::Error) {
        self.left_out.push(entry);
        self.skipped.push(error);
    }

    /// Corrects the accounts of the sources whose documents were left out.
    pub(crate) fn count_failures(&self, owner: &mut Owner, source: &dyn Documents) {
        let paths = self.left_out.iter().filter_map(|&entry| source.source_of(entry));
        paths.for_each(|path| owner.count_as_failed(path));
    }

    pub(crate) fn note(&mut self, name: &Name, gaps: Gaps) {
        self.textless.extend(gaps.is_textless.then(|| name.clone()));
        self.with_opaque_attachments += u64::from(gaps.has_opaque_attachment);
        self.unread.extend((!gaps.unread.is_empty()).then(|| (name.clone(), gaps.unread)));
        self.undated += u64::from(gaps.is_undated);
    }
}
