//! Files that go to a parser: by themselves, attached, and within archives. What each parser finds
//! is tested in `lib/parsers`.

#[path = "../../../lib/parsers/tests/builders/mod.rs"]
pub mod builders;
#[path = "../../../lib/parsers/tests/mail_files/mod.rs"]
pub(super) mod mail_files;

use base64::prelude::{BASE64_STANDARD, Engine};

use self::builders::compound;
use self::builders::pdf::pdf;
use self::builders::zipped::{docx, odt, paragraph, pptx, zip};
use self::mail_files::outlook::{self, Item, wide};
use self::mail_files::signed::{self, pgp_signed, smime_signed};
use super::found;
use crate::support::Sandbox;

pub fn attached(parts: &[(&str, &[u8])]) -> String {
    let part = |(label, bytes): &(&str, &[u8])| {
        format!(
            "--b\nContent-Type: {label}\nContent-Transfer-Encoding: base64\n\n{}\n",
            BASE64_STANDARD.encode(bytes)
        )
    };
    let parts: String = parts.iter().map(part).collect();
    format!(
        "From: desk\nDate: 5 Mar 2024\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\ncover\n{parts}--b--\n"
    )
}

#[test]
fn every_kind_is_read_alone_under_any_label_and_in_archives() {
    let message = |word| Item::new([wide(outlook::BODY, &format!("the {word} grows"))]);
    let signed = |word| format!("Content-Type: text/html\n\nthe <b>{word}</b> grows").into_bytes();
    let files = [
        ("oak", pdf(&["the oak", "grows"])),
        ("elm", docx(&paragraph("the elm grows"), &[])),
        ("fir", compound::doc(&["the fir grows"])),
        ("yew", pptx("the yew grows", &[])),
        ("ash", odt("<text:p>the ash grows</text:p>", &[])),
        ("lime", Vec::from(r"{\rtf1 the l{\b ime} grows}")),
        ("plum", message("plum").msg()),
        ("pear", message("pear").tnef()),
        ("pine", smime_signed(&signed("pine"))),
        ("teak", pgp_signed(&signed("teak"))),
    ];
    let sandbox = Sandbox::new();
    for (at, (_, file)) in files.iter().enumerate() {
        sandbox.write(&format!("in/{at}/alone.txt"), file);
        sandbox.write(&format!("in/{at}/image.eml"), attached(&[("image/png; name=x.png", file)]));
        sandbox.write(&format!("in/{at}/text.eml"), attached(&[("text/plain", file)]));
        sandbox.write(
            &format!("in/{at}/zip.eml"),
            attached(&[("application/zip", &zip(&[("x", file)]))]),
        );
    }
    let run = sandbox.run("hushdex index in --updates forward-private; hushdex check");
    assert!(run.code == Some(0) && !run.err.contains("not read"), "{run:?}");
    for (at, (word, _)) in files.iter().enumerate() {
        let names = format!("{at}/alone.txt {at}/image.eml {at}/text.eml {at}/zip.eml");
        assert_eq!(found(&sandbox, &format!("\"the {word} grows\"")), names);
    }
    // An addition that takes the old segment in, and then a user's snippet.
    sandbox.ok("cp -r in/0 in/more; for at in 1 2 3 4 5 6; do cp -r in/$at in/copy$at; done; hushdex add in; hushdex check");
    let shown = sandbox.ok("hushdex grant u --group default --out u; hushdex --key u search oak");
    assert_eq!(shown.matches("the *oak* grows").count(), 8, "{shown}");
    sandbox.ok("hushdex get more/alone.txt | cmp - in/0/alone.txt");
}

#[test]
fn an_outlook_file_is_a_message_with_fields() {
    let sandbox = Sandbox::new();
    let item = Item::new([
        wide(outlook::SUBJECT, "Gate"),
        outlook::sent(1_709_632_800),
        wide(0x1035, "<b@example.com>"),
        wide(0x1042, "<a@example.com>"),
    ]);
    let item = item.recipient(3, "Quay", "quay@example.com").file("plan.pdf", &pdf(&["oak"]));
    sandbox.write("in/a.msg", item.msg());
    sandbox.write("in/mail.zip", zip(&[("b.msg", item.msg())]));
    sandbox.ok("hushdex index in");
    let query =
        "subject:gate bcc:quay@example.com date:2024-03-05 has:attachment filename:plan.pdf oak";
    assert_eq!(found(&sandbox, query), "a.msg mail.zip/b.msg");
    assert_eq!(found(&sandbox, "mid:b@example.com thread:a@example.com"), "a.msg mail.zip/b.msg");
}

#[test]
fn what_was_not_read_is_counted_and_found_later() {
    let sandbox = Sandbox::new();
    let encrypted = signed::cms(signed::ENVELOPED, None, signed::definite);
    let locked = compound::compound(&[("/EncryptionInfo", "x"), ("/EncryptedPackage", "y")]);
    sandbox.write(
        "in/damaged",
        attached(&[("application/pdf", b"%PDF-1.4 x"), ("application/pdf", &pdf(&["oak"]))]),
    );
    sandbox.write("in/encrypted", attached(&[("application/pkcs7-mime", &encrypted)]));
    sandbox.write("in/locked.docx", locked);
    sandbox.write("in/unknown", attached(&[("image/jpeg", &[0; 99])]));
    sandbox.write(
        "in/whole",
        attached(&[(
            "application/pkcs7-signature; name=smime.p7s",
            &signed::cms(signed::SIGNED, None, signed::definite),
        )]),
    );
    let run = sandbox.run("hushdex index in");
    let counted =
        "in 4 documents, a part was not read (1 locked, 1 damaged, 1 encrypted, 1 unknown)";
    assert!(run.code == Some(0) && run.err.contains(counted), "{run:?}");
    assert!(sandbox.run("hushdex compact").err.contains(counted));
    assert_eq!(found(&sandbox, "has:unindexed"), "damaged encrypted locked.docx unknown");
    assert_eq!([found(&sandbox, "oak"), found(&sandbox, "has:attachment")], ["damaged", ""]);
}

#[test]
fn a_zip_bomb_and_a_long_pdf_cost_at_most_their_own_text() {
    let sandbox = Sandbox::new();
    let layer = zip(&[("zeros", vec![0; 40 << 20])]);
    let names: Vec<_> = (0..400).map(|at| at.to_string()).collect();
    let bomb = zip(&Vec::from_iter(names.iter().map(|name| (&**name, &layer))));
    let pages: Vec<_> = (1..=10_000).map(|page| format!("page{page}")).collect();
    sandbox.write("in/long.pdf", pdf(&pages));
    sandbox.write("in/bomb.zip", &bomb);
    sandbox.write(
        "in/bomb.eml",
        attached(&[("application/zip", &bomb), ("application/pdf", &pdf(&["oak"]))]),
    );
    let run = sandbox.run("hushdex index in; hushdex check");
    assert!(run.code == Some(0) && run.err.contains("2 beyond a limit"), "{run:?}");
    assert_eq!(
        [found(&sandbox, "cover oak"), found(&sandbox, "page1 page10000")],
        ["bomb.eml", "long.pdf"]
    );
}
