use anyhow::{Result, bail};
use hushdex_client::{Key, PublicKey, Reader};
use hushdex_scheme::Scheme;
use hushdex_server::{Master, Server, check};

use crate::Outcome;
use crate::location::Locations;
use crate::terminal::{counted, note};

pub fn run(at: &Locations, owner: Option<PublicKey>) -> Result<Outcome> {
    let store = at.store()?;
    let (recollection, master) = (at.recall(true)?, Master::open(&*store)?);
    let signed = &master.manifest().signed;
    at.confirm_collection(signed)?;
    owner.map_or(Ok(()), |owner| signed.confirm_signer(owner))?;
    let key = at.key_if_any(&master)?;
    let mut faults = check::structure(master.snapshot())?;
    let (contents, scope) = match key {
        Some(Key::Owner(key)) => (
            hushdex_client::check::contents(&master, key, &mut faults),
            "every document opens, and the indexes say what the documents say",
        ),
        _ if signed.scheme() == Scheme::Packed => (Ok(()), "every byte is as it was signed"),
        _ => (
            Ok(()),
            "its structure and checksums hold; the owner's key would check its contents too",
        ),
    };
    faults.0.iter().for_each(|fault| note(format_args!("damaged: {fault}")));
    contents?;
    if !faults.0.is_empty() {
        let more = if faults.is_full() { " or more" } else { "" };
        let count = counted(faults.0.len() as u64, "fault");
        bail!("found {count}{more}; restore the store from a backup or an export");
    }
    if let Some(key) = key {
        recollection.confirm_reading(&Reader::unlock(&master, key)?)?;
    } else if let Some(signer) = signed.signer().filter(|_| owner.is_none()) {
        note(format_args!("it is signed by {signer}; --owner would check that this is its owner"));
    }
    recollection.confirm_not_behind(&master)?;
    let documents = counted(master.manifest().documents, "document");
    note(format_args!("the store of {documents} is sound: {scope}"));
    Ok(Outcome::Done)
}
