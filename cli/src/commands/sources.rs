//! `hushdex sources` and `hushdex check --sources`, which account for every item of each source.

use std::io::{self, Write};

use anyhow::Result;
use hushdex_client::{Account, Collection, SourceStatus};
use hushdex_corpus::{counted, printable};
use serde_json::{Value, json};

use crate::arguments::Sources;
use crate::terminal::{self, note};
use crate::{Outcome, json};

pub fn run(collection: &Collection, options: &Sources) -> Result<Outcome> {
    if let Some(source) = &options.forget {
        collection.forget_source(source)?;
        note(format_args!("forgot the source {}; its documents stay", source.display()));
        return Ok(Outcome::Done);
    }
    let (sources, mut out) = (collection.sources()?, terminal::stdout());
    for source in &sources {
        match options.json {
            true => json::write(&mut out, &to_json(source))?,
            false => write_text(&mut out, source)?,
        }
    }
    out.flush()?;
    Ok(if sources.iter().any(|source| source.failure.is_some()) {
        Outcome::Failed
    } else {
        Outcome::Done
    })
}

pub fn check(
    collection: &Collection,
    follow_links: bool,
    login: &hushdex_client::Login,
) -> Result<Outcome> {
    let checks = collection.check_sources(follow_links, login)?;
    for check in &checks {
        check.unreadable.iter().for_each(|reason| note(format_args!("could not read {reason}")));
        check.missing.iter().for_each(|name| note(format_args!("the collection lacks {name}")));
        note(format_args!("{} has {}", check.path, described(&check.account)));
    }
    match checks.iter().map(|check| check.account.failed).sum() {
        0 if checks.is_empty() => anyhow::bail!(
            "the collection knows of no source that can be read again; `hushdex sync` names one"
        ),
        0 => {
            note("the collection has every document of its sources that was not deleted on purpose")
        }
        failed => anyhow::bail!(
            "the collection may lack {}. `hushdex sync` adds what can be read, and `hushdex sources --forget` drops a source that is gone",
            counted(failed, "item")
        ),
    }
    Ok(Outcome::Done)
}

fn to_json(source: &SourceStatus) -> Value {
    let failure = source
        .failure
        .as_ref()
        .map(|it| json!({ "time": json::time(it.time), "reasons": it.reasons }));
    json!({
        "source": source.path,
        "last_success": source.last_success.and_then(json::time),
        "counts": source.account.as_ref().map(json::account),
        "failure": failure,
    })
}

fn write_text(out: &mut impl Write, source: &SourceStatus) -> io::Result<()> {
    writeln!(out, "{}", printable(&source.path))?;
    writeln!(
        out,
        "  last success: {}",
        source.last_success.map_or("none is known".to_owned(), terminal::minute)
    )?;
    if let Some(account) = &source.account {
        writeln!(out, "  {}", described(account))?;
    }
    if let Some(failure) = &source.failure {
        writeln!(out, "  the last run failed: {}", terminal::minute(failure.time))?;
        failure.reasons.iter().try_for_each(|reason| writeln!(out, "    {}", printable(reason)))?;
    }
    Ok(())
}

/// For example, "12 items: 10 archived, 2 passed over (a mail program's own files: 2), 0 deleted on purpose, 0 failed".
fn described(account: &Account) -> String {
    let kinds =
        Vec::from_iter(account.passed_over.iter().map(|(kind, count)| format!("{kind}: {count}")));
    let kinds = if kinds.is_empty() { String::new() } else { format!(" ({})", kinds.join("; ")) };
    format!(
        "{}: {} archived, {} passed over{kinds}, {} deleted on purpose, {} failed",
        counted(account.items(), "item"),
        account.archived,
        account.passed_over.values().sum::<u64>(),
        account.deleted,
        account.failed,
    )
}
