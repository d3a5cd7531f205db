//! Users and their grants.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::Result;
use hushdex_client::Key;
use hushdex_corpus::printable;
use hushdex_indexer::Options;
use hushdex_server::Server;
use hushdex_store::Error::{Uncertain, Unfinished};
use serde_json::json;

use crate::Outcome;
use crate::arguments::Grant;
use crate::location::Locations;
use crate::progress::Bar;
use crate::terminal::{self, counted, note};

const CANNOT_UNDO: &str =
    "What they have read or copied, older exports and backups too, they can still read.";

pub fn grant(at: &Locations, grant: &Grant) -> Result<Outcome> {
    at.confirm_outside_store(&grant.out)?;
    let groups: BTreeSet<_> = grant.groups.iter().cloned().collect();
    let count = counted(groups.len() as u64, "group");
    at.with_writer(|writer, master, mut owner| {
        let (is_new_user, existed) =
            (owner.users().all(|(user, _)| user != grant.user), grant.out.exists());
        let key = Key::User(owner.grant(&grant.user, groups)?);
        // Before any commit: a bad path must not leave a grant that was never handed out.
        let save = || key.save(&grant.out, None);
        if owner.needs_rekey() {
            save()?;
            hushdex_indexer::compact(
                writer,
                master,
                owner,
                &Options::of(master.manifest()),
                &Bar::new(),
            )?;
            note(format_args!(
                "that took a group away, so the collection was rekeyed. {CANNOT_UNDO}"
            ));
            return Ok(());
        }
        let change = owner.grant_change(master, &grant.user)?;
        save()?;
        let commit = writer.commit(&change);
        if is_new_user
            && !existed
            && commit.as_ref().is_err_and(|error| !matches!(error, Uncertain(_) | Unfinished(_)))
        {
            let _ = std::fs::remove_file(&grant.out);
        }
        Ok(commit.map(drop)?)
    })?;
    note(format_args!("{} can read {count} with the key {}", grant.user, grant.out.display()));
    Ok(Outcome::Done)
}

pub fn revoke(at: &Locations, users: &[String]) -> Result<Outcome> {
    let users: BTreeSet<_> = users.iter().collect();
    at.with_writer(|writer, master, mut owner| {
        users.iter().try_for_each(|user| owner.revoke(user))?;
        Ok(hushdex_indexer::compact(
            writer,
            master,
            owner,
            &Options::of(master.manifest()),
            &Bar::new(),
        )?)
    })?;
    note(format_args!(
        "revoked {} and rekeyed the collection. {CANNOT_UNDO}",
        counted(users.len() as u64, "user")
    ));
    Ok(Outcome::Done)
}

pub fn users(at: &Locations, as_json: bool) -> Result<Outcome> {
    at.with_owner(None, |_, owner| {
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
