//! Mboxes and archives.

use std::collections::BTreeMap;

use hushdex_client::{Key, Reader};
use hushdex_corpus::mbox;
use hushdex_server::Master;
use hushdex_store::files::FileStore;

use super::found;
use crate::support::{Model, Sandbox, project};

/// The same messages as a tree, an mbox, a tar.gz and a CSV. Every keyword finds the same bytes.
pub fn assert_every_form_agrees(model: &Model) {
    let sandbox = Sandbox::new();
    let (mut mbox, mut csv) = (Vec::new(), Vec::from("file,message\r\n"));
    for (name, (_, document)) in &model.documents {
        sandbox.write(&format!("maildir/{name}"), &document.bytes);
        mbox::write(&mut mbox, document, None).unwrap();
        let quoted =
            document.bytes.split(|&byte| byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]);
        csv.extend([name.as_bytes(), b",\"", &quoted, b"\"\r\n"].concat());
    }
    sandbox.write("all.mbox", mbox);
    sandbox.write("all.csv", csv);
    sandbox.ok("tar czf all.tar.gz maildir; gzip -k all.mbox");

    let numbers: BTreeMap<_, _> = model.documents.keys().zip(1..).collect();
    for input in ["maildir", "all.tar.gz", "all.csv --rows", "all.mbox", "all.mbox.gz"] {
        sandbox.ok(&format!("rm -rf store; hushdex index {input} --groups top-folder"));
        let name = |name| match input.trim_end_matches(" --rows") {
            "maildir" | "all.tar.gz" => format!("{name}"),
            file => format!("{file}#{}", numbers[name]),
        };
        let (store, key) = (
            FileStore::in_folder(sandbox.path("store")),
            Key::load(&sandbox.path("owner.key")).unwrap(),
        );
        let master = Master::open(&store).unwrap();
        let (reader, mut names) = (Reader::unlock(&master, &key).unwrap(), BTreeMap::new());
        for (original, (_, document)) in &model.documents {
            let summary = reader.find(&name(original).as_str().into()).unwrap().unwrap();
            assert_eq!(
                reader.document(&summary).unwrap().original().trim_ascii_end(),
                document.bytes.trim_ascii_end()
            );
            names.insert(summary.hit, original);
        }
        // The folder comes from the name, which differs between the forms.
        for (keyword, expected) in
            model.postings.iter().filter(|(word, _)| !word.starts_with("folder:"))
        {
            let mut found: Vec<_> =
                reader.lookup(keyword).unwrap().iter().map(|hit| names[&hit]).collect();
            found.sort();
            assert!(found.into_iter().eq(expected), "{keyword} in {input}");
        }
        assert!(input.contains("mbox") || reader.groups() == model.groups());
    }
}

#[test]
fn the_same_messages_in_any_form_give_the_same_hits() {
    assert_every_form_agrees(&Model::of_folder(&project().join("datasets/sample")));
}

fn messages(mbox: &[u8], limit: usize) -> Vec<Option<String>> {
    let mut all = Vec::new();
    let keep = |offset: u64, message: Option<&[u8]>| {
        assert!(mbox[offset as usize..].starts_with(message.unwrap_or(b"From ")));
        all.push(message.map(|bytes| String::from_utf8(bytes.into()).unwrap()));
        Ok(())
    };
    hushdex_sources::mbox::split(mbox, limit, keep).unwrap();
    all
}

#[test]
fn an_mbox_is_cut_only_where_a_message_begins() {
    let inner = "From a@b Mon Mar  3 09:00:00 2025\nSubject: forwarded whole\n";
    let each = [
        "From a@b Mon Mar  3 09:00:00 2025\nTo: x\n\nRoute:\n\nFrom the pier\nNote: walk\n\nFrom 10:30 on\n".to_owned(),
        "From 17000@xxx Mon Mar 03 10:00:00 +0000 2025\nX-GM-THRID: 1\n\n>From a@b Mon Mar  3 09:00:00 2025\nTo: x\n".to_owned(),
        "From - Mon Mar 03 10:00:00 2025\nX-Mozilla-Status: 0001\nContent-Length: 3\n\nthe length is wrong\n".to_owned(),
        "From \nTo: x\n\nno date\n".to_owned(),
        format!("From MAILER-DAEMON\nTo: x\n\n{}\n", "long ".repeat(400_000)),
        format!("From a@b Mon Mar  3 09:00 2025\nContent-Length: {}\n\n{inner}", inner.len()),
    ];
    let all = each.clone().map(Some);
    assert_eq!(messages(each.join("\n").as_bytes(), 1 << 30), all);
    assert_eq!(messages(format!("\u{feff}\n{}", each[..3].concat()).as_bytes(), 1 << 30), all[..3]);
    assert_eq!(
        messages(each.join("\n").as_bytes(), 1000),
        all.map(|message| message.filter(|text| text.len() < 1000))
    );
    for end in ["\r\n", "\r"] {
        let each: Vec<_> = each[..5].iter().map(|message| message.replace('\n', end)).collect();
        assert_eq!(
            messages(each.join(end).as_bytes(), 1 << 30),
            Vec::from_iter(each.into_iter().map(Some))
        );
    }
}

#[test]
fn a_growing_mbox_adds_only_its_new_messages() {
    let sandbox = Sandbox::new();
    let message = |word| format!("From a@b Mon Mar  3 09:00:00 2025\nTo: x\n\n>From {word}\n");
    sandbox.write("inbox", message("one"));
    sandbox.ok("hushdex index inbox");
    sandbox.write("inbox", [message("one"), message("two")].join("\n"));
    assert!(sandbox.run("hushdex add inbox").err.contains("1 new document; 1 already there"));
    assert_eq!(sandbox.ok("hushdex get 'inbox#2'"), "To: x\n\nFrom two\n");
    assert_eq!(sandbox.ok("hushdex search two --mbox"), message("two") + "\n");
    sandbox
        .ok("iconv -t utf-16 inbox > wide; hushdex add wide; cat inbox | hushdex add /dev/stdin");
    assert!(
        sandbox
            .ok("hushdex search two --json")
            .contains(r#""other_locations":["wide#2","stdin#2"]"#)
    );
}

#[test]
fn archives_in_a_folder_are_folders_and_a_gzip_file_comes_back_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.write("in/first", "old");
    sandbox.write(&format!("in/{}", "long".repeat(50)), "lengthy");
    sandbox.ok("mkdir files; echo packed | gzip > files/note.gz; ln in/first in/link; cp files/note.gz in
        tar cf files/a.tar -C in .; rm in/first; echo new > in/first; tar rf files/a.tar -C in ./first
        tar czf files/b.tgz -C in --format=v7 first; hushdex index files; hushdex get note.gz | cmp - files/note.gz");
    assert_eq!(found(&sandbox, "old"), "a.tar/link");
    assert_eq!(found(&sandbox, "new"), "a.tar/first b.tgz/first");
    assert_eq!(found(&sandbox, "packed"), "a.tar/note.gz note.gz");
    assert_eq!(found(&sandbox, "lengthy").len(), 206);

    sandbox.ok("tar czf whole.tgz -C sample/ .; head -c 9000 whole.tgz > cut.tgz");
    sandbox.fails("hushdex add cut.tgz", "skipped the rest of cut.tgz");
    assert_ne!(found(&sandbox, "meeting"), "");
}
