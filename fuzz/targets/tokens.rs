#![no_main]

//! Tokens that parse are also run, against the store that `run.sh` made the seeds from.

use std::sync::LazyLock;

use hushdex_fuzz::{mended, shown};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::update::{Offer, Request, Update};
use hushdex_scheme::{ChangeSet, StoredManifest, Trapdoor};
use hushdex_server::paper::in_place::reserve;
use hushdex_server::{Master, Server, update};
use hushdex_store::files::FileStore;

static STORE: LazyLock<FileStore> =
    LazyLock::new(|| FileStore::in_folder(std::env::var_os("HUSHDEX_STORE").unwrap()));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (line, master) = (mended(bytes), Master::open(&*STORE).unwrap());
    shown(Trapdoor::from_line(&line)).and_then(|trapdoor| shown(master.search(&trapdoor)));
    shown(Request::from_line(&line)).and_then(|request| shown(reserve(&master, request)));
    shown(Update::from_line(&line)).and_then(|token| shown(update::change_set(&master, token)));
    shown(Offer::from_line(&line));
    shown(ChangeSet::from_line(&line));
    shown(StoredManifest::from_line(&line));
});
