//! Random queries against a plain evaluator, in both schemes, for the owner and a user, and in three time zones.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use hushdex_client::{Bookmark, Query, Reader};
use hushdex_indexer::{Options, PackedOptions, PaperOptions};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::support::{Collection, Model, text};

/// The only forms of one word among these are "oak" and "oaks".
const WORDS: [&str; 6] = ["oak", "oaks", "elm", "fir", "yew", "the"];
const FIELDS: [&str; 4] = ["", "subject:", "from:", "to:"];
/// Each zone, and its seconds east of UTC.
const ZONES: [(&str, i64); 3] =
    [("UTC0", 0), ("PST8", -8 * 3600), ("NPT-5:45", 5 * 3600 + 45 * 60)];
const LINKS: u32 = 120;

#[derive(Clone, Debug, PartialEq)]
struct Message {
    /// In the order of `FIELDS`: the body first.
    texts: [Vec<&'static str>; 4],
    date: Option<i64>,
    /// Its own Message-ID comes first.
    links: Vec<u32>,
}

/// A bare word, or some in quotation marks.
#[derive(Debug)]
struct Words {
    words: Vec<&'static str>,
    is_quoted: bool,
}

#[derive(Debug)]
enum Expression {
    Words(usize, Words),
    Near(usize, [Vec<Words>; 2], usize),
    /// Each end has none to three of a day's numbers.
    Dates([Vec<i16>; 2]),
    Size(usize, usize),
    MessageId(u32),
    Thread(u32),
    Not(Box<Expression>),
    Both(Box<[Expression; 2]>),
    Either(Box<[Expression; 2]>),
}

fn some_words(rng: &mut Rng, count: std::ops::Range<usize>) -> Vec<&'static str> {
    (0..rng.usize(count)).map(|_| WORDS[rng.usize(..WORDS.len())]).collect()
}

fn some_day(rng: &mut Rng) -> [i16; 3] {
    [[1969, 1970, 2000][rng.usize(..3)], [1, 12][rng.usize(..2)], [1, 2, 30, 31][rng.usize(..4)]]
}

impl Message {
    fn random(rng: &mut Rng) -> Self {
        let [year, month, day] = some_day(rng);
        let noon: Timestamp = format!("{year}-{month:02}-{day:02}T12:00:00Z").parse().unwrap();
        // These are the seconds around midnight in each zone.
        let second = noon.as_second() + 43_200 - ZONES[rng.usize(..3)].1 - rng.i64(0..2);
        let links = (0..rng.usize(1..3)).map(|_| rng.u32(..LINKS)).collect();
        Self {
            texts: [0..9, 0..4, 0..4, 0..4].map(|count| some_words(rng, count)),
            date: (rng.u8(..8) > 0).then_some(second),
            links,
        }
    }

    fn bytes(&self) -> String {
        let [body, subject, from, to] = self.texts.each_ref().map(|words| words.join(" "));
        let date = self.date.map_or(String::new(), |date| {
            format!("Date: {}\n", Timestamp::from_second(date).unwrap())
        });
        let references = String::from_iter(
            self.links[1..].iter().map(|link| format!("References: <{link}@x>\n")),
        );
        format!(
            "{date}Message-ID: <{}@x>\n{references}Subject: {subject}\nFrom: {from}\nTo: {to}\n\n{body}",
            self.links[0]
        )
    }

    fn day(&self, offset: i64) -> Option<[i16; 3]> {
        let time = TimeZone::UTC.to_datetime(Timestamp::from_second(self.date? + offset).unwrap());
        Some([time.year(), time.month().into(), time.day().into()])
    }
}

impl Words {
    fn random(rng: &mut Rng) -> Self {
        let is_quoted = rng.bool();
        Self { words: some_words(rng, 1..2 + usize::from(is_quoted)), is_quoted }
    }

    /// The first and the last place of each match in a text. Names are not stemmed.
    fn places(&self, field: usize, text: &[&str]) -> Vec<(usize, usize)> {
        let form = |word: &str| {
            if self.is_quoted || field >= 2 { word.to_owned() } else { word.replace("oaks", "oak") }
        };
        let runs = text.windows(self.words.len()).enumerate();
        let matching = runs.filter(|(_, run)| {
            run.iter().map(|it| form(it)).eq(self.words.iter().map(|it| form(it)))
        });
        matching.map(|(at, run)| (at, at + run.len() - 1)).collect()
    }

    fn text(&self) -> String {
        if self.is_quoted {
            format!("\"{}\"", self.words.join(" "))
        } else {
            self.words[0].to_uppercase()
        }
    }
}

impl Expression {
    fn random(rng: &mut Rng, depth: u32) -> Self {
        let field = rng.usize(..6).saturating_sub(2);
        match rng.u8(if depth == 0 { 0..10 } else { 0..20 }) {
            0..3 => Self::Words(field, Words::random(rng)),
            3..5 => Self::Near(
                field,
                [(); 2].map(|()| (0..rng.usize(1..3)).map(|_| Words::random(rng)).collect()),
                rng.usize(1..4),
            ),
            5..7 => {
                let (a, b) = (some_day(rng), some_day(rng));
                Self::Dates([a.min(b)[..rng.usize(..4)].into(), a.max(b)[..rng.usize(..4)].into()])
            }
            7 => Self::Size(rng.usize(60..110), rng.usize(110..160)),
            8 => Self::MessageId(rng.u32(..LINKS)),
            9 => Self::Thread(rng.u32(..LINKS)),
            10..13 => Self::Not(Self::random(rng, depth - 1).into()),
            13..17 => Self::Both([(); 2].map(|()| Self::random(rng, depth - 1)).into()),
            _ => Self::Either([(); 2].map(|()| Self::random(rng, depth - 1)).into()),
        }
    }

    /// `all` are the messages that the reader can open, and `offset` is that of the reader's zone.
    fn holds(&self, message: &Message, all: &[&Message], offset: i64) -> bool {
        let texts = |field: usize| {
            message
                .texts
                .iter()
                .enumerate()
                .filter(move |(own, _)| field == 0 || *own == field)
                .map(|it| it.1)
        };
        match self {
            Self::Words(field, words) => {
                texts(*field).any(|text| !words.places(*field, text).is_empty())
            }
            Self::Near(field, sides, distance) => texts(*field).any(|text| {
                let [left, right] = sides
                    .each_ref()
                    .map(|side| Vec::from_iter(side.iter().flat_map(|it| it.places(*field, text))));
                let precedes = |a: &(usize, usize), b: &(usize, usize)| {
                    (a.1 + 1..=a.1 + distance).contains(&b.0)
                };
                left.iter().any(|a| right.iter().any(|b| precedes(a, b) || precedes(b, a)))
            }),
            Self::Dates([from, to]) => message
                .day(offset)
                .is_some_and(|day| day[..from.len()] >= from[..] && day[..to.len()] <= to[..]),
            Self::Size(least, most) => (*least..=*most).contains(&message.bytes().len()),
            Self::MessageId(id) => message.links[0] == *id,
            Self::Thread(id) => {
                let mut links = BTreeSet::from([*id]);
                while let Some(next) = all.iter().find(|it| {
                    it.links.iter().any(|it| links.contains(it))
                        && !it.links.iter().all(|it| links.contains(it))
                }) {
                    links.extend(&next.links);
                }
                links.contains(&message.links[0])
            }
            Self::Not(inner) => !inner.holds(message, all, offset),
            Self::Both(two) => two.iter().all(|inner| inner.holds(message, all, offset)),
            Self::Either(two) => two.iter().any(|inner| inner.holds(message, all, offset)),
        }
    }

    /// With only the parentheses that precedence needs.
    fn text(&self, binding: u8) -> String {
        let day =
            |day: &Vec<i16>| Vec::from_iter(day.iter().map(|part| format!("{part:02}"))).join("-");
        let side = |side: &Vec<Words>| {
            format!("({})", Vec::from_iter(side.iter().map(Words::text)).join(" OR "))
        };
        let (own, text) = match self {
            Self::Words(field, words) => (2, format!("{}{}", FIELDS[*field], words.text())),
            Self::Near(0, [left, right], distance) => {
                (2, format!("{} NEAR/{distance} {}", side(left), side(right)))
            }
            Self::Near(field, [left, right], distance) => {
                (2, format!("{}({} NEAR/{distance} {})", FIELDS[*field], side(left), side(right)))
            }
            Self::Dates([from, to]) => (2, format!("date:{}..{}", day(from), day(to))),
            Self::Size(least, most) => (2, format!("size:{least}..0.{most}k")),
            Self::MessageId(id) => (2, format!("mid:{id}@x")),
            Self::Thread(id) => (2, format!("thread:<{id}@x>")),
            Self::Not(inner) => (2, format!("NOT {}", inner.text(2))),
            Self::Both(two) => (1, format!("{} {}", two[0].text(1), two[1].text(1))),
            Self::Either(two) => (0, format!("{} OR {}", two[0].text(0), two[1].text(0))),
        };
        if own < binding { format!("({text})") } else { text }
    }
}

/// Every hit with its count of copies. Each page is asked for anew, by the bookmark of the one before.
fn paged(reader: &Reader<'_>, query: &Query, rng: &mut Rng) -> Vec<(usize, usize)> {
    let (mut all, mut bookmark) = (Vec::new(), None::<Bookmark>);
    loop {
        let mut results = reader.results(query, bookmark.as_ref()).unwrap();
        let mut page = results.next_page(rng.usize(1..20)).unwrap();
        if rng.bool() {
            results.settle().unwrap();
        }
        page.extend(results.next_page(rng.usize(..20)).unwrap());
        if page.is_empty() {
            return all;
        }
        all.extend(page.iter().map(|hit| (hit.name.to_string().parse().unwrap(), hit.copies)));
        bookmark = results.bookmark();
    }
}

#[test]
fn any_query_agrees_with_a_plain_evaluator() {
    for seed in 0..36 {
        let rng = &mut Rng::with_seed(seed);
        let mut messages = Vec::from_iter((0..rng.usize(40..80)).map(|_| Message::random(rng)));
        (0..15).for_each(|_| messages.push(messages[rng.usize(..20)].clone()));
        let document = |(at, message): (usize, &Message)| {
            (["a", "b"][at % 2], text(&format!("{at:02}"), &message.bytes()))
        };
        let model: Model = messages.iter().enumerate().map(document).collect();
        let paper = PaperOptions { threshold: Some(12), ..PaperOptions::default() };
        let packed = PackedOptions { segment_documents: 70, ..PackedOptions::default() };
        let collection = Collection::build(
            &model,
            &Options { regions: 2, ..if seed % 2 == 0 { paper.into() } else { packed.into() } },
        );
        let (user, master) = (collection.grant("user", &["a"]), collection.master());
        let (zone, offset) = ZONES[seed as usize % 3];

        for (key, step) in [(&collection.owner, 1), (&user, 2)] {
            let (reader, all) = (
                Reader::unlock(&master, key).unwrap(),
                Vec::from_iter(messages.iter().step_by(step)),
            );
            for expression in Vec::from_iter((0..40).map(|_| Expression::random(rng, 3))) {
                let context = format!("seed {seed}: {}", expression.text(0));
                let mut query =
                    Query::parse_in(&expression.text(0), &TimeZone::posix(zone).unwrap()).unwrap();
                let mut hits = Vec::from_iter(
                    (0..messages.len())
                        .step_by(step)
                        .filter(|&at| expression.holds(&messages[at], &all, offset)),
                );
                assert_eq!(reader.search(&query).unwrap().len(), hits.len(), "{context}");

                let mut months = BTreeMap::new();
                for [year, month, _] in hits.iter().filter_map(|&at| messages[at].day(offset)) {
                    *months.entry(format!("{year}-{month:02}")).or_insert(0) += 1;
                }
                let direction = if rng.bool() { -1 } else { 1 };
                hits.sort_by_key(|&at| messages[at].date.map_or(i64::MAX, |date| direction * date));
                query = if direction == 1 { query.oldest_first() } else { query };
                let mut results = reader.results(&query, None).unwrap();
                results.settle().unwrap();
                let counted = BTreeMap::from_iter(
                    results
                        .by_month()
                        .unwrap()
                        .into_iter()
                        .map(|(month, count)| (month.to_string(), count)),
                );
                assert_eq!((results.more(), counted), (hits.len(), months), "{context}");
                drop(results);

                let mut expected = Vec::from_iter(hits.iter().map(|&at| (at, 1)));
                if rng.bool() {
                    let copies = |at: usize| {
                        Vec::from_iter(
                            hits.iter().filter(|&&other| messages[other] == messages[at]),
                        )
                    };
                    expected = hits
                        .iter()
                        .filter(|&at| copies(*at)[0] == at)
                        .map(|&at| (at, copies(at).len()))
                        .collect();
                    query = query.unique();
                }
                assert_eq!(
                    (reader.count(&query).unwrap(), paged(&reader, &query, rng)),
                    (expected.len(), expected),
                    "{context}"
                );
            }
        }
    }
}
