use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::OnceLock;

use hushdex_scheme::{Group, GroupLabel, PublicKey, Segment, SegmentCore};

use crate::access::Grant;
use crate::keys::{EpochKeys, GroupKeys, OwnerKeys, SegmentKeys, TagKey};
use crate::prf::{Sealer, Secret};
use crate::{Error, Result};

/// One reader's keys to one segment.
pub(crate) struct Keyring<'a> {
    pub segment: &'a Segment,
    pub tags: TagKey,
    pub owner: Option<OwnerKeys>,
    /// Ascending.
    pub groups: Vec<OwnGroup>,
}

pub(crate) struct OwnGroup {
    pub group: Group,
    pub name: String,
    pub keys: GroupKeys,
    sealer: OnceLock<Sealer>,
}

impl OwnGroup {
    pub fn sealer(&self) -> &Sealer {
        self.sealer.get_or_init(|| self.keys.document_sealer())
    }
}

impl<'a> Keyring<'a> {
    pub fn new(segment: &'a Segment, grant: &Grant, owner: Option<&EpochKeys>) -> Result<Self> {
        let labels: HashMap<_, _> = segment.groups.iter().zip((0..).map(Group)).collect();
        let mut groups = Vec::new();
        for (name, secret) in &grant.groups {
            if let Some(&group) = labels.get(&secret.label(segment.id)) {
                let keys = GroupKeys(secret.segment(segment.id).prf());
                groups.push(OwnGroup { group, name: name.clone(), keys, sealer: OnceLock::new() });
            }
        }
        groups.sort_by_key(|own| own.group);
        if owner.is_some() && groups.len() < segment.groups.len() {
            return Err(lacks_group());
        }
        Ok(Self {
            segment,
            tags: TagKey(grant.readers.tag_secret(segment.id).prf()),
            owner: owner.map(|epoch| epoch.owner(segment.id)),
            groups,
        })
    }

    pub fn group(&self, group: Group) -> Option<&OwnGroup> {
        self.groups.binary_search_by_key(&group, |own| own.group).ok().map(|at| &self.groups[at])
    }
}

/// The owner's keys to every segment of one epoch.
#[derive(Clone, Copy)]
pub(crate) struct OwnerKeyring<'a> {
    pub epoch: &'a EpochKeys,
    /// The names of all the groups in the catalog.
    pub groups: &'a BTreeSet<String>,
    pub public_key: PublicKey,
}

impl<'a> OwnerKeyring<'a> {
    /// The names of a segment's groups, in its order.
    pub fn group_names(&self, segment: &SegmentCore) -> Result<Vec<&'a str>> {
        let label = |name| self.epoch.group(name).label(segment.id);
        let names: BTreeMap<_, _> = self.groups.iter().map(|name| (label(name), &**name)).collect();
        let name = |label| names.get(label).copied().ok_or_else(lacks_group);
        segment.groups.iter().map(name).collect()
    }

    /// The keys to a segment that exists.
    pub fn keys_of(&self, segment: &SegmentCore) -> Result<SegmentKeys> {
        Ok(self.epoch.segment(segment.id, self.group_names(segment)?.into_iter()))
    }

    /// The secrets that a reader of these groups needs.
    pub fn grant_of(&self, groups: &BTreeSet<String>) -> Grant {
        let groups = groups.iter().map(|name| (name.clone(), self.epoch.group(name))).collect();
        Grant { readers: self.epoch.readers(), groups, owner: self.public_key }
    }
}

pub(crate) fn lacks_group() -> Error {
    Error::Forged("the catalog, which lacks a group,".to_owned())
}

/// A group of a segment that is being built.
pub(crate) struct BuiltGroup {
    pub name: String,
    pub label: GroupLabel,
    pub keys: GroupKeys,
    pub sealer: Sealer,
}

impl BuiltGroup {
    /// By label, so that the order of groups says nothing of their names.
    pub fn all(keys: &SegmentKeys) -> Vec<Self> {
        let group = |(name, (secret, label)): (&String, &(Secret, GroupLabel))| {
            let keys = GroupKeys(secret.prf());
            Self { name: name.clone(), label: *label, sealer: keys.document_sealer(), keys }
        };
        let mut groups: Vec<_> = keys.groups.iter().map(group).collect();
        groups.sort_by_key(|group| group.label);
        groups
    }
}
