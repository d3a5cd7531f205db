//! Mailboxes as backup tools, list archives and mail servers keep them.

use super::found;
use super::parsed::builders::zipped;
use crate::support::Sandbox;

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    zipped::zip(members)
}

fn message(word: &str) -> String {
    format!(
        "Date: 5 Mar 2024 10:00:00 +0000\nFrom: desk at example.com (Desk)\nSubject: {word}\n\nFrom 10:30 on\nNote: {word}\n"
    )
}

#[test]
fn every_dialect_is_cut_into_its_messages() {
    let rule = "=".repeat(73) + "\n";
    for (preamble, before, after) in [
        ("", "From desk at example.com  Tue Mar  5 10:00:00 2024\n", "\n"),
        ("", "From \"The Front Desk of the Example Company\" Tue Mar  5 10:00:00 2024\n", "\n"),
        ("", "From 7203442385\n", "\n"),
        ("", "From desk@example.com 2024-03-05 10:00:00+01\n", ""),
        ("", "From desk@example.com 1709632800\n", "\n"),
        ("", "From ???@??? Tue Mar 05 10:00:00 24\n", "\n"),
        ("", "From - Tue Mar  5 10:00:00 2024\n\n", "\n"),
        ("Backup of a list\n\n", "From - Tue Mar  5 10:00:00 2024\n", "\n"),
        ("", "\x01\x01\x01\x01\n", "\x01\x01\x01\x01\n"),
        ("", &rule, ""),
    ] {
        let sandbox = Sandbox::new();
        let messages =
            ["oak", "elm", "fir"].map(|word| format!("{before}{}{after}", message(word)));
        sandbox.write("a.mbox", format!("{preamble}{}", messages.concat()));
        sandbox.ok("hushdex index a.mbox");
        let answers = ["subject:elm", "from:desk@example.com date:2024", "backup"]
            .map(|query| found(&sandbox, query));
        let kept = if preamble.is_empty() { "" } else { "a.mbox#0" };
        assert_eq!(answers, ["a.mbox#2", "a.mbox#1 a.mbox#2 a.mbox#3", kept], "{before}");
    }
}

#[test]
fn text_above_the_first_message_is_kept_apart() {
    let mbox = |preamble: &str| {
        let whole = |word| format!("Message-ID: <{word}@example.com>\n{}", message(word));
        let messages = ["oak", "elm"]
            .map(|word| format!("From - Tue Mar  5 10:00:00 2024\n{}\n", whole(word)));
        format!("{preamble}\n{}", messages.concat())
    };
    let line = "Welcome to the list.\n";
    for (name, preamble) in [
        ("a.mbox", line.to_owned()),
        ("a.mbox", line.repeat(20)),
        ("a.mbox", line.repeat(20_000)),
        ("a.mbox", "From all of us, welcome.\n".to_owned()),
        ("Inbox", line.to_owned()),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, mbox(&preamble));
        sandbox.ok(&format!("hushdex sync {name}"));
        assert_eq!(
            ["welcome", "subject:oak", "subject:elm"].map(|query| found(&sandbox, query)),
            [0, 1, 2].map(|number| format!("{name}#{number}")),
            "{name}, {preamble:.30}"
        );
    }

    let sandbox = Sandbox::new();
    sandbox.write("in/notes.txt", mbox(line));
    sandbox.write("in/one.mbox", mbox(&message("fir")));
    sandbox.write("in/cur/1", mbox(line));
    sandbox
        .write("table", "text\n\"See\n\nFrom - Tue Mar  5 10:00:00 2024\nSubject: oak elm\n\"\n");
    sandbox.ok("hushdex sync in; hushdex add table --rows");
    let quoting = "cur/1 notes.txt one.mbox table#1";
    assert_eq!([found(&sandbox, "oak"), found(&sandbox, "elm")], [quoting; 2]);
}

#[test]
fn the_envelope_dates_a_message_that_has_no_other_date() {
    let sandbox = Sandbox::new();
    let envelopes = [
        "mar7@example.com Tue Mar  5 10:00:00 2024",
        "a Thu Jan  1 00:00:00 1970",
        "a Tue Mar  5 10:00:00 2024\nDate: 1 May 2001",
    ];
    sandbox.write(
        "box",
        envelopes.map(|envelope| format!("From {envelope}\nTo: x\n\nword\n\n")).concat(),
    );
    assert!(sandbox.run("hushdex index box").err.contains("1 message with no date"));
    assert_eq!(
        ["date:2024-03-05", "date:2001", "NOT date:.."].map(|query| found(&sandbox, query)),
        ["box#1", "box#3", "box#2"]
    );
}

#[test]
fn a_zip_of_mail_is_a_folder_and_any_other_is_one_document() {
    let sandbox = Sandbox::new();
    let mbox = ["oak", "elm"]
        .map(|word| format!("From 1@xxx Tue Mar 05 10:00:00 +0000 2024\n{}\n", message(word)));
    let takeout = zip(&[
        ("Takeout/index.html", b"<p>fir"),
        ("Takeout/Mail/All.mbox", mbox.concat().as_bytes()),
    ]);
    sandbox.write("in/takeout.zip", &takeout);
    sandbox.write(
        "in/notes.zip",
        zip(&[("a/yew.txt", b"ash"), ("inner.zip", &zip(&[("b.html", b"<b>li</b>me")]))]),
    );
    sandbox.ok("tar cf in/old.tar -C in takeout.zip; hushdex index in; hushdex get notes.zip | cmp - in/notes.zip");
    assert_eq!(
        found(&sandbox, "elm"),
        "old.tar/takeout.zip/Takeout/Mail/All.mbox#2 takeout.zip/Takeout/Mail/All.mbox#2"
    );
    assert_eq!(found(&sandbox, "ash lime filename:yew.txt"), "notes.zip");
    for given in ["in/takeout.zip", "<(cat in/takeout.zip)"] {
        sandbox.ok(&format!("rm -r store; hushdex index {given}"));
        assert_eq!(found(&sandbox, "*"), "Mail/All.mbox#1 Mail/All.mbox#2 index.html");
    }
}

#[test]
fn mail_in_bzip2_xz_and_zstd() {
    type Pack = fn(&[u8]) -> Vec<u8>;
    fn read(mut input: impl std::io::Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes).map(|_| bytes).unwrap()
    }
    let codecs: [Pack; 3] = [
        |bytes| read(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::best())),
        |bytes| read(liblzma::read::XzEncoder::new(bytes, 6)),
        |bytes| zstd::encode_all(bytes, 3).unwrap(),
    ];
    // Too random to fit a block into the first bytes of the file.
    let filler: String = std::iter::repeat_with({
        let mut rng = fastrand::Rng::with_seed(1);
        move || rng.choice("abcdefgh \n".chars().collect::<Vec<_>>()).unwrap()
    })
    .take(50_000)
    .collect();
    for pack in codecs {
        let sandbox = Sandbox::new();
        let long = pack((message("fir") + &filler).as_bytes());
        sandbox.write("in/cur/1709632801.a.example", pack(message("oak").as_bytes()));
        sandbox.write("in/cut", &long[..long.len() / 2]);
        sandbox.write(
            "in/box",
            pack(format!("From - Tue Mar  5 10:00:00 2024\n{}{filler}", message("elm")).as_bytes()),
        );
        sandbox.ok("hushdex index in; hushdex get cur/1709632801.a.example | cmp - in/cur/*");
        assert_eq!(found(&sandbox, "subject:(oak OR elm)"), "box#1 cur/1709632801.a.example");
        assert_eq!(found(&sandbox, "has:unindexed"), "cut");
    }
}
