//! What a user does with an account on a real Dovecot.

use super::dovecot::Dovecot;
use super::{archived, message, subjects};
use crate::support::{Sandbox, files, first_found, found};

#[test]
#[ignore = "needs Dovecot, openssl and root"]
fn an_account_is_archived_as_it_is_and_left_as_it_was() {
    let (server, sandbox) = (Dovecot::start(), Sandbox::new());
    server.admin("mailbox create", &["Verträge.R&D \"new\""]);
    server.append("Verträge.R&D \"new\"", "lease");
    server.append("INBOX", "unread");
    server.admin("flags add", &["\\Seen \\Answered", "subject", "lease"]);
    server.admin("mailbox update", &["--min-next-uid", "4000000000", "INBOX"]);
    let file = files(&server.folder.path().join("mail/desk/cur"))
        .into_iter()
        .chain(files(&server.folder.path().join("mail/desk/new")))
        .next()
        .unwrap();
    sandbox.ok(&format!(
        "touch -d '2001-02-03 12:00' '{}'; rm -f {}/mail/desk/dovecot.index.cache",
        file.display(),
        server.folder.path().display()
    ));
    let state = || server.admin("fetch", &["mailbox uid flags", "all"]);
    let before = state();

    let (account, login) = (format!("imaps://desk@{}:10993", server.host), server.login(false));
    sandbox.ok(&format!(
        "hushdex sync {account} {login}; hushdex sources; hushdex check --sources {login}"
    ));
    assert_eq!(
        archived(&sandbox),
        [["lease", "Verträge/R&D \"new\"", "replied seen"], ["unread", "INBOX", ""]]
    );
    assert_ne!(found(&sandbox, "unread folder:inbox received:2001-02"), "");
    assert_eq!(sandbox.ok("hushdex get \"$(hushdex search -l unread)\""), message("unread"));
    assert_eq!(state(), before);
    for file in files(&sandbox.path("")).iter().filter(|file| !file.ends_with("query")) {
        assert_eq!(
            first_found(&std::fs::read(file).unwrap(), &["oak elm", "oak grows", "lease"]),
            None,
            "{file:?}"
        );
    }

    // One folder of it over STARTTLS is the same mail.
    sandbox.ok(&format!(
        "hushdex sync imap://desk@{}:10143/Verträge {} --delete",
        server.host,
        server.login(true)
    ));
    assert_eq!(subjects(&sandbox), ["lease", "unread"]);
    sandbox.fails(&format!("hushdex sync {account}/Nowhere {login}"), "no such folder");
    sandbox.fails(
        &format!("hushdex sync {account} {}", login.replace("elm", "ash")),
        "refused the login",
    );
    sandbox.fails(&format!("hushdex sync {account} --password-command 'echo oak elm'"), "--ca");
    sandbox.fails(&format!("setsid hushdex sync {account}"), "give --password-command");
    sandbox.fails(&format!("hushdex add {account}"), "only `hushdex sync`");
    assert_eq!(sandbox.run("hushdex sources").code, Some(2));
}

#[test]
#[ignore = "needs Dovecot, openssl and root"]
fn copies_erasures_and_holds_are_as_for_any_source() {
    let (server, sandbox) = (Dovecot::start(), Sandbox::new());
    server.admin("mailbox create", &["Filed"]);
    let sync = format!("hushdex sync imaps://desk@{}:10993 {}", server.host, server.login(false));
    // A mail program that lacks MOVE copies a message, and flags the original as deleted.
    let file = |subject| {
        server.admin("copy", &["Filed", "mailbox", "INBOX", "subject", subject]);
        server.admin("flags add", &["\\Deleted", "mailbox", "INBOX", "subject", subject]);
    };
    ["early", "erased", "held", "late", "local", "stays"]
        .iter()
        .for_each(|subject| server.append("INBOX", subject));
    file("early");
    sandbox.ok(&sync);
    file("late");
    sandbox.write("Maildir/cur/1709632801.a.host:2,S", message("local").replace('\r', ""));
    sandbox.ok(&format!(
        "hushdex erase --yes subject:erased; hushdex hold suit subject:held; {sync} Maildir"
    ));
    let places = || {
        Vec::from_iter(
            archived(&sandbox).iter().map(|[subject, folder, _]| format!("{subject} {folder}")),
        )
    };
    assert_eq!(places(), ["early Filed", "held INBOX", "late Filed", "local INBOX", "stays INBOX"]);

    server.admin(
        "expunge",
        &["mailbox", "INBOX", "(", "subject", "held", "or", "subject", "stays", ")"],
    );
    sandbox.ok(&sync);
    assert_eq!(places().len(), 5);
    sandbox.ok(&format!("{sync} --delete; hushdex check --sources {}", server.login(false)));
    assert_eq!(places(), ["early Filed", "held INBOX", "late Filed", "local INBOX"]);
}
