//! Random additions, deletions, replacements, grants, revocations and compactions, against the plain model.

use std::collections::HashSet;

use fastrand::Rng;
use hushdex_client::Reader;
use hushdex_corpus::Document;
use hushdex_indexer::{Options, PaperOptions, SchemeOptions};
use hushdex_scheme::Updates;
use hushdex_scheme::paper::Padding;
use hushdex_store::Store;

use crate::ledger::Ledger;
use crate::{Collection, Model, text, with_attachment};

const GROUPS: [&str; 4] = ["a", "b", "c", "d"];

/// Few names, so that they come back; words of very different frequencies; and some large messages.
fn documents(random: &mut Rng, count: usize, groups: &[&'static str]) -> Model {
    let names = random.choose_multiple(0..600, count);
    let document = |name: usize| -> (&str, Document) {
        let word = |_| format!("w{} ", (1 << random.u32(..7)) + random.u32(..3));
        let body: String = (0..name % 9).map(word).collect();
        let body = if name.is_multiple_of(20) {
            with_attachment(&body, 17_000, name as u64)
        } else {
            body
        };
        (*random.choice(groups).unwrap(), text(&format!("d{name}"), &body))
    };
    names.into_iter().map(document).collect()
}

/// After every step, every reader gets the model's answers, `check` finds no fault, no id has been
/// given twice, and no mask has been used twice.
pub fn run(store: Option<Box<dyn Store>>, options: &Options, seed: u64, steps: usize) {
    run_on(|model| Collection::build_in(store, model, options), options, seed, steps);
}

pub fn run_on(
    build: impl FnOnce(&Model) -> Collection,
    options: &Options,
    seed: u64,
    steps: usize,
) {
    let random = &mut Rng::with_seed(seed);
    let (count, groups) = (*random.choice(&[1, 30, 257, 520]).unwrap(), random.usize(1..4));
    let mut model = documents(random, count, &GROUPS[..groups]);
    let collection = build(&model);
    let mut readers = vec![(collection.owner.clone(), GROUPS.to_vec(), String::new())];
    let (mut ledger, mut given) = (Ledger::default(), HashSet::new());
    let mut fresh = model.clone();

    for step in 0..steps {
        ledger.record_store(&collection);
        {
            let master = collection.master();
            let reader = Reader::unlock(&master, &collection.owner).unwrap();
            for name in fresh.documents.keys() {
                assert!(
                    given.insert(reader.find(name).unwrap().unwrap().hit),
                    "{name} has an old id"
                );
            }
        }
        fresh = Model::default();
        let count = *random.choice(&[1, 2, 9, 60, 600]).unwrap();
        match random.u8(..10) {
            0..3 => {
                let gone = random.choose_multiple(model.documents.values().cloned(), count);
                if !gone.is_empty() {
                    collection.delete(&gone.iter().cloned().collect());
                }
                gone.iter().for_each(|(_, document)| model.remove(&document.name));
            }
            3 if !model.documents.is_empty() => {
                let (user, known) = (step.to_string(), model.groups());
                let count = random.usize(1..=known.len());
                let groups = random.choose_multiple(
                    GROUPS.into_iter().filter(|group| known.contains(group)),
                    count,
                );
                readers.push((collection.grant(&user, &groups), groups, user));
            }
            4 => {
                let regions = random.u16(1..=options.regions);
                let padding = *random.choice(&[Padding::TwoClass, Padding::Tiered]).unwrap();
                let updates = *random.choice(&[Updates::InPlace, Updates::ForwardPrivate]).unwrap();
                let scheme = match options.scheme {
                    packed @ SchemeOptions::Packed(_) if random.u8(..3) > 0 => packed,
                    SchemeOptions::Packed(_) => {
                        SchemeOptions::Paper(PaperOptions { padding, updates, ..<_>::default() })
                    }
                    SchemeOptions::Paper(paper) => {
                        SchemeOptions::Paper(PaperOptions { padding, updates, ..paper })
                    }
                };
                let options = Options { regions, scheme, ..options.clone() };
                let revoked = (readers.len() > 2).then(|| readers.remove(1));
                collection.rebuild(&options, |owner| {
                    revoked.iter().for_each(|(.., user)| owner.revoke(user).unwrap());
                    if let Some((_, groups, user)) = readers.get_mut(1) {
                        groups.truncate(1);
                        owner.grant(user, [groups[0].to_owned()].into()).unwrap();
                    }
                });
                assert!(revoked.is_none_or(|(key, ..)| Reader::unlock(&collection.master(), &key).is_err()));
                fresh = model.clone();
            }
            _ => {
                let (count, groups) = (random.usize(1..=count.min(80)), random.usize(1..=4));
                let batch = documents(random, count, &GROUPS[..groups]);
                // Given up before its commit: the server has seen it all the same.
                let abandoned = collection.addition(&documents(random, count, &GROUPS[..groups]));
                abandoned.iter().for_each(|token| ledger.record_token(token));
                if random.bool() {
                    collection.add(&batch);
                } else if let Some(token) = collection.addition(&batch) {
                    collection.apply(token);
                }
                for (name, (group, document)) in batch.documents {
                    if model.documents.get(&name) != Some(&(group.clone(), document.clone())) {
                        model.remove(&name);
                        model.insert(&group, document.clone());
                        fresh.insert(&group, document);
                    }
                }
            }
        }
        readers.iter().for_each(|(key, groups, _)| collection.assert_answers(&model, key, groups));
        assert_eq!(collection.faults(), [""; 0]);
        assert_eq!(collection.manifest().documents, model.documents.len() as u64);
    }
    ledger.record_store(&collection);
}
