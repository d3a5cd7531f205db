//! One test for each place where hushdex departs from the paper. Each fails on the paper's way.
//! The audit of part files is in `tasks`, and the oracles' vectors are in `known_answers`.

use std::collections::BTreeSet;

use hushdex_client::Reader;
use hushdex_indexer::{Options, PaperOptions};
use hushdex_reader::Error;
use hushdex_scheme::paper::payload::{ListCell, Part, id_in_slot};
use hushdex_scheme::paper::{Matches, RegionSearch};
use hushdex_scheme::{Cell, DocId, Kind, Mask, Nonce, PayloadKeys, Region, Table};
use hushdex_server::Server;

use crate::support::{Collection, Model, text};

fn corpus(documents: usize, groups: usize, body: impl Fn(usize) -> String) -> Model {
    let document = |at| (format!("g{}", at % groups), text(&format!("{at:06}"), &body(at)));
    (0..documents).map(document).collect()
}

/// The segment is widened to the paper's 1.2 million ids, which only makes more numbers valid.
#[test]
fn a_slot_under_another_key_is_never_a_hit() {
    let model = corpus(600, 4, |at| format!("w{at}"));
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { threshold: Some(224), ..PaperOptions::default() }),
    );
    let user = collection.grant("all", &model.groups());
    let master = collection.master();
    let reader = Reader::unlock(&master, &user).unwrap();
    let mut segment = master.manifest().segments[0].paper().unwrap().clone();
    segment.ranges.last_mut().unwrap().2 = DocId(1_204_360);

    let mut papers_hits = 0;
    for keyword in model.postings.keys().filter(|keyword| keyword.starts_with('w')) {
        let trapdoor = &reader.trapdoor(keyword).segments[0];
        let (mut search, mut matches) = (RegionSearch::new(&segment, trapdoor), Matches::default());
        let [cell] = &master.read(&search.spans()).unwrap()[..] else { panic!("one cell") };
        search.search(cell, &mut matches).unwrap();
        assert_eq!(matches.into_ids(&segment).len(), 1);

        let PayloadKeys::Groups(keys) = &trapdoor.keys else { panic!("a user's trapdoor") };
        for (group, key) in keys {
            let mut slots = ListCell::parse(&segment, Part::User, cell.key(), cell.value())
                .unwrap()
                .masked
                .to_vec();
            Mask::new(segment.oracle, key).apply(Nonce::of_row(Region(0)), 0, &mut slots);
            let unchecked = slots.chunks(8).filter_map(|slot| id_in_slot(&slot[..4]));
            papers_hits += unchecked.filter(|&id| segment.group_of(id) == Some(*group)).count();
        }
    }
    assert!(papers_hits > 610, "the paper's rule finds {papers_hits} where 600 are true");
}

#[test]
fn slots_are_shuffled_and_ids_do_not_follow_the_input() {
    let model = corpus(400, 1, |at| format!("w{at}"));
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { threshold: Some(16), ..PaperOptions::default() }),
    );
    let master = collection.master();
    let reader = Reader::unlock(&master, &collection.owner).unwrap();
    let segment = master.manifest().segments[0].paper().unwrap();

    let mut places = BTreeSet::new();
    for keyword in model.postings.keys().filter(|keyword| keyword.starts_with('w')) {
        let trapdoor = &reader.trapdoor(keyword).segments[0];
        let cells = master.read(&RegionSearch::new(segment, trapdoor).spans()).unwrap();
        let mut slots = ListCell::parse(segment, Part::Owner, cells[0].key(), cells[0].value())
            .unwrap()
            .masked
            .to_vec();
        let PayloadKeys::Owner(key) = &trapdoor.keys else { panic!("the owner's trapdoor") };
        Mask::new(segment.oracle, key).apply(Nonce::of_row(Region(0)), 0, &mut slots);
        places.insert(slots.chunks(4).position(|slot| id_in_slot(slot).is_some()).unwrap());
    }
    assert_eq!(places.len(), 16, "a lone id can be in any slot");

    let ids: Vec<_> =
        model.documents.keys().map(|name| reader.find(name).unwrap().unwrap().hit.id).collect();
    let rises = ids.windows(2).filter(|pair| pair[0] < pair[1]).count();
    assert!((170..230).contains(&rises), "{rises} of 399 neighbours rise");
}

#[test]
fn a_user_fetches_only_the_blocks_of_their_groups() {
    let model = corpus(4096, 16, |_| "everywhere".to_owned());
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { cell_blocks: 1, ..PaperOptions::default() }),
    );
    let user = collection.grant("one", &["g7"]);
    let master = collection.master();
    let blocks = |key| {
        let trapdoor = Reader::unlock(&master, key).unwrap().trapdoor("everywher");
        let search = RegionSearch::new(
            master.manifest().segments[0].paper().unwrap(),
            &trapdoor.segments[0],
        );
        master.read(&search.spans()).unwrap().len()
    };
    assert_eq!((blocks(&user), blocks(&collection.owner)), (1, 16));
}

#[test]
fn a_document_that_was_altered_or_swapped_is_refused() {
    type Forgery = fn(&[Cell<'static>]) -> Vec<Cell<'static>>;
    let flip: Forgery = |cells| {
        let flipped = |cell: &Cell<'_>| {
            let mut value = cell.value().to_vec();
            value[0] ^= u8::from(cell.key().column.kind == Kind::Body);
            Cell::new(*cell.key(), value)
        };
        cells.iter().map(flipped).collect()
    };
    let swap: Forgery = |cells| {
        let moved = |at: usize| Cell::new(*cells[at].key(), cells[(at + 2) % 4].value().to_vec());
        (0..4).map(moved).collect()
    };
    for forge in [flip, swap] {
        let collection =
            Collection::build(&corpus(2, 1, |at| format!("pay {at}")), &<_>::default());
        let mut sealed = collection.cells(Table::Documents);
        sealed.retain(|cell| cell.key().row.document_id().is_some());
        collection.tamper(&sealed, forge(&sealed));
        let master = collection.master();
        let outcome = Reader::unlock(&master, &collection.owner).unwrap().get(&"000000".into());
        assert!(matches!(outcome, Err(Error::Forged(_))), "{outcome:?}");
    }
}

#[test]
fn a_payload_that_lacks_a_region_is_an_error() {
    let options = Options {
        regions: 3,
        ..PaperOptions { threshold: Some(24), ..PaperOptions::default() }.into()
    };
    let collection = Collection::build(&corpus(800, 1, |at| format!("all w{}", at / 20)), &options);
    let mut lost = collection.cells(Table::Search);
    lost.retain(|cell| cell.key().row.region == Region(1));
    collection.tamper(&lost, Vec::new());
    let master = collection.master();
    let reader = Reader::unlock(&master, &collection.owner).unwrap();
    for keyword in ["all", "w3"] {
        assert!(reader.lookup(keyword).unwrap_err().to_string().contains("incomplete"));
    }
}
