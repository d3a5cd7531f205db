//! Verifies, with the owner's key, that each audience's index says what its documents say. The trees show
//! that nobody else changed it, so this finds a faulty build.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use hushdex_corpus::analyzer::EVERYTHING;
use hushdex_scheme::Hit;
use hushdex_server::check::Faults;
use hushdex_server::{Master, Server};
use rayon::prelude::*;

use super::index::PackedIndex;
use crate::index::{Index, View, originals};
use crate::keyring::OwnerKeyring;
use crate::{Result, Summary};

const BATCH: usize = 4096;

pub fn contents(master: &Master<'_>, keyring: OwnerKeyring<'_>, faults: &mut Faults) -> Result<()> {
    // Every fault that a server can cause has been named already.
    if !faults.0.is_empty() {
        return Ok(());
    }
    audience(View::of_owner(master, keyring)?, faults)?;
    if master.manifest().segments.iter().any(|segment| segment.groups.len() > 1) {
        for group in keyring.groups {
            let grant = keyring.grant_of(&[group.clone()].into());
            audience(View::new(master, &grant, None)?, faults)?;
        }
    }
    Ok(())
}

/// Both sides are reduced to a sum for each keyword, so memory grows with the keywords alone.
fn audience(view: View<'_>, faults: &mut Faults) -> Result<()> {
    let index = PackedIndex::new(view)?;
    let everything = index.select(&[EVERYTHING])?.swap_remove(0).into_hits();
    let (hasher, fields) = (RandomState::new(), index.view.server.manifest().fields);
    let add = |sum: u64, hit: Hit| sum.wrapping_add(hasher.hash_one(hit));
    let (mut sums, mut last) = (BTreeMap::<String, u64>::new(), None::<Summary>);
    for hits in Vec::from_iter(everything.iter()).chunks(BATCH) {
        let summaries = index.summaries(hits)?;
        let named =
            index.hits_named(&Vec::from_iter(summaries.iter().map(|summary| &summary.name)))?;
        for (summary, named) in summaries.iter().zip(named) {
            let before = last
                .replace(summary.clone())
                .filter(|last| last.hit.segment == summary.hit.segment);
            if before.is_some_and(|before| before.order() >= summary.order()) {
                faults.note(format_args!("{} has an id out of order", summary.name));
            }
            if named != [(summary.hit, summary.place)] {
                faults.note(format_args!("{} cannot be found by its name", summary.name));
            }
        }
        for batch in crate::batches::batches(&summaries, Summary::sealed_size) {
            let records = originals(&index, batch)?;
            let keywords = records.par_iter().map(|record| Ok(record.content()?.keywords(fields)));
            for (summary, keywords) in batch.iter().zip(keywords.collect::<Result<Vec<_>>>()?) {
                for keyword in keywords {
                    let sum = sums.entry(keyword).or_default();
                    *sum = add(*sum, summary.hit);
                }
            }
        }
    }
    for batch in Vec::from_iter(&sums).chunks(256) {
        let lists =
            index.select(&Vec::from_iter(batch.iter().map(|(keyword, _)| keyword.as_str())))?;
        for ((keyword, sum), list) in batch.iter().zip(lists) {
            if list.into_hits().iter().fold(0, add) != **sum {
                faults.note(format_args!(
                    "the list of {keyword:.100?} has other documents than have that keyword"
                ));
            }
        }
    }
    Ok(())
}
