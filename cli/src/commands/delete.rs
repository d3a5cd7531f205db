use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use hushdex_client::{Collection, Name};
use hushdex_corpus::counted;

use crate::arguments::Delete;
use crate::at_path::AtPath;
use crate::terminal::{self, note};
use crate::{Outcome, remarks};

pub fn run(collection: &Collection, delete: &Delete) -> Result<Outcome> {
    let mut names = Vec::new();
    for name in &delete.names {
        match name.to_str() {
            Some("-") => names.extend(read_names("-".as_ref())?),
            _ => names.push(Name::from(&**name)),
        }
    }
    names.extend(delete.from.as_deref().map(read_names).transpose()?.into_iter().flatten());
    if names.is_empty() {
        note("no names were given, so nothing was deleted");
        return Ok(Outcome::NothingFound);
    }
    let report = match &delete.token {
        _ if delete.dry_run => collection.plan_deletion(&names)?,
        Some(token) => collection.prepare_deletion(&names, token)?,
        None => collection.delete(&names)?,
    };
    let count = counted(report.deleted.len() as u64, "document");
    if delete.dry_run {
        let mut out = terminal::stdout();
        report.deleted.iter().try_for_each(|name| writeln!(out, "delete\t{name}"))?;
        out.flush()?;
        note(format_args!("would delete {count}"));
    } else if delete.token.is_none() {
        note(format_args!("deleted {count}"));
    }
    remarks::tell_spared(&report.spared);
    Ok(if report.spared.is_empty() { Outcome::Done } else { Outcome::Failed })
}

fn read_names(path: &Path) -> Result<Vec<Name>> {
    let names = match path.to_str() {
        Some("-") => Name::read_list(io::stdin().lock()),
        _ => File::open(path).and_then(Name::read_list),
    };
    names.at(path)
}
