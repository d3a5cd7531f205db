//! `add` and `sync` on mailboxes that a mail program is working on.

mod hazards;
mod program;
mod sync;

use std::collections::BTreeMap;

use hushdex_client::{AddOptions, Collection, Groups, Inputs, Key, Layout, Memory, Name, Query};
use hushdex_scheme::Updates;

use self::program::MailProgram;
use crate::support::{Sandbox, found, owner_key};

#[test]
fn every_message_ever_offered_is_found_once_and_byte_for_byte() {
    for seed in 0..12 {
        let updates = [Updates::InPlace, Updates::ForwardPrivate][seed as usize % 2];

        let home = tempfile::tempdir().unwrap();
        let archive = Collection::of_this_machine()
            .with_store(home.path().join("store"))
            .with_key(Key::Owner(owner_key()))
            .with_memory(Memory::in_folder(None));
        let (folder, mut program) = (home.path().join("mail"), MailProgram::new(seed));
        let first = home.path().join("first");
        std::fs::create_dir_all(first.join("red")).unwrap();
        std::fs::write(first.join("red/note"), "first").unwrap();
        let mut layout = Layout::default();
        layout.updates = Some(updates);
        archive.index(&Inputs::new([first]).with_groups(Groups::TopFolder), &layout).unwrap();
        let mut first_seen = BTreeMap::<usize, (Name, Vec<u8>)>::new();
        for round in 0..14 {
            (0..5).for_each(|_| program.act());
            let offered = program.write(&folder);
            let mut options = AddOptions::default();
            options.replace = program.rng.bool();
            // Once a path is known, its groups need not be named, and then no replacement regroups.
            let mut inputs = Inputs::new([&folder]);
            inputs.groups = (round == 0 || program.rng.bool()).then_some(Groups::TopFolder);

            archive.add(&inputs, &options).unwrap();

            for &number in Vec::from_iter(first_seen.keys().chain(offered.keys()).copied()).iter() {
                let query = Query::parse(&format!("m{number}")).unwrap();
                let documents = archive.read(|reader| {
                    let hits = reader.newest(&query, 9)?.summaries;
                    hits.iter().map(|hit| reader.document(hit)).collect::<Result<Vec<_>, _>>()
                });
                let [document] = &documents.unwrap()[..] else {
                    panic!("seed {seed}: message {number} is not there exactly once");
                };
                let stored = (document.name.clone(), document.original().into_owned());
                let first = first_seen.entry(number).or_insert_with(|| {
                    assert!(offered[&number].contains(&stored.1), "seed {seed}: {}", stored.0);
                    stored.clone()
                });
                assert_eq!(*first, stored, "seed {seed}");
            }
            assert_eq!(
                archive.info().unwrap().manifest.documents as usize,
                1 + first_seen.len(),
                "seed {seed}"
            );
        }
        assert!(first_seen.len() > 15);
        archive.check(None).unwrap();
    }
}

fn message(id: &str, headers: &str, body: &str) -> String {
    format!("Message-ID: <{id}>\nFrom: desk@example.com\n{headers}\n{body}\n")
}

fn mbox(messages: &[&str]) -> String {
    messages.iter().map(|message| format!("From - Tue Mar  5 10:00:00 2024\n{message}\n")).collect()
}

#[test]
fn a_message_id_is_no_identity_and_copies_stay_copies() {
    let (sandbox, oak, elm) = (Sandbox::new(), message("1", "", "oak"), message("1", "", "elm"));
    sandbox.write("mail/Inbox", mbox(&[&oak]));
    sandbox.write("mail/a/cur/1709632801.a.example:2,", &oak);
    sandbox.ok("hushdex index mail");
    sandbox.write("mail/Inbox", mbox(&[&elm, &oak, &oak]));
    sandbox.write("mail/Copy", mbox(&[&oak]));
    sandbox.write("mail/a/cur/1709632801.a.example:2,", &elm);
    sandbox.write("mail/a/cur/1709632809.z.example:2,", &oak);
    let said = sandbox.run("hushdex add mail --replace").err;
    assert!(
        said.contains("4 new documents; 2 already") && said.contains("2 messages whose place"),
        "{said}"
    );
    assert_eq!(found(&sandbox, "elm"), "Inbox#4 a/cur/1709632801.a.example:2,#2");
    assert_eq!(
        sandbox.ok("hushdex search -c oak"),
        "4\n",
        "there is one for each copy in the files"
    );
    assert!(sandbox.run("hushdex add mail --replace").err.contains("0 new documents; 6 already"));
}

#[test]
fn a_file_of_mail_is_replaced_only_by_an_edit_of_itself() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/a.eml", message("1", "", "oak"));
    sandbox.ok("hushdex index mail");
    sandbox.write("mail/a.eml", message("1", "Status: RO\n", "oak"));
    assert!(sandbox.run("hushdex add mail").err.contains("1 already there"));
    sandbox.write("mail/a.eml", message("1", "", "elm"));
    sandbox.fails("hushdex add mail", "if the stored bytes may be lost for good");
    sandbox.ok("hushdex add mail --replace");
    sandbox.write("mail/a.eml", message("2", "", "fir"));
    sandbox.ok("hushdex add mail --replace; hushdex add mail; hushdex add mail --replace");
    assert_eq!(["oak", "elm", "fir"].map(|word| found(&sandbox, word)), ["", "a.eml", "a.eml#2"]);
}

#[test]
fn replace_renews_labels_and_groups_under_the_stored_name() {
    let sandbox = Sandbox::new();
    let labelled = |labels| message("1", &format!("X-Gmail-Labels: {labels}\n"), "oak");
    sandbox.write("All.mbox", mbox(&[&labelled("Inbox")]));
    sandbox.ok("hushdex index All.mbox --group red");
    sandbox.write("All.mbox", mbox(&[&message("2", "", "elm"), &labelled("Opened,\"Tax, 2024\"")]));
    sandbox.ok("hushdex add All.mbox");
    assert_eq!(found(&sandbox, "label:inbox"), "All.mbox#1");
    sandbox.ok("hushdex add All.mbox --replace");
    assert_eq!(
        ["label:\"tax 2024\"", "label:inbox"].map(|query| found(&sandbox, query)),
        ["All.mbox#1", ""]
    );
    sandbox.ok("hushdex add All.mbox --replace --group blue; hushdex check");
    assert_eq!([found(&sandbox, "group:blue"), found(&sandbox, "*")], ["All.mbox#1 All.mbox#3"; 2]);
}

#[test]
fn mboxes_of_one_name_in_several_groups_share_its_numbers() {
    let sandbox = Sandbox::new();
    for (at, group) in ["red", "blue", "green"].into_iter().enumerate() {
        sandbox.write(&format!("{group}/Inbox"), mbox(&[&message(group, "", group)]));
        sandbox
            .ok(&format!("hushdex {} {group}/Inbox --group {group}", ["index", "add"][at.min(1)]));
    }
    sandbox.ok(
        "for group in red blue green; do hushdex add $group/Inbox --group $group --replace; done",
    );
    let names =
        ["red", "blue", "green"].map(|group| found(&sandbox, &format!("{group} group:{group}")));
    assert_eq!(
        (names.join(" "), sandbox.ok("hushdex search -c '*'")),
        ("Inbox#1 Inbox#2 Inbox#3".into(), "3\n".into())
    );
}

#[test]
fn both_rounds_on_an_export_choose_the_same_names() {
    let sandbox = Sandbox::new();
    let [oak, elm, fir] = ["oak", "elm", "fir"].map(|word| message(word, "", word));
    sandbox.write("Inbox", mbox(&[&oak, &elm]));
    sandbox.ok("hushdex index Inbox --scheme paper; hushdex export copy");
    sandbox.write("Inbox", mbox(&[&elm, &fir]));
    sandbox.ok("hushdex add Inbox --export copy --request r; hushdex reserve r --out o
        hushdex add Inbox --export copy --offer o --token t; hushdex commit t; hushdex check");
    assert_eq!(
        [found(&sandbox, "fir"), found(&sandbox, "*")],
        ["Inbox#3", "Inbox#1 Inbox#2 Inbox#3"]
    );
}

#[test]
fn mail_programs_own_files_are_passed_over_and_counted() {
    let sandbox = Sandbox::new();
    let own = [
        "Maildir/dovecot-uidlist",
        "Maildir/dovecot.index.log",
        "Maildir/subscriptions",
        "Maildir/tmp/half",
        "Inbox.lock",
        ".notmuch/xapian/iamglass",
    ];
    let users =
        ["Inbox", "Maildir/cur/x", "dovecot.conf", "notes.msf", "subscriptions", "tmp/draft"];
    own.iter().chain(&users).for_each(|name| sandbox.write(&format!("mail/{name}"), "word"));
    sandbox.write("mail/Inbox.msf", "// <!-- <mdb:mork:z v=\"1.4\"/> --> word");
    assert!(
        sandbox.run("hushdex index mail").err.contains("passed over 7 files that mail programs")
    );
    assert_eq!(found(&sandbox, "word"), users.join(" "));
}
