//! The ways in which providers' servers have made other archivers lose mail, and servers that are hostile.

use std::io::{Read, Write};
use std::net::TcpListener;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::scripted::{FOR_EVER, HANG_UP, INBOX, Scripted};
use super::{archived, subjects};
use crate::support::{Sandbox, found};

/// The reply up to the text of one message, and then something else.
fn cut_at(reply: String, uid: u32, instead: &str) -> String {
    match reply.split_once(&format!("* 1 FETCH (UID {uid} BODY[]")) {
        Some((before, _)) => format!("{before}{instead}"),
        None => reply,
    }
}

#[track_caller]
fn assert_fails(server: &Scripted, options: &str, said: &str) {
    server.sandbox.fails(&format!("{} {options}", server.sync), said);
}

#[test]
fn a_later_run_fetches_only_what_is_new_also_with_new_flags_and_no_cache() {
    let server = Scripted::with_messages(3);
    server.sandbox.ok(&server.sync);
    assert_eq!(server.fetched(), ["1:3"]);
    let more = [
        (2, ("m2".into(), "FLAGS (\\Seen)".into())),
        (3_999_999_999, ("m4".into(), "FLAGS ()".into())),
    ];
    server.state().folders.get_mut(INBOX).unwrap().extend(more);
    server.sandbox.ok(&format!("{0}; {0}; rm -r cache; {0}", server.sync));
    assert_eq!(server.fetched(), ["3999999999"]);
    assert_eq!(archived(&server.sandbox)[1], ["m2", "INBOX", "seen"]);
}

#[test]
fn a_uid_validity_that_changes_or_only_seems_to_doubles_and_deletes_nothing() {
    let server = Scripted::with_messages(5);
    server.sandbox.ok(&server.sync);
    let ids =
        || server.sandbox.ok("hushdex search --json '*' | grep -o '\"id\":\"[0-9a-f]*' | sort");
    let before = ids();
    for validity in [2, 0, 1] {
        server.state().uid_validity = validity;
        server.sandbox.ok(&format!("{} --delete --batch 2", server.sync));
        assert_eq!(ids(), before);
    }
}

#[test]
fn a_uid_that_is_used_again_does_not_hide_its_new_message() {
    let server = Scripted::with_messages(1);
    server.sandbox.ok(&server.sync);
    server.state().folders.get_mut(INBOX).unwrap().insert(1, ("m2".into(), "FLAGS ()".into()));
    server.follow(|_, usual| usual.replace(" 5-Mar-2024", " 6-Mar-2024"));
    server.sandbox.ok(&server.sync);
    assert_eq!(subjects(&server.sandbox), ["m1", "m2"]);
}

#[test]
fn a_message_that_moves_while_the_account_is_listed_is_not_doubled() {
    let server = Scripted::with_messages(2);
    server.sandbox.ok(&server.sync);
    let moved = server.state().folders.get_mut(INBOX).unwrap().remove(&2).unwrap();
    server.state().folders.insert("() \"/\" \"Old\"", [(1, moved)].into());
    // The first listing of the inbox still shows the message.
    let mut is_listed = false;
    server.follow(move |command, usual| {
        if is_listed {
            return usual;
        }
        is_listed = command.contains("UID FETCH");
        let stale = "* 2 FETCH (UID 2 INTERNALDATE \" 5-Mar-2024 10:00:00 +0100\" FLAGS ())\r\n";
        if is_listed { format!("{stale}{usual}") } else { usual.replace("1 EXISTS", "2 EXISTS") }
    });
    server.sandbox.ok(&server.sync);
    assert_eq!(archived(&server.sandbox), [["m1", "INBOX", ""], ["m2", "Old", ""]]);
}

#[test]
fn a_quota_costs_nothing_that_has_arrived() {
    let server = Scripted::with_messages(9);
    let mut is_spent = false;
    server.follow(move |_, usual| {
        let reply = if is_spent {
            "TAG NO [OVERQUOTA] Come back tomorrow\r\n".into()
        } else {
            cut_at(usual, 6, HANG_UP)
        };
        is_spent |= reply.contains(HANG_UP);
        reply
    });
    assert_fails(
        &server,
        "--batch 2",
        "will fetch the 4 messages that this one could not: the server refused the login: [OVERQUOTA]",
    );
    assert_eq!(subjects(&server.sandbox).len(), 5);
    assert_eq!(server.sandbox.run("hushdex sources").code, Some(2));
    server.follow(|_, usual| usual);
    server.fetched();
    server.sandbox.ok(&format!("{}; hushdex sources", server.sync));
    assert_eq!((server.fetched(), subjects(&server.sandbox).len()), (vec!["6:9".to_owned()], 9));
}

#[test]
fn a_message_that_cannot_be_fetched_is_named_blocks_no_other_and_is_tried_again() {
    for (instead, reason) in [
        ("TAG NO [UNAVAILABLE] Server error\r\n", "the server said: [UNAVAILABLE]"),
        (HANG_UP, ""),
        ("* 1 FETCH (UID 2 BODY[] {999999999999}\r\n", "the server's reply is beyond the limits"),
        ("* 1 FETCH (UID 2 BODY[] {99}\r\nFrom: halfHANG UP", ""),
        // Exchange says OK, and sends no text.
        ("TAG OK done\r\n", "the server sent no text"),
        ("* 1 FETCH (UID 2 BODY[] NIL)\r\nTAG OK done\r\n", "the server sent no text"),
        ("* 1 FETCH (UID 2 BODY[] \"\")\r\nTAG OK done\r\n", "the server sent no text"),
    ] {
        let server = Scripted::with_messages(5);
        server.follow(move |_, usual| cut_at(usual, 2, instead));
        assert_fails(&server, "", &format!("INBOX/cur/1709629200.1_2.imap:2,: {reason}"));
        assert_eq!(subjects(&server.sandbox), ["m1", "m3", "m4", "m5"], "{instead}");
        server.follow(|_, usual| usual);
        server.sandbox.ok(&server.sync);
        assert_eq!(subjects(&server.sandbox).len(), 5);
    }
}

#[test]
fn new_mail_gets_through_however_much_older_mail_fails() {
    let server = Scripted::with_messages(2000);
    server.follow(|command, usual| {
        let is_refused = command.contains("BODY") && !command.starts_with("UID FETCH 2000 ");
        if is_refused { "TAG NO broken\r\n".into() } else { usual }
    });
    assert_fails(&server, "--imap-timeout 8", "the next sync will fetch");
    assert_eq!(subjects(&server.sandbox), ["m2000"]);
}

#[test]
fn nothing_is_deleted_while_it_may_have_moved_to_where_it_cannot_be_read() {
    let server = Scripted::with_messages(5);
    server.sandbox.ok(&server.sync);
    let moved = server.state().folders.get_mut(INBOX).unwrap().remove(&5).unwrap();
    server.state().folders.insert("() \"/\" \"Filed\"", [(7, moved)].into());
    for refused in ["BODY.PEEK", "EXAMINE \"Filed\""] {
        server.follow(
            move |command, usual| {
                if command.contains(refused) { "TAG NO busy\r\n".into() } else { usual }
            },
        );
        assert_fails(&server, "--delete --force", "did not delete 1 document");
    }
    server.follow(|_, usual| usual);
    server.sandbox.ok(&server.sync);
    assert_eq!(archived(&server.sandbox)[4..], [["m5", "Filed", ""]]);
}

#[test]
fn a_gmail_message_is_one_document_with_its_labels() {
    let server = Scripted::with_messages(0);
    let listed = |id: u32, labels: &str| {
        (id, (format!("m{id}"), format!("FLAGS () X-GM-MSGID {id} X-GM-LABELS ({labels})")))
    };
    let all_mail = "(\\All) \"/\" \"[Gmail]/Alle\"";
    server.state().capabilities = "X-GM-EXT-1";
    server.state().folders.extend([
        (INBOX, [listed(1, "Work")].into()),
        ("() \"/\" \"Work\"", [listed(1, "\\Inbox")].into()),
        ("(\\Noselect) \"/\" \"[Gmail]\"", [].into()),
        (all_mail, [listed(1, "\"\\\\Inbox\" Work \"Vertr&AOQ-ge, alt\""), listed(2, "")].into()),
        ("(\\Trash) \"/\" \"[Gmail]/Bin\"", [listed(3, "")].into()),
    ]);
    server.sandbox.ok(&server.sync);
    let count = |query: &str| {
        server.sandbox.ok(&format!("hushdex search -c '{query}' || true")).trim().to_owned()
    };
    let queries = [
        "*",
        "m1 label:inbox label:work label:\"verträge alt\"",
        "m2 label:archived",
        "m3 label:trash",
    ];
    assert_eq!(queries.map(count), ["3", "1", "1", "1"]);

    server.state().folders.get_mut(all_mail).unwrap().extend([listed(2, "Paid")]);
    server.fetched();
    server.sandbox.ok(&server.sync);
    assert_eq!(
        (server.fetched(), ["*", "m2 label:paid"].map(count)),
        (vec!["2".to_owned()], ["3", "1"].map(str::to_owned))
    );

    // A user can hide the folder that has all the mail.
    server.state().folders.remove(all_mail);
    server.sandbox.ok(&format!("{0} --store hidden; [[ $(hushdex --store hidden search -c 'm1 label:inbox label:work') == 1 ]]", server.sync));
    assert_eq!(server.sandbox.ok("hushdex --store hidden search -c '*'"), "2\n");
}

#[test]
fn microsoft_365_takes_only_a_long_token_and_throttles() {
    let server = Scripted::with_messages(6);
    server.state().capabilities = "AUTH=XOAUTH2 LOGINDISABLED";
    assert_fails(&server, "", "give --token-command");
    let mut commands = 0;
    server.follow(move |command, usual| {
        commands += usize::from(command.starts_with(['E', 'U']));
        match (command.starts_with(['E', 'U']), commands % 4) {
            (true, 0) => {
                "TAG BAD Request is throttled. Suggested Backoff Time: 50 milliseconds\r\n".into()
            }
            _ => usual.replace("FLAGS ()", "FLAGS () RFC822.SIZE 7"),
        }
    });
    let token = "t".repeat(12_000);
    server.sandbox.write("token", &token);
    server
        .sandbox
        .ok(&server.sync.replace("--password-command 'echo oak'", "--token-command 'cat token'"));
    assert!(
        server
            .state()
            .log
            .contains(&BASE64_STANDARD.encode(format!("user=desk\x01auth=Bearer {token}\x01\x01")))
    );
    assert_eq!(subjects(&server.sandbox).len(), 6);
}

#[test]
fn yahoo_shows_a_whole_folder_only_with_uidonly() {
    let server = Scripted::with_messages(10);
    let mut is_enabled = false;
    server.follow(move |command, usual| {
        is_enabled = command == "ENABLE UIDONLY" || (is_enabled && command != "CAPABILITY");
        let replies = Vec::from_iter(usual.split("* 1 FETCH (UID ").skip(1));
        let newest = replies[replies.len().saturating_sub(4)..].iter();
        match is_enabled {
            _ if !command.starts_with("UID FETCH") || replies.is_empty() => usual,
            true => {
                newest.map(|rest| format!("* {}", rest.replacen(' ', " UIDFETCH (", 1))).collect()
            }
            false if command.contains("1:6 ") => "TAG OK done\r\n".into(),
            false => newest.map(|rest| format!("* 1 FETCH (UID {rest}")).collect(),
        }
    });
    assert_fails(
        &server,
        "",
        "the folder INBOX: the server counts 10 messages in it, and shows only 4",
    );
    server.state().capabilities = "UIDONLY MESSAGELIMIT=4";
    server.sandbox.ok(&server.sync);
    assert_eq!(subjects(&server.sandbox).len(), 10);
}

#[test]
fn a_malformed_envelope_is_neither_asked_for_nor_in_the_way() {
    let server = Scripted::with_messages(2);
    server.follow(|command, usual| {
        assert!(!command.contains("ENVELOPE"));
        format!("* 1 FETCH (UID 1 ENVELOPE (\"a \"b\" ((NIL \"\\\r\n* SOMETHING ))) NEW\r\n{usual}")
    });
    server.sandbox.ok(&server.sync);
    assert_eq!(subjects(&server.sandbox), ["m1", "m2"]);
}

#[test]
fn one_login_serves_every_folder_and_batch_and_the_client_names_itself() {
    let server = Scripted::with_messages(3);
    server.state().capabilities = "ID";
    server
        .state()
        .folders
        .insert("() \".\" \"a/b.c\"", [(1, ("other".into(), "FLAGS ()".into()))].into());
    let mut has_id = false;
    server.follow(move |command, usual| {
        has_id |= command.starts_with("ID ");
        if command.starts_with("EXAMINE") && !has_id {
            "TAG NO Unsafe Login\r\n".into()
        } else {
            usual
        }
    });
    server.sandbox.ok(&format!("{} --batch 1", server.sync));
    assert_eq!(server.state().log.iter().filter(|line| line.starts_with("LOGIN")).count(), 1);
    assert_eq!(
        found(&server.sandbox, "other"),
        "desk@127.0.0.1/a%2Fb/c/cur/1709629200.1_1.imap:2,"
    );
}

#[test]
fn a_server_is_trusted_with_neither_time_nor_memory() {
    for (reply, said) in [
        (String::new(), "next to nothing for 5 seconds"),
        (format!("{FOR_EVER}* OK Still here\r\n"), "beyond the limits"),
        (format!("* X {FOR_EVER}x"), "beyond the limits"),
        (format!("* X {FOR_EVER}("), "beyond the limits"),
        (format!("* X {FOR_EVER}{{0}}\r\n"), "beyond the limits"),
        ("TAG NO \x1b[2J\r\n".to_owned(), "\\x1b[2J"),
    ] {
        let server = Scripted::with_messages(1);
        server.follow(move |_, _| reply.clone());
        assert_fails(&server, "--imap-timeout 5", said);
    }
}

#[test]
fn no_password_is_sent_in_the_clear_or_taken_from_an_argument() {
    let sandbox = Sandbox::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let server = std::thread::spawn(move || {
        let (mut client, mut heard) = (listener.accept().unwrap().0, String::new());
        client
            .write_all(b"* PREAUTH [CAPABILITY IMAP4rev1 AUTH=PLAIN] ready\r\nh0 NO\r\n")
            .unwrap();
        client.read_to_string(&mut heard).map(|_| heard).unwrap()
    });
    sandbox.fails(
        &format!("hushdex sync imap://desk@{address} --password-command 'echo oak'"),
        "refuses STARTTLS",
    );
    assert_eq!(server.join().unwrap(), "h0 STARTTLS\r\n");
    let run = sandbox.run(&format!("hushdex sync imaps://desk:sycamore@{address}"));
    assert!(
        run.code == Some(2)
            && run.err.contains("--password-command")
            && !run.err.contains("sycamore"),
        "{run:?}"
    );
}
