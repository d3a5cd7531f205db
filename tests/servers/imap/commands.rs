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
    sandbox.fails(&format!("hushdex pack {account} --out packed"), "only to `hushdex sync`");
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

#[test]
#[ignore = "needs Dovecot, openssl and root"]
fn a_message_that_has_moved_to_another_address_is_not_deleted() {
    let (server, sandbox) = (Dovecot::start(), Sandbox::new());
    server.admin("mailbox create", &["Empty", "Old"]);
    ["moved", "a", "b", "c"].iter().for_each(|subject| server.append("INBOX", subject));
    let (account, login) = (format!("imaps://desk@{}:10993", server.host), server.login(false));
    let sync = |folders: &[&str]| {
        let addresses =
            String::from_iter(folders.iter().map(|folder| format!(" {account}/{folder}")));
        format!("hushdex sync{addresses} {login} --delete")
    };
    let id = || sandbox.ok("hushdex search --json moved | grep -o '\"id\":\"[0-9a-f]*'");
    sandbox.ok(&sync(&["Empty", "INBOX", "Old"]));
    let before = id();
    server.admin("move", &["Old", "mailbox", "INBOX", "subject", "moved"]);
    sandbox.fails(&sync(&["INBOX", "Renamed"]), "did not delete 1 document");
    sandbox.ok(&sync(&["INBOX", "Old"]));
    assert_eq!((id(), &*archived(&sandbox)[3][1]), (before, "Old"));

    // The whole account is known by now, and only `add` brings back what was deleted on purpose.
    sandbox.ok(&format!("{}; hushdex delete \"$(hushdex search -l subject:b)\"; {0}", sync(&[""])));
    assert_eq!(subjects(&sandbox), ["a", "c", "moved"]);
    sandbox.ok(&format!("hushdex add {account} {login}"));
    server.admin("move", &["Empty", "mailbox", "INBOX", "subject", "a"]);
    sandbox.fails(&sync(&["INBOX"]), "which was not given");
    assert_eq!(subjects(&sandbox), ["a", "b", "c", "moved"]);
}
