use hushdex_client::Reader;
use hushdex_indexer::Options;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::job::SavedResults;
use hushdex_store::export::Format;

use super::ENRON;
use crate::support::hadoop::{assert_faults_are_named, with_hadoop};
use crate::support::{Collection, Sandbox};

#[test]
#[ignore = "is a long test, and needs a JVM, Hadoop, HUSHDEX_TEST_DATA and xz"]
fn a_thousand_trapdoors_over_enron_have_the_plain_answers() {
    let collection = Collection::build(&ENRON, &Options { regions: 12, ..Options::default() });
    let all = ENRON.groups();
    let readers =
        [(collection.owner.clone(), &all[..]), (collection.grant("ten", &all[..10]), &all[..10])];
    let (master, sandbox) = (collection.master(), with_hadoop(Sandbox::new()));
    hushdex_store::export::export(
        master.snapshot(),
        &sandbox.path("export"),
        Format::Text,
        u64::MAX,
    )
    .unwrap();

    let keywords = fastrand::Rng::with_seed(1).choose_multiple(ENRON.postings.keys(), 1000);
    let asked = || readers.iter().zip(keywords.chunks(500));
    let mut lines = Vec::new();
    for ((key, _), keywords) in asked() {
        let reader = Reader::unlock(&master, key).unwrap();
        lines.extend(keywords.iter().flat_map(|keyword| reader.trapdoor(keyword).to_line()));
    }
    sandbox.write("trapdoors", lines);
    sandbox.ok("HUSHDEX_KEY=none search.sh --export export --trapdoors trapdoors --out results");

    let results = SavedResults::open(&sandbox.path("results")).unwrap();
    for ((key, groups), keywords) in asked() {
        let reader = Reader::unlock(&results, key).unwrap();
        for keyword in keywords {
            let summaries = reader.summaries(&reader.lookup(keyword).unwrap()).unwrap();
            let mut found: Vec<_> = reader.documents(&summaries).map(Result::unwrap).collect();
            found.sort_by(|a, b| a.name.cmp(&b.name));
            let expected = ENRON.answer(keyword, groups).into_iter();
            assert!(found.iter().eq(expected.map(|name| &ENRON.documents[name].1)), "{keyword}");
        }
    }
    assert_faults_are_named(&sandbox);
}
