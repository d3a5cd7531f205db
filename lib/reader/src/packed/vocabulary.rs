//! An audience's two books: its words as they were written, and its days.
//!
//! ```text
//! word  "w", or "f" in a field, or "@" for an address | the term | the class of its count (1), which is below any letter
//!       | its witness (3), if it has one. A word that no prefix finds begins with "x".
//! day   YYYY-MM-DD | its first id (4) | one past its last (4)
//! ```

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use hushdex_corpus::analyzer::{self, EVERYTHING};
use hushdex_scheme::{Digest, DocId};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};

use super::index::PackedIndex;
use super::{Masked, Masker, Row, book};
use crate::{Month, Result};

pub(super) const WORDS: &str = "words";
const DAYS: &str = "days";
pub(super) const DATE: &str = "date:";
const DAY_LEN: usize = 10;
/// A keyword of more bytes is known by its start and its hash.
const LONGEST_KEYWORD: usize = 100;

/// A word of an audience's documents.
#[derive(Clone)]
pub struct Word<T> {
    /// From [`indexed_word`].
    pub term: T,
    /// The logarithm of how many documents have it, or had. Only a word of one document has class 0.
    pub class: u8,
    /// The place of the newest document that has it, if its keyword is written in other ways too.
    pub witness: Option<DocId>,
}

/// A term as the vocabulary has it. `None` for one that has no list: a date or `*`.
pub fn indexed_word(term: &str) -> Option<Cow<'_, str>> {
    let keyword = Some(analyzer::keyword(term)).filter(|keyword| has_list(keyword))?;
    Some(if keyword.len() <= LONGEST_KEYWORD {
        term.into()
    } else {
        stand_in(&keyword).into_owned().into()
    })
}

/// Under this the owner's audience lists a group's documents.
pub fn group_keyword(group: &str) -> String {
    format!("group:{group}")
}

pub(super) fn has_list(keyword: &str) -> bool {
    keyword != EVERYTHING && !keyword.starts_with(DATE)
}

/// A sender can make a word of any length, and a page must have room for several.
pub(crate) fn stand_in(keyword: &str) -> Cow<'_, str> {
    if keyword.len() <= LONGEST_KEYWORD {
        return keyword.into();
    }
    let end =
        (crate::Query::MAX_PREFIX..).find(|&end| keyword.is_char_boundary(end)).unwrap_or_default();
    let hash = Digest::of("long keyword", &[keyword.as_bytes()]);
    format!("{}#{}", &keyword[..end], hex::encode(&hash.0[..16])).into()
}

/// A term, or the start of one, as the book has it. So `fro*` finds no `from:`, and `lena*` no address.
fn filed(term: &str) -> Vec<u8> {
    let section = [(b'@', '@'), (b'f', ':')].into_iter().find(|(_, mark)| term.contains(*mark));
    [&[section.map_or(b'w', |(section, _)| section)], term.as_bytes()].concat()
}

pub(super) fn unfiled(string: &[u8]) -> Option<Word<&str>> {
    let (term, rest) = string.split_at(string.iter().position(u8::is_ascii_control)?);
    let (class, witness) = match *rest {
        [class] => (class, None),
        [class, a, b, c] => (class, Some(DocId(u32::from_be_bytes([0, a, b, c])))),
        _ => return None,
    };
    Some(Word { term: str::from_utf8(term.get(1..)?).ok()?, class, witness })
}

impl Masker<'_> {
    /// The pages of the vocabulary.
    pub fn words<T: AsRef<str>>(&self, words: impl Iterator<Item = Word<T>>) -> Vec<Masked> {
        let string = |Word { term, class, witness }: Word<T>| {
            let mut string = filed(term.as_ref());
            if !analyzer::has_prefixes(term.as_ref()) {
                string[0] = b'x';
            }
            string.push(class);
            string
                .extend(witness.iter().flat_map(|place| place.0.to_be_bytes().into_iter().skip(1)));
            string
        };
        let mut strings = Vec::from_iter(words.map(string));
        strings.sort_unstable();
        self.book(WORDS, strings.into_iter(), 4)
    }

    /// The pages that say which ids each day has, given the rows of all ids or of none.
    pub fn days(&self, rows: &[Row]) -> Vec<Masked> {
        let day = |row: &Row| {
            let time = Timestamp::from_second(row.date?).ok()?;
            Some(Offset::UTC.to_datetime(time).date()).filter(|day| day.year() >= 0)
        };
        let (mut strings, mut end) = (Vec::new(), 0);
        for same in Vec::from_iter(rows.iter().map(day)).chunk_by(|a, b| a == b) {
            let ids = [end, end + same.len() as u32];
            end = ids[1];
            let string = |day| {
                [
                    &analyzer::date_term(day, DAY_LEN).as_bytes()[DATE.len()..],
                    ids.map(u32::to_be_bytes).as_flattened(),
                ]
                .concat()
            };
            strings.extend(same[0].map(string));
        }
        self.book(DAYS, strings.into_iter().rev(), 2)
    }
}

type MonthsIds = (Option<Month>, Range<u32>);

/// The month of `zone` that all of a day of UTC lies in, if there is one.
fn month_of(day: &str, zone: &TimeZone) -> Option<Month> {
    let (month, number) = day.rsplit_once('-')?;
    if ("02".."28").contains(&number) {
        return Month::parse(month);
    }
    let start =
        Offset::UTC.to_timestamp(day.parse::<Date>().ok()?.at(0, 0, 0, 0)).ok()?.as_second();
    Month::of(Some(start), zone)
        .filter(|&month| Month::of(Some(start + 86_399), zone) == Some(month))
}

impl PackedIndex<'_> {
    /// For each keyword of a date, its ids in each lane.
    pub(super) fn dated(&self, keywords: &[&str]) -> Result<Vec<Vec<Range<u32>>>> {
        let prefixes =
            Vec::from_iter(keywords.iter().map(|keyword| &keyword.as_bytes()[DATE.len()..]));
        let mut days = vec![Vec::<[u8; DAY_LEN + 8]>::new(); self.lanes.len()];
        if !prefixes.is_empty() {
            self.search_books(DAYS, prefixes.clone(), |lane, string| {
                days[lane].extend(string.first_chunk())
            })?;
        }
        let ids = |prefix: &[u8], days: &[[u8; DAY_LEN + 8]]| {
            let days = &days[days.partition_point(|day| &day[..] < prefix)..];
            let days = &days[..days.partition_point(|day| day.starts_with(prefix))];
            let number =
                |day: &[u8; _], at: usize| u32::from_be_bytes(day[DAY_LEN..].as_chunks().0[at]);
            days.first()
                .zip(days.last())
                .map_or(0..0, |(oldest, newest)| number(newest, 0)..number(oldest, 1))
        };
        Ok(prefixes
            .iter()
            .map(|prefix| days.iter().map(|days| ids(prefix, days)).collect())
            .collect())
    }

    /// For each lane, the ids of each of a zone's months. The book's days are those of UTC, and one in which a
    /// month ends has `None`.
    pub(super) fn months(&self, zone: &TimeZone) -> Result<Vec<Vec<MonthsIds>>> {
        let mut lanes = vec![Vec::<MonthsIds>::new(); self.lanes.len()];
        self.search_books(DAYS, vec![b""], |lane, string| {
            let Some((day, ids)) = string.split_at_checked(DAY_LEN) else { return };
            let (Ok(day), &[first, end]) = (str::from_utf8(day), ids.as_chunks().0) else { return };
            let (month, [first, end]) = (month_of(day, zone), [first, end].map(u32::from_be_bytes));
            // The days ascend, so their ids descend.
            match lanes[lane].last_mut().filter(|(last, _)| *last == month) {
                Some((_, ids)) => ids.start = first,
                None => lanes[lane].push((month, first..end)),
            }
        })?;
        Ok(lanes)
    }

    /// The words of all lanes that begin so, each with the least count that its classes allow.
    pub(super) fn words_by_prefix(&self, start: &str) -> Result<BTreeMap<String, u64>> {
        let (mut words, own, address) = (BTreeMap::new(), filed(start), format!("@{start}"));
        // After a field or a dot, the start of an address is likely too.
        let address =
            Some(address.as_bytes()).filter(|_| !start.chars().all(char::is_alphanumeric));
        self.search_books(WORDS, [&own[..]].into_iter().chain(address).collect(), |_, string| {
            // A stand-in for a long keyword is nothing that could be typed.
            if let Some(Word { term, class, .. }) =
                unfiled(string).filter(|it| !it.term.contains('#'))
            {
                *words.entry(term.to_owned()).or_default() += 1 << class.min(31);
            }
        })?;
        Ok(words)
    }

    /// For each prefix, the keywords of the words that begin with it in any lane.
    pub(super) fn keywords_by_prefix(&self, prefixes: &[&str]) -> Result<Vec<BTreeSet<String>>> {
        let (filed, mut words) =
            (Vec::from_iter(prefixes.iter().map(|prefix| filed(prefix))), BTreeSet::new());
        self.search_books(WORDS, filed.iter().map(Vec::as_slice).collect(), |_, string| {
            words.insert(string.to_vec());
        })?;
        let keywords = |prefix: &Vec<u8>| {
            let own = words.range(prefix.clone()..).take_while(|word| word.starts_with(prefix));
            own.filter_map(|word| Some(analyzer::keyword(unfiled(word)?.term).into_owned()))
                .collect()
        };
        Ok(filed.iter().map(keywords).collect())
    }

    /// For each term, the words that a slip or two would make of it: the nearest first, then the commonest.
    pub(super) fn words_like(&self, terms: &[&str]) -> Result<Vec<Vec<String>>> {
        let field = |term: &str| term.find(':').map_or(0, |colon| colon + 1);
        let sections =
            Vec::from_iter(terms.iter().map(|term| filed(term)[..1 + field(term)].to_vec()));
        let mut near = vec![BTreeMap::<String, (usize, Reverse<u8>)>::new(); terms.len()];
        self.search_books(WORDS, sections.iter().map(Vec::as_slice).collect(), |_, string| {
            let Some(Word { term: word, class, .. }) = unfiled(string) else { return };
            for ((term, section), near) in terms.iter().zip(&sections).zip(&mut near) {
                let (typed, known) = (&term[field(term)..], &word[field(word)..]);
                let [len, known_len] = [typed, known].map(|text| text.chars().count());
                let slips = if len <= 4 { 1 } else { 2 };
                if string.starts_with(section)
                    && field(word) == field(term)
                    && len.abs_diff(known_len) <= slips
                {
                    let rank = (strsim::osa_distance(typed, known), Reverse(class));
                    if (1..=slips).contains(&rank.0) {
                        near.entry(word.to_owned())
                            .and_modify(|best| *best = rank.min(*best))
                            .or_insert(rank);
                    }
                }
            }
        })?;
        let ranked = |near: BTreeMap<String, _>| {
            let mut near = Vec::from_iter(near);
            near.sort_by_key(|(_, rank)| *rank);
            near.into_iter().map(|(word, _)| word).collect()
        };
        Ok(near.into_iter().map(ranked).collect())
    }

    fn search_books(
        &self,
        name: &str,
        prefixes: Vec<&[u8]>,
        visit: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        let maskers = Vec::from_iter(self.lanes.iter().map(|lane| &lane.masker));
        book::search(&self.verifier, &maskers, name, prefixes, visit)
    }
}
