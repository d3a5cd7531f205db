//! Queries against a plain evaluator, and what a search prints, opens and saves.

use std::cell::Cell as Counter;

use hushdex_client::{Query, Reader};
use hushdex_indexer::{Options, PackedOptions, PaperOptions};
use hushdex_scheme::{Cell, Hits, Kind, Span, StoredManifest, Trapdoor};
use hushdex_server::{Master, Server};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{Collection, Model, Sandbox, found, seeded, text};

/// None is another's stem, so the evaluator can compare them as they are. The last is a stop word.
const WORDS: [&str; 6] = ["oak", "elm", "fir", "yew", "ash", "the"];
const FIELDS: [&str; 4] = ["", "subject:", "from:", "to:"];

type Day = [u32; 3];

#[derive(Clone, Debug)]
struct Message {
    /// In the order of `FIELDS`: the body first.
    texts: Vec<Vec<&'static str>>,
    day: Option<Day>,
}

#[derive(Clone, Debug)]
enum Expression {
    Words(usize, Vec<&'static str>),
    /// Each end has none to three of a day's numbers.
    Dates([Vec<u32>; 2]),
    Not(Box<Expression>),
    Both(Box<[Expression; 2]>),
    Either(Box<[Expression; 2]>),
}

impl Expression {
    fn holds(&self, message: &Message) -> bool {
        match self {
            Self::Words(field, words) => (message.texts.iter().enumerate()).any(|(own, text)| {
                (*field == 0 || own == *field) && text.windows(words.len()).any(|run| run == words)
            }),
            Self::Dates([from, to]) => message
                .day
                .is_some_and(|day| day[..from.len()] >= from[..] && day[..to.len()] <= to[..]),
            Self::Not(inner) => !inner.holds(message),
            Self::Both(two) => two.iter().all(|inner| inner.holds(message)),
            Self::Either(two) => two.iter().any(|inner| inner.holds(message)),
        }
    }

    /// With only the parentheses that precedence needs.
    fn text(&self, binding: u8) -> String {
        let day = |day: &Vec<u32>| {
            day.iter().map(|part| format!("{part:02}")).collect::<Vec<_>>().join("-")
        };
        let (own, text) = match self {
            Self::Words(field, words) if words.len() == 1 => {
                (2, format!("{}{}", FIELDS[*field], words[0].to_uppercase()))
            }
            Self::Words(field, words) => (2, format!("{}\"{}\"", FIELDS[*field], words.join(" "))),
            Self::Dates([from, to]) => (2, format!("date:{}..{}", day(from), day(to))),
            Self::Not(inner) => (2, format!("NOT {}", inner.text(2))),
            Self::Both(two) => (1, format!("{} {}", two[0].text(1), two[1].text(1))),
            Self::Either(two) => (0, format!("{} OR {}", two[0].text(0), two[1].text(0))),
        };
        if own < binding { format!("({text})") } else { text }
    }
}

fn day() -> impl Strategy<Value = Day> {
    [select(&[1999, 2000, 2001, 2010][..]), select(&[1, 2, 3, 12][..]), select(&[1, 2, 15, 28][..])]
}

fn expression() -> impl Strategy<Value = Expression> {
    let words = (0..4usize, vec(select(&WORDS[..]), 1..4))
        .prop_filter("stop words alone", |(_, words)| words.iter().any(|word| *word != "the"));
    let dates = (day(), day(), 0..4usize, 0..4usize).prop_map(|(a, b, from, to)| {
        Expression::Dates([a.min(b)[..from].into(), a.max(b)[..to].into()])
    });
    let leaf = prop_oneof![3 => words.prop_map(|(field, words)| Expression::Words(field, words)), 1 => dates];
    leaf.prop_recursive(4, 12, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|inner| Expression::Not(inner.into())),
            [inner.clone(), inner.clone()].prop_map(|two| Expression::Both(two.into())),
            [inner.clone(), inner].prop_map(|two| Expression::Either(two.into())),
        ]
    })
}

fn message() -> impl Strategy<Value = Message> {
    (vec(vec(select(&WORDS[..]), 0..6), 4), proptest::option::of(day()))
        .prop_map(|(texts, day)| Message { texts, day })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_query_agrees_with_a_plain_evaluator(messages in vec(message(), 40..90), queries in vec(expression(), 60)) {
        let document = |(at, Message { texts, day }): (usize, &Message)| {
            let [body, subject, from, to] = [0, 1, 2, 3].map(|field| texts[field].join(" "));
            let date = day.map_or(String::new(), |[y, m, d]| format!("Date: {y}-{m:02}-{d:02}T12:00:00Z\n"));
            (["a", "b"][at % 2], text(&format!("{at:02}"), &format!("{date}Subject: {subject}\nFrom: {from}\nTo: {to}\n\n{body}")))
        };
        let model: Model = messages.iter().enumerate().map(document).collect();
        let paper = PaperOptions { threshold: Some(12), ..PaperOptions::default() };
        let packed = PackedOptions { segment_documents: 70, ..PackedOptions::default() };
        let options = Options { regions: 2, ..if messages.len() % 2 == 0 { paper.into() } else { packed.into() } };
        let collection = Collection::build(&model, &options);
        let (user, master) = (collection.grant("user", &["a"]), collection.master());
        for (key, step) in [(&collection.owner, 1), (&user, 2)] {
            let reader = Reader::unlock(&master, key).unwrap();
            for expression in &queries {
                let mut expected: Vec<_> = (0..messages.len()).step_by(step).filter(|&at| expression.holds(&messages[at])).collect();
                expected.sort_by_key(|&at| std::cmp::Reverse(messages[at].day));
                let query = Query::parse(&expression.text(0)).unwrap();
                prop_assert_eq!(reader.search(&query).unwrap().len(), expected.len(), "{}", expression.text(0));
                for limit in [3, usize::MAX] {
                    let found = reader.newest(&query, limit).unwrap().summaries;
                    let found: Vec<usize> = found.iter().map(|summary| summary.name.to_string().parse().unwrap()).collect();
                    prop_assert_eq!(found, &expected[..limit.min(expected.len())], "{}", expression.text(0));
                }
            }
        }
    }
}

/// Counts the bodies that are fetched.
struct Watched<'a>(Master<'a>, Counter<usize>);

impl Server for Watched<'_> {
    fn manifest(&self) -> &StoredManifest {
        self.0.manifest()
    }

    fn read(&self, spans: &[Span]) -> hushdex_server::Result<Vec<Cell<'_>>> {
        self.1.set(
            self.1.get()
                + spans.iter().filter(|span| span.columns.contains(&Kind::Body.at(0))).count(),
        );
        self.0.read(spans)
    }

    fn search(&self, trapdoor: &Trapdoor) -> hushdex_server::Result<Hits> {
        self.0.search(trapdoor)
    }
}

#[test]
fn documents_are_opened_only_for_phrases_and_only_until_the_limit() {
    let model: Model =
        (0..100).map(|at| ("a", text(&at.to_string(), "oak elm x@example.com 図書"))).collect();
    let collection = Collection::build(&model, &Options::default());
    let server = Watched(collection.master(), Counter::new(0));
    let reader = Reader::unlock(&server, &collection.owner).unwrap();
    for (query, limit, opened) in [
        ("oak NOT fir X@example.com 図書", 100, 0),
        ("\"oak elm\"", 5, 5),
        ("\"oak elm\" OR oak", 100, 0),
    ] {
        assert_eq!(
            reader.newest(&Query::parse(query).unwrap(), limit).unwrap().summaries.len(),
            limit
        );
        assert_eq!(server.1.take(), opened, "{query}");
    }
}

#[test]
fn words_codes_and_scripts() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", "From: Will <will@example.com>\nSubject: IT\n\nINV-2024-0042 costs 3.14. 図書館で会う, O'Shea's");
    sandbox.write("in/b", "0042 of 2024, INV 14.3; will@example.org 図書 書館 館 Shea");
    sandbox.ok("hushdex index --scheme paper in");
    for (query, names) in [
        ("inv-2024-0042", "a"),
        ("0042", "a b"),
        ("3.14", "a"),
        ("o’shea", "a"),
        ("shea", "a b"),
        ("図書館", "a"),
        ("図書", "a b"),
        ("会", "a"),
        ("will@example.org", "b"),
        ("example.com", "a"),
        ("from:will", "a"),
        ("subject:it", "a"),
        ("FROM:(nobody OR will@example.com)", "a"),
        ("inv \"it\"", "a"),
        ("inv it", "a b"),
        ("“costs 3”", "a"),
        ("NOT costs", "b"),
    ] {
        assert_eq!(found(&sandbox, query), names, "{query}");
    }
    assert!(
        sandbox
            .run("hushdex search inv or it")
            .err
            .contains("stop words, which are not indexed: or, it")
    );
    sandbox.ok("rm -r store; hushdex index --scheme paper in --fields none");
    assert_eq!([found(&sandbox, "com"), found(&sandbox, "costs")], ["", "a"]);
    sandbox.fails("hushdex search from:will", "indexed with --fields none");
}

#[test]
fn a_syntax_error_points_at_its_place() {
    for (query, message) in [
        (
            "oak (elm OR 図書 OR) fir",
            "a word is missing here\n  oak (elm OR 図書 OR) fir\n                     ^",
        ),
        ("oak \"elm", "never closed\n  oak \"elm\n      ^"),
        ("(oak", "never closed\n  (oak\n  ^"),
        ("oak)", "never opened\n  oak)\n     ^"),
        ("date:2001-13", "around `..`\n  date:2001-13\n       ^"),
        ("oak -elm", "write NOT before it"),
        ("o*k", "only at the end of a word"),
        ("oak e-m*", "the start of one word"),
        (&format!("{}*", "o".repeat(65)), "at most 64 bytes"),
        ("in:x", "there is no field in:; try folder:"),
        ("has:wings", "has:unindexed\n  has:wings\n      ^"),
        ("after:05/03/2024", "or 2001/03/15\n  after:05/03/2024\n        ^"),
        ("oak from:", "a word is missing"),
        ("\"to be\"", "only stop words"),
        (&"(".repeat(60_000), "nested at most 64 deep"),
        (&"NOT ".repeat(10_000), "nested at most 64 deep"),
        (&"oak ".repeat(20_000), "at most 65536 bytes"),
    ] {
        let error = Query::parse(query).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn hits_are_saved_inside_the_folder_or_as_an_mbox() {
    let sandbox = Sandbox::new();
    let names = [
        "../../escape",
        "/etc/absolute",
        "a",
        "a/b",
        "a/../b",
        &"x".repeat(300),
        &"y/".repeat(3000),
    ];
    sandbox.write(
        "t.csv",
        format!("file,message\n{}", names.map(|name| format!("{name},word {name}\n")).concat()),
    );
    sandbox.write("one.eml", "Subject: word\n\nFrom here\n");
    sandbox.ok("hushdex index --scheme paper t.csv one.eml --rows --name-column file; mkdir -p deep/er; hushdex search word --out deep/er/out");
    assert_eq!(sandbox.ok("find deep -type f | wc -l; find deep/er/out -type f | wc -l"), "9\n9\n");
    assert_eq!(
        sandbox.ok("cd deep/er/out; cat __/__/escape a\\ */b; cmp one.eml ../../../one.eml"),
        "word ../../escapeword a/b"
    );
    sandbox.fails("hushdex search word --out deep", "deep is not empty");

    sandbox.ok("hushdex search word --mbox > hits; hushdex search word --mbox --out saved; cmp hits saved/hits.mbox");
    assert_eq!(
        sandbox.ok(
            "hushdex --store again index --scheme paper hits; hushdex --store again search -c word"
        ),
        "8\n"
    );
    sandbox.ok("hushdex --store again get $(hushdex --store again search -l here) | cmp - one.eml");
}
