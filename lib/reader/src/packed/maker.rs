//! The keys to a packed segment that is being built, or opened for a rebuild.

use hushdex_corpus::{Content, Name, Outline, Outlined, Record};
use hushdex_scheme::packed::{Audience, BulkSegment, PackedSegment, Subject};
use hushdex_scheme::{Cell, DocId, Group, GroupLabel, Hit, Kind, SegmentId};
use hushdex_server::Server;
use hushdex_server::packed::Verifier;

use super::document::Slot;
use super::{Masker, Sealed, Unmasked, bulk};
use crate::Summary;
use crate::keyring::BuiltGroup;
use crate::keys::{OwnerKeys, Seed, SegmentKeys};
use crate::summary::Intake;

/// A segment's keys, ready for use.
pub struct Maker {
    id: SegmentId,
    owner: OwnerKeys,
    seed: Seed,
    now: i64,
    groups: Vec<BuiltGroup>,
}

impl Maker {
    /// Does the key schedules.
    pub fn new(keys: &SegmentKeys) -> Self {
        let owner = OwnerKeys(keys.owner.prf());
        Self {
            id: keys.id,
            seed: owner.build_seed(),
            now: keys.now,
            owner,
            groups: BuiltGroup::all(keys),
        }
    }

    /// Of the segment that the keys are for.
    pub fn segment_id(&self) -> SegmentId {
        self.id
    }

    /// The segment's groups, in order.
    pub fn groups(&self) -> impl Iterator<Item = (Group, &str, GroupLabel)> {
        self.groups
            .iter()
            .zip((0..).map(Group))
            .map(|(built, group)| (group, &*built.name, built.label))
    }

    /// A document's place is its position when all are sorted by group, then by this.
    pub fn rank(&self, name: &Name) -> [u8; 16] {
        self.seed.rank(name)
    }

    /// Of the group that has this place.
    pub fn group_name(&self, segment: &PackedSegment, place: DocId) -> &str {
        &self.group_at(segment, place).name
    }

    /// Compresses, pads and masks a document.
    pub fn seal(
        &self,
        segment: &PackedSegment,
        place: DocId,
        record: Record,
        date: Option<i64>,
    ) -> Sealed {
        let intake = Intake { seed: &self.seed, now: self.now };
        self.slot(segment, place).seal(&self.owner, record, date, intake)
    }

    /// Outlines a prepared record that says `content`, if that is worth it, and returns the cells of its bulk.
    pub fn set_bulk_apart(
        &self,
        (segment, bulk): (&PackedSegment, &BulkSegment),
        place: DocId,
        record: &mut Record,
        content: &Content,
    ) -> Vec<Cell<'static>> {
        let Some(outline) = Outline::of(record, content) else { return Vec::new() };
        let (bulk, cells) =
            bulk::seal(&self.owner, bulk, place, &record.bulk(), segment.layout.compressed);
        record.accession = Some(Intake { seed: &self.seed, now: self.now }.accession_of(record));
        record.leave_out_bulk(Outlined { outline, bulk });
        cells
    }

    /// The segment must have the root of its documents.
    pub fn masker<'a>(&self, segment: &'a PackedSegment, audience: Audience) -> Masker<'a> {
        let secret = match audience {
            Audience::Group(group) => &self.groups[group.index()].keys.0,
            Audience::Owner => &self.owner.0,
        };
        Masker::new(segment, audience, secret)
    }

    /// The live document in a row as another segment can take it over, if the owner sealed it.
    pub fn unmask(
        &self,
        segment: &PackedSegment,
        place: DocId,
        row: &[Cell<'_>],
    ) -> Option<(Summary, Unmasked)> {
        let (summary, body) = row.split_first().filter(|_| segment.is_live(place))?;
        self.slot(segment, place).unmask(&self.owner, summary.value(), Cell::join(body).ok()?)
    }

    /// Seals what [`Self::unmask`] gave.
    pub fn mask(&self, segment: &PackedSegment, place: DocId, document: Unmasked) -> Sealed {
        self.slot(segment, place).mask(&self.owner, document)
    }

    /// The live document in a row, if the owner sealed it.
    pub(crate) fn open(
        &self,
        segment: &PackedSegment,
        place: DocId,
        row: &[Cell<'_>],
    ) -> Option<(Summary, Record)> {
        let (summary, document) = self.unmask(segment, place, row)?;
        document.expand(&summary).map(|record| (summary, record))
    }

    /// Nothing vouches for what this says, but a document that opens is as it says.
    pub(crate) fn claimed_summary(
        &self,
        segment: &PackedSegment,
        place: DocId,
        row: &[Cell<'_>],
    ) -> Option<Summary> {
        let cell = row.first().filter(|cell| cell.key().column.kind == Kind::PackedSummary)?;
        self.slot(segment, place).open_summary(Hit { segment: segment.id, id: place }, cell.value())
    }

    /// The name in a place, if the signature still leads to its summary.
    pub(crate) fn signed_name(
        &self,
        server: &dyn Server,
        segment: &PackedSegment,
        place: DocId,
    ) -> Option<Name> {
        let fetched =
            Verifier::new(server).leaves(Subject::Documents, vec![(segment, place.0)]).ok()?;
        let cell = fetched.get(&segment.tree(Subject::Documents).key(0, place.0)).ok()?;
        Some(self.claimed_summary(segment, place, std::slice::from_ref(cell))?.name)
    }

    fn slot<'a>(&'a self, segment: &'a PackedSegment, place: DocId) -> Slot<'a> {
        Slot { sealer: &self.group_at(segment, place).sealer, segment, place }
    }

    fn group_at(&self, segment: &PackedSegment, place: DocId) -> &BuiltGroup {
        &self.groups[segment.group_of(place).expect("the place was given out").index()]
    }
}
