use anyhow::Result;
use hushdex_client::owner::Owner;
use hushdex_corpus::{Corpus, Root, Source};
use hushdex_indexer::paper::in_place::Addition;
use hushdex_indexer::{AddOptions, AddReport, segment_token};

use crate::arguments::Add;
use crate::location::Locations;
use crate::progress::Bar;
use crate::terminal::{counted, note};
use crate::{Outcome, groups, inputs, token_file};

pub fn run(at: &Locations, add: &Add) -> Result<Outcome> {
    let Some(out) = add.request.as_ref().or(add.token.as_ref()) else {
        return at.with_writer(|writer, master, owner| {
            with_inputs(at, add, owner, |owner, corpus, options| {
                Ok(hushdex_indexer::add(writer, master, owner, corpus, options, &Bar::new())?)
            })
        });
    };
    let offer = add.offer.as_deref().map(hushdex_store::read_envelope).transpose()?;
    at.with_owner(add.export.as_deref(), |server, owner| {
        with_inputs(at, add, owner, |owner, corpus, options| {
            if add.token.is_some() && offer.is_none() {
                let (token, report) = segment_token(owner, server, corpus, options, &Bar::new())?;
                return token.map_or(Ok(()), |token| at.hand_over(out, &token)).map(|()| report);
            }
            let (addition, report) =
                Addition::prepare(owner, server, corpus, options, &Bar::new())?;
            match (addition, &offer) {
                (Some(addition), Some(offer)) => at.hand_over(out, &addition.finish(offer)?)?,
                (Some(addition), None) => token_file::write(out, &addition.request())?,
                (None, _) => {}
            }
            Ok(report)
        })
    })
}

/// Lists the documents, hands them to `proceed`, and reports.
fn with_inputs(
    at: &Locations,
    add: &Add,
    mut owner: Owner,
    proceed: impl FnOnce(Owner, &Corpus, &AddOptions) -> Result<AddReport>,
) -> Result<Outcome> {
    let listing = inputs::listing(&add.inputs);
    let regroup = listing.groups.is_some() || add.inputs.group_column.is_some();
    let options = AddOptions { replace: add.replace, regroup };
    let grouping = groups::of_addition(&add.inputs, &listing, &owner)?;
    let corpus = inputs::list(at, &add.inputs, grouping, Some(&owner))?;
    let of_sources = inputs::report_empty_sources(&add.inputs, owner.roots());
    if add.readmit {
        owner.readmit();
    }
    // So that `sync --delete` knows of documents from elsewhere.
    let is_new = |root: &Root| owner.roots().iter().all(|known| known.path != root.path);
    let new = inputs::roots(&add.inputs, &corpus).into_iter().filter(is_new);
    owner.set_roots(owner.roots().iter().cloned().chain(new).take(Root::REMEMBERED).collect());
    // An empty Maildir is no mistake.
    let is_empty_mailbox = corpus.entries().is_empty() && corpus.mail_programs > 0;
    let report =
        if is_empty_mailbox { AddReport::default() } else { proceed(owner, &corpus, &options)? };

    let is_round = add.request.is_some() || add.token.is_some();
    summarize(&report, if is_round { "prepared" } else { "added" });
    Ok(match inputs::report(&corpus, &report.remarks).max(of_sources) {
        // A script must know that there is no file for the next round.
        Outcome::Done if is_round && report.added + report.replaced == 0 => Outcome::NothingFound,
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
    if !report.new_groups.is_empty() {
        line += &format!("; new groups: {}", report.new_groups.join(", "));
    }
    note(line);
    if !report.renamed.is_empty() {
        let (count, names) =
            (counted(report.renamed.len() as u64, "message"), report.renamed.iter());
        note(format_args!(
            "{count} whose place had held another took a free name: {}",
            inputs::examples(names)
        ));
    }
    if report.new_groups.iter().any(|group| group == ".") {
        note(
            "files in no top folder are in the group \".\". If you named a folder inside the indexed one, \
          its files have other names than they would have had: delete them, and add the outer folder",
        );
    }
}
