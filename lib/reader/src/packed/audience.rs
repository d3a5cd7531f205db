//! Masks what one audience has in a segment.

use std::cell::OnceCell;
use std::ops::Range;

use hushdex_corpus::{DocumentId, Name};
use hushdex_scheme::packed::list::{self, SMALL_AUDIENCE};
use hushdex_scheme::packed::pages::{PAGE, Shelf};
use hushdex_scheme::packed::{Audience, AudienceNumber, ListKey, PackedSegment};
use hushdex_scheme::{DocId, Hit, IdSet, Mask, MaskKey, Oracle, Tag};

use super::vocabulary::stand_in;
use crate::keys::AudienceKeys;
use crate::prf::Prf;

/// An entry for a dictionary.
pub struct Masked {
    /// Where it goes.
    pub tag: Tag,
    /// What it holds.
    pub bytes: Vec<u8>,
}

/// One audience of a segment whose documents are sealed, with its keys.
pub struct Masker<'a> {
    pub(super) segment: &'a PackedSegment,
    pub(super) audience: Audience,
    pub(super) places: Range<u32>,
    number: AudienceNumber,
    pub(super) keys: AudienceKeys,
}

impl<'a> Masker<'a> {
    pub(crate) fn new(segment: &'a PackedSegment, audience: Audience, secret: &Prf) -> Self {
        let places = segment.ids_of(audience).unwrap_or_default();
        let number = segment.number_of(audience);
        Self { segment, audience, places, number, keys: AudienceKeys(secret.clone()) }
    }

    /// How many documents it has, the deleted ones too.
    pub fn documents(&self) -> u32 {
        self.places.len() as u32
    }

    /// A keyword's list. The ids ascend.
    pub fn list(&self, keyword: &str, ids: &[DocId]) -> Masked {
        let tag = self.list_tag(keyword);
        Masked {
            tag,
            bytes: self.apply(&self.keys.list_key(tag), list::encode(ids, self.documents())),
        }
    }

    /// Masks or unmasks the id that the document in a place has in this audience.
    pub fn deleted_id(&self, place: DocId, id: [u8; 4]) -> [u8; 4] {
        self.mask_deleted(&Mask::new(Oracle::Aes, &self.keys.deletions_key()), place, id)
    }

    fn mask_deleted(&self, mask: &Mask, place: DocId, mut id: [u8; 4]) -> [u8; 4] {
        mask.apply_within_block(self.segment.layout.nonce(), 4 * u64::from(place.0), &mut id);
        id
    }

    pub(super) fn is_small(&self) -> bool {
        self.documents() <= SMALL_AUDIENCE
    }

    /// The tag under which a keyword's list lies.
    pub fn list_tag(&self, keyword: &str) -> Tag {
        self.number.mark(self.keys.list_tag(&stand_in(keyword)))
    }

    pub(super) fn name_tag(&self, name: &Name) -> Tag {
        self.number.mark(self.keys.name_tag(name))
    }

    pub(super) fn id_tag(&self, id: DocumentId) -> Tag {
        self.number.mark(self.keys.id_tag(id))
    }

    pub(super) fn list_key(&self, keyword: &str) -> ListKey {
        let tag = self.list_tag(keyword);
        ListKey { audience: self.audience, tag, key: Some(self.keys.list_key(tag)) }
    }

    /// Masks or unmasks the one value of a key.
    pub(super) fn apply(&self, key: &MaskKey, mut bytes: Vec<u8>) -> Vec<u8> {
        Mask::new(Oracle::Aes, key).apply(self.segment.layout.nonce(), 0, &mut bytes);
        bytes
    }

    pub(super) fn shelf(&self, name: &str) -> Shelf {
        Shelf::new(&self.keys.shelf_key(name), self.number)
    }

    pub(super) fn page(&self, shelf: &Shelf, number: u32, mut bytes: Vec<u8>) -> Masked {
        bytes.resize(PAGE, 0);
        shelf.apply(self.segment, number, &mut bytes);
        Masked { tag: shelf.tag(number), bytes }
    }
}

/// An audience, as a reader has it.
pub(crate) struct Lane<'a> {
    pub(super) masker: Masker<'a>,
    deleted: OnceCell<IdSet>,
}

impl<'a> Lane<'a> {
    pub(super) fn new(masker: Masker<'a>) -> Self {
        Self { masker, deleted: OnceCell::new() }
    }

    pub(super) fn segment(&self) -> &'a PackedSegment {
        self.masker.segment
    }

    pub(super) fn hit(&self, id: DocId) -> Hit {
        Hit { segment: self.segment().id, id: DocId(self.masker.places.start + id.0) }
    }

    pub(super) fn deleted(&self) -> &IdSet {
        self.deleted.get_or_init(|| {
            let Masker { segment, audience, places, keys, .. } = &self.masker;
            let own = segment.deleted_ids().filter(|(place, _)| places.contains(&place.0));
            let (mask, column) = (
                Mask::new(Oracle::Aes, &keys.deletions_key()),
                usize::from(*audience == Audience::Owner),
            );
            let unmask = |(place, ids): (DocId, &[[u8; 4]])| {
                self.masker.mask_deleted(&mask, place, ids[column])
            };
            let mut ids: Vec<_> = own.map(unmask).map(u32::from_be_bytes).map(DocId).collect();
            ids.sort_unstable();
            IdSet::Listed(ids)
        })
    }

    /// These ids, less the deleted ones.
    pub(super) fn live(&self, mut ids: IdSet) -> (Hit, IdSet) {
        if !self.segment().deleted().is_empty() {
            ids.subtract(self.deleted());
        }
        (self.hit(DocId(0)), ids)
    }
}
