use std::collections::BTreeMap;

use hushdex_corpus::Name;
use hushdex_reader::owner::{Owner, Stored};
use hushdex_scheme::update::Update;
use hushdex_server::Server;

use crate::{Error, Result};

/// The documents of these names. Fails, naming those that are unknown, unless all exist.
///
/// A name may be given as `search -l` prints it, with escapes.
pub fn to_delete(owner: &Owner, server: &dyn Server, names: &[Name]) -> Result<Vec<Stored>> {
    let unescaped: Vec<_> = names.iter().map(Name::unescaped).collect();
    let asked: Vec<_> = names.iter().chain(unescaped.iter().flatten()).collect();
    let mut as_given = owner.find(server, &asked)?;
    let mut as_unescaped = as_given.split_off(names.len()).into_iter();

    let (mut found, mut unknown) = (BTreeMap::new(), Vec::new());
    for ((name, unescaped), stored) in names.iter().zip(&unescaped).zip(as_given) {
        match stored.or(unescaped.as_ref().and_then(|_| as_unescaped.next()?)) {
            Some(stored) => drop(found.insert(stored.hit, stored)),
            None => unknown.push(name.clone()),
        }
    }
    if !unknown.is_empty() {
        return Err(Error::UnknownNames(unknown.into()));
    }
    // A file that was added while its name was hidden is there twice, and one would stay.
    owner.confirm_found(server, &found.values().map(|it| (&it.name, Some(it.hit))).collect())?;
    Ok(found.into_values().collect())
}

/// The token that deletes these documents, and stores any change to the catalog.
pub fn removal<'s>(
    mut owner: Owner,
    server: &dyn Server,
    stored: impl IntoIterator<Item = &'s Stored>,
) -> Result<Update> {
    let stored = Vec::from_iter(stored);
    let mut deletions = owner.deletions(stored.iter().copied())?;
    deletions.append(&mut owner.bulk_deletions(stored.iter().filter_map(|stored| stored.bulk))?);
    let mut cells = owner.changed_rows();
    cells.append(&mut owner.file_lineage(server)?);
    Ok(Update { manifest: owner.sign(), deletions, keywords: Vec::new(), cells })
}
