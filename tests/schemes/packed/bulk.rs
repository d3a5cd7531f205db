//! Large documents, whose bulk lies apart from their text.

use std::fs;

use crate::support::{Sandbox, files, with_attachment, without_accessions};

/// A Maildir with one message of 6 MB, one of 60 kB and a small one.
fn with_mail() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mail/new/1.a.host", with_attachment("oak survey", 6_000_000, 1));
    sandbox.write("mail/new/2.b.host", with_attachment("oak plan", 60_000, 2));
    sandbox.write("mail/new/3.c.host", "Subject: note\n\noak");
    sandbox.ok("mkdir -p mail/{cur,tmp} mail/.Kept/{cur,new,tmp}; hushdex sync mail");
    sandbox
}

fn bulk_segments(sandbox: &Sandbox) -> Vec<serde_json::Value> {
    let info: serde_json::Value = serde_json::from_str(&sandbox.ok("hushdex info --json")).unwrap();
    info["bulk"].as_array().unwrap().clone()
}

#[test]
fn a_large_document_gives_what_it_gives_in_the_papers_scheme_wherever_it_is_taken() {
    let sandbox = with_mail();
    let reads = "hushdex check; hushdex search oak; hushdex search '\"oak survey\"' has:attachment --json
        hushdex search oak --mbox | cksum; rm -rf out; hushdex search oak --out out; find out -type f ! -name SHA256SUMS | sort | xargs cksum";
    let read = |store: &str| {
        without_accessions(&sandbox.ok(&format!("export HUSHDEX_STORE={store}; {reads}")))
    };
    sandbox.ok("hushdex --store paper sync mail --scheme paper");
    let due = read("paper");
    assert_eq!(bulk_segments(&sandbox)[0]["documents"], 2);
    sandbox.ok(
        "hushdex copy --to copy; hushdex export export; hushdex --store imported import export",
    );
    for store in ["store", "copy", "imported"] {
        assert_eq!(read(store), due, "{store}");
    }
    for scheme in ["packed", "paper", "packed"] {
        sandbox.ok(&format!("hushdex compact --scheme {scheme}"));
        assert_eq!(read("store"), due, "{scheme}");
    }
}

#[test]
fn neither_a_move_nor_a_merge_sends_bulk_again() {
    let sandbox = with_mail();
    let bulk_files = sandbox.ok("ls store/bulk-*");
    sandbox.ok("mv mail/new/1.a.host mail/.Kept/cur/1.a.host:2,S; hushdex sync mail
        for at in {4..12}; do printf 'Subject: %s\\n\\nelm' $at > mail/new/$at.d.host; hushdex sync mail; done; hushdex check");
    assert_eq!(sandbox.ok("ls store/bulk-*"), bulk_files);
    sandbox.ok("hushdex get \"$(hushdex search -l survey folder:kept)\" | cmp - mail/.Kept/cur/*");
}

#[test]
fn a_document_that_changes_its_group_gets_new_bulk_and_a_deleted_one_leaves_none() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/east/large.eml", with_attachment("oak", 60_000, 1));
    sandbox.write("mail/west/small", "elm");
    sandbox.ok("hushdex sync mail --groups top-folder");
    let before = bulk_segments(&sandbox);
    sandbox.ok("hushdex add mail --replace --group west; hushdex check");
    assert!(matches!(&bulk_segments(&sandbox)[..], [only] if *only != before[0]));
    sandbox.ok("hushdex delete east/large.eml; hushdex check");
    assert!(bulk_segments(&sandbox).is_empty());
}

#[test]
fn many_small_syncs_leave_few_bulk_segments() {
    let sandbox = Sandbox::new();
    for at in 0..40 {
        sandbox.write(&format!("mail/{at}.eml"), with_attachment("oak", 20_000, at));
        sandbox.ok("hushdex sync mail; hushdex copy --to copy");
    }
    assert!(bulk_segments(&sandbox).len() <= 6);
    sandbox.ok("hushdex check; export HUSHDEX_STORE=copy; hushdex check; hushdex search oak --out out; diff -r -x SHA256SUMS mail out");
}

#[test]
fn damaged_bulk_costs_its_document_alone_and_never_that_of_a_copy() {
    let sandbox = with_mail();
    let name = sandbox.ok("hushdex copy --to copy; hushdex search -l survey").trim().to_owned();
    let largest =
        files(&sandbox.path("store")).into_iter().max_by_key(|file| file.metadata().unwrap().len());
    let mut bytes = fs::read(largest.as_ref().unwrap()).unwrap();
    bytes[2_000_000] ^= 1;
    fs::write(largest.unwrap(), bytes).unwrap();

    assert_eq!(sandbox.ok("hushdex search -c survey"), "1\n");
    sandbox.fails(&format!("hushdex get {name}"), "damaged");
    sandbox.fails("hushdex check > /dev/null", &format!("lost: {name}"));
    assert_eq!(
        sandbox.ok("hushdex compact --skip-damaged; hushdex check; hushdex search -c oak"),
        "2\n"
    );
    sandbox.fails("hushdex copy --to copy", "last sound copy");
    sandbox.ok(&format!(
        "XDG_STATE_HOME=$PWD/trial hushdex --store copy get {name} | cmp - mail/new/1.a.host"
    ));
}

#[test]
fn damaged_bulk_holds_up_no_new_mail() {
    let sandbox = Sandbox::new();
    let write =
        |at: u64| sandbox.write(&format!("mail/{at}.eml"), with_attachment("oak", 60_000, at));
    (0..3).for_each(write);
    let file = sandbox.ok("hushdex sync mail; ls store/bulk-*").trim().to_owned();
    let mut bytes = sandbox.read(&file);
    bytes[5000] ^= 1;
    sandbox.write(&file, bytes);
    (3..6).for_each(write);
    let saved =
        "hushdex sync mail; hushdex compact --skip-damaged; hushdex check; hushdex search -c oak";
    assert_eq!(sandbox.ok(saved), "5\n");
}

#[test]
fn a_message_that_is_mostly_its_header_has_no_bulk() {
    let sandbox = Sandbox::new();
    let addresses = Vec::from_iter((0..900).map(|at| format!("desk{at}@mail.example.com")));
    sandbox.write(
        "mail/wide.eml",
        format!("From: x@example.com\nTo: {}\n\noak", addresses.join(",\n ")),
    );
    sandbox.ok("hushdex sync mail");
    assert!(bulk_segments(&sandbox).is_empty());
}
