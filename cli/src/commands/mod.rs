//! What each command asks of the library, and what it prints of the answer.

mod access;
mod add;
mod build;
mod check;
mod delete;
mod erase;
mod extras;
mod hold;
mod info;
mod jobs;
mod keys;
mod read;
mod removal;
mod restore;
pub mod serve;
mod sources;
mod sync;
mod transfer;
pub mod web;

use std::path::Path;

use anyhow::Result;
use hushdex_client::Collection;

use crate::Outcome;
use crate::arguments::{Arguments, Command, mebibytes};
use crate::frontend::Terminal;

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let collection = collection_of(&arguments);
    let it = &collection;
    match arguments.command {
        Command::Sync(sync) => sync::run(it, &sync),
        Command::Index(index) => build::index(it, &index),
        Command::Search(search) => read::search(it, &search),
        Command::Web(options) => web::run(collection, &options),
        Command::Get { name } => read::get(it, &name),
        Command::Add(add) => add::run(it, &add),
        Command::Delete(delete) => delete::run(it, &delete),
        Command::Reserve { request, out } => transfer::reserve(it, &request, &out),
        Command::Commit { token } => transfer::commit(it, &token),
        Command::Extras { directory } => extras::write(&directory),
        Command::Erase(erase) => erase::run(it, &erase),
        Command::Hold(hold) => hold::run(it, &hold),
        Command::Restore(restore) => restore::run(it, &restore),
        Command::Sources(sources) => sources::run(it, &sources),
        Command::Check { sources: false, signer, .. } => check::run(it, signer.owner),
        Command::Check { sources: true, follow_links, signer, login } => {
            check::run(it, signer.owner)
                .and_then(|_| sources::check(it, follow_links, &login.parsed()))
        }
        Command::Grant(grant) => access::grant(it, &grant),
        Command::Revoke { users, damage } => access::revoke(it, &users, &damage),
        Command::Users { json } => access::users(it, json),
        Command::Compact { layout, damage } => build::compact(it, &layout, &damage),
        Command::Upgrade(damage) => build::upgrade(it, &damage),
        Command::Passphrase { new_passphrase_file, remove } => {
            keys::set_passphrase(it, new_passphrase_file.as_deref(), remove)
        }
        Command::Accept { .. } => keys::accept(it),
        Command::Drop { yes } => removal::run(it, yes),
        Command::Serve(options) => serve::run(collection, options),
        Command::PublicKey { new } => keys::public_key(it, new),
        Command::Info { json } => info::run(it, json),
        Command::Copy { to, new_key: Some(key_file), .. } => keys::copy(it, &to, &key_file),
        Command::Copy { to, new_key: None, signer } => transfer::copy(it, &to, signer.owner),
        Command::Export { directory, format, part_size } => {
            transfer::export(it, &directory, format, part_size.map(mebibytes))
        }
        Command::Import { directory, tables_only, for_job, skip_damaged, signer } => {
            let mode = transfer::import_mode(tables_only, for_job, skip_damaged);
            transfer::import(it, &directory, mode, signer.owner)
        }
        Command::Pack { inputs, out, part_size } => {
            jobs::pack(it, &inputs, &out, part_size.map(mebibytes))
        }
        Command::IndexStep { folder, step } => jobs::step(&it.job(&folder), step),
        Command::Trapdoor(trapdoor) => read::trapdoor(it, &trapdoor),
        Command::Answer { trapdoors, out } => transfer::answer(it, &trapdoors, &out),
        Command::Open { search, plan: false, .. } => read::open(it, &search),
        Command::Open { search, plan: true, .. } => read::plan(it, &search),
    }
}

/// The collection that the global options name. Nothing is opened yet.
fn collection_of(arguments: &Arguments) -> Collection {
    let passphrase_file = arguments.passphrase_file.clone();
    let is_quiet = matches!(&arguments.command, Command::Sync(sync) if sync.quiet);
    let mut collection =
        Collection::of_this_machine().with_frontend(Terminal { passphrase_file, is_quiet });
    if let Some(store) = &arguments.store {
        collection = collection.with_store(store);
    }
    if arguments.single_writer {
        collection = collection.with_single_writer();
    }
    // A trapdoor is made to be shown to a server.
    if arguments.direct || matches!(arguments.command, Command::Trapdoor(_)) {
        collection = collection.with_direct_search();
    }
    if let Some(limit) = arguments.cache_limit {
        collection = collection.with_cache_limit(mebibytes(limit));
    }
    if let Some(key_file) = &arguments.key {
        collection = collection.with_key_file(key_file);
    }
    if let Some(id) = arguments.collection {
        collection = collection.with_id(id);
    }
    if let Some(export) = export_of(&arguments.command) {
        collection = collection.with_export(export);
    }
    if let Some(store) = &arguments.export_of {
        collection = collection.with_export_source(store);
    }
    collection
}

/// The export or the job's results that a command reads in place of the store.
fn export_of(command: &Command) -> Option<&Path> {
    match command {
        Command::Add(add) => add.export.as_deref(),
        Command::Delete(delete) => delete.export.as_deref(),
        Command::Trapdoor(trapdoor) => trapdoor.export.as_deref(),
        Command::Accept { export } => export.as_deref(),
        Command::Open { results, .. } => Some(results),
        _ => None,
    }
}
