//! The documents and keywords that every system is given, and the answers that each must give.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_scheme::Fields;
use hushdex_sources::{Corpus, Documents, Grouping, ListOptions};
use tempfile::TempDir;

use crate::in_project;
use crate::measure::run;

const SAMPLE: usize = 1000;

pub struct Mail {
    pub folder: PathBuf,
    pub fields: Fields,
    /// Each mailbox is a group.
    pub corpus: Corpus,
    /// The ascending entries that have each keyword.
    pub postings: BTreeMap<String, Vec<u32>>,
    /// Drawn evenly from all keywords, as in the paper.
    pub even: Vec<String>,
    pub commonest: Vec<String>,
    entries: HashMap<Vec<u8>, u32>,
}

impl Mail {
    pub fn read(folder: &Path, fields: Fields) -> Result<Self> {
        let options = ListOptions {
            grouping: Grouping::TopFolder,
            follow_links: true,
            ..ListOptions::default()
        };
        let corpus = Corpus::list(&[folder.to_owned()], &options)?;
        let mut numbered: Vec<_> = corpus.entries().iter().zip(0..).collect();
        let mut postings = BTreeMap::<_, Vec<_>>::new();
        for &(_, entry) in &numbered {
            for keyword in corpus.prepare(entry as usize)?.1.keywords(fields) {
                postings.entry(keyword).or_default().push(entry);
            }
        }
        // Dates and Message-IDs are no lists in tantivy, and the copies lie in folders whose names have numbers.
        let is_number = |word: &str| word.parse::<u32>().is_ok() || word == "copy";
        postings.retain(|it, _| {
            it != EVERYTHING
                && !it.starts_with("date:")
                && !it.starts_with("link:")
                && !it.strip_prefix("folder:").is_some_and(is_number)
        });
        let entries =
            numbered.drain(..).map(|(entry, at)| (entry.name.as_bytes().into(), at)).collect();

        let mut commonest: Vec<_> = postings.keys().cloned().collect();
        let mut random = fastrand::Rng::with_seed(1);
        random.shuffle(&mut commonest);
        let even = commonest.iter().take(SAMPLE).cloned().collect();
        commonest.sort_by_key(|keyword| std::cmp::Reverse(postings[keyword].len()));
        commonest.truncate(SAMPLE);
        random.shuffle(&mut commonest);
        Ok(Self { folder: folder.to_owned(), fields, corpus, postings, even, commonest, entries })
    }

    pub fn has_mbox(&self) -> bool {
        self.corpus.entries().iter().any(|entry| entry.name.file_and_number().1.is_some())
    }

    pub fn replicate(&self, copies: u32) -> Result<Copies<'_>> {
        let scratch = TempDir::new()?;
        let folder = scratch.path().join("mail");
        let mut command = Command::new(in_project("datasets/replicate.sh"));
        run(command.arg(&self.folder).arg(copies.to_string()).arg(&folder))?;
        Ok(Copies { mail: self, copies, folder, _scratch: scratch })
    }
}

/// The mail several times over. Copy `c` of entry `e` is document number `e * copies + c`.
pub struct Copies<'a> {
    pub mail: &'a Mail,
    pub copies: u32,
    pub folder: PathBuf,
    _scratch: TempDir,
}

impl Copies<'_> {
    /// The number of the document `MAILBOX/copy-N/REST`.
    pub fn number(&self, name: &[u8]) -> Result<u32> {
        let number = || {
            let mut parts: Vec<_> = name.splitn(3, |&byte| byte == b'/').collect();
            let copy = parts.get(1)?.strip_prefix(b"copy-")?;
            let copy: u32 = str::from_utf8(copy).ok()?.parse().ok()?;
            parts.remove(1);
            Some(self.mail.entries.get(&parts.join(&b'/'))? * self.copies + copy - 1)
        };
        number().with_context(|| format!("{} is no copy of a document", name.escape_ascii()))
    }

    /// The ascending numbers of the documents that have a keyword.
    pub fn having(&self, keyword: &str) -> impl Iterator<Item = u32> {
        let copies = |entry: &u32| entry * self.copies..(entry + 1) * self.copies;
        self.mail.postings[keyword].iter().flat_map(copies)
    }

    /// Fails unless `search` finds just the right documents of the groups that it `may_read`, for
    /// every keyword that is timed.
    pub fn confirm(
        &self,
        system: &str,
        may_read: impl Fn(&str) -> bool,
        search: impl Fn(&str) -> Result<Vec<u32>>,
    ) -> Result<()> {
        let entries = self.mail.corpus.entries();
        let readable: Vec<_> = entries.iter().map(|entry| may_read(&entry.group)).collect();
        for keyword in self.mail.even.iter().chain(&self.mail.commonest) {
            let mut found = search(keyword)?;
            found.sort_unstable();
            let due = self.having(keyword).filter(|at| readable[(at / self.copies) as usize]);
            ensure!(due.eq(found), "{system} gives a wrong answer for {keyword:?}");
        }
        Ok(())
    }
}
