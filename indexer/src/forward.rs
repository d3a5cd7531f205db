//! The plain index of a build: which terms each document has, and from that, which documents each
//! term has. What does not fit in memory goes to an encrypted temporary file.

use std::borrow::Cow;

use hushdex_scheme::DocId;
use hushdex_sources::Spool;

use crate::Result;
use crate::vocabulary::Term;

const PAGE_WORDS: usize = 1 << 18;

/// For each document in turn: its id, how many terms it has, and those.
type Words = Vec<u32>;

enum Page {
    Held(Words),
    Spilled { offset: u64, len: u64 },
}

pub struct Forward {
    pages: Vec<Page>,
    open: Words,
    spool: Spool,
    /// How many words may be held, and how many are.
    budget: usize,
    held: usize,
    /// How many documents each term is in.
    frequencies: Vec<u32>,
}

impl Forward {
    /// `budget` is in postings.
    pub fn new(budget: usize) -> Self {
        let (pages, open, spool, held, frequencies) = Default::default();
        Self { pages, open, spool, budget, held, frequencies }
    }

    /// Ids must ascend.
    pub fn push(&mut self, id: DocId, terms: &[Term]) -> Result<()> {
        self.open.extend([id.0, terms.len() as u32]);
        self.open.extend(terms.iter().map(|term| term.0));
        for term in terms {
            if self.frequencies.len() <= term.index() {
                self.frequencies.resize(term.index() + 1, 0);
            }
            self.frequencies[term.index()] += 1;
        }
        if self.open.len() >= PAGE_WORDS.min(self.budget) {
            let page = self.close_page()?;
            self.pages.push(page);
            self.open.clear();
        }
        Ok(())
    }

    fn close_page(&mut self) -> Result<Page> {
        if self.held + self.open.len() <= self.budget {
            self.held += self.open.len();
            return Ok(Page::Held(self.open.clone()));
        }
        let bytes: Vec<_> = self.open.iter().flat_map(|word| word.to_ne_bytes()).collect();
        Ok(Page::Spilled { len: bytes.len() as u64, offset: self.spool.append(bytes)? })
    }

    pub fn frequency(&self, term: Term) -> usize {
        self.frequencies[term.index()] as usize
    }

    /// Every document's id and terms, in order, a page at a time.
    pub fn pages(&self) -> impl Iterator<Item = Result<Documents<'_>>> {
        let closed = self.pages.iter().map(|page| match *page {
            Page::Held(ref words) => Ok(Documents(words.into())),
            Page::Spilled { offset, len } => {
                let bytes = self.spool.read(offset, len)?;
                Ok(Documents(bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect()))
            }
        });
        closed.chain([Ok(Documents(self.open[..].into()))])
    }

    /// The ascending ids of each of `terms` in turn, joined. It is one pass of a counting sort.
    pub fn invert(&self, terms: impl Iterator<Item = Term>) -> Result<Vec<DocId>> {
        const UNWANTED: usize = usize::MAX;
        let (mut next, mut total) = (vec![UNWANTED; self.frequencies.len()], 0);
        for term in terms {
            next[term.index()] = total;
            total += self.frequency(term);
        }
        let mut ids = vec![DocId(0); total];
        for page in self.pages() {
            for (id, terms) in page?.iter() {
                for term in terms {
                    let place = &mut next[term.index()];
                    if *place != UNWANTED {
                        ids[*place] = id;
                        *place += 1;
                    }
                }
            }
        }
        Ok(ids)
    }
}

pub struct Documents<'a>(Cow<'a, [u32]>);

impl Documents<'_> {
    pub fn iter(&self) -> impl Iterator<Item = (DocId, impl Iterator<Item = Term>)> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let &[id, count] = rest.split_off(..2)? else { return None };
            Some((DocId(id), rest.split_off(..count as usize)?.iter().copied().map(Term)))
        })
    }
}
