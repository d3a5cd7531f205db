//! Users and their grants.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::{Context, Result};
use hushdex_client::Key;
use hushdex_client::owner::Owner;
use hushdex_corpus::printable;
use hushdex_indexer::Options;
use hushdex_server::Server;
use hushdex_store::Error::{Uncertain, Unfinished};
use serde_json::json;

use super::index::rebuild;
use crate::arguments::{Damage, Grant};
use crate::location::Locations;
use crate::session::Wish;
use crate::terminal::{self, counted, note};
use crate::{Outcome, passphrase, session};

const CANNOT_UNDO: &str =
    "What they have read or copied, older exports and backups too, they can still read.";

/// The result of applying a grant to the owner's catalog, before it is committed.
struct Granted {
    key: Key,
    /// The user had a key, which stays theirs.
    is_same_key: bool,
    /// The collection is rebuilt only to rid its index of deleted documents.
    only_tidies: bool,
}

fn apply(
    at: &Locations,
    grant: &Grant,
    groups: &BTreeSet<String>,
    owner: &mut Owner,
) -> Result<Granted> {
    at.confirm_outside_store(&grant.out)?;
    if grant.new_key {
        owner.revoke(&grant.user)?;
    }
    let held = owner.users().find(|(user, _)| *user == grant.user).map(|(_, held)| held.clone());
    let key = Key::User(owner.grant(&grant.user, groups.clone())?);
    if at.recall(true)?.knows_unlisted_keys(owner) {
        owner.plan_rekey();
    }
    let gained = groups - held.as_ref().unwrap_or(&BTreeSet::new());
    let only_tidies = !owner.needs_rekey() && owner.lists_deleted_documents_of(&gained)?;
    if only_tidies {
        owner.plan_rekey();
    }
    Ok(Granted { key, is_same_key: held.is_some(), only_tidies })
}

pub fn grant(at: &Locations, grant: &Grant) -> Result<Outcome> {
    let groups: BTreeSet<_> = grant.groups.iter().cloned().collect();
    // The owner's passphrase comes first. No other writer should wait for either to be typed.
    at.key()?.owner()?;
    let is_new_file = grant.out.symlink_metadata().is_err();
    // A slip must be refused before it is noted as a revocation, which would hold up every other change.
    if grant.new_key && !is_new_file {
        return Err(hushdex_client::Error::KeyFileExists(grant.out.clone()).into());
    }
    let passphrase = if is_new_file { passphrase::ask_for_new_key(&grant.out)? } else { None };
    let kept = if grant.new_key { BTreeSet::new() } else { groups.clone() };
    let wish = Wish { users: std::slice::from_ref(&grant.user), groups: kept };
    let edit = |owner: &mut Owner| apply(at, grant, &groups, owner);
    at.with_new_access(&wish, edit, |writer, master, owner, granted| {
        let Granted { key, is_same_key, only_tidies } = granted;
        key.confirm_savable(&grant.out)?;
        let withdraws = !owner.withdrawn().is_empty();
        let commit = if owner.needs_rekey() {
            rebuild(writer, master, owner, &Options::of(master.manifest()), &grant.damage)?;
            note(match (only_tidies, grant.new_key) {
                (true, _) => "the index still had the words of documents that were deleted or moved, \
                              so the collection was rebuilt first".to_owned(),
                (_, true) => format!("the earlier key was revoked, and the collection was rekeyed. {CANNOT_UNDO}"),
                _ => format!(
                    "that took a group away, or keys that this copy did not list, so the collection was rekeyed. {CANNOT_UNDO}"
                ),
            });
            Ok(())
        } else {
            writer.commit(&owner.grant_change(master, &grant.user)?).map(drop)
        };
        // Not sooner: a server could keep a grant that it reports as failed, and make the file work.
        if matches!(commit, Ok(()) | Err(Unfinished(_))) {
            key.save(&grant.out, passphrase.as_deref().map(String::as_str))
                .context("the grant is made; run it again for its key file")?;
        }
        match commit {
            Err(doubt @ Uncertain(_)) => {
                return Err(doubt).context("no key file was written; run this again");
            }
            commit => commit?,
        }
        let (user, count) = (&grant.user, counted(groups.len() as u64, "group"));
        note(format_args!("{user} can read {count} with the key {}", grant.out.display()));
        if is_same_key {
            note(format_args!(
                "this is the same key that {user} had, so every earlier key file of theirs still works. \
                 If one was lost, run this again with --new-key and another --out"
            ));
        }
        if withdraws {
            at.confirm_remembered()?;
        }
        Ok(Outcome::Done)
    })
}

pub fn revoke(at: &Locations, users: &[String], damage: &Damage) -> Result<Outcome> {
    let outcome = at.with_new_access(
        &Wish { users, ..Wish::default() },
        |owner| session::rekey_without(owner, users),
        |writer, master, owner, ()| {
            rebuild(writer, master, owner, &Options::of(master.manifest()), damage)
        },
    );
    let manifest = outcome.inspect_err(|_| {
        note("warning: until `revoke` succeeds, its users may read on. Stop any `sync` or `add` on other machines")
    })?;
    let users = BTreeSet::from_iter(users);
    note(format_args!(
        "revoked {} and rekeyed the collection, in generation {}; its epoch is now {}. {CANNOT_UNDO}",
        counted(users.len() as u64, "user"),
        manifest.generation,
        manifest.epoch
    ));
    at.confirm_remembered().map(|()| Outcome::Done)
}

pub fn users(at: &Locations, as_json: bool) -> Result<Outcome> {
    let recollection = at.recall(true)?;
    at.with_server(None, |server| {
        let owner = Owner::unlock(server, at.key()?.owner()?)?;
        recollection.confirm_reading(&owner.reader(server)?)?;
        let mut out = terminal::stdout();
        for (user, groups) in owner.users() {
            if as_json {
                writeln!(
                    out,
                    "{}",
                    terminal::printable_json(&json!({ "user": user, "groups": groups }))
                )?;
            } else {
                let fields: Vec<_> = [user]
                    .into_iter()
                    .chain(groups.iter().map(String::as_str))
                    .map(printable)
                    .collect();
                writeln!(out, "{}", fields.join("\t"))?;
            }
        }
        out.flush()?;
        Ok(Outcome::Done)
    })
}
