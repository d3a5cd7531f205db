//! What a cache holds, when it is filled and emptied, and what is never fetched for a list of hits.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use hushdex_indexer::PackedOptions;

use super::Watched;
use crate::support::private::{PrivateReader, READS};
use crate::support::relay::{Message, Relay};
use crate::support::secrets::assert_hidden;
use crate::support::served::{Served, Server};
use crate::support::{Model, Sandbox, files, text};
use crate::web::requests::{first_hit, get};

/// Text that has no word, and that compresses to about half.
fn wordless_text(len: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    String::from_iter((0..len).map(|_| random.char('!'..='/')))
}

fn cache_bytes(sandbox: &Sandbox) -> u64 {
    files(&sandbox.path("cache/hushdex/search"))
        .iter()
        .map(|file| file.metadata().unwrap().len())
        .sum()
}

#[test]
fn output_is_that_of_a_direct_search_and_a_sync_leaves_nothing_to_fetch() {
    let watched = Watched::with_mail();
    assert_eq!(watched.routes("hushdex search oak --limit 20"), "ticket open");
    for (key, read) in
        ["owner.key", "west.key"].into_iter().flat_map(|key| READS.map(|read| (key, read)))
    {
        let run = |options| watched.sandbox.run(&format!("hushdex --key {key} {options} {read}"));
        assert_eq!(run(""), run("--direct"), "{read}");
    }
    assert_eq!(watched.routes("hushdex --key west.key search oak"), "ticket open");
    assert_hidden(
        &watched.sandbox.path("cache"),
        &["survey", "example.com", "large.eml"].map(Vec::from),
    );
}

#[test]
fn a_cache_has_no_bulk_and_no_other_groups_mail_and_info_gives_its_size() {
    let Watched { sandbox, .. } = &Watched::with_mail();
    let size = |key: &str| {
        let info = sandbox.ok(&format!("rm -r cache; hushdex --key {key} search oak > /dev/null; hushdex --key {key} info --json"));
        assert!(info.contains(&format!("\"cache_bytes\":{},", cache_bytes(sandbox))), "{info}");
        cache_bytes(sandbox)
    };
    let before = ["owner.key", "west.key"].map(size);
    sandbox.write("mail/east/text", wordless_text(2_000_000));
    sandbox.write("mail/west/plot.eml", crate::support::with_attachment("elm", 9_000_000, 9));
    sandbox.ok("hushdex sync mail; hushdex compact");
    let [owner, user] = ["owner.key", "west.key"].map(size);
    assert!(
        (900_000..1_500_000).contains(&owner) && user < before[1] * 3 / 2,
        "{before:?} {owner} {user}"
    );
}

#[test]
fn bulk_is_fetched_only_by_name_or_for_everything() {
    let watched = Watched::with_mail();
    let sandbox = &watched.sandbox;
    for saving in ["--mbox", "--out out"] {
        for way_on in ["--direct", "hushdex copy --to"] {
            sandbox.fails(&format!("hushdex search oak {saving}"), way_on);
        }
        assert_eq!(
            watched.routes(&format!("! hushdex search survey {saving}; ! ls out/*")),
            "ticket open"
        );
    }
    sandbox.ok("hushdex --direct search oak --mbox | cmp - <(hushdex search '*' --mbox)
        hushdex get west/large.eml | cmp - mail/west/large.eml");

    let site = Server::start(sandbox, "exec hushdex --key west.key web --no-open");
    let [file, mbox] = ["attachment-0", "mbox"]
        .map(|route| get(&format!("{}{route}{}", site.url, first_hit(&site, "survey")), &[]));
    assert!(file.status() == 200 && file.body().len() > 60_000);
    assert!(mbox.status() == 403 && mbox.body().contains("--direct"));
}

#[test]
fn what_the_collection_drops_leaves_the_cache_and_a_revocation_takes_it_all() {
    let Watched { sandbox, .. } = &Watched::with_mail();
    sandbox.write("mail/west/text", wordless_text(2_000_000));
    let change = |words: &str| sandbox.ok(&format!("XDG_CACHE_HOME=$PWD/owners hushdex {words}"));
    let size_after_search = || {
        sandbox.ok("hushdex --key west.key search oak");
        cache_bytes(sandbox)
    };
    sandbox.ok("rm -r cache");
    change("sync mail");
    assert!(size_after_search() > 900_000);
    change("delete west/text");
    assert!(size_after_search() < 200_000);
    change("revoke reader");
    sandbox.fails("hushdex --key west.key search oak", "revoked");
    assert_eq!(cache_bytes(sandbox), 0);
}

#[test]
fn a_cache_beyond_the_limit_is_refused_before_any_of_it_is_fetched() {
    let watched = Watched::with_mail();
    watched.sandbox.write("mail/west/text", wordless_text(5_000_000));
    watched
        .sandbox
        .ok("export HUSHDEX_CACHE_LIMIT=1; hushdex sync mail; hushdex --direct search oak");
    assert!(cache_bytes(&watched.sandbox) < 1 << 20);
    for said in ["about 3 MiB", "--cache-limit", "--direct"] {
        watched.sandbox.fails("hushdex search oak --cache-limit 1", said);
    }
    assert_eq!(watched.routes("! hushdex search oak --cache-limit 1"), "ticket open");
    watched.sandbox.ok("hushdex search oak --cache-limit 4");
}

#[test]
fn many_processes_share_a_cache_while_the_collection_changes() {
    let Watched { sandbox, .. } = &Watched::with_mail();
    let counts = sandbox.ok("rm -r cache
        for at in {1..12}; do echo birch $at > mail/west/birch$at; hushdex sync mail; done & all=($!)
        for reader in {1..6}; do for round in {1..12}; do hushdex search -l oak | wc -l; done & all+=($!); done
        for process in ${all[@]}; do wait $process; done");
    assert_eq!(counts, "82\n".repeat(72));
    assert_eq!(sandbox.ok("hushdex search -c birch"), "12\n");
}

#[test]
fn a_fill_that_is_cut_off_goes_on_where_it_was() {
    let served = Served::empty("store");
    let model = Model::from_iter(
        (0..100).map(|at| ("all", text(&at.to_string(), &format!("oak{}", " ".repeat(1 << 20))))),
    );
    let collection =
        served.build(&model, &PackedOptions { compress: false, ..PackedOptions::default() }.into());
    let (relay, sent) = (Relay::to(served.server.address()), Arc::new(AtomicUsize::new(0)));
    let reader = PrivateReader::of(&relay.url, &collection.owner);
    let count_with_a_line_of = |most_bytes: usize| {
        let sent = sent.clone();
        sent.store(0, SeqCst);
        relay.follow(move |_, pass| match sent.load(SeqCst) < most_bytes {
            true => pass().inspect(|reply| _ = sent.fetch_add(reply.body.len(), SeqCst)),
            false => Some(Message { head: "HTTP/1.1 500 No\r\n".to_owned(), body: Vec::new() }),
        });
        reader.collection.read(|reader| Ok(reader.lookup("oak")?.len())).ok()
    };
    assert_eq!(count_with_a_line_of(80 << 20), None);
    assert_eq!(count_with_a_line_of(50 << 20), Some(100));
}
