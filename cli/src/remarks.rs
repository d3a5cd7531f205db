//! Prints what a build or an addition has to say of the documents.

use std::collections::BTreeMap;

use hushdex_client::{Name, Remarks, Spared};
use hushdex_corpus::counted;
use hushdex_scheme::{Manifest, Segment};

use crate::Outcome;
use crate::terminal::note;

/// How many examples a summary gives.
const SHOWN: usize = 5;
/// How many groups a summary names.
const GROUPS_SHOWN: usize = 20;

/// Says what a new collection has.
pub fn summarize(manifest: &Manifest) {
    let groups = manifest.segments.iter().map(|segment| segment.groups.len() as u64).max();
    let documents = counted(manifest.documents, "document");
    let groups = counted(groups.unwrap_or(0), "group");
    match &manifest.segments[..] {
        [Segment::Paper(only)] => {
            let keywords = counted(only.keywords, "keyword");
            note(format_args!("indexed {documents} with {keywords} in {groups}"));
        }
        [_] => note(format_args!("indexed {documents} in {groups}")),
        all => note(format_args!("indexed {documents} in {} segments", all.len())),
    }
}

/// Names the groups that a new collection gets, unless it has only the default one.
pub fn tell_groups(groups: &[String]) {
    if groups.iter().any(|group| group != hushdex_client::Groups::DEFAULT) {
        let more = groups.len().saturating_sub(GROUPS_SHOWN);
        let shown = groups[..groups.len() - more].join(", ");
        let rest = format!(", and {more} more, which `hushdex info` lists");
        note(format_args!("new groups: {shown}{}", if more > 0 { &rest } else { "" }));
    }
}

/// Says what a search will not find. Anything that was left out changes the exit code.
pub fn report(remarks: &Remarks) -> Outcome {
    report_gaps(remarks);
    report_failures(remarks)
}

/// Says what was left out.
pub fn report_failures(remarks: &Remarks) -> Outcome {
    remarks.skipped.iter().for_each(|reason| note(format_args!("skipped {reason}")));
    if !remarks.skipped.is_empty() {
        let count = counted(remarks.skipped.len() as u64, "input");
        note(format_args!("left out {count} that could not be read"));
    }
    if remarks.is_complete() { Outcome::Done } else { Outcome::Failed }
}

/// Says which documents each hold has kept from being removed or replaced.
pub fn tell_spared(spared: &[Spared]) {
    let mut by_hold = BTreeMap::<_, Vec<_>>::new();
    for Spared { name, holds, .. } in spared {
        holds.iter().for_each(|hold| by_hold.entry(hold).or_default().push(name));
    }
    for (hold, names) in by_hold {
        let count = counted(names.len() as u64, "document");
        note(format_args!("spared {count} for the hold {hold:?}: {}", examples(names.into_iter())));
    }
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
