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
use crate::{Outcome, session};

const CANNOT_UNDO: &str =
    "What they have read or copied, older exports and backups too, they can still read.";

pub fn grant(at: &Locations, grant: &Grant) -> Result<Outcome> {
    let groups: BTreeSet<_> = grant.groups.iter().cloned().collect();
    let count = counted(groups.len() as u64, "group");
    let edit = |owner: &mut Owner| {
        at.confirm_outside_store(&grant.out)?;
        let key = Key::User(owner.grant(&grant.user, groups.clone())?);
        if at.recall(true)?.knows_unlisted_keys(owner) {
            owner.plan_rekey();
        }
        Ok(key)
    };
    let wish = Wish { users: std::slice::from_ref(&grant.user), groups: groups.clone() };
    at.with_new_access(&wish, edit, |writer, master, owner, key| {
        key.confirm_savable(&grant.out)?;
        let commit = if owner.needs_rekey() {
            rebuild(writer, master, owner, &Options::of(master.manifest()), &grant.damage)?;
            note(format_args!(
                "that took a group away, or keys that this copy did not list, so the collection was rekeyed. {CANNOT_UNDO}"
            ));
            Ok(())
        } else {
            writer.commit(&owner.grant_change(master, &grant.user)?).map(drop)
        };
        // Not sooner: a server could keep a grant that it reports as failed, and make the file work.
        if matches!(commit, Ok(()) | Err(Unfinished(_))) {
            key.save(&grant.out, None)
                .context("the grant is made; run it again for its key file")?;
        }
        match commit {
            Err(doubt @ Uncertain(_)) => {
                Err(doubt).context("no key file was written; run this again")
            }
            commit => Ok(commit?),
        }
    })?;
    note(format_args!("{} can read {count} with the key {}", grant.user, grant.out.display()));
    Ok(Outcome::Done)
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
    Ok(Outcome::Done)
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
