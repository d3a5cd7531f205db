//! Files as people really have them.

pub mod containers;
mod fields;
mod hidden_text;
mod mail;
mod mailboxes;
pub mod parsed;
mod pst;
mod tables;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::support::{Sandbox, found};

#[test]
fn any_name_of_a_file_or_folder_will_do() {
    let sandbox = Sandbox::new();
    let names = [&b".Sent Items/cur/1:2,S"[..], b"[Gmail]/a b.", b"-x/*?", b"caf\xe9/\x1b[2J\n"];
    for name in names {
        let path = sandbox.path("mail").join(OsStr::from_bytes(name));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, [b"word ", name].concat()).unwrap();
    }
    sandbox.ok(
        "hushdex index mail --groups top-folder; hushdex search word -l > names; hushdex check",
    );
    let gotten =
        sandbox.ok("while IFS= read -r name; do hushdex get -- \"$name\" | wc -c; done < names");
    assert_eq!(gotten, "10\n26\n17\n15\n");
    assert!(
        !sandbox
            .ok("hushdex search word; hushdex search word --json; hushdex info")
            .contains('\x1b')
    );
}

#[test]
fn a_file_without_text_is_counted_and_found_by_its_name() {
    let sandbox = Sandbox::new();
    sandbox.write("files/Tax Return_2019.pdf", "%PDF-1.4 stream");
    sandbox.write("files/holiday/beach.jpg", (0..=255).collect::<Vec<u8>>());
    sandbox.write("files/empty", "");
    sandbox.write("files/notes.md", "# Plan\n\nSee *the* [beach](x).\0");
    sandbox
        .write("files/page.html", b"<meta charset=koi8-r><script src=x /><p>\xcd\xc9\xd2<p>peace");
    let run = sandbox.run("hushdex index files");
    assert!(run.code == Some(0) && run.err.contains("3 documents with no text"), "{run:?}");
    assert_eq!(found(&sandbox, "tax return 2019"), "Tax Return_2019.pdf");
    assert_eq!(found(&sandbox, "beach"), "holiday/beach.jpg notes.md");
    assert_eq!(found(&sandbox, "мир peace"), "page.html");
    assert_eq!(found(&sandbox, "notes OR stream OR script"), "");
    sandbox.ok("hushdex get holiday/beach.jpg | cmp - files/holiday/beach.jpg");
}

#[test]
fn no_store_or_key_is_indexed_wherever_it_lies() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("all/note", "word");
    sandbox.ok(
        "mv store legal.key all; cp owner.key all/backup.txt; tar czf old.tgz all; mv old.tgz all
        hushdex index all",
    );
    assert_eq!(found(&sandbox, "*"), "note old.tgz/all/note");
}

#[test]
fn what_is_beyond_a_limit_is_named_and_the_rest_go_on() {
    let sandbox = Sandbox::new();
    sandbox.write("files/good", "word");
    sandbox.write("files/deep.eml", "Content-Type: message/rfc822\n\n".repeat(10_000));
    let run = sandbox.run(
        "cd files; truncate -s 257M huge; head -c 257M /dev/zero | gzip -1 > bomb.gz
        cp good 0; for depth in {1..5}; do tar cf $depth $((depth - 1)); rm $((depth - 1)); done
        truncate -s 1T hole; tar -c --sparse -f sparse.tar hole; rm hole; mkfifo pipe
        hushdex index .",
    );
    assert_eq!(run.code, Some(2));
    for said in [
        "huge: it is larger than the 256 MiB",
        "bomb.gz: it expands beyond the 256 MiB",
        "deep.eml: its parts are nested more than 64 deep",
        "5/4/3/2/1: it lies within 4 other archives",
        "sparse.tar: it expands to more than 200 times its size",
        "pipe: not a regular file",
    ] {
        assert!(run.err.contains(said), "{said}: {}", run.err);
    }
    assert_eq!(sandbox.ok("hushdex check; hushdex search -l '*'"), "good\n");
}
