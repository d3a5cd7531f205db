//! `hushdex hold`.

use std::io::Write;

use anyhow::Result;
use hushdex_client::Collection;
use hushdex_corpus::{counted, printable};

use crate::Outcome;
use crate::arguments::Hold;
use crate::terminal::{self, note};

pub fn run(collection: &Collection, hold: &Hold) -> Result<Outcome> {
    if let Some(name) = &hold.name {
        let count = counted(collection.hold(name, &hold.query.join(" "))?, "document");
        note(format_args!("the hold {name:?} keeps {count}, and will keep any that match later"));
    } else if let Some(name) = &hold.release {
        collection.release_hold(name)?;
        note(format_args!("released the hold {name:?}"));
    } else {
        list(collection)?;
    }
    Ok(Outcome::Done)
}

fn list(collection: &Collection) -> Result<()> {
    let mut out = terminal::stdout();
    for hold in collection.holds()? {
        let cells = [
            hold.name,
            hold.documents.to_string(),
            terminal::day(hold.placed),
            hold.zone,
            hold.query,
        ];
        writeln!(out, "{}", Vec::from_iter(cells.iter().map(|cell| printable(cell))).join("\t"))?;
    }
    Ok(out.flush()?)
}
