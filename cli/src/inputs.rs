//! The documents that `index`, `add` and `sync` are given.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Result, bail};
use hushdex_client::owner::Owner;
use hushdex_corpus::{
    Columns, Corpus, DateOrder, GroupRule, Grouping, ListOptions, Listing, Name, Root, Rules,
    is_maildir_folder,
};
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

/// What the arguments say, for the collection to remember.
pub fn listing(inputs: &Inputs) -> Listing {
    let groups = match inputs.groups.as_deref() {
        None => inputs.group.clone().map(GroupRule::One),
        Some(word) if word == Path::new("top-folder") => Some(GroupRule::TopFolder),
        Some(file) => Some(GroupRule::File(Root::name_of(file))),
    };
    let rows = inputs.rows.then(|| Columns {
        name: inputs.name_column.clone(),
        text: inputs.text_column.clone(),
        group: inputs.group_column.clone(),
        no_header: inputs.no_header,
    });
    let date_order = inputs.date_order.map(|order| match order {
        arguments::DateOrder::DayFirst => DateOrder::DayFirst,
        arguments::DateOrder::MonthFirst => DateOrder::MonthFirst,
    });
    Listing { groups, rows, date_order }
}

/// The paths, for the collection to remember.
pub fn roots(inputs: &Inputs, corpus: &Corpus) -> Vec<Root> {
    Root::all(&inputs.paths, &listing(inputs), corpus)
}

/// How the paths are listed, for a collection that has these groups so far.
pub fn list_options(
    at: &Locations,
    inputs: &Inputs,
    listing: &Listing,
    grouping: Grouping,
    known_groups: &BTreeSet<String>,
) -> Result<ListOptions> {
    let has_groups = !grouping.is_default()
        || listing.rows.as_ref().is_some_and(|rows| rows.group.is_some())
        || known_groups.iter().any(|group| group != Grouping::DEFAULT);
    Ok(ListOptions {
        grouping,
        excluded: at.own_files()?,
        rows: listing.rows.clone(),
        follow_links: inputs.follow_links || !has_groups,
    })
}

/// Says which of the given folders had documents and have no entry now. Each is a failure, since a disk
/// that is not mounted looks like that, and its mail is not being archived.
pub fn report_empty_sources(inputs: &Inputs, known: &[Root]) -> Outcome {
    let mut outcome = Outcome::Done;
    for path in &inputs.paths {
        let name = Root::name_of(path);
        let had = known.iter().find(|root| root.path == name).map_or(0, |root| root.documents);
        let is_empty = path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
        if had > 0 && is_empty && !is_maildir_folder(name.as_ref()) {
            note(format_args!(
                "{} had {}, and has no entry at all now; is its disk mounted? If it is meant to be \
                 empty, put any file into it",
                path.display(),
                counted(had, "document")
            ));
            outcome = Outcome::Failed;
        }
    }
    outcome
}

pub fn confirm_rules(listing: &Listing, rules: Rules) -> Result<()> {
    if listing.date_order.is_some() && rules == Rules::V1 {
        bail!(
            "this collection was built before hushdex had --date-order; run `hushdex compact` first"
        );
    }
    Ok(())
}

/// Lists the paths, for the collection of `owner` or for a new one.
pub fn list(
    at: &Locations,
    inputs: &Inputs,
    grouping: Grouping,
    owner: Option<&Owner>,
) -> Result<Corpus> {
    let (listing, rules) = (listing(inputs), owner.map_or(Rules::LATEST, Owner::rules));
    confirm_rules(&listing, rules)?;
    let groups = owner.map(Owner::groups).cloned().unwrap_or_default();
    let options = list_options(at, inputs, &listing, grouping, &groups)?;
    Ok(Corpus::list_by(rules, listing.date_order, &inputs.paths, &options).inspect(tell)?)
}

/// Says how the files were understood, and what was passed over.
pub fn tell(corpus: &Corpus) {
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
}

/// Says what a search will not find. Anything that was left out changes the exit code.
pub fn report(corpus: &Corpus, remarks: &Remarks) -> Outcome {
    remarks.skipped.iter().for_each(|error| note(format_args!("skipped {error}")));
    report_gaps(remarks);
    let skipped = corpus.skipped.len() + remarks.skipped.len();
    if skipped == 0 {
        return report_mailboxes(corpus);
    }
    note(format_args!("left out {} that could not be read", counted(skipped as u64, "input")));
    Outcome::Failed
}

/// A whole mailbox that cannot be searched is a failure, although its file is stored.
pub fn report_mailboxes(corpus: &Corpus) -> Outcome {
    if corpus.unread_mailboxes == 0 {
        return Outcome::Done;
    }
    let count = counted(corpus.unread_mailboxes, "Outlook data file");
    note(format_args!("no search will find the mail of {count}"));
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
