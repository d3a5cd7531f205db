use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::Result;
use hushdex_corpus::Name;
use hushdex_indexer::{deletion, to_delete};
use hushdex_server::update;
use hushdex_store::AtPath;

use crate::Outcome;
use crate::arguments::Delete;
use crate::location::Locations;
use crate::terminal::{self, counted, note};

pub fn run(at: &Locations, delete: &Delete) -> Result<Outcome> {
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
        return print_plan(at, &names);
    }
    if let Some(path) = &delete.token {
        let token = at.with_owner(delete.export.as_deref(), |server, owner| {
            Ok(deletion(owner, server, &names)?)
        })?;
        return at.hand_over(path, &token).map(|()| Outcome::Done);
    }
    let count = at.with_writer(|writer, master, owner| {
        let token = deletion(owner, master, &names)?;
        let count = counted(token.deletions.len() as u64, "document");
        Ok(update::commit(master, writer, token).map(|_| count)?)
    })?;
    note(format_args!("deleted {count}"));
    Ok(Outcome::Done)
}

fn print_plan(at: &Locations, names: &[Name]) -> Result<Outcome> {
    let mut found = at.with_owner(None, |server, owner| Ok(to_delete(&owner, server, names)?))?;
    found.sort_by(|a, b| a.name.cmp(&b.name));
    let mut out = terminal::stdout();
    found.iter().try_for_each(|stored| writeln!(out, "delete\t{}", stored.name))?;
    out.flush()?;
    note(format_args!("would delete {}", counted(found.len() as u64, "document")));
    Ok(Outcome::Done)
}

fn read_names(path: &Path) -> Result<Vec<Name>> {
    let input: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin().lock()),
        _ => Box::new(File::open(path).at(path)?),
    };
    Ok(Name::read_list(input).at(path)?)
}
