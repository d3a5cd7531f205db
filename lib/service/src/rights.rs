//! Who a caller is by the signed manifest, and what they may read.

use std::collections::HashMap;

use hushdex_scheme::packed::AudienceNumber;
use hushdex_scheme::{
    Badge, Cell, Column, Group, GroupLabel, Kind, Lineage, Manifest, Pass, PublicKey, RowKey,
    Segment, SegmentId, Span, Table, Tag,
};
use hushdex_store::Snapshot;
use hushdex_store::remote::wire::{Credentials, Reason, Refusal};

use crate::{Outcome, refusal_of};

pub enum Rights {
    Owner,
    User(User),
}

pub struct User {
    grant: Tag,
    badges: Vec<Badge>,
    /// Of the segments that were asked about.
    labels: HashMap<SegmentId, Vec<GroupLabel>>,
}

/// It tells a stranger nothing of what the store holds.
pub fn stranger() -> Refusal {
    Reason::Stranger.saying(
        "this key is neither its owner's nor a present user's. It may have been revoked, or belong to \
         another collection; check --key and --store",
    )
}

pub fn forbidden() -> Refusal {
    Reason::Forbidden
        .saying("only the owner may do that; a user searches and reads their own groups")
}

impl Rights {
    pub fn of(caller: &Credentials, owner: PublicKey, snapshot: &dyn Snapshot) -> Outcome<Self> {
        let manifest = snapshot.manifest();
        let authority = &manifest.authority;
        // The store was filled behind the server's back.
        if manifest.is_signed() && authority.public_key != owner {
            return Err(stranger());
        }
        if caller.key == owner {
            return Ok(Self::Owner);
        }
        manifest.confirm_format().map_err(|error| Reason::OldFormat.saying(error))?;
        if !authority.rows.contains_key(&caller.grant) {
            return Err(stranger());
        }
        let row = snapshot.read(&[meta_span(caller.grant)]).map_err(refusal_of)?;
        let value = authority.confirm_row(caller.grant, &row).and_then(|()| Cell::join(&row));
        let value = value.map_err(|error| refusal_of(error.into()))?;
        let badges =
            Pass::of(&value).and_then(|pass| pass.badges(caller.key)).ok_or_else(stranger)?;
        Ok(Self::User(User { grant: caller.grant, badges, labels: HashMap::new() }))
    }

    /// The row that the caller opens the collection with.
    pub fn first_span(&self) -> Span {
        match self {
            Self::Owner => meta_span(RowKey::CATALOG.tag),
            Self::User(user) => meta_span(user.grant),
        }
    }

    /// A user may read their own rows of the meta table, and the sealed pages that a search job hands over.
    pub fn may_scan(&self, manifest: &Manifest, table: Table) -> bool {
        matches!(self, Self::Owner)
            || table == Table::Meta
            || (table == Table::Helper && manifest.scheme().has_pages())
    }

    pub fn may_read(&mut self, manifest: &Manifest, span: &Span) -> bool {
        let Self::User(user) = self else { return true };
        let kinds = span.columns.start().kind as u8..=span.columns.end().kind as u8;
        kinds
            .filter_map(|kind| Column::from_bytes(&[kind, 0, 0, 0, 0]))
            .all(|Column { kind, .. }| user.may_read(manifest, &span.row, kind))
    }
}

impl User {
    fn may_read(&mut self, manifest: &Manifest, row: &RowKey, kind: Kind) -> bool {
        match kind {
            Kind::Meta => *row == RowKey::meta(self.grant) || is_lineage(manifest, row),
            Kind::Addresses | Kind::Helper => false,
            _ => manifest.segment(row.segment).is_some_and(|segment| {
                match AudienceNumber::of_cell(&row.cell(kind.at(0))) {
                    Some(AudienceNumber(number)) => self.has_group(segment, Group(number)),
                    None if kind.is_document() => {
                        let group = row.document_id().and_then(|id| segment.group_of(id));
                        group.is_some_and(|group| self.has_group(segment, group))
                    }
                    // Tree nodes are shared. So is the paper's index, whose parts are under each group's keys.
                    None => true,
                }
            }),
        }
    }

    fn has_group(&mut self, segment: &Segment, group: Group) -> bool {
        let own = || {
            let label = |badge: &Badge| badge.label(segment.labelled_for());
            let mut labels = Vec::from_iter(self.badges.iter().map(label));
            labels.sort_unstable();
            labels
        };
        segment.groups.get(group.index()).is_some_and(|label| {
            self.labels.entry(segment.id).or_insert_with(own).binary_search(label).is_ok()
        })
    }
}

/// Every reader needs these to tell a fork from a later generation.
fn is_lineage(manifest: &Manifest, row: &RowKey) -> bool {
    let last = manifest.authority.lineage.filed / Lineage::PAGE;
    (Lineage::page_row(0)..=Lineage::page_row(last)).contains(row)
}

fn meta_span(tag: Tag) -> Span {
    RowKey::meta(tag).span(Kind::Meta, Kind::Meta)
}
