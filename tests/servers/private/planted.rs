//! The planted-mail attack. A server sends the archive ten messages, and puts each word that it wants to recognise
//! into another subset of them. The messages that a search then fetches spell the word.

use std::collections::{BTreeMap, HashMap};

use hushdex_scheme::{Kind, RowKey, Table};
use hushdex_store::Store;
use hushdex_store::files::FileStore;
use hushdex_store::remote::wire::{Request, Route};

use super::Watched;

const PLANTED: usize = 10;
const WORDS: usize = 150;

/// The server tells its own messages by their sizes. They are the largest, and each is larger than the one before.
fn planted_rows(store: &dyn Store) -> Vec<RowKey> {
    let snapshot = store.snapshot().unwrap();
    let cells = snapshot.scan(Table::Documents).unwrap().map(Result::unwrap);
    let bodies = cells.filter(|cell| cell.key().column.kind == Kind::PackedBody);
    let by_size = BTreeMap::from_iter(bodies.map(|cell| (cell.value().len(), cell.key().row)));
    Vec::from_iter(by_size.values().copied().skip(by_size.len() - PLANTED))
}

#[test]
fn planted_mail_names_the_words_of_direct_searches_and_no_more_than_chance_by_default() {
    let (Watched { sandbox, relay, _server }, mut random) =
        (Watched::empty(), fastrand::Rng::with_seed(1));
    // Each word has a bit for each planted message that it is in.
    let codes = random.choose_multiple(1..1usize << PLANTED, WORDS);
    let words: HashMap<_, _> = codes.into_iter().map(|code| (code, format!("zq{code}"))).collect();
    sandbox.ok("cp -rL sample mail");
    for (code, word) in &words {
        sandbox.write(&format!("mail/own/{code}"), format!("The owner wrote {word}."));
    }
    for bit in 0..PLANTED {
        let own = Vec::from_iter(
            words.iter().filter(|(code, _)| *code >> bit & 1 == 1).map(|(_, word)| &**word),
        );
        let filler = String::from_iter((0..2000 + 2000 * bit).map(|_| random.char('!'..='/')));
        let header = "From: x@example.com\nDate: 1 Jan 2037 00:00:00 +0000";
        sandbox.write(
            &format!("mail/planted/{bit}"),
            format!("{header}\n\n{} {filler}", own.join(" ")),
        );
    }
    sandbox.ok("hushdex sync mail");
    let planted = planted_rows(&FileStore::in_folder(sandbox.path("store")));

    let is_named = |line: &str, word: &String| {
        relay.requests();
        sandbox.ok(&format!("{line} search {word} --limit 20"));
        let reads = relay.requests().into_iter().filter_map(|request| match request.route() {
            "read" => Request::parse(Route::Read, &request.body),
            _ => None,
        });
        let mut code = 0;
        for read in reads {
            let Request::Read(_, wanted, expected) = read else { unreachable!() };
            for span in wanted.iter().chain(&expected) {
                code |= planted.iter().position(|row| *row == span.row).map_or(0, |bit| 1 << bit);
            }
        }
        words.get(&code) == Some(word)
    };
    let named = |line: &str| words.values().filter(|word| is_named(line, word)).count();
    assert!(named("hushdex --direct") >= WORDS * 95 / 100);
    assert!(named("hushdex") <= 1 && named("rm -r cache; hushdex") <= 1);
}
