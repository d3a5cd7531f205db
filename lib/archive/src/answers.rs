//! Runs the planner for a sync, and answers its questions from the source and the store.

use foldhash::HashSet;
use hushdex_corpus::Delivery;
use hushdex_indexer::Progress;
use hushdex_reader::owner::Owner;
use hushdex_server::Server;
use hushdex_sources::{Claim, Source};

use crate::listing::Contents;
use crate::plan::{
    Answers, Claims, Ledger, Plan, Policy, Position, Question, SecondLook, Stop, Tear, plan,
};
use crate::{Collection, Result, ledger};

/// How often the source is listed again, in the hope of a moment when nothing changes.
const MOST_LOOKS: usize = 8;

pub fn plan_and_answer(
    collection: &Collection,
    owner: &Owner,
    server: &dyn Server,
    ledger: &Ledger,
    contents: &mut Contents<'_>,
    policy: Policy,
    progress: &dyn Progress,
) -> Result<Plan> {
    let mut answers = Answers::default();
    loop {
        let question = match plan(ledger, &contents.listing(&answers), policy) {
            Ok(plan) => return Ok(plan),
            Err(Stop::Refuse(error)) => return Err(error),
            Err(Stop::Ask(question)) => question,
        };
        match question {
            Question::Claims(stored) => {
                answers.claims.extend(claims(contents.source, ledger, stored))
            }
            Question::Tears(suspects) => {
                answers.tears = Some(tears(owner, server, ledger, contents, &suspects)?);
            }
            Question::Open(files) => {
                contents.read(&files, progress)?;
                answers.tears = None;
            }
            Question::Holds(stored) => {
                answers.holds.extend(collection.holds_on_items(owner, server, ledger, stored)?)
            }
            Question::LookAgain => answers.second_look = Some(look_again(contents, progress)?),
        }
    }
}

fn claims(source: &dyn Source, ledger: &Ledger, stored: Vec<usize>) -> Vec<(usize, Claims)> {
    let others = Vec::from_iter(ledger.other_roots(&source.roots()));
    let claims_on = |index: usize| {
        let item = &ledger.items[index];
        let claim =
            |&root: &usize| (root, source.claim_of(&ledger.roots[root], &item.name, &item.group));
        (index, others.iter().map(claim).filter(|(_, claim)| *claim > Claim::None).collect())
    };
    stored.into_iter().map(claims_on).collect()
}

/// Compares the bytes of each suspect with those of the offered documents that it could be.
fn tears(
    owner: &Owner,
    server: &dyn Server,
    ledger: &Ledger,
    contents: &Contents<'_>,
    suspects: &[(usize, Vec<Position>)],
) -> Result<Vec<Tear>> {
    let items = Vec::from_iter(suspects.iter().map(|(index, _)| &ledger.items[*index]));
    let mut tears = Vec::new();
    let mut taken = HashSet::default();
    ledger::each_record(owner, server, &items, true, |at, record| {
        let (stored, rivals) = &suspects[at];
        let old = Delivery::of(record.document);
        let tear = |&offered: &Position| {
            let new = Delivery::of(contents.document(offered)?);
            let is_stored_torn = old.is_beginning_of(&new);
            let is_torn =
                is_stored_torn || (contents.is_last(offered) && new.is_beginning_of(&old));
            is_torn.then_some(Tear { stored: *stored, offered, is_stored_torn })
        };
        if let Some(tear) = rivals.iter().filter(|rival| !taken.contains(*rival)).find_map(tear) {
            taken.insert(tear.offered);
            tears.push(tear);
        }
        Ok(())
    })?;
    Ok(tears)
}

/// Lists the source again until it stands still, and reads whatever has changed each time.
fn look_again(first: &Contents<'_>, progress: &dyn Progress) -> Result<SecondLook> {
    let mut look = SecondLook::default();
    let mut last = None::<Box<dyn Source>>;
    let mut may_hide_mail = first.may_hide_mail();
    while !may_hide_mail && look.changes.len() < MOST_LOOKS {
        let later = last.as_deref().unwrap_or(first.source).look_again()?;
        if later.is_quiet {
            look.is_settled = true;
            for source in [first.source, &*later.source] {
                look.empty_folders.extend(source.empty_folders());
                look.recently_written.extend(source.recently_written());
            }
            break;
        }
        let mut changed = Contents::new(&*later.source);
        changed.read(&later.changed, progress)?;
        look.changes.push(changed.items().cloned().collect());
        may_hide_mail = changed.may_hide_mail();
        last = Some(later.source);
    }
    Ok(look)
}
