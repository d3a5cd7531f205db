//! Answers the questions that pairing asks about one stored or offered document, under the policy.

use hushdex_corpus::is_in_mailbox;
use hushdex_sources::Claim;

use super::item::{Home, Item};
use super::{Ledger, Listing, Offer, Policy, Step};

/// A stored item, with its index in the ledger.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub index: usize,
    pub item: &'a Item,
}

pub type Pair<'a> = (Stored<'a>, &'a Offer<'a>);

/// The inputs of one plan, which no step changes.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub ledger: &'a Ledger,
    pub listing: &'a Listing<'a>,
    pub policy: Policy,
}

impl<'a> Facts<'a> {
    /// The strongest claim that a root which was not listed has on a stored document.
    pub fn claim(self, old: Stored<'_>) -> Claim {
        let claims = self.listing.answers.claims.get(&old.index).into_iter().flatten();
        claims.map(|(_, claim)| *claim).max().unwrap_or(Claim::None)
    }

    /// The stored item, if it can have come from the listed roots.
    pub fn ours(self, old: Stored<'a>) -> Option<&'a Item> {
        let Item { group, print, .. } = old.item;
        let is_ours = match self.claim(old) {
            Claim::None | Claim::Former => true,
            Claim::Possible => self.listing.former.contains(&(group.clone(), print.content)),
            Claim::Sure => false,
        };
        is_ours.then_some(old.item)
    }

    /// As [`Self::ours`], unless the item may lie in what could not be read.
    pub fn surely_ours(self, old: Stored<'a>) -> Option<&'a Item> {
        self.ours(old).filter(|item| !self.is_unlisted(item))
    }

    pub fn is_unlisted(self, item: &Item) -> bool {
        let unlisted = &self.listing.unlisted;
        let nearest = unlisted[..unlisted.partition_point(|start| *start <= item.name)].last();
        nearest.is_some_and(|start| item.name.as_bytes().starts_with(start.as_bytes()))
    }

    pub fn former_groups(self, item: &Item) -> impl Iterator<Item = &'a str> + use<'a> {
        self.ledger.former_groups.get(&item.group).into_iter().flatten().map(String::as_str)
    }

    /// An item's home and content. For `add`, only a message can have another name at home.
    pub fn at_home(self, item: &'a Item) -> Option<(Home<'a>, &'a [u8; 32])> {
        let may_be_renamed = item.print.is_message || matches!(self.policy, Policy::Sync { .. });
        Some((Home::of(&item.name), item.print.content.as_ref().filter(|_| may_be_renamed)?))
    }

    pub fn is_known_by_content(self, item: &Item) -> bool {
        match self.policy {
            Policy::Sync { .. } => item.print.is_known_by_content,
            Policy::Add { .. } => item.print.is_message,
        }
    }

    /// Whether `new` is a new version of its namesake `old`, and not another document.
    pub fn is_revision(self, old: &Item, new: &Item) -> bool {
        match self.policy {
            Policy::Sync { .. } => !old.print.is_known_by_content,
            Policy::Add { .. } if !new.print.is_message => true,
            // No message takes the place of a different one.
            Policy::Add { .. } => {
                !is_in_mailbox(&new.name)
                    && (!old.print.is_message || new.print.is_same_message(&old.print, &new.name))
            }
        }
    }

    /// Whether a stored document is replaced by an offered one that has the same content.
    pub fn needs_renewal(self, (old, new): Pair<'_>) -> bool {
        let (was, is) = (&old.item.print, &new.item.print);
        let has_other_labels =
            old.item.filing.source_of_labels().is_none() && has_other_labels((old, new));
        match self.policy {
            Policy::Sync { .. } => {
                has_other_labels || (was.has_torn_envelope && !is.has_torn_envelope)
            }
            Policy::Add { replace, .. } => {
                let has_other_form = self.listing.answers.in_other_form.contains(&new.position);
                self.moves_group(old.item, new.item)
                    || (replace && (has_other_labels || has_other_form))
            }
        }
    }

    /// Whether the owner has asked for a stored document to go into the group of the offered one.
    pub fn moves_group(self, old: &Item, new: &Item) -> bool {
        matches!(self.policy, Policy::Add { replace: true, regroup: true })
            && old.group != new.group
    }

    /// The step that stores an offered document in a stored one's place.
    pub fn under_stored_name(self, (old, new): Pair<'_>) -> Step {
        let regroups = matches!(self.policy, Policy::Add { regroup: true, .. });
        let group = if regroups { &new.item.group } else { &old.item.group };
        let mut item = Item::new(old.item.name.clone(), group.clone(), new.item.print);
        item.filing.is_replaced =
            old.item.filing.is_replaced && old.item.print.content == item.print.content;
        Step { offered: Some(new.position), item, replaces: Some(old.index) }
    }
}

/// Whether an offered message has labels, and the stored one has others. A copy that has none takes none away.
pub fn has_other_labels((old, new): Pair<'_>) -> bool {
    new.item.print.has_labels() && new.item.print.labels != old.item.print.labels
}
