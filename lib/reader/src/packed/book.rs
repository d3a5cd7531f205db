//! A *book* is a sorted set of short strings in sealed pages, which can be searched by prefix. Page 0 is
//! the top of a tree whose inner pages list the first string of each page below.
//!
//! ```text
//! page    its first child (4), or 0 if it has none | strings | zeros
//! string  how many bytes it shares with the one before (4 bits) | how many are its own (4 bits) | those
//!         f0 | how many it shares (1) | how many are its own (1) | those
//! ```

use hushdex_scheme::Error::Damaged;
use hushdex_scheme::packed::pages::PAGE;
use hushdex_server::packed::Verifier;

use super::padding::PAGE_NOISE;
use super::{Masked, Masker};
use crate::Result;
use crate::summary::take;

const HEADER: usize = 4;
const LONG_COUNTS: u8 = 0xf0;
/// No book that fits in a segment is deeper.
const MAX_DEPTH: usize = 16;

impl Masker<'_> {
    /// The strings must ascend, and have from 1 to 255 bytes.
    pub(super) fn book(
        &self,
        name: &str,
        strings: impl Iterator<Item = Vec<u8>>,
        least_pages: usize,
    ) -> Vec<Masked> {
        // Page 0 is made last.
        let mut pages = vec![Vec::new()];
        let mut level = fill(strings, 0);
        while level.len() > 1 {
            let (first_child, (firsts, full)): (_, (Vec<_>, Vec<_>)) =
                (pages.len() as u32, level.into_iter().unzip());
            pages.extend(full);
            level = fill(firsts.into_iter(), first_child);
        }
        pages[0] = level.pop().unwrap_or_default().1;
        pages.resize(
            pages.len() + self.noise(name, PAGE, PAGE_NOISE, pages.len() as u64) as usize,
            Vec::new(),
        );
        if self.is_small() {
            pages.resize(pages.len().next_power_of_two().max(least_pages), Vec::new());
        }
        let shelf = self.shelf(name);
        pages.into_iter().zip(0..).map(|(page, number)| self.page(&shelf, number, page)).collect()
    }
}

/// Each page, after its first string.
fn fill(strings: impl Iterator<Item = Vec<u8>>, first_child: u32) -> Vec<(Vec<u8>, Vec<u8>)> {
    let (mut pages, mut last) = (Vec::<(Vec<u8>, Vec<u8>)>::new(), Vec::new());
    for (string, number) in strings.zip(0..) {
        let mut shared = last.iter().zip(&string).take_while(|(a, b)| a == b).count();
        if pages.last().is_none_or(|(_, page)| page.len() + 3 + string.len() - shared > PAGE) {
            let child = if first_child == 0 { 0 } else { first_child + number };
            pages.push((string.clone(), child.to_be_bytes().into()));
            shared = 0;
        }
        let (_, page) = pages.last_mut().expect("there is one now");
        match [shared as u8, (string.len() - shared) as u8] {
            [shared, own] if shared < 15 && own < 16 => page.push(shared << 4 | own),
            [shared, own] => page.extend([LONG_COUNTS, shared, own]),
        }
        page.extend_from_slice(&string[shared..]);
        last = string;
    }
    pages
}

/// Calls `visit` with each string of a page.
fn each_string(mut rest: &[u8], mut visit: impl FnMut(&[u8])) -> Option<()> {
    let mut string = Vec::new();
    while let Some([counts @ 1..=u8::MAX]) = take(&mut rest) {
        let [shared, own] =
            if counts == LONG_COUNTS { take(&mut rest)? } else { [counts >> 4, counts & 0xf] };
        string.truncate(shared.into());
        string.extend_from_slice(rest.split_off(..own.into())?);
        visit(&string);
    }
    Some(())
}

/// Calls `visit` with each string that has one of the prefixes, in order, and the position of its
/// audience. It takes one read for each level of the deepest book.
pub(super) fn search(
    verifier: &Verifier<'_>,
    maskers: &[&Masker<'_>],
    name: &str,
    prefixes: Vec<&[u8]>,
    mut visit: impl FnMut(usize, &[u8]),
) -> Result<()> {
    let prefixes = Prefixes::of(prefixes);
    let shelves = Vec::from_iter(maskers.iter().map(|masker| masker.shelf(name)));
    let mut wanted = Vec::from_iter((0..maskers.len()).map(|book| (book, 0)));
    let malformed = || Damaged(format!("a page of {name} is malformed"));
    for _ in 0..MAX_DEPTH {
        let asked =
            wanted.iter().map(|&(book, number)| (maskers[book].segment, &shelves[book], number));
        let (pages, mut below) = (verifier.pages(&Vec::from_iter(asked))?, Vec::new());
        for (&(book, _), page) in wanted.iter().zip(&pages) {
            let (first_child, mut firsts) = (u32::from_be_bytes(page.as_chunks().0[0]), Vec::new());
            let read = each_string(&page[HEADER..], |string| match first_child {
                0 if prefixes.begin(string) => visit(book, string),
                0 => {}
                _ => firsts.push(string.to_vec()),
            });
            read.ok_or_else(malformed)?;
            let children =
                (0..firsts.len()).filter(|&at| prefixes.reach(&firsts[at], firsts.get(at + 1)));
            below.extend(children.map(|at| (book, first_child.saturating_add(at as u32))));
        }
        if below.is_empty() {
            return Ok(());
        }
        wanted = below;
    }
    Err(malformed().into())
}

/// Ascending, and none begins another.
struct Prefixes<'a>(Vec<&'a [u8]>);

impl<'a> Prefixes<'a> {
    fn of(mut prefixes: Vec<&'a [u8]>) -> Self {
        prefixes.sort_unstable();
        prefixes.dedup_by(|longer, kept| longer.starts_with(kept));
        Self(prefixes)
    }

    fn begin(&self, string: &[u8]) -> bool {
        self.0[..self.0.partition_point(|prefix| *prefix <= string)]
            .last()
            .is_some_and(|prefix| string.starts_with(prefix))
    }

    /// Whether one may begin a string from `first` up to `next`.
    fn reach(&self, first: &[u8], next: Option<&Vec<u8>>) -> bool {
        let later = self.0.get(self.0.partition_point(|prefix| *prefix <= first));
        self.begin(first) || later.is_some_and(|prefix| next.is_none_or(|next| *prefix < &next[..]))
    }
}
