//! Past the paper: forward privacy, revocation, compaction, tiers, passphrases and rollback.

use std::collections::{BTreeSet, HashSet};

use hushdex_client::{Key, Reader};
use hushdex_indexer::{Options, PaperOptions};
use hushdex_reader::Error;
use hushdex_scheme::paper::{Matches, Padding, RegionSearch};
use hushdex_scheme::{
    Cell, Hit, Hits, SegmentTrapdoor, Span, StoredManifest, Table, Trapdoor, Updates,
};
use hushdex_server::{Master, Server};

use crate::support::{Collection, Model, Sandbox, text};

fn forward_private() -> Options {
    Options::from(Updates::ForwardPrivate)
}

fn one(group: &str, name: &str, body: &str) -> Model {
    [(group, text(name, body))].into_iter().collect()
}

/// What a server can make of a trapdoor that it kept: it tries its tag and keys on every segment.
fn replay(collection: &Collection, kept: &Trapdoor) -> Vec<Hit> {
    let master = collection.master();
    let relabel = |id| SegmentTrapdoor { segment: id, ..kept.segments[0].clone() };
    let segments = master.manifest().segments.iter().map(|segment| relabel(segment.id)).collect();
    master.search(&Trapdoor { collection: kept.collection, segments }).unwrap().iter().collect()
}

/// The attack of Zhang, Katz and Papamanthou: mail `i` has the words whose number has bit `i` set.
/// Returns the number that the server works out, and whether it saw the kept tag again.
fn inject(options: &Options, secret: usize) -> (usize, bool) {
    let model: Model =
        (0..64).map(|at| ("all", text(&format!("old{at}"), &format!("w{at}")))).collect();
    let collection = Collection::build(&model, options);
    let kept = Reader::unlock(&collection.master(), &collection.owner)
        .unwrap()
        .trapdoor(&format!("w{secret}"));
    let (before, mut guess, mut met_again) = (collection.cells(Table::Search), 0, false);
    for bit in 0..6 {
        let found = replay(&collection, &kept).len();
        let words: String =
            (0..64).filter(|word| word >> bit & 1 == 1).map(|word| format!("w{word} ")).collect();
        collection.add(&one("all", &format!("injected{bit}"), &words));
        guess |= (replay(&collection, &kept).len() - found) << bit;
        let mut written =
            collection.cells(Table::Search).into_iter().filter(|cell| !before.contains(cell));
        met_again |= written.any(|cell| cell.key().row.tag == kept.segments[0].tag);
    }
    (guess, met_again)
}

#[test]
fn file_injection_finds_a_past_query_in_place_and_nothing_with_forward_privacy() {
    for secret in [21, 42, 63] {
        assert_eq!(inject(&Options::default(), secret), (secret, true));
        assert_eq!(inject(&forward_private(), secret), (0, false));
    }
}

#[test]
fn segments_share_no_tag_and_a_deletion_shows_none() {
    let model: Model = (0..9).map(|at| ("a", text(&at.to_string(), "same words"))).collect();
    let collection = Collection::build(&model, &forward_private());
    collection.add(&one("a", "new", "same words"));
    let rows: HashSet<_> =
        collection.cells(Table::Search).iter().map(|cell| cell.key().row).collect();
    assert_eq!(collection.manifest().segments.len(), 2);
    assert_eq!(rows.iter().map(|row| row.tag).collect::<HashSet<_>>().len(), rows.len());

    let change = collection.delete(&one("a", "3", ""));
    assert!(
        change.cells.iter().all(|(key, cell)| key.table() == Table::Documents && cell.is_none())
    );
    assert_eq!(
        [Table::Update, Table::Helper].map(|table| change.manifest.census.bytes(table)),
        [0, 0]
    );
}

#[test]
fn a_lone_message_does_not_show_how_many_keywords_it_has() {
    let shape = |body: String| {
        let collection =
            Collection::build(&one("a", "name", &format!("{body:1000}")), &forward_private());
        let census = collection.manifest().census;
        (collection.cells(Table::Search).len(), Table::ALL.map(|table| census.bytes(table)))
    };
    assert_eq!(shape("one".to_owned()), shape((0..200).map(|word| format!("w{word} ")).collect()));
}

#[test]
fn a_thousand_single_additions_leave_few_segments() {
    let mut model = one("a", "first", "word");
    let collection = Collection::build(&model, &forward_private());
    for at in 0..1000 {
        let (group, document) =
            (["a", "b"][at % 2], text(&at.to_string(), &format!("word w{}", at % 7)));
        collection.add(&[(group, document.clone())].into_iter().collect());
        model.insert(group, document);
        assert!(collection.manifest().segments.len() <= 10);
    }
    collection.assert_answers(&model, &collection.owner, &["a", "b"]);
    assert_eq!(collection.faults(), [""; 0]);
}

/// The new store's rows, served under the old manifest and grants and with the old segment's id.
/// That is the most that old keys could be tried on.
struct Colluding<'a> {
    old: Master<'a>,
    new: Master<'a>,
}

impl Server for Colluding<'_> {
    fn manifest(&self) -> &StoredManifest {
        self.old.manifest()
    }

    fn read(&self, spans: &[Span]) -> hushdex_server::Result<Vec<Cell<'_>>> {
        if spans.iter().all(|span| span.first().table() == Table::Meta) {
            return self.old.read(spans);
        }
        let mut moved = spans.to_vec();
        moved.iter_mut().for_each(|span| span.row.segment = self.new.manifest().segments[0].id);
        let move_back = |cell: Cell<'_>| {
            let mut key = *cell.key();
            key.row.segment = self.old.manifest().segments[0].id;
            Cell::new(key, cell.into_value())
        };
        Ok(self.new.read(&moved)?.into_iter().map(move_back).collect())
    }

    fn search(&self, _: &Trapdoor) -> hushdex_server::Result<Hits> {
        unreachable!("trapdoors are tried row by row")
    }
}

#[test]
fn a_revoked_users_key_file_and_old_grant_open_nothing() {
    let model: Model = (0..40)
        .map(|at| (["a", "b"][at % 2], text(&at.to_string(), &format!("all w{at}"))))
        .collect();
    let collection = Collection::build(
        &model,
        &Options::from(PaperOptions { threshold: Some(4), ..PaperOptions::default() }),
    );
    let (gone, kept) = (collection.grant("gone", &["a", "b"]), collection.grant("kept", &["a"]));
    let (old, old_cells) =
        (collection.master(), Table::ALL.map(|table| collection.cells(table)).concat());
    let old_reader = Reader::unlock(&old, &gone).unwrap();
    let everything = old_reader.lookup("all").unwrap();
    let trapdoors: Vec<_> =
        model.postings.keys().map(|keyword| old_reader.trapdoor(keyword)).collect();
    assert_eq!(everything.len(), 40);
    drop(old_reader);

    collection.rebuild(
        &Options::from(PaperOptions { threshold: Some(4), ..PaperOptions::default() }),
        |owner| owner.revoke("gone").unwrap(),
    );
    collection.assert_answers(&model, &kept, &["a"]);
    assert!(matches!(Reader::unlock(&collection.master(), &gone), Err(Error::NoGrant)));
    let new_cells = Table::ALL.map(|table| collection.cells(table)).concat();
    assert!(new_cells.iter().all(|cell| !old_cells.contains(cell)));

    // No old tag finds a row, and no old key opens any list, whatever its tag.
    let (segment, mut matches) =
        (collection.manifest().segments[0].paper().unwrap().clone(), Matches::default());
    for trapdoor in trapdoors.iter().map(|trapdoor| &trapdoor.segments[0]) {
        assert!(new_cells.iter().all(|cell| cell.key().row.tag != trapdoor.tag));
        let lists = new_cells
            .iter()
            .filter(|cell| cell.key().column.kind == hushdex_scheme::Kind::UserList);
        lists.for_each(|cell| {
            RegionSearch::new(&segment, trapdoor).search(cell, &mut matches).unwrap()
        });
    }
    assert_eq!(matches.into_ids(&segment), []);

    let colluding = Colluding { old, new: collection.master() };
    let reader = Reader::unlock(&colluding, &gone).unwrap();
    assert!(model.documents.keys().all(|name| reader.find(name).unwrap().is_none()));
    for hit in everything.iter() {
        let mut alone = everything.clone();
        alone.retain(|other| other == hit);
        assert!(matches!(reader.summaries(&alone), Err(Error::Forged(_))));
    }
}

#[test]
fn tiers_show_a_frequency_only_within_a_factor_of_four() {
    // Keyword `wK` is in K documents.
    let frequencies = [1, 8, 9, 32, 33, 128, 129, 5000];
    let body = |at: usize| {
        frequencies
            .iter()
            .filter(|&&word| at < word)
            .map(|word| format!("w{word} "))
            .collect::<String>()
    };
    let model: Model = (0..5000).map(|at| ("a", text(&at.to_string(), &body(at)))).collect();
    let collection = Collection::build(
        &model,
        &Options {
            regions: 3,
            ..PaperOptions {
                padding: Padding::Tiered,
                threshold: Some(8),
                ..PaperOptions::default()
            }
            .into()
        },
    );
    collection.assert_answers(&model, &collection.owner, &["a"]);
    let (master, cells) = (collection.master(), collection.cells(Table::Search));
    let reader = Reader::unlock(&master, &collection.owner).unwrap();
    let bytes = frequencies.map(|word| {
        let tag = reader.trapdoor(&format!("w{word}")).segments[0].tag;
        cells
            .iter()
            .filter(|cell| cell.key().row.tag == tag)
            .map(|cell| cell.value().len())
            .sum::<usize>()
    });
    assert_eq!(bytes, [33, 33, 4 * 33, 4 * 33, 16 * 33, 16 * 33, 640, 640]);
}

#[test]
fn revoke_and_a_narrower_grant_leave_other_key_files_working() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("for user in one two wide; do hushdex grant $user --group legal --group support --out $user.key; done");
    let count = |user| sandbox.ok(&format!("hushdex --key {user}.key search -c meeting"));
    let (legal, both) = (count("legal"), count("wide"));
    sandbox.fails("hushdex revoke one nobody", "there is no user \"nobody\"");
    assert!(sandbox.run("hushdex revoke one two").err.contains("they can still read"));
    sandbox.fails("hushdex --key two.key search meeting", "may have been revoked");
    assert_eq!((count("legal"), count("wide")), (legal.clone(), both));

    let segment = || sandbox.ok("hushdex info | grep ^segment");
    let before = segment();
    sandbox.ok("hushdex grant wide --group legal --out wide.key; hushdex check");
    assert_eq!((count("wide"), segment() == before), (legal, false));
    assert_eq!(
        sandbox.ok("hushdex users; hushdex users --json | tail -n 1"),
        "counsel\tlegal\nwide\tlegal\n{\"groups\":[\"legal\"],\"user\":\"wide\"}\n"
    );
    sandbox.ok("hushdex grant one --group legal --out again.key");
    sandbox.fails("hushdex --key one.key search meeting", "may have been revoked");
}

#[test]
fn compact_gives_space_back_changes_the_layout_and_lets_searches_go_on() {
    let sandbox = Sandbox::with_sample();
    let size = || sandbox.ok("du -sb store | cut -f 1").trim().parse::<u64>().unwrap();
    let answer =
        sandbox.ok("hushdex search -l NOT from:legal | hushdex delete -; hushdex search meeting");
    let before = size();
    let counts = sandbox.ok(
        "for turn in {1..15}; do hushdex compact; done & 
        while kill -0 $! 2> /dev/null; do hushdex --key legal.key search -c meeting; done; wait $!",
    );
    assert_eq!(counts.lines().collect::<BTreeSet<_>>().len(), 1);
    assert!(size() * 3 < before, "{} of {before}", size());

    let info = sandbox.ok("hushdex compact --regions 2 --padding tiered --updates forward-private; hushdex compact; hushdex info");
    assert!(
        ["regions   2", "forward-private", "within a factor of four"]
            .iter()
            .all(|line| info.contains(line)),
        "{info}"
    );
    assert_eq!(sandbox.ok("hushdex check; hushdex search meeting"), answer);
    sandbox.fails("hushdex add sample --request r", "give --token alone");
    sandbox.ok("hushdex add sample --token t; hushdex --key none commit t; hushdex check");
    sandbox.ok("hushdex search -l '*' | hushdex delete -; hushdex compact --updates in-place; hushdex check");
    sandbox.fails("hushdex add sample --token t", "start with --request");
    assert_eq!(sandbox.ok("hushdex add sample; hushdex check; hushdex search -c meeting"), "160\n");
}

#[test]
fn a_passphrase_protects_a_key_file() {
    let sandbox = Sandbox::with_sample();
    let plain = sandbox.read("legal.key");
    sandbox.write("composed", "café horse\r\n");
    sandbox.write("decomposed", "cafe\u{301} horse");
    sandbox.write("wrong", "cafe horse");
    sandbox.ok("hushdex --key legal.key passphrase --new-passphrase-file composed");
    assert!(memchr::memmem::find(&sandbox.read("legal.key"), &plain[100..140]).is_none());
    let search = "--key legal.key search -c meeting";
    assert_ne!(sandbox.ok(&format!("hushdex --passphrase-file decomposed {search}")), "0\n");
    sandbox.fails(
        &format!("hushdex --passphrase-file wrong {search}"),
        "wrong passphrase for legal.key",
    );
    sandbox.fails(&format!("setsid -w hushdex {search}"), "give --passphrase-file");
    sandbox.fails("hushdex passphrase --new-passphrase-file /dev/null", "cannot be empty");
    sandbox.ok("hushdex --key legal.key --passphrase-file composed passphrase --remove");
    assert_eq!(sandbox.read("legal.key"), plain);

    sandbox.ok("HUSHDEX_PASSPHRASE_FILE=wrong hushdex --store new --key new.key index --scheme paper sample");
    assert!(
        Key::load(&sandbox.path("new.key"))
            .is_err_and(|error| error.to_string().contains("has a passphrase"))
    );
    sandbox.ok("fold -w 20 owner.key | sed 's/^/  /' > wrapped; hushdex --key wrapped check");
}

#[test]
fn a_store_that_was_rolled_back_is_refused_until_that_is_accepted() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("cp -r store backup; hushdex delete legal/296.eml; rm -r store; cp -r backup store");
    for command in ["search meeting", "--key legal.key get legal/296.eml", "add sample", "check"] {
        sandbox.fails(
            &format!("hushdex {command}"),
            "generation 2, which does not descend from the generation 3",
        );
    }
    assert!(sandbox.run("hushdex --store backup search meeting").err.contains("has reached 3"));
    sandbox.ok("XDG_STATE_HOME=$PWD/elsewhere hushdex delete support/299.eml");
    sandbox.fails("hushdex search meeting", "run `hushdex accept`");
    assert_eq!(sandbox.run("hushdex accept 2> said; hushdex search -c meeting").err, "");

    sandbox.ok("hushdex --store other index --scheme paper sample; rm -r store; mv other store");
    sandbox.fails("hushdex add sample", "held another collection");
}
