//! Users and their grants.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::Result;
use hushdex_client::{Collection, Rekeying, User};
use hushdex_corpus::{counted, printable};
use serde_json::json;

use crate::arguments::{Damage, Grant};
use crate::terminal::{self, note};
use crate::{Outcome, remarks};

const CANNOT_UNDO: &str =
    "What they have read or copied, older exports and backups too, they can still read.";

pub fn grant(collection: &Collection, asked: &Grant) -> Result<Outcome> {
    let mut grant = hushdex_client::Grant::new(&asked.user, &asked.groups, &asked.out);
    grant.new_key = asked.new_key;
    grant.on_damage = asked.damage.parsed();
    let report = collection.grant(&grant)?;
    if let Some((rekeying, built)) = &report.rebuilt {
        remarks::report(&built.remarks);
        note(match rekeying {
            Rekeying::Tidying => {
                "the index still had the words of documents that were deleted or moved, \
                                  so the collection was rebuilt first"
                    .to_owned()
            }
            Rekeying::NewKey => {
                format!(
                    "the earlier key was revoked, and the collection was rekeyed. {CANNOT_UNDO}"
                )
            }
            _ => format!(
                "that took a group away, or keys that this copy did not list, so the collection was rekeyed. {CANNOT_UNDO}"
            ),
        });
    }
    let (user, count) = (&grant.user, counted(grant.groups.len() as u64, "group"));
    note(format_args!("{user} can read {count} with the key {}", grant.key_file.display()));
    if report.is_same_key {
        note(format_args!(
            "this is the same key that {user} had, so every earlier key file of theirs still works. \
             If one was lost, run this again with --new-key and another --out"
        ));
    }
    Ok(Outcome::Done)
}

pub fn revoke(collection: &Collection, users: &[String], damage: &Damage) -> Result<Outcome> {
    let built = collection.revoke(users, damage.parsed())?;
    let outcome = remarks::report(&built.remarks);
    note(format_args!(
        "revoked {} and rekeyed the collection, in generation {}; its epoch is now {}. {CANNOT_UNDO}",
        counted(BTreeSet::from_iter(users).len() as u64, "user"),
        built.manifest.generation,
        built.manifest.epoch
    ));
    Ok(outcome)
}

pub fn users(collection: &Collection, as_json: bool) -> Result<Outcome> {
    print_users(&collection.users()?, as_json)?;
    Ok(Outcome::Done)
}

pub fn print_users(users: &[User], as_json: bool) -> Result<()> {
    let mut out = terminal::stdout();
    for user in users {
        if as_json {
            let object = json!({ "user": user.name, "groups": user.groups });
            writeln!(out, "{}", terminal::printable_json(&object))?;
        } else {
            let fields = [&user.name].into_iter().chain(&user.groups).map(|field| printable(field));
            writeln!(out, "{}", Vec::from_iter(fields).join("\t"))?;
        }
    }
    Ok(out.flush()?)
}
