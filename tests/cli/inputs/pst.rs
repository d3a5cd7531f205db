//! Outlook's data files.

use sha2::{Digest, Sha256};

use super::parsed::mail_files::outlook::{self, BODY, HTML, Item, SUBJECT, binary, number, wide};
use super::parsed::mail_files::pst::{Pst, TOP};
use crate::support::{Sandbox, found};

fn note(subject: &str) -> Item {
    Item::new([wide(SUBJECT, subject), wide(BODY, &format!("{subject} grows"))])
}

fn mailbox() -> Vec<u8> {
    let mut pst = Pst::new();
    let inbox = pst.folder(TOP, "Inbox");
    let contracts = pst.folder(inbox, "Verträge/2024");
    let delivered = outlook::Property(0x0e06, 0x40, outlook::sent(1_709_700_000).2);
    let letter = Item::new([
        wide(SUBJECT, "\x01\x05RE: Möwe\r\nBcc: forged@example.com"),
        wide(0x0c1a, "Desk, \"Front\""),
        wide(0x5d01, "desk@example.com"),
        wide(0x1035, "<1@example.com>"),
        wide(
            0x7d,
            "Received: by gate\r\nContent-Type: image/png\r\nReply-To: barn@example.com\r\n",
        ),
        outlook::sent(1_709_632_800),
        delivered,
        number(0x0e07, 1),
        number(0x1081, 102),
        wide(BODY, "oak"),
        binary(HTML, b"<p>elm"),
    ]);
    let letter =
        letter.recipient(1, "Mühle", "mill@example.com").recipient(3, "Quay", "quay@example.com");
    let large = "sycamore ".repeat(5000) + "yew";
    pst.item(
        contracts,
        &letter.file("Möwe.txt", large.as_bytes()).message(note("ash").message(note("fir"))),
    );
    (0..40).for_each(|number| pst.item(inbox, &note(&format!("birch{number}"))));
    let contact =
        Item::new([wide(0x1a, "IPM.Contact"), wide(0x3a16, "Sawmill"), wide(0x3a1c, "555 0100")]);
    let contacts = pst.folder(TOP, "Contacts");
    pst.item(contacts, &contact);
    pst.finish()
}

#[test]
fn each_item_is_a_message_with_the_same_bytes_on_every_run() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.pst", mailbox());
    sandbox.ok("hushdex sync in; hushdex check --sources");
    let query = "subject:\"RE Möwe\" from:desk@example.com to:mühle bcc:quay@example.com barn date:2024-03-05 \
                 received:2024-03-06 mid:1@example.com folder:verträge oak elm filename:möwe.txt \"sycamore yew\" ash fir";
    assert_eq!(
        found(&sandbox, query),
        "a.pst/Inbox/Verträge%2F2024/cur/1709700000.131204.pst:2,RS"
    );
    assert_eq!(found(&sandbox, "bcc:forged OR has:unindexed"), "");
    assert_eq!(
        sandbox.ok("hushdex search -c '*'; hushdex search -c 'folder:contacts sawmill 0100'"),
        "42\n1\n"
    );

    // The file gives the same messages by itself, compressed and in an archive.
    let sums = |store: &str| {
        sandbox.ok(&format!("hushdex --store {store} restore out-{store}; grep '^# .*/cur/' out-{store}/SHA256SUMS | cut -f 2 | sort"))
    };
    sandbox.ok("gzip -k in/a.pst; tar -cf a.tar in/a.pst");
    for (store, path) in [("alone", "in/a.pst"), ("packed", "in/a.pst.gz"), ("member", "a.tar")] {
        sandbox.ok(&format!("hushdex --store {store} sync {path}"));
    }
    let expected = sums("store");
    // If these bytes change, the next sync of every user's PST stores all its mail again.
    assert_eq!(hex::encode(&Sha256::digest(&expected)[..8]), "0a49e0505356a018");
    assert_eq!(["alone", "packed", "member"].map(sums), [&*expected; 3]);
}

#[test]
fn a_damaged_item_is_named_and_costs_only_itself() {
    let sandbox = Sandbox::new();
    let damaged = |marks: &[&[u8]]| {
        let mut file = mailbox();
        for mark in marks {
            let at = memchr::memmem::find(&file, mark).unwrap();
            file[at] ^= 1;
        }
        file
    };
    sandbox.write("a.pst", damaged(&[&wide(0, "birch7 grows").2, b"yew"]));
    for _ in 0..2 {
        let run = sandbox.run("hushdex sync a.pst");
        assert_eq!(run.code, Some(2), "{run:?}");
        assert!(
            run.err.contains("a.pst: item 131460 of the folder \"/Inbox/\" (damaged)"),
            "{run:?}"
        );
        assert!(run.err.contains("a.pst: item 131204 "), "{run:?}");
    }
    assert_eq!(sandbox.ok("hushdex search -c '*'"), "40\n");

    // The sound file adds just those two, and a damaged folder is no reason to delete anything.
    sandbox.write("a.pst", mailbox());
    sandbox.ok("hushdex sync a.pst");
    sandbox.write("a.pst", damaged(&[&wide(0, "Contacts").2]));
    sandbox.fails("hushdex sync a.pst --delete", "its folder's name (damaged)");
    assert_eq!(
        sandbox.ok("hushdex search -c 'NOT sawmill'; hushdex search -c folder:contacts"),
        "41\n1\n"
    );
}

#[test]
fn a_file_that_was_stored_as_one_document_is_unpacked_and_that_document_stays() {
    let sandbox = Sandbox::new();
    // This release cannot be made to store a PST whole, so the document begins as another file of its name.
    sandbox.write("in/a.pst", &mailbox()[1..]);
    sandbox.ok("hushdex sync in");
    sandbox.write("in/a.pst", mailbox());
    sandbox.ok("hushdex sync in");
    assert_eq!(sandbox.ok("hushdex search -c '*'; hushdex search -l has:unindexed"), "43\na.pst\n");
}

#[test]
fn a_file_that_cannot_be_read_is_refused_with_the_way_on() {
    let sandbox = Sandbox::new();
    sandbox.write("new.ost", [&b"!BDN\0\0\0\0SO\x24\0"[..], &[0; 4096]].concat());
    sandbox.fails("hushdex sync new.ost", "Export its mail to a PST");
    sandbox.write("cut.pst", &mailbox()[..100]);
    sandbox.fails("hushdex sync cut.pst", "SCANPST");
}

/// Each process may have only half as much memory as the file has bytes.
#[test]
#[ignore = "is a long test"]
fn a_large_file_is_read_in_a_stream() {
    let sandbox = Sandbox::new();
    let mut pst = Pst::new();
    let inbox = pst.folder(TOP, "Inbox");
    let picture = Vec::from_iter(std::iter::repeat_with(|| fastrand::u8(..)).take(100_000));
    (0..30_000)
        .for_each(|number| pst.item(inbox, &note(&format!("oak{number}")).file("a.bin", &picture)));
    sandbox.write("large.pst", pst.finish());
    sandbox.ok("(ulimit -d 1500000; hushdex sync large.pst)");
    assert_eq!(sandbox.ok("hushdex search -c grows; hushdex search -c oak29999"), "30000\n1\n");
}
