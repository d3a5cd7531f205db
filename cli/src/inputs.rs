//! The documents that `index` and `add` are given.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail};
use hushdex_corpus::{Columns, Corpus, DateOrder, Grouping, ListOptions, Name, Rules};
use hushdex_indexer::Remarks;

use crate::Outcome;
use crate::arguments::{self, Inputs};
use crate::location::Locations;
use crate::terminal::{counted, note};

/// How many examples a summary gives.
const SHOWN: usize = 5;

/// The grouping that the arguments ask for, if they ask for any.
pub fn grouping(inputs: &Inputs) -> Result<Option<Grouping>> {
    Ok(match inputs.groups.as_deref() {
        None => inputs.group.clone().map(Grouping::One),
        Some(word) if word == Path::new("top-folder") => Some(Grouping::TopFolder),
        Some(file) => Some(Grouping::from_file(file)?),
    })
}

pub fn list(at: &Locations, inputs: &Inputs, grouping: Grouping, rules: Rules) -> Result<Corpus> {
    let excluded = vec![at.store_path()?, at.key_path()?];
    let rows = inputs.rows.then(|| Columns {
        name: inputs.name_column.clone(),
        text: inputs.text_column.clone(),
        group: inputs.group_column.clone(),
        no_header: inputs.no_header,
    });
    let order = inputs.date_order.map(|order| match order {
        arguments::DateOrder::DayFirst => DateOrder::DayFirst,
        arguments::DateOrder::MonthFirst => DateOrder::MonthFirst,
    });
    if order.is_some() && rules == Rules::V1 {
        bail!(
            "this collection was built before hushdex had --date-order; run `hushdex compact` first"
        );
    }
    let corpus =
        Corpus::list_by(rules, order, &inputs.paths, &ListOptions { grouping, excluded, rows })?;
    corpus.notes.iter().take(SHOWN).chain(&corpus.advice).for_each(note);
    corpus.skipped.iter().for_each(|error| note(format_args!("skipped {error}")));
    if corpus.ours > 0 {
        note(format_args!(
            "passed over {} of hushdex's own keys and stores",
            counted(corpus.ours, "file")
        ));
    }
    if corpus.mail_programs > 0 {
        let count = counted(corpus.mail_programs, "file");
        note(format_args!("passed over {count} that mail programs keep for themselves"));
    }
    Ok(corpus)
}

/// Says what a search will not find. Anything that was left out changes the exit code.
pub fn report(corpus: &Corpus, remarks: &Remarks) -> Outcome {
    remarks.skipped.iter().for_each(|error| note(format_args!("skipped {error}")));
    report_gaps(remarks);
    let skipped = corpus.skipped.len() + remarks.skipped.len();
    if skipped == 0 {
        return Outcome::Done;
    }
    note(format_args!("left out {} that could not be read", counted(skipped as u64, "input")));
    Outcome::Failed
}

/// Says what is stored but not searchable.
pub fn report_gaps(remarks: &Remarks) {
    if !remarks.textless.is_empty() {
        let count = counted(remarks.textless.len() as u64, "document");
        let names = examples(remarks.textless.iter());
        note(format_args!("{count} with no text can be found only by name: {names}"));
    }
    if !remarks.unread.is_empty() {
        let mut reasons = BTreeMap::<_, u64>::new();
        remarks
            .unread
            .values()
            .flatten()
            .for_each(|reason| *reasons.entry(reason).or_default() += 1);
        let reasons: Vec<_> =
            reasons.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        note(format_args!(
            "in {}, a part was not read ({}): {}. `hushdex search has:unindexed` finds them",
            counted(remarks.unread.len() as u64, "document"),
            reasons.join(", "),
            examples(remarks.unread.keys()),
        ));
    } else if remarks.with_opaque_attachments > 0 {
        let count = counted(remarks.with_opaque_attachments, "message");
        note(format_args!("in {count}, an attachment with no text can be found only by its name"));
    }
    if remarks.undated > 0 {
        let count = counted(remarks.undated, "message");
        note(format_args!(
            "{count} with no date will be shown last, and found by no search for a date"
        ));
    }
}

/// The first few, in order.
pub fn examples<'a>(names: impl Iterator<Item = &'a Name>) -> String {
    let mut names: Vec<_> = names.collect();
    names.sort_unstable();
    let shown: Vec<_> = names.iter().take(SHOWN).map(ToString::to_string).collect();
    shown.join(", ") + if names.len() > SHOWN { ", …" } else { "" }
}
