//! `sync`.

use std::collections::BTreeSet;

use super::program::MailProgram;
use super::{mbox, message};
use crate::support::{Sandbox, found};

#[test]
fn each_message_is_there_once_and_where_it_was_last_seen() {
    for (seed, first) in (0..8).zip(
        ["sync", "sync", "index --scheme paper", "index --updates forward-private"].iter().cycle(),
    ) {
        let (sandbox, mut program) = (Sandbox::new(), MailProgram::new(seed));
        let mut kept = BTreeSet::from_iter(program.write(&sandbox.path("mail")).into_keys());
        sandbox.ok(&format!("hushdex {first} mail --groups top-folder"));
        for _ in 0..10 {
            (0..5).for_each(|_| program.act());
            let (offered, deletes) =
                (program.write(&sandbox.path("mail")), program.rng.u8(..4) == 0);
            let cache = *program.rng.choice(&["rm -rf cache", "true", "true"]).unwrap();
            sandbox.ok(&format!(
                "{cache}; hushdex sync mail {}",
                if deletes { "--delete --force" } else { "" }
            ));
            kept.retain(|_| !deletes);
            kept.extend(offered.into_keys());

            let lines = sandbox.ok("hushdex search --json 'NOT first'");
            let stored = Vec::from_iter(lines.lines().map(|line| {
                let hit: serde_json::Value = serde_json::from_str(line).unwrap();
                let number = hit["snippet"].as_str().unwrap()[1..].split(' ').next().unwrap();
                (number.parse::<usize>().unwrap(), hit["name"].as_str().unwrap().to_owned())
            }));
            assert!(
                stored.len() == kept.len()
                    && stored.iter().all(|(number, _)| kept.contains(number)),
                "seed {seed}"
            );
            for (number, home) in program.homes() {
                let (_, name) = stored.iter().find(|(own, _)| *own == number).unwrap();
                let rest = name
                    .strip_prefix(&home)
                    .unwrap_or_else(|| panic!("seed {seed}: {name} in {home}"));
                assert!(!rest.starts_with("/.Filed"), "seed {seed}: {name} in {home}");
            }
        }
        let said = sandbox.run("hushdex check; hushdex info > before; rm -r cache; hushdex sync mail; hushdex info | cmp - before");
        assert_eq!(said.code, Some(0), "{said:?}");
    }
}

fn synced() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Inbox", mbox(&[&message("1", "", "oak"), &message("2", "", "elm")]));
    sandbox.write("mail/a.eml", message("3", "", "fir"));
    ["notes", "more/notes", "more/other"]
        .iter()
        .for_each(|name| sandbox.write(&format!("mail/{name}"), "yew"));
    assert!(sandbox.ok("hushdex sync mail; hushdex info").contains("scheme      packed"));
    sandbox
}

#[test]
fn with_replace_files_are_replaced_and_named_but_mail_never_is() {
    let sandbox = synced();
    sandbox.write("mail/notes", "ash");
    sandbox.write("mail/a.eml", message("3", "", "lime"));
    sandbox.write("mail/Inbox", mbox(&[&message("2", "X-Gmail-Labels: tax\n", "elm")]));
    sandbox.write("mail/Old", mbox(&[&message("1", "Status: RO\n", "oak")]));
    let plan = sandbox.ok(
        "hushdex info > before; hushdex sync mail --replace --dry-run; hushdex info | cmp - before",
    );
    assert_eq!(plan, "add\ta.eml#2\nreplace\tInbox#2\nreplace\tnotes\nmove\tInbox#1\tOld#1\n");
    let said = sandbox.run("hushdex sync mail --replace").err;
    assert!(said.contains("replaced notes\n") && said.contains("kept 1 document"), "{said}");
    let names =
        ["ash", "fir", "lime", "label:tax", "folder:old"].map(|query| found(&sandbox, query));
    assert_eq!(names, ["notes", "a.eml", "a.eml#2", "Inbox#2", "Old#1"]);
    assert!(sandbox.run("hushdex sync mail --delete").err.contains("deleted a.eml\n"));
    assert_eq!(found(&sandbox, "fir"), "");
}

#[test]
fn a_doubtful_deletion_is_refused_and_changes_nothing() {
    for (change, doubt) in [
        ("rm -r mail/*", "has no documents"),
        ("rm -r mail/Inbox mail/more; echo new > mail/a.eml", "has only 2 of its 6 documents"),
        (
            "rm -r mail/*; for name in {1..5}; do echo $name > mail/$name; done",
            "6 of the collection's 11",
        ),
        ("mkdir other; echo ash > other/it; hushdex add other; rm -r other", "it may be from"),
    ] {
        let sandbox = synced();
        sandbox.ok(&format!("{change}; hushdex sync mail || (($? == 2)); hushdex info > before"));
        sandbox.fails("hushdex sync mail --delete", doubt);
        sandbox.ok("hushdex info | cmp - before; hushdex sync mail --delete --force; hushdex sync mail --delete; hushdex check");
        assert_eq!(found(&sandbox, "ash"), "");
    }
}

#[test]
fn what_cannot_be_read_is_not_taken_for_gone() {
    let sandbox = synced();
    sandbox.ok("rm -r mail/more mail/notes; ln -s nowhere mail/more");
    sandbox.fails("hushdex sync mail --delete", "left out 1 input");
    assert_eq!(found(&sandbox, "yew"), "more/notes more/other");
    sandbox.write(
        "mail/deep.eml",
        format!("From: x@example.com\n{}", "Content-Type: message/rfc822\n\n".repeat(100)),
    );
    sandbox.ok("rm mail/more");
    for _ in 0..2 {
        sandbox.fails("hushdex sync mail --delete", "nested more than");
        assert_eq!(found(&sandbox, "yew"), "");
    }
}

#[test]
fn each_path_keeps_its_own_options() {
    let sandbox = Sandbox::new();
    sandbox.write("groups.csv", "t.csv,red\n");
    sandbox.write("tables/t.csv", "text,n\noak,1\nelm,2\n");
    ["red/notes", "blue/notes"].iter().for_each(|name| sandbox.write(name, *name));
    sandbox.ok("hushdex index tables --scheme paper --rows --text-column text --groups groups.csv
        hushdex sync red --group red; hushdex sync blue --group blue; cd /; rm -r $OLDPWD/cache");
    sandbox.write("tables/t.csv", "text,n\nfir,0\noak,1\n");
    sandbox.write("red/new", "ash");
    sandbox.ok("cd tables; hushdex sync .; hushdex sync ../red");
    assert_eq!(
        found(&sandbox, "group:red (oak OR elm OR fir OR ash OR red)"),
        "new notes t.csv#1 t.csv#2 t.csv#3"
    );
    assert_eq!(found(&sandbox, "group:blue"), "notes#2");
    sandbox.fails("hushdex sync red blue", "in different ways");
    sandbox.fails("hushdex sync red --scheme packed", "hushdex compact");
    sandbox.ok("hushdex sync red --scheme paper --regions 1");
}

#[test]
fn one_path_neither_overwrites_nor_deletes_nor_stands_in_for_anothers_documents() {
    for (name, pack) in
        [("", "true"), (".tar", "tar -cf $it.tar $it"), ("", "mv red away 2> /dev/null || true")]
    {
        for [red, blue] in [["--group red", "--group blue"], ["", ""]] {
            let sandbox = Sandbox::new();
            for it in ["red", "blue"] {
                sandbox.write(&format!("{it}/notes"), it);
                sandbox.write(&format!("{it}/Inbox"), mbox(&[&message("1", "", "oak")]));
            }
            let pack_first = if name.is_empty() { "true" } else { pack };
            sandbox.ok(&format!("it=red; {pack_first}; hushdex sync red{name} {red}; it=blue; {pack}; hushdex sync blue{name} {blue}"));
            sandbox.run(&format!("hushdex sync blue{name} --delete"));
            assert_eq!([found(&sandbox, "red"), found(&sandbox, "blue")], ["notes", "notes#2"]);
            assert_eq!(
                sandbox.ok("hushdex search -c oak"),
                if red.is_empty() { "1\n" } else { "2\n" }
            );
        }
    }
}

#[test]
fn other_paths_hold_up_nothing_that_is_known_to_be_this_ones() {
    let sandbox = synced();
    sandbox.ok("echo ash > single; hushdex add single; rm single mail/more/other; hushdex sync mail --delete
        mv mail renamed; hushdex sync renamed; echo box > renamed/notes; hushdex sync renamed --replace");
    assert_eq!(
        ["ash", "yew", "box"].map(|word| found(&sandbox, word)),
        ["single", "more/notes", "notes"]
    );
    sandbox.fails("hushdex sync renamed/more", "sync that");
    assert!(
        sandbox
            .run("hushdex sync renamed --group new")
            .err
            .contains("left 5 documents in another group")
    );
}

#[test]
fn an_emptied_mbox_is_an_empty_source_and_an_emptied_store_is_refused() {
    let sandbox = Sandbox::new();
    ["A", "B"].iter().for_each(|name| sandbox.write(name, mbox(&[&message(name, "", "oak")])));
    sandbox.ok("hushdex index A B; : > A");
    sandbox.fails("hushdex sync A B --delete", "A has no documents");
    sandbox.fails("id=$(hushdex info | sed -n 's/^collection *//p'); rm -r store; hushdex --collection $id sync B", "the store is empty");
    sandbox.fails("hushdex sync B", "held a collection when it was last used");
    sandbox.ok("hushdex index B --scheme packed; hushdex sync B");
}

#[test]
fn a_cache_that_is_stale_or_damaged_costs_only_time() {
    let sandbox = synced();
    sandbox.ok("cp -r cache old; hushdex delete notes; hushdex add mail; hushdex sync mail");
    assert_eq!(found(&sandbox, "yew"), "more/notes more/other notes");
    for (cache, word) in [
        ("rm -r cache; mv old cache", "ash"),
        ("for file in cache/*/*/*/*; do echo >> $file; done", "box"),
    ] {
        sandbox.ok(&format!("{cache}; touch -r mail/notes time; printf {word} > mail/notes; touch -r time mail/notes; hushdex sync mail"));
        assert_eq!(found(&sandbox, word), "notes");
    }
    let run = sandbox.run("rm -r cache; touch cache; hushdex sync mail");
    assert!(run.code == Some(0) && run.err.contains("will read every file again"), "{run:?}");
}

#[test]
fn its_own_files_among_the_documents_are_no_change() {
    let sandbox = Sandbox::new();
    sandbox.ok("rm sample; echo oak > notes; hushdex sync .; echo elm > more; hushdex sync .; hushdex sync .");
    assert_eq!(found(&sandbox, "*"), "more notes");
}

mod faults {
    #[test]
    #[ignore = "needs strace"]
    fn no_file_is_opened_that_has_not_changed() {
        let sandbox = super::synced();
        let opened = |change: &str| {
            let trace = sandbox.ok(&format!(
                "{change}; strace -f -o /dev/stdout -e trace=openat hushdex sync mail"
            ));
            let files = trace.lines().filter(|line| !line.contains("O_DIRECTORY"));
            let names = files.filter_map(|line| {
                Some(line.split_once("\"mail/")?.1.split('"').next()?.to_owned())
            });
            Vec::from_iter(std::collections::BTreeSet::from_iter(names)).join(" ")
        };
        assert_eq!(opened("true"), "");
        assert_eq!(opened("echo ash > mail/new; touch mail/notes"), "new notes");
        assert_eq!(opened("hushdex compact"), "");
        assert_eq!(opened("hushdex delete Inbox#1"), "");
    }
}

#[test]
fn a_document_that_was_moved_from_another_path_stays_out_of_its_former_groups() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/sales/offer", "oak");
    sandbox.write("mail/sales/a.eml", message("1", "", "oak"));
    sandbox.ok("hushdex sync mail --groups top-folder; cp -r mail once; cp -r mail twice
        hushdex add once --replace --group legal; hushdex add twice --replace --group board
        mv mail/sales/{a,b}.eml");
    assert!(sandbox.run("hushdex sync mail").err.contains("left 2 documents in another group"));
    sandbox.write("mail/sales/offer", "oak, revised");
    (0..2).for_each(|_| sandbox.fails("hushdex sync mail", "left out sales/offer"));
    assert_eq!(found(&sandbox, "group:sales"), "");
    assert_eq!(found(&sandbox, "group:board"), "sales/a.eml sales/offer");
}
