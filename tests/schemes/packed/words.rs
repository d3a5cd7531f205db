//! Prefixes and suggestions.

use std::collections::BTreeSet;

use hushdex_client::{Query, Reader};
use hushdex_corpus::analyzer;

use super::{message, names};
use crate::support::{Collection, Model, Sandbox, found};

#[test]
fn a_prefix_finds_the_keywords_of_the_readers_words_that_begin_so() {
    let mut random = fastrand::Rng::with_seed(1);
    // Long words make a book of three levels.
    let mut word = || {
        let len = *random.choice(&[3, 5, 8, 90, 300]).unwrap();
        String::from_iter(
            (0..len).map(|_| *random.choice(&['a', 'o', 'n', 's', 't', 'ж']).unwrap()),
        )
    };
    let bodies = Vec::from_iter((0..400).map(|_| [(); 8].map(|()| word())));
    let document = |(at, words): (usize, &[String; 8])| {
        (["a", "b"][at % 2], message(&format!("{at:03}"), 0, &words.join(" ")))
    };
    let model: Model = bodies.iter().enumerate().map(document).collect();
    let collection =
        Collection::build(&model, &super::with_capacity(hushdex_scheme::Scheme::Packed, 300));
    let (user, master) = (collection.grant("user", &["a"]), collection.master());
    for (key, step, groups) in [(&collection.owner, 1, &["a", "b"][..]), (&user, 2, &["a"])] {
        let reader = Reader::unlock(&master, key).unwrap();
        for (word, len) in
            bodies.iter().flatten().step_by(11).zip([1, 2, 3, 4, 6, 30].into_iter().cycle())
        {
            let prefix = String::from_iter(word.chars().take(len));
            let words =
                bodies.iter().step_by(step).flatten().filter(|word| word.starts_with(&prefix));
            let due: BTreeSet<_> = words
                .map(|word| analyzer::keyword(word))
                .flat_map(|it| model.answer(&it, groups))
                .collect();
            let due = Vec::from_iter(due.into_iter().map(ToString::to_string));
            assert_eq!(names(&reader, &format!("{prefix}*")).unwrap(), due, "{prefix}");
        }
        assert!(reader.count(&Query::parse(&bodies[0].join(" ")).unwrap()).unwrap() == 1);
    }
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in/a",
        "From: Lena <lena.k@orchard.example>\nSubject: Budgets\n\nOur meeting on Käse 図書館",
    );
    sandbox.write(
        "in/b",
        "From: Leon <leon@quay.example>\nSubject: frogs\n\nA budgie has a budget. Lena",
    );
    sandbox
        .write("in/c", String::from_iter((0..=Query::MAX_EXPANSION).map(|at| format!("x{at} "))));
    sandbox.ok("hushdex index in --scheme packed");
    sandbox
}

#[test]
fn prefixes_in_fields_addresses_and_scripts() {
    let sandbox = sandbox();
    for (query, names) in [
        ("budg*", "a b"),
        ("budgi*", "b"),
        ("MEETIN*", "a"),
        ("käs*", "a"),
        ("subject:budg*", "a"),
        ("from:le* NOT from:len*", "b"),
        ("fro*", "b"),
        ("lena.k@orch*", "a"),
        ("from:leon@*", "b"),
        ("図書*", "a"),
        ("x10*", "c"),
        ("NOT budg*", "c"),
        ("zebr*", ""),
    ] {
        assert_eq!(found(&sandbox, query), names, "{query}");
    }
    assert!(sandbox.ok("hushdex search 'budgi*'").contains("A *budgie* has a budget"));
    sandbox.fails("hushdex search 'x*'", "\"x*\" stands for more than 1000");
    sandbox.ok("hushdex compact --scheme paper");
    sandbox.fails("hushdex search 'budg*'", "hushdex compact --scheme packed");
}

#[test]
fn a_word_with_no_hit_gets_live_words_that_are_spelled_like_it() {
    let sandbox = sandbox();
    let said = |query: &str| sandbox.run(&format!("hushdex search -l {query}"));
    let run = said("budgte");
    assert!(
        run.code == Some(1)
            && run.err.contains("no document has \"budgte\"; did you mean budget or budgie?"),
        "{run:?}"
    );
    assert!(said("from:leno").err.contains("did you mean from:lena or from:leon?"));
    assert!(said("frogs OR meting").err.contains("did you mean meeting?"));
    for query in ["frogs meeting", "xylophone", "x1 NOT budgte"] {
        assert_eq!(said(query).err, "", "{query}");
    }
    sandbox.ok("hushdex delete b");
    assert!(said("budgte").err.contains("did you mean budget"));
    assert!(!said("budgte").err.contains("budgie"));
}
