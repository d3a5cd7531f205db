//! A query that would mean something else is an error, and deletes nothing.

use super::{mbox, message, with_two_people};
use crate::support::{Sandbox, found};

fn in_both_schemes(sandbox: impl Fn() -> Sandbox, test: impl Fn(&Sandbox)) {
    for scheme in ["packed", "paper"] {
        let sandbox = sandbox();
        sandbox.ok(&format!("hushdex index mail --groups top-folder --scheme {scheme}"));
        test(&sandbox);
    }
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, query: &str, said: &str) {
    sandbox.write("query", query);
    sandbox.fails("hushdex search -l -- \"$(cat query)\"", said);
}

#[test]
fn an_unknown_field_names_the_nearest_and_pasted_text_is_searched() {
    let sandbox = with_two_people();
    let pasted = [
        "Re: note",
        "Re:note",
        "Check in: Monday",
        "https://example.com/a?b=c|d",
        "mailto:desk@example.com",
        "10:30",
        "2024-03-05T10:30:00",
        r"C:\Users\oak",
        "example.com:8443",
        "std::vector",
        "why? w/o and/or 1/2",
        "to be or not to be oak",
    ];
    sandbox.write("mail/bob/pasted", pasted.join("\n") + "\nsender:legal, terminat!");
    sandbox.ok("hushdex sync mail --groups top-folder");
    for (query, nearest) in [
        ("before:2001 NOT grop:alice", "there is no field grop:; try group:"),
        ("NOT sender:legal", "try from:"),
        ("NOT Subjet:\"a b\"", "try subject:"),
        ("NOT lable:(a OR b)", "try label:"),
        ("from:desk (oak OR tag:inbox)", "try label:"),
        ("older_than:7y", "try older-than:"),
        ("before:2030 NOT grop: alice", "try group:"),
        ("NOT grop=alice", "try group:"),
    ] {
        assert_refused(&sandbox, query, nearest);
    }
    for query in pasted.into_iter().chain(["\"sender:legal\" \"terminat!\""]) {
        assert!(found(&sandbox, query).ends_with("bob/pasted"), "{query}");
    }
}

#[test]
fn a_group_that_the_key_lacks_is_refused_alike_whether_or_not_it_exists() {
    in_both_schemes(with_two_people, |sandbox| {
        sandbox.ok("hushdex grant bob --group bob --out bob.key");
        sandbox.fails("hushdex search -l NOT group:alise", "this key opens no group \"alise\"");
        let [real, invented] = ["alice", "alise"].map(|group| {
            let run = sandbox.run(&format!("hushdex --key bob.key search -c NOT group:{group}"));
            (run.code, run.out, run.err.replace(group, "GROUP"))
        });
        assert!(real.0 == Some(2) && real == invented, "{real:?} {invented:?}");
        // A group stays the key's when its last document has gone.
        sandbox.ok("hushdex delete bob/Inbox#1; hushdex compact");
        assert_eq!(sandbox.ok("hushdex search -c NOT group:bob"), "2\n");
    });
}

#[test]
fn an_excluded_folder_or_label_must_exist() {
    let with_folders = || {
        let sandbox = with_two_people();
        sandbox.write("mail/bob/Sent Items", mbox(["fir"]));
        sandbox.write("mail/bob/a.eml", format!("X-Gmail-Labels: Tax\n{}", message("yew")));
        sandbox
    };
    in_both_schemes(with_folders, |sandbox| {
        for query in ["NOT folder:snet", "oak NOT (elm OR label:taz)", "NOT folder:\"items sent\""]
        {
            assert_refused(sandbox, query, "would leave nothing out");
        }
        let rest = "alice/Inbox#1 alice/Inbox#2 bob/Inbox#1";
        assert_eq!(found(sandbox, "NOT folder:\"sent items\" NOT label:tax"), rest);
        assert_eq!(found(sandbox, "folder:snet OR label:taz"), "");
    });
}

#[test]
fn the_syntax_of_other_tools_says_what_to_write() {
    let sandbox = with_two_people();
    sandbox.ok("hushdex sync mail");
    for (query, advice) in [
        ("oak w/5 elm", "write NEAR/5"),
        ("oak NEAR elm", "write NEAR/5"),
        ("oak /s elm", "write NEAR/5"),
        ("oak AROUND(3) elm", "write NEAR/5"),
        ("\"oak elm\"~5", "write NEAR/5"),
        ("NOT terminat!", "write terminat*"),
        ("wom?n", "write wom*"),
        ("roam~2", "write roam or roam*"),
        ("oak !elm", "write NOT before it"),
        ("oak || elm", "write OR"),
        ("{oak elm}", "write OR"),
        ("NOT date>2001", "before: and after:"),
        ("oak not from:desk", "write NOT in capitals"),
        ("oak and not elm", "write NOT in capitals"),
        ("oak NOT el?", "write el*"),
        ("oak OR ...", "would change the OR"),
    ] {
        assert_refused(&sandbox, query, advice);
    }
}

#[test]
fn a_takeouts_file_name_puts_no_mail_in_the_trash() {
    const TAKEOUT: &str = "All mail Including Spam and Trash.mbox";
    let with_takeouts = || {
        let sandbox = Sandbox::new();
        sandbox.write(&format!("mail/a/{TAKEOUT}"), mbox(["oak"]));
        sandbox.write(&format!("mail/Trash/{TAKEOUT}"), mbox(["elm"]));
        sandbox.write("mail/b/Trash", mbox(["fir"]));
        sandbox
    };
    in_both_schemes(with_takeouts, |sandbox| {
        let in_trash = format!("Trash/{TAKEOUT}#1 b/Trash#1");
        assert_eq!(found(sandbox, "folder:trash"), in_trash);
        assert_eq!(found(sandbox, "NOT folder:trash"), format!("a/{TAKEOUT}#1"));
        assert_eq!(found(sandbox, "folder:spam"), "");
        assert_refused(sandbox, "NOT folder:spam", "would leave nothing out");
        assert_eq!(sandbox.ok("hushdex search -c 'folder:\"including spam\" folder:mail'"), "2\n");
        sandbox.ok("hushdex compact --scheme packed");
        assert_eq!(found(sandbox, "folder:tra*"), in_trash);
    });
}

#[test]
fn delete_shows_its_plan() {
    let sandbox = with_two_people();
    sandbox.ok("hushdex sync mail; hushdex info > before");
    let plan = sandbox.ok("hushdex search -l oak OR elm | hushdex delete - --dry-run");
    assert_eq!(plan, "delete\talice/Inbox#2\ndelete\tbob/Inbox#1\n");
    sandbox.fails("hushdex delete --dry-run absent bob/Inbox#1", "has no \"absent\"");
    sandbox.ok("hushdex info | cmp - before");
}
