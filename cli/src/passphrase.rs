//! Passphrases, from a file or from the terminal.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use hushdex_client::Passphrase;
use hushdex_corpus::printable;

const MAX_FILE: u64 = 4096;

/// The first line of a file.
pub fn from_file(path: &Path) -> io::Result<Passphrase> {
    let mut text = Passphrase::new(String::with_capacity(MAX_FILE as usize + 1));
    let read = File::open(path).and_then(|file| file.take(MAX_FILE).read_to_string(&mut text));
    read.map_err(|error| io::Error::other(format!("{}: {error}", path.display())))?;
    not_empty(
        text.trim_start_matches('\u{feff}').lines().next().unwrap_or_default().to_owned().into(),
    )
}

pub fn ask(key: &Path) -> io::Result<Passphrase> {
    prompt(&format!("Passphrase for {}: ", printable(&key.to_string_lossy()))).map_err(|_| {
        io::Error::other("it has a passphrase, and there is no terminal; give --passphrase-file")
    })
}

pub fn ask_for_account(address: &str) -> io::Result<Passphrase> {
    prompt(&format!("Password for {}: ", printable(address))).map_err(|_| {
        io::Error::other("there is no terminal to ask for its password; give --password-command or --token-command")
    })
}

pub fn ask_new() -> io::Result<Passphrase> {
    let first = prompt("New passphrase: ")
        .map_err(|_| io::Error::other("there is no terminal; give --new-passphrase-file"))?;
    not_empty(confirmed(first)?)
}

/// Asks for the passphrase of a key that is about to be made, if a person is at the terminal.
pub fn ask_for_new_key(key: &Path) -> io::Result<Option<Passphrase>> {
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return Ok(None);
    }
    let key = printable(&key.to_string_lossy()).into_owned();
    let first = prompt(&format!("Passphrase for the new key {key} (empty for none): "))?;
    (!first.is_empty()).then(|| confirmed(first)).transpose()
}

fn confirmed(first: Passphrase) -> io::Result<Passphrase> {
    if prompt("Once more: ")? != first {
        return Err(io::Error::other("the two passphrases differ; nothing was changed"));
    }
    Ok(first)
}

fn prompt(question: &str) -> io::Result<Passphrase> {
    rpassword::prompt_password(question).map(Passphrase::new)
}

fn not_empty(passphrase: Passphrase) -> io::Result<Passphrase> {
    if passphrase.is_empty() {
        Err(io::Error::other("a passphrase cannot be empty"))
    } else {
        Ok(passphrase)
    }
}
