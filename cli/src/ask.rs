//! Asks before something is removed for good.

use std::io::{self, IsTerminal, Write};

use anyhow::{Context, Result, bail, ensure};
use hushdex_corpus::printable;

/// States a fact, and fails unless the user then types `word`. The `warning` says what would be lost.
pub fn confirm(fact: &str, warning: &str, word: &str) -> Result<()> {
    if !io::stdin().is_terminal() {
        bail!(
            "{fact} This cannot be undone, and there is no terminal to ask on; if you are sure, give --yes"
        );
    }
    write!(io::stderr(), "{}\n{warning} Type \"{word}\" to go on: ", printable(fact))?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).context("standard input")?;
    ensure!(answer.trim() == word, "nothing was removed");
    Ok(())
}
