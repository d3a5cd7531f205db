//! The commands that build a whole collection in this process.

use anyhow::Result;
use hushdex_client::{BuildReport, Collection};

use crate::arguments::{Damage, Index};
use crate::layout::Layout;
use crate::terminal::note;
use crate::{Outcome, remarks};

pub fn index(collection: &Collection, index: &Index) -> Result<Outcome> {
    Ok(report(&collection.index(&index.inputs.parsed(), &index.layout.parsed())?))
}

pub fn compact(collection: &Collection, layout: &Layout, damage: &Damage) -> Result<Outcome> {
    Ok(report(&collection.compact(&layout.parsed(), damage.parsed())?))
}

pub fn upgrade(collection: &Collection, damage: &Damage) -> Result<Outcome> {
    let Some(built) = collection.upgrade(damage.parsed())? else {
        note("the collection has today's format already; nothing was changed");
        return Ok(Outcome::Done);
    };
    Ok(report(&built))
}

fn report(built: &BuildReport) -> Outcome {
    remarks::summarize(&built.manifest);
    remarks::tell_groups(&built.new_groups);
    remarks::report(&built.remarks)
}
