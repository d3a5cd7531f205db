//! What each command does.

mod access;
mod add;
mod check;
mod delete;
mod extras;
mod index;
mod info;
mod jobs;
mod keys;
mod read;
mod removal;
mod rounds;
pub mod serve;
mod sync;
mod transfer;
pub mod web;

use anyhow::Result;
use hushdex_indexer::job::PART_BYTES;

use crate::Outcome;
use crate::arguments::{Arguments, Command, mebibytes};
use crate::location::{Locations, memory_of_this_machine};

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let Arguments { command, store, key, passphrase_file, export_of, collection } = arguments;
    let at = &Locations {
        store,
        key,
        passphrase_file,
        export_of,
        collection,
        loaded: Default::default(),
        memory: memory_of_this_machine(),
    };
    match command {
        Command::Sync(sync) => sync::run(at, &sync),
        Command::Index(index) => index::run(at, &index),
        Command::Search(search) => read::search(at, &search),
        Command::Web(options) => web::run(at, &options),
        Command::Get { name } => read::get(at, &name),
        Command::Add(add) => add::run(at, &add),
        Command::Delete(delete) => delete::run(at, &delete),
        Command::Reserve { request, out } => rounds::reserve(at, &request, &out),
        Command::Commit { token } => rounds::commit(at, &token),
        Command::Extras { directory } => extras::write(&directory),
        Command::Check(signer) => check::run(at, signer.owner),
        Command::Grant(grant) => access::grant(at, &grant),
        Command::Revoke { users, damage } => access::revoke(at, &users, &damage),
        Command::Users { json } => access::users(at, json),
        Command::Compact { layout, damage } => index::compact(at, &layout, &damage),
        Command::Passphrase { new_passphrase_file, remove } => {
            keys::set_passphrase(at, new_passphrase_file.as_deref(), remove)
        }
        Command::Accept { export } => keys::accept(at, export.as_deref()),
        Command::Drop { yes } => removal::run(at, yes),
        Command::Serve(options) => serve::run(at, options),
        Command::PublicKey { new } => keys::public_key(at, new),
        Command::Info { json } => info::run(at, json),
        Command::Export { directory, format, part_size } => {
            transfer::export(at, &directory, format, part_size.map_or(u64::MAX, mebibytes))
        }
        Command::Import { directory, tables_only, for_job, skip_damaged, signer } => {
            if tables_only && !for_job {
                transfer::confirm_empty(at)?;
            }
            transfer::import(at, &directory, tables_only, skip_damaged, signer.owner)
        }
        Command::Pack { inputs, out, part_size } => {
            jobs::pack(at, &inputs, &out, part_size.map_or(PART_BYTES, mebibytes))
        }
        Command::IndexStep { folder, step } => jobs::step(at, &folder, step),
        Command::Trapdoor(trapdoor) => read::trapdoor(at, &trapdoor),
        Command::Answer { trapdoors, out } => transfer::answer(at, &trapdoors, &out),
        Command::Open { results, search, plan: false } => read::open(at, &results, &search),
        Command::Open { results, search, plan: true } => read::plan(at, &results, &search),
    }
}
