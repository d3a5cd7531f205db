//! All that can be verified of a store with the owner's key.

use hushdex_server::Master;
use hushdex_server::check::Faults;

use crate::access::{MetaRow, fetch_grant};
use crate::owner::Owner;
use crate::{OwnerKey, Result, schemes};

/// Opens every document and every keyword's payload, and notes each disagreement.
pub fn contents(master: &Master<'_>, key: &OwnerKey, faults: &mut Faults) -> Result<()> {
    let owner = Owner::unlock(master, key)?;
    for (name, user) in &owner.catalog.users {
        let key = owner.key_of(user, None);
        let granted = fetch_grant(master, &key).map(|grant| grant.to_text());
        if granted.ok() != Some(owner.keyring().grant_of(&user.groups).to_text()) {
            faults.note(format_args!("the grant of {name:?} is not what the catalog says"));
        }
    }
    if let Err(error) = owner.tombstones(master, None) {
        faults.note(error.damage().ok_or(error)?);
    }
    schemes::check(master, owner.keyring(), faults)
}
