//! The key tree. Every derivation is in this file, and its label is part of the format.
//!
//! ```text
//! owner's key -> signing key
//!             -> collection -> owner's MAC, catalog, tombstones
//!                  `-> epoch -> readers*      -> readers' MAC; per segment: keyword tags
//!                            -> each group*   -> badge; per segment: payloads, names, documents
//!                            -> each segment  -> owner's payloads and names, addresses, seed
//! user's key  -> grant, which holds the secrets marked *
//!             -> signing key
//! ```

use std::collections::BTreeMap;

use ed25519_dalek::{Signer as _, SigningKey};
use hushdex_corpus::{DocumentId, Name};
use hushdex_scheme::packed::BulkRef;
use hushdex_scheme::{
    Badge, CollectionId, Digest, DocId, Epoch, Generation, GroupLabel, Mac, MaskKey, Nonce,
    PublicKey, SegmentId, Signature, SignedManifest, Tag,
};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::prf::{Prf, Sealer, Secret, random};

/// Signs manifests, and requests to a server.
pub(crate) struct Signer(SigningKey);

impl Secret {
    pub(crate) fn signer(&self) -> Signer {
        Signer(SigningKey::from_bytes(&self.prf().secret("signing key", &[]).0))
    }
}

impl Signer {
    pub fn public_key(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub fn sign(&self, digest: &Digest) -> Signature {
        Signature(self.0.sign(&digest.0).to_bytes())
    }
}

/// The master key. One can serve any number of collections.
#[derive(Clone, Serialize, Deserialize)]
pub struct OwnerKey {
    pub(crate) secret: Secret,
}

impl OwnerKey {
    pub fn generate() -> Result<Self> {
        Ok(Self::from_bytes(random()?))
    }

    pub fn from_bytes(secret: [u8; 32]) -> Self {
        Self { secret: Secret(secret) }
    }

    /// It is the same for all of this owner's collections, so a server can know it before the first.
    pub fn public_key(&self) -> PublicKey {
        self.secret.signer().public_key()
    }

    /// Stands for the name of one of a collection's users or groups, where the name may not be kept.
    pub fn alias(&self, collection: CollectionId, name: &str) -> Tag {
        self.collection(collection).alias(name)
    }

    pub(crate) fn sign(&self, digest: &Digest) -> Signature {
        self.secret.signer().sign(digest)
    }

    /// One of the ids of the collection into which this generation of another owner's is copied.
    pub(crate) fn copy_id<const N: usize>(&self, kind: &str, source: &SignedManifest) -> [u8; N] {
        self.secret.prf().bytes("copy", &[kind.as_bytes(), &source.hash().0])
    }

    pub(crate) fn collection(&self, id: CollectionId) -> CollectionKeys {
        CollectionKeys(self.secret.prf().secret("collection", &[&id.0]).prf())
    }
}

/// A user's personal secret, which opens their grant in one collection.
#[derive(Clone, Serialize, Deserialize)]
pub struct UserKey {
    pub(crate) collection: CollectionId,
    pub(crate) secret: Secret,
    /// The generation that made this file. A machine that has seen nothing yet refuses older ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) least_generation: Option<Generation>,
    /// With this, no manifest that the owner did not sign is read, whatever grant comes with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) owner: Option<PublicKey>,
}

impl UserKey {
    pub(crate) fn grant_tag(&self) -> Tag {
        Tag(self.secret.prf().bytes("grant tag", &[]))
    }

    pub(crate) fn grant_sealer(&self) -> Sealer {
        sealer(&self.secret.prf())
    }
}

#[derive(Clone)]
pub(crate) struct CollectionKeys(Prf);

impl CollectionKeys {
    pub fn owner_tag(&self) -> Tag {
        Tag(self.0.bytes("owner tag", &[]))
    }

    pub fn manifest_mac(&self, manifest: &[u8]) -> Mac {
        Mac(self.0.bytes("owner's manifest", &[manifest]))
    }

    pub fn catalog_sealer(&self) -> Sealer {
        sealer(&self.0)
    }

    /// For the tombstones of what has left the collection.
    pub fn tombstones(&self) -> Secret {
        self.0.secret("tombstones", &[])
    }

    /// For what the owner's machine keeps in order to save time.
    pub fn cache(&self) -> Prf {
        self.0.secret("cache", &[]).prf()
    }

    /// Differs whenever the text does, so meta rows need no randomness and no counter. It differs
    /// between rows and epochs too, or it would show which texts are the same.
    pub fn meta_nonce(&self, epoch: Epoch, row: Tag, text: &[u8]) -> Nonce {
        Nonce::fresh(self.0.bytes("meta nonce", &[&epoch.0, &row.0, text]))
    }

    /// Stands for one user's hold on one group, where neither may be named.
    pub fn holding(&self, user: &Secret, group: &str) -> Tag {
        Tag(self.0.bytes("holding", &[&user.0, group.as_bytes()]))
    }

    /// Stands for a user's key file, whichever groups it opens.
    pub fn key_holding(&self, user: &Secret) -> Tag {
        Tag(self.0.bytes("key holding", &[&user.0]))
    }

    /// Stands for the name of a user or a group in this machine's memory.
    pub fn alias(&self, name: &str) -> Tag {
        Tag(self.0.bytes("alias", &[name.as_bytes()]))
    }

    pub fn epoch(&self, epoch: Epoch) -> EpochKeys {
        EpochKeys(self.0.secret("epoch", &[&epoch.0]).prf())
    }
}

pub(crate) struct EpochKeys(Prf);

impl EpochKeys {
    pub fn readers(&self) -> ReadersSecret {
        ReadersSecret(self.0.secret("readers", &[]))
    }

    pub fn group(&self, name: &str) -> GroupSecret {
        GroupSecret(self.0.secret("group", &[name.as_bytes()]))
    }

    pub fn owner(&self, segment: SegmentId) -> OwnerKeys {
        OwnerKeys(self.owner_secret(segment).prf())
    }

    /// For the empty segment that an addition may need. Both of its rounds must agree on it.
    pub fn next_segment(&self, generation: Generation) -> SegmentId {
        SegmentId(self.0.bytes("next segment", &[&generation.0.to_be_bytes()]))
    }

    fn owner_secret(&self, segment: SegmentId) -> Secret {
        self.0.secret("owner's segment", &[&segment.0])
    }

    pub fn segment<'a>(&self, id: SegmentId, groups: impl Iterator<Item = &'a str>) -> SegmentKeys {
        let group = |name: &str| {
            let secret = self.group(name);
            (name.to_owned(), (secret.segment(id), secret.label(id)))
        };
        SegmentKeys {
            id,
            tags: self.readers().tag_secret(id),
            owner: self.owner_secret(id),
            groups: groups.map(group).collect(),
            now: unix_time(),
        }
    }
}

/// Shared by the owner and every user.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ReadersSecret(Secret);

impl ReadersSecret {
    pub fn manifest_mac(&self, manifest: &[u8]) -> Mac {
        Mac(self.0.prf().bytes("readers' manifest", &[manifest]))
    }

    pub fn tag_secret(&self, segment: SegmentId) -> Secret {
        self.0.prf().secret("segment's tags", &[&segment.0])
    }
}

/// Shared by the owner and one group's users.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GroupSecret(Secret);

impl GroupSecret {
    pub fn segment(&self, segment: SegmentId) -> Secret {
        self.0.prf().secret("group's segment", &[&segment.0])
    }

    pub fn badge(&self) -> Badge {
        Badge(self.0.prf().bytes("badge", &[]))
    }

    pub fn label(&self, segment: SegmentId) -> GroupLabel {
        self.badge().label(segment)
    }
}

/// All the keys of one segment and of no other: what an indexer is trusted with.
#[derive(Clone, Serialize, Deserialize)]
pub struct SegmentKeys {
    pub(crate) id: SegmentId,
    pub(crate) tags: Secret,
    pub(crate) owner: Secret,
    pub(crate) groups: BTreeMap<String, (Secret, GroupLabel)>,
    /// The time at which new documents count as archived. Every attempt of a task must use the same.
    pub(crate) now: i64,
}

impl SegmentKeys {
    /// The owner's secret for this segment.
    pub fn owner_secret(&self) -> &Secret {
        &self.owner
    }

    /// Each group's name, with its secret and its label for this segment.
    pub fn group_secrets(&self) -> impl Iterator<Item = (&str, &Secret, GroupLabel)> {
        self.groups.iter().map(|(name, (secret, label))| (&**name, secret, *label))
    }

    /// The keys for a segment that has just these groups, if they are among its own.
    pub fn narrowed<'a>(&self, groups: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        let secret = |name: &str| Some((name.to_owned(), self.groups.get(name)?.clone()));
        Some(Self {
            groups: groups.into_iter().map(secret).collect::<Option<_>>()?,
            ..self.clone()
        })
    }
}

/// The paper's K_t.
pub(crate) struct TagKey(pub Prf);

impl TagKey {
    pub fn tag(&self, keyword: &str) -> Tag {
        Tag(self.0.bytes("keyword tag", &[keyword.as_bytes()]))
    }
}

/// The paper's K_G and K_G^C, for one group in one segment.
pub(crate) struct GroupKeys(pub Prf);

impl GroupKeys {
    pub fn payload_key(&self, tag: Tag) -> MaskKey {
        self.0.mask_key("payload", &[&tag.0])
    }

    pub fn name_tag(&self, name: &Name) -> Tag {
        Tag(self.0.bytes("name tag", &[name.as_bytes()]))
    }

    pub fn document_sealer(&self) -> Sealer {
        sealer(&self.0)
    }
}

/// The paper's K_o, for one segment.
pub(crate) struct OwnerKeys(pub Prf);

impl OwnerKeys {
    pub fn payload_key(&self, tag: Tag) -> MaskKey {
        self.0.mask_key("payload", &[&tag.0])
    }

    pub fn name_tag(&self, name: &Name) -> Tag {
        Tag(self.0.bytes("name tag", &[name.as_bytes()]))
    }

    pub fn digest(&self, id: DocId, name: &Name, bytes: &[u8]) -> [u8; 16] {
        self.0.bytes("digest", &[&id.0.to_be_bytes(), name.as_bytes(), bytes])
    }

    /// The id decides which group's key seals a replacement, so a server must not choose it.
    pub fn name_mac(&self, tag: Tag, id: DocId, digest: &[u8; 16], added_by: &[u8]) -> [u8; 16] {
        let inputs = [&tag.0[..], &id.0.to_be_bytes(), digest, added_by];
        self.0.bytes("name row", &inputs[..if added_by.is_empty() { 3 } else { 4 }])
    }

    /// Lets a summary vouch for its body.
    pub fn body_mac(&self, digest: &[u8; 16], annex: &[u8]) -> [u8; 16] {
        self.0.bytes("owner's body", &[digest, annex])
    }

    /// Every user of a group can seal a document of it. Only the owner can make this.
    pub fn summary_mac(&self, id: DocId, summary: &[u8]) -> [u8; 16] {
        self.0.bytes("owner's summary", &[&id.0.to_be_bytes(), summary])
    }

    /// The nonce of a packed document, which also shows the owner that they sealed it. It follows from
    /// the final bytes, since two versions of a compressor may make different ones.
    pub fn packed_nonce(
        &self,
        place: DocId,
        summary: &[u8],
        body: &[u8],
        bulk: Option<BulkRef>,
    ) -> Nonce {
        let bulk = bulk.map(|reference| reference.to_bytes()).unwrap_or_default();
        Nonce::fresh(self.0.bytes("packed nonce", &[&place.0.to_be_bytes(), summary, body, &bulk]))
    }

    /// The key to one document's bulk. It follows from the final bytes, so it masks nothing else.
    pub fn bulk_key(&self, place: DocId, bulk: &[u8]) -> MaskKey {
        self.0.mask_key("bulk key", &[&place.0.to_be_bytes(), bulk])
    }

    /// A deletion token opens no other document of its name, nor one that was given its id in an
    /// addition that was abandoned.
    pub fn address_key(&self, digest: &[u8; 16]) -> MaskKey {
        self.0.mask_key("addresses", &[digest])
    }

    pub fn build_seed(&self) -> Seed {
        Seed(self.0.secret("seed", &[]).prf())
    }
}

/// One audience's keys to a packed segment. They come from its group's or its owner's secret there.
pub(crate) struct AudienceKeys(pub Prf);

impl AudienceKeys {
    pub fn list_tag(&self, keyword: &str) -> Tag {
        Tag(self.0.bytes("list tag", &[keyword.as_bytes()]))
    }

    pub fn list_key(&self, tag: Tag) -> MaskKey {
        self.0.mask_key("list", &[&tag.0])
    }

    pub fn name_tag(&self, name: &Name) -> Tag {
        Tag(self.0.bytes("name tag", &[name.as_bytes()]))
    }

    pub fn id_tag(&self, id: DocumentId) -> Tag {
        Tag(self.0.bytes("id tag", &[&id.0]))
    }

    pub fn name_key(&self, tag: Tag) -> MaskKey {
        self.0.mask_key("name", &[&tag.0])
    }

    /// `shelf` is `places`, `dates`, `words` or `days`.
    pub fn shelf_key(&self, shelf: &str) -> MaskKey {
        self.0.mask_key("shelf", &[shelf.as_bytes()])
    }

    /// Decides how many fake entries go with the real ones of some kind.
    pub fn noise(&self, kind: &str, len: usize) -> u64 {
        u64::from_be_bytes(self.0.bytes("noise", &[kind.as_bytes(), &(len as u64).to_be_bytes()]))
    }

    pub fn deletions_key(&self) -> MaskKey {
        self.0.mask_key("deleted ids", &[])
    }
}

/// The source of every choice in one build, so that a task that runs twice writes the same bytes.
/// Each addition has a random one.
pub(crate) struct Seed(pub Prf);

impl Seed {
    pub fn rank(&self, name: &Name) -> [u8; 16] {
        self.0.bytes("rank", &[name.as_bytes()])
    }

    /// No seed serves two changes, and no change has a name twice, so no id is given twice.
    pub fn document_id(&self, name: &Name) -> DocumentId {
        DocumentId(self.0.bytes("document id", &[name.as_bytes()]))
    }

    /// It follows from all that is sealed, since two attempts of a task may seal different things
    /// under one id: a parser may run out of time in only one.
    pub fn document_nonce(&self, digest: &[u8; 16], summary: &[u8], annex: &[u8]) -> Nonce {
        Nonce::fresh(self.0.bytes("document nonce", &[digest, summary, annex]))
    }

    pub fn address_nonce(&self, id: DocId) -> Nonce {
        Nonce::fresh(self.0.bytes("address nonce", &[&id.0.to_be_bytes()]))
    }

    pub fn block_nonce(&self, tag: Tag, block: u32) -> Nonce {
        Nonce::fresh(self.0.bytes("block nonce", &[&tag.0, &block.to_be_bytes()]))
    }

    pub fn block_filler_key(&self, tag: Tag, block: u32) -> MaskKey {
        self.0.mask_key("block filler", &[&tag.0, &block.to_be_bytes()])
    }

    pub fn fake_tag(&self, number: u64) -> Tag {
        Tag(self.0.bytes("fake tag", &[&number.to_be_bytes()]))
    }

    pub fn shuffle_key(&self, tag: Tag) -> MaskKey {
        self.0.mask_key("shuffle", &[&tag.0])
    }

    pub fn filler_key(&self, tag: Tag) -> MaskKey {
        self.0.mask_key("filler", &[&tag.0])
    }
}

pub(crate) fn sealer(parent: &Prf) -> Sealer {
    Sealer::new(&parent.mask_key("cipher", &[]), &parent.secret("mac", &[]))
}

pub(crate) fn unix_time() -> i64 {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64
}
