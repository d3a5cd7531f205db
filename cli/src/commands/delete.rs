use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use hushdex_client::{Collection, Name};
use hushdex_corpus::counted;

use crate::Outcome;
use crate::arguments::Delete;
use crate::save::AtPath;
use crate::terminal::{self, note};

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
    if delete.dry_run {
        print_plan(&collection.plan_deletion(&names)?)?;
    } else if let Some(token) = &delete.token {
        collection.prepare_deletion(&names, token)?;
    } else {
        note(format_args!("deleted {}", counted(collection.delete(&names)? as u64, "document")));
    }
    Ok(Outcome::Done)
}

fn print_plan(names: &[Name]) -> Result<()> {
    let mut out = terminal::stdout();
    names.iter().try_for_each(|name| writeln!(out, "delete\t{name}"))?;
    out.flush()?;
    note(format_args!("would delete {}", counted(names.len() as u64, "document")));
    Ok(())
}

fn read_names(path: &Path) -> Result<Vec<Name>> {
    let names = match path.to_str() {
        Some("-") => Name::read_list(io::stdin().lock()),
        _ => File::open(path).and_then(Name::read_list),
    };
    names.at(path)
}
