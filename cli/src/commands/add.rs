use anyhow::Result;
use hushdex_client::{AddOptions, AddReport, Collection, Round};
use hushdex_corpus::counted;

use crate::arguments::Add;
use crate::terminal::note;
use crate::{Outcome, remarks};

pub fn run(collection: &Collection, add: &Add) -> Result<Outcome> {
    let mut options = AddOptions::default();
    options.replace = add.replace;
    options.readmit = add.readmit;
    options.unerase = add.unerase;
    let token_round = add.token.clone().map(|out| Round::Token { offer: add.offer.clone(), out });
    let round = add.request.clone().map(Round::Request).or(token_round);
    let mut inputs = add.inputs.parsed();
    inputs.login = add.login.parsed();
    let report = match &round {
        Some(round) => collection.prepare_addition(&inputs, &options, round)?,
        None => collection.add(&inputs, &options)?,
    };
    summarize(&report, if round.is_some() { "prepared" } else { "added" });
    remarks::tell_spared(&report.held);
    Ok(match remarks::report(&report.remarks) {
        // The new bytes of a held document were not stored.
        _ if !report.held.is_empty() => Outcome::Failed,
        // A script must know that there is no file for the next round.
        Outcome::Done
            if round.is_some() && report.added + report.replaced + report.refiled == 0 =>
        {
            Outcome::NothingFound
        }
        outcome => outcome,
    })
}

fn summarize(report: &AddReport, verb: &str) {
    let mut line = format!("{verb} {}", counted(report.added, "new document"));
    if report.replaced > 0 {
        line += &format!(" and {}", counted(report.replaced, "replacement"));
    }
    if report.unchanged > 0 {
        line += &format!("; {} already there", report.unchanged);
    }
    if report.refiled > 0 {
        line += &format!("; noted a new location of {}", report.refiled);
    }
    if !report.new_groups.is_empty() {
        line += &format!("; new groups: {}", report.new_groups.join(", "));
    }
    note(line);
    if !report.renamed.is_empty() {
        let (count, names) =
            (counted(report.renamed.len() as u64, "message"), report.renamed.iter());
        note(format_args!(
            "{count} whose place had held another took a free name: {}",
            remarks::examples(names)
        ));
    }
    if !report.barred.is_empty() {
        let (count, names) =
            (counted(report.barred.len() as u64, "document"), report.barred.iter());
        note(format_args!(
            "left out {count} that `hushdex erase` removed: {}",
            remarks::examples(names)
        ));
    }
    if report.new_groups.iter().any(|group| group == ".") {
        note(
            "files in no top folder are in the group \".\". If you named a folder inside the indexed one, \
          its files have other names than they would have had: delete them, and add the outer folder",
        );
    }
}
