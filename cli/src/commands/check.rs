use anyhow::Result;
use hushdex_client::{Collection, Depth, PublicKey};
use hushdex_corpus::counted;

use crate::Outcome;
use crate::terminal::note;

pub fn run(collection: &Collection, owner: Option<PublicKey>) -> Result<Outcome> {
    let report = collection.check(owner)?;
    if let Some(signer) = report.unconfirmed_signer {
        note(format_args!("it is signed by {signer}; --owner would check that this is its owner"));
    }
    let scope = match report.depth {
        Depth::Contents => "every document opens, and the indexes say what the documents say",
        Depth::Signature => "every byte is as it was signed",
        _ => "its structure and checksums hold; the owner's key would check its contents too",
    };
    note(format_args!("the store of {} is sound: {scope}", counted(report.documents, "document")));
    Ok(Outcome::Done)
}
