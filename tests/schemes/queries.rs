//! What a search finds, prints, opens and saves.

use std::cell::Cell as Counter;

use hushdex_client::{Query, Reader};
use hushdex_indexer::Options;
use hushdex_scheme::{Cell, Hits, Kind, Span, StoredManifest, Trapdoor};
use hushdex_server::{Master, Server};

use crate::support::{Collection, Model, Sandbox, found, text};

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
        ("inv it", "a"),
        ("“costs 3”", "a"),
        ("NOT costs", "b"),
    ] {
        assert_eq!(found(&sandbox, query), names, "{query}");
    }
    assert!(sandbox.run("hushdex search inv or it").err.contains(
        "the operators are AND, OR and NOT, in capitals, so a hit must have these as words: or"
    ));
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
        ("++", "no word to search for"),
        ("oak NEAR/2 elm NEAR/2 fir", "just two things"),
        ("oak NEAR/2 (elm fir)", "just two things"),
        ("subject:oak NEAR/2 elm", "in one field"),
        ("oak NEAR/0 elm", "write NEAR/5"),
        ("NEAR/2 elm", "a word is missing"),
        ("size:10k", "a range such as 10k.."),
        ("size:2M..1M", "ends before it begins"),
        ("thread:00000000000a1b2c", "takes the id"),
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

#[test]
fn days_begin_at_the_machines_midnight_in_queries_lists_and_json() {
    let sandbox = Sandbox::new();
    sandbox
        .write("in/a.eml", "From: desk@example.com\nDate: Sun, 31 Dec 2023 17:30:00 -0800\n\noak");
    sandbox.ok("hushdex sync in");
    for (zone, year, shown, in_json) in [
        ("PST8", 2023, "2023-12-31 17:30", "2023-12-31T17:30:00-08:00"),
        ("UTC0", 2024, "2024-01-01 01:30", "2024-01-01T01:30:00Z"),
    ] {
        let out = sandbox.ok(&format!(
            "export TZ={zone}; hushdex search date:{year}; hushdex search --json NOT date:{}",
            4047 - year
        ));
        assert!(out.contains(shown) && out.contains(&format!("\"date\":\"{in_json}\"")), "{out}");
    }
}

#[test]
fn a_phrase_is_counted_exactly_and_its_snippet_shows_it() {
    let sandbox = Sandbox::new();
    for at in 0..30 {
        let phrase = ["gas price", "gas prices", "price gas"][at % 3];
        sandbox.write(
            &format!("in/{at}"),
            format!("The price of gas. {} The {phrase} rose.", "oak ".repeat(90)),
        );
    }
    let run = sandbox.run("hushdex sync in 2> /dev/null; hushdex search '\"gas price\"' --limit 2");
    assert_eq!(
        (run.out.matches("The *gas price* rose.").count(), &*run.err),
        (2, "hushdex: showing the newest 2 of 10\n")
    );
}

#[test]
fn copies_are_shown_once_and_a_message_id_alone_makes_none() {
    let sandbox = Sandbox::new();
    let mail = |more: &str, body: &str| {
        format!(
            "{more}Message-ID: <1@x>\nFrom: a@x.org\nSubject: =1+1\nDate: 5 Mar 2024 10:00 +0000\n\n{body}\n"
        )
    };
    sandbox.write("in/a", mail("", "oak"));
    sandbox.write("in/b", mail("", "oak elm"));
    sandbox.write(
        "in/c",
        mail("Delivered-To: b@x.org\nReceived: by x\n", "oak").replace('\n', "\r\n"),
    );
    sandbox.write("in/d", mail("Status: RO\n", "oak"));
    sandbox.ok("hushdex sync in");
    assert_eq!(
        sandbox.ok("hushdex search oak --unique -l; hushdex search oak --unique -c"),
        "a\nb\n2\n"
    );
    let run = sandbox.run("hushdex search oak --unique --limit 1");
    assert!(
        run.out.contains("(3 copies)") && run.err.contains("newest 1 of 4, copies included"),
        "{run:?}"
    );
    let table = sandbox.ok("TZ=UTC0 hushdex search oak --unique --csv | cut -d , -f 1-7,9-");
    assert_eq!(
        table,
        "\u{feff}name,date,from,to,subject,snippet,group,size,copies\r\n\
         a,2024-03-05T10:00:00Z,a@x.org,,'=1+1,oak,default,80,3\r\nb,2024-03-05T10:00:00Z,a@x.org,,'=1+1,oak elm,default,84,1\r\n"
    );
}

#[test]
fn a_misspelled_address_gets_a_suggestion() {
    let sandbox = Sandbox::new();
    sandbox.ok("hushdex sync sample");
    for field in ["", "from:"] {
        let said = sandbox.run(&format!("hushdex search {field}legla@example.com")).err;
        assert!(said.contains(&format!("did you mean {field}legal@example.com?")), "{said}");
    }
}

#[test]
fn a_conversation_is_whole_once_the_message_that_links_it_arrives() {
    let sandbox = Sandbox::new();
    let write = |name: &str, links: &str| {
        sandbox.write(
            &format!("in/{name}"),
            format!("From: a@x.org\nMessage-ID: <{name}@x>\n{links}\noak"),
        )
    };
    write("a", "");
    write("c", "In-Reply-To: <b@x> from \"Desk\" at noon\n");
    write("other", "");
    sandbox.ok("hushdex sync in");
    assert_eq!(
        [
            found(&sandbox, "thread:a@x"),
            found(&sandbox, "thread:<b@x>"),
            found(&sandbox, "mid:b@x")
        ],
        ["a", "c", ""]
    );
    write("b", "References: <lost@x>\n <a@\n x>\n");
    let id =
        sandbox.ok("hushdex sync in; hushdex search --csv mid:'<c@x>' | tail -1 | cut -d , -f 8");
    assert_eq!(found(&sandbox, &format!("thread:{}", id.trim_matches(['\'', '\n']))), "a b c");
    sandbox.fails("hushdex hold suit thread:a@x", "follows links");
    sandbox.fails("hushdex trapdoor thread:a@x", "follows links");
}
