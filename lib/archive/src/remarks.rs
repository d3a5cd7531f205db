//! What there is to say of the documents that were read: what was left out, and what cannot be found.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use hushdex_corpus::{Name, Unread, counted};
use hushdex_sources::{Corpus, Source};

use crate::Frontend;

/// How many notes on tables are told.
const NOTES_TOLD: usize = 5;

/// What a search will not find, since nobody can grep the ciphertext to notice.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Remarks {
    /// Why each input that was left out could not be read.
    pub skipped: Vec<String>,
    /// The given folders that had documents, and have no entry at all now.
    pub empty_roots: Vec<PathBuf>,
    /// The documents that are found only by the words of their names.
    pub textless: Vec<Name>,
    /// How many messages have an attachment that is found only by its name.
    pub with_opaque_attachments: u64,
    /// The documents that `has:unindexed` finds, and why.
    pub unread: BTreeMap<Name, BTreeSet<Unread>>,
    /// How many messages and rows no search by date finds.
    pub undated: u64,
}

impl Remarks {
    /// False if some mail may be missing from the archive, or from its searches. The `hushdex` command
    /// then exits with 2.
    pub fn is_complete(&self) -> bool {
        self.skipped.is_empty() && self.empty_roots.is_empty()
    }

    pub(crate) fn extend(&mut self, more: Self) {
        self.skipped.extend(more.skipped);
        self.empty_roots.extend(more.empty_roots);
        self.textless.extend(more.textless);
        self.with_opaque_attachments += more.with_opaque_attachments;
        self.unread.extend(more.unread);
        self.undated += more.undated;
    }

    pub(crate) fn of_build(built: hushdex_indexer::Remarks) -> Self {
        Self {
            skipped: built.skipped.iter().map(ToString::to_string).collect(),
            textless: built.textless,
            with_opaque_attachments: built.with_opaque_attachments,
            unread: built.unread,
            undated: built.undated,
            ..Self::default()
        }
    }

    /// Adds what listing a source and opening its items left out.
    pub(crate) fn with_listing(mut self, source: &dyn Source, opened: &[Corpus]) -> Self {
        let skipped = source.skipped().iter().chain(opened.iter().flat_map(|it| &it.skipped));
        self.skipped.splice(..0, skipped.map(ToString::to_string));
        self
    }
}

/// Says how some files were understood, and which were passed over.
pub(crate) fn tell_of_files(frontend: &dyn Frontend, corpus: &Corpus) {
    corpus
        .notes
        .iter()
        .take(NOTES_TOLD)
        .chain(&corpus.advice)
        .for_each(|note| frontend.remark(note));
    if corpus.ours > 0 {
        let count = counted(corpus.ours, "file");
        frontend.remark(&format_args!(
            "passed over {count} of hushdex's own keys, stores and manifests"
        ));
    }
    if corpus.mail_programs > 0 {
        let count = counted(corpus.mail_programs, "file");
        frontend
            .remark(&format_args!("passed over {count} that mail programs keep for themselves"));
    }
}

/// The error for a source with no documents. No report will follow, so this tells what was left out.
pub(crate) fn no_documents(frontend: &dyn Frontend, remarks: &Remarks) -> crate::Error {
    for skipped in &remarks.skipped {
        frontend.tell(&format_args!("skipped {skipped}"));
    }
    hushdex_indexer::Error::NoDocuments.into()
}
