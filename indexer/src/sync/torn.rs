//! Finds the messages that were read, in this sync or an earlier one, while they were being written.
//!
//! Such a message is only the beginning of the whole one, so no print pairs the two. Their bytes must be
//! compared. That is done only for those that lie in one place and whose headers do not differ.

use foldhash::{HashMap, HashSet};
use hushdex_client::owner::Owner;
use hushdex_corpus::Delivery;
use hushdex_server::Server;

use super::files::{Files, Position};
use super::inventory;
use super::item::Item;
use crate::Result;
use crate::add::messages::Home;

/// A stored and an offered item that are one message, of which one is torn.
pub struct Tear {
    pub stored: usize,
    pub offered: Position,
    /// False if the stored one is whole, and the file is being written now.
    pub is_stored_torn: bool,
}

/// Compares items that have no partner. An offered item counts only if its file has been opened.
pub fn find(
    owner: &Owner,
    server: &dyn Server,
    files: &Files<'_>,
    stored: &[(usize, &Item)],
    offered: &[(Position, &Item)],
) -> Result<Vec<Tear>> {
    let mut offered_at = HashMap::<_, Vec<_>>::default();
    for &(position, new) in offered.iter().filter(|(position, _)| files.is_opened(*position)) {
        offered_at.entry((Home::of(&new.name), &new.group)).or_default().push((position, new));
    }
    // A short beginning fits many messages, and an expunged one may be stored under another name already.
    offered_at.values_mut().for_each(|all| all.sort_by_key(|(_, new)| new.print.is_expunged));
    let rivals = |old: &Item| -> Vec<Position> {
        let here = offered_at.get(&(Home::of(&old.name), &old.group)).into_iter().flatten();
        // Only a file's last message can be in the middle of being written.
        let may_be_torn = |(position, new): &&(Position, &Item)| {
            old.print.may_begin(&new.print)
                || (files.is_last(*position) && new.print.may_begin(&old.print))
        };
        here.filter(may_be_torn).map(|&(position, _)| position).collect()
    };
    let (indexes, suspects): (Vec<_>, Vec<_>) =
        stored.iter().copied().filter(|(_, old)| !rivals(old).is_empty()).unzip();

    let (mut tears, mut taken) = (Vec::new(), HashSet::default());
    inventory::each_record(owner, server, &suspects, |at, record| {
        let old = Delivery::of(record.document);
        let tear = |offered: Position| {
            let new = Delivery::of(files.document(offered)?);
            let is_stored_torn = old.is_beginning_of(&new);
            (is_stored_torn || (files.is_last(offered) && new.is_beginning_of(&old)))
                .then_some(Tear { stored: indexes[at], offered, is_stored_torn })
        };
        let mut free = rivals(suspects[at]).into_iter().filter(|rival| !taken.contains(rival));
        if let Some(tear) = free.find_map(tear) {
            taken.insert(tear.offered);
            tears.push(tear);
        }
        Ok(())
    })?;
    Ok(tears)
}
