//! With no option given, no command destroys mail, changes a query's meaning or widens a group.

mod defaults;
mod exit_codes;
mod groups;
mod ledger;
mod lost_mail;
mod queries;

use crate::support::Sandbox;

/// A message whose body is one word.
fn message(word: &str) -> String {
    format!("Message-ID: <{word}@example.com>\nFrom: desk@example.com\nSubject: note\n\n{word}\n")
}

fn mbox<W: AsRef<str>>(words: impl IntoIterator<Item = W>) -> String {
    let entry = |word: W| format!("From - Tue Mar  5 10:00:00 2024\n{}\n", message(word.as_ref()));
    words.into_iter().map(entry).collect()
}

/// The folder `mail` with an mbox for each of two people, not yet synced.
fn with_two_people() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mail/alice/Inbox", mbox(["secret", "oak"]));
    sandbox.write("mail/bob/Inbox", mbox(["elm"]));
    sandbox
}

/// A line of bash that prints the id of a store's collection.
fn id_of(store: &str) -> String {
    format!("$(hushdex --store {store} info 2> /dev/null | sed -n 's/^collection *//p')")
}
