//! What a store is asked for, and what it can see for itself.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use hushdex_client::{Query, Reader};
use hushdex_indexer::{Options, PackedOptions};
use hushdex_scheme::packed::{Audience, Entry, Subject};
use hushdex_scheme::{
    Cell, Hit, Hits, Kind, PayloadKeys, Span, StoredManifest, Table, Tag, Trapdoor,
};
use hushdex_server::packed::Verifier;
use hushdex_server::{Master, Server};

use super::{message, names, options};
use crate::support::{Collection, Model, text};

struct Recorded<'a>(Master<'a>, RefCell<Vec<Vec<Span>>>);

impl Server for Recorded<'_> {
    fn manifest(&self) -> &StoredManifest {
        self.0.manifest()
    }

    fn read(&self, spans: &[Span]) -> hushdex_server::Result<Vec<Cell<'_>>> {
        self.1.borrow_mut().push(spans.to_vec());
        self.0.read(spans)
    }

    fn search(&self, _: &Trapdoor) -> hushdex_server::Result<Hits> {
        panic!("the reader of a store shows no trapdoor")
    }
}

impl Recorded<'_> {
    /// The places of the summaries and of the bodies that were asked for since the last call.
    fn documents(&self) -> [BTreeSet<Hit>; 2] {
        let reads = self.1.take();
        assert!(reads.iter().all(|spans| spans.is_sorted_by_key(Span::first)));
        [Kind::PackedSummary, Kind::PackedBody].map(|kind| {
            let spans = reads.iter().flatten().filter(|span| span.columns.contains(&kind.at(0)));
            spans
                .map(|span| Hit { segment: span.row.segment, id: span.row.document_id().unwrap() })
                .collect()
        })
    }
}

/// Three groups in three segments, with so few days that every page ends in a tie.
fn collection() -> Collection {
    let document = |at: usize| {
        (["a", "b", "c"][at % 3], message(&format!("m{}", at * 7 % 900), at % 4, "oak elm"))
    };
    Collection::build(
        &(0..900).map(document).collect(),
        &super::with_capacity(hushdex_scheme::Scheme::Packed, 300),
    )
}

#[test]
fn a_store_sees_the_hits_that_are_shown_and_one_more_summary_of_each_lane() {
    let collection = collection();
    let readers = [
        (collection.owner.clone(), 3),
        (collection.grant("one", &["b"]), 3),
        (collection.grant("all", &["a", "b", "c"]), 9),
    ];
    let server = Recorded(collection.master(), RefCell::default());
    for (key, lanes) in &readers {
        for query in ["oak", "oa* NOT fir", "elm before:2024-01-03", "*", "group:b"]
            .map(|it| Query::parse(it).unwrap())
        {
            let reader = Reader::unlock(&server, key).unwrap();
            assert!(reader.count(&query).unwrap() >= 100);
            assert_eq!(server.documents().map(|places| places.len()), [0, 0]);

            let shown = reader.newest(&query, 20).unwrap().summaries;
            assert_eq!(reader.documents(&shown).map(Result::unwrap).count(), 20);
            let [summaries, bodies] = server.documents();
            assert!(
                bodies.len() == 20
                    && summaries.is_superset(&bodies)
                    && summaries.len() <= 20 + lanes,
                "{query:?}"
            );
        }
    }
}

#[test]
fn completions_read_only_the_vocabulary_and_a_chart_no_document() {
    let collection = collection();
    let keys = [collection.owner.clone(), collection.grant("all", &["a", "b", "c"])];
    let server = Recorded(collection.master(), RefCell::default());
    for key in &keys {
        let reader = Reader::unlock(&server, key).unwrap();
        server.1.take();
        assert_eq!(reader.completions(None, "OA", 8).unwrap(), ["oak"]);
        let pages = [Kind::PageBucket, Kind::PageNode];
        let is_of_pages = |span: &Span| {
            [span.columns.start(), span.columns.end()]
                .iter()
                .all(|column| pages.contains(&column.kind))
        };
        assert!(server.1.take().concat().iter().all(is_of_pages));

        let query = Query::parse("oak").unwrap();
        let months = reader.results(&query, None).unwrap().by_month().unwrap();
        assert_eq!(Vec::from_iter(months.into_values()), [675]);
        assert_eq!(server.documents().map(|places| places.len()), [0, 0]);
    }
}

#[test]
fn a_users_key_locates_nothing_of_another_group() {
    let model: Model = (0..200)
        .flat_map(|at| {
            [
                ("a", message(&format!("a{at}"), 1, "oak elm")),
                ("b", message(&format!("b{at}"), 2, "oak yew")),
            ]
        })
        .collect();
    let collection = Collection::build(&model, &options());
    let keys =
        [collection.grant("a", &["a"]), collection.grant("b", &["b"]), collection.owner.clone()];
    let server = Recorded(collection.master(), RefCell::default());
    let readers = keys.each_ref().map(|key| Reader::unlock(&server, key).unwrap());
    let list = |reader: &Reader<'_>, keyword| match reader.trapdoor(keyword).segments.remove(0).keys
    {
        PayloadKeys::Lists(mut keys) if keys.len() == 1 => keys.remove(0),
        _ => panic!("one audience"),
    };
    assert_eq!(BTreeSet::from_iter(readers.iter().map(|reader| list(reader, "oak").tag)).len(), 3);
    let (segment, user) = (server.manifest().segments[0].packed().unwrap(), &readers[0]);
    let entries = Verifier::new(&server)
        .entries(Subject::Keywords, &["elm", "yew"].map(|word| (segment, list(user, word).tag)));
    assert!(matches!(entries.unwrap()[..], [Some(_), None]));

    server.documents();
    assert_eq!(names(user, "oak OR * OR ye* OR date:2024").unwrap().len(), 200);
    assert!(names(user, "oak OR group:b").is_err());
    assert!(
        user.get(&"b1".into()).unwrap().is_none()
            && user.suggestions(&Query::parse("yeww").unwrap()).unwrap().is_empty()
    );
    let Audience::Group(own) = list(user, "oak").audience else { panic!("a group") };
    assert!(server.documents().iter().flatten().all(|hit| segment.group_of(hit.id) == Some(own)));
}

/// The length of each tag's entry, or of all its cells.
fn lengths(collection: &Collection) -> BTreeMap<[u8; 8], usize> {
    let mut lengths = BTreeMap::new();
    for cell in collection.cells(Table::Search) {
        match cell.key().column.kind {
            Kind::KeywordBucket => {
                lengths.extend(Entry::all_in(&cell).filter_map(|entry| match entry.unwrap() {
                    (suffix, Entry::Inline(masked)) => Some((suffix, masked.len())),
                    _ => None,
                }))
            }
            Kind::KeywordNode => {}
            _ => *lengths.entry(suffix(cell.key().row.tag)).or_default() += cell.value().len(),
        }
    }
    lengths
}

fn suffix(tag: Tag) -> [u8; 8] {
    *tag.0.last_chunk().unwrap()
}

#[test]
fn lists_of_one_class_have_one_length() {
    // Keyword `wK` is in K documents: in a run of ids if K is even, and spread out if it is odd.
    let has = |word: usize, at: usize| {
        if word.is_multiple_of(2) { at < word } else { at * 7 % 3000 < word }
    };
    let body = |at| {
        String::from_iter((1..=600).filter(|&word| has(word, at)).map(|word| format!("w{word} ")))
    };
    let collection = Collection::build(
        &(0..3000).map(|at| ("a", text(&format!("{at:04}"), &body(at)))).collect(),
        &options(),
    );
    let (lengths, master) = (lengths(&collection), collection.master());
    let reader = Reader::unlock(&master, &collection.owner).unwrap();
    let length = |word: usize| {
        assert_eq!(reader.lookup(&format!("w{word}")).unwrap().len(), word);
        let PayloadKeys::Lists(keys) = reader.trapdoor(&format!("w{word}")).segments.remove(0).keys
        else {
            panic!()
        };
        lengths[&suffix(keys[0].tag)]
    };
    (1..=512usize)
        .for_each(|word| assert_eq!(length(word), length(word.next_power_of_two()), "{word}"));
    assert!(length(1) < length(2) && length(128) < length(129));
}

#[test]
fn a_lone_message_does_not_show_how_many_words_it_has() {
    let shape = |words: usize| {
        let body = String::from_iter((0..words).map(|word| format!("w{word} ")));
        let model = [("a", text("name", &format!("{body:2000}")))].into_iter().collect();
        let collection = Collection::build(
            &model,
            &Options {
                regions: 2,
                ..PackedOptions { compress: false, ..PackedOptions::default() }.into()
            },
        );
        let bytes = Table::ALL.map(|table| collection.manifest().census.bytes(table));
        (bytes, Vec::from_iter(lengths(&collection).into_values()))
    };
    assert!([2, 50, 100].into_iter().all(|words| shape(words) == shape(1)));
}

#[test]
fn places_say_nothing_of_dates() {
    let model: Model =
        (0..560).map(|at| ("a", message(&format!("{at:03}"), 28 - at / 20, "oak"))).collect();
    let collection = Collection::build(&model, &options());
    let server = Recorded(collection.master(), RefCell::default());
    Reader::unlock(&server, &collection.owner)
        .unwrap()
        .newest(&Query::parse("oak").unwrap(), 20)
        .unwrap();
    let quarters = BTreeSet::from_iter(server.documents()[0].iter().map(|hit| hit.id.0 / 140));
    assert_eq!(quarters.len(), 4);
}
