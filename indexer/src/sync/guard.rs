//! A disk that is not mounted looks like mail that was deleted. This tells the two apart as well as it can.

use std::path::Path;

use hushdex_corpus::Root;

use super::Request;
use super::claims::{Claim, Claims};
use super::item::Item;
use crate::{Error, Result};

/// Fails if `deleted` would go on doubtful grounds.
pub fn confirm(
    known: &[Root],
    given: &[Root],
    claims: &Claims,
    deleted: &[&Item],
    stored: usize,
) -> Result<()> {
    if deleted.is_empty() {
        return Ok(());
    }
    let had = |root: &Root| documents_known(known, root);
    let shrunk = |root: &Root| match root.documents {
        0 if had(root) > 0 || !root.is_file => Some(format!("{} has no documents", root.path)),
        left => (2 * left < had(root))
            .then(|| format!("{} has only {left} of its {} documents", root.path, had(root))),
    };
    let elsewhere = |item: &&Item| {
        let (_, root) = claims.each(item).find(|(claim, _)| *claim > Claim::None)?;
        Some(format!(
            "{} may be from {}, which was not given or has been renamed",
            item.name, root.path
        ))
    };
    let most = || {
        (2 * deleted.len() > stored).then(|| {
            format!("{} of the collection's {stored} documents would be deleted", deleted.len())
        })
    };
    let doubt =
        given.iter().find_map(shrunk).or_else(|| deleted.iter().find_map(elsewhere)).or_else(most);
    doubt.map_or(Ok(()), |doubt| Err(Error::DoubtfulDeletion(doubt)))
}

/// Returns the paths that the collection is to remember. Only a deletion lowers their document counts.
pub fn roots(
    known: &[Root],
    given: Vec<Root>,
    claims: &Claims,
    request: &Request<'_>,
    is_deleting: bool,
) -> Vec<Root> {
    let others = claims.others.iter().map(|(root, _)| root.clone());
    if !is_deleting {
        let at_most = |root: Root| Root {
            documents: root.documents.max(documents_known(known, &root)),
            ..root
        };
        return others.chain(given.into_iter().map(at_most)).collect();
    }
    // A folder that is gone has no documents left now.
    let remains = |root: &Root| !request.force || root.is_file || Path::new(&root.path).exists();
    others.filter(remains).chain(given).collect()
}

fn documents_known(known: &[Root], root: &Root) -> u64 {
    known.iter().find(|known| known.path == root.path).map_or(0, |known| known.documents)
}

/// Whether a path or an option is new. A count alone can wait for the next change.
pub fn is_worth_a_change(known: &[Root], next: &[Root]) -> bool {
    let is_known = |root: &Root| {
        known.iter().any(|known| (&known.path, &known.listing) == (&root.path, &root.listing))
    };
    !next.iter().rev().take(Root::REMEMBERED).all(is_known)
}
