//! The keyless half of reading an older format: enough to carry a collection unopened.
//!
//! A manifest of format 1 has no signature and no [`Authority`]. It is read into today's shape with an
//! authority that vouches for nothing: it has no key and lists no row of the meta table. So code that
//! knows only today's format refuses such a collection, and only `hushdex-legacy` opens it.

use serde_json::{Map, Value, json};

use crate::signed::BAD_SIGNATURE;
use crate::{Authority, Error, FORMAT, Generation, Lineage, Manifest, PublicKey, Result, Tag};

impl Manifest {
    /// Whether the collection must be upgraded before it can be searched or changed.
    pub fn is_outdated(&self) -> bool {
        self.format < FORMAT
    }

    /// Fails if the collection must be upgraded first.
    pub fn confirm_format(&self) -> Result<()> {
        if self.is_outdated() { Err(Error::Outdated(self.format)) } else { Ok(()) }
    }

    /// Whether the manifest's format has the owner's signature, as every format but the first does.
    pub fn is_signed(&self) -> bool {
        self.format > 1
    }
}

/// Reads a manifest that came with no signature, which only one of format 1 may.
pub(crate) fn unsigned_manifest(text: &str) -> Result<Manifest> {
    let malformed = |error| Error::malformed("manifest", error);
    let mut manifest: Map<String, Value> = serde_json::from_str(text).map_err(malformed)?;
    mark_as_format_1(&mut manifest)?;
    let segments = manifest.get_mut("segments").and_then(Value::as_array_mut);
    for segment in segments.into_iter().flatten().filter_map(Value::as_object_mut) {
        mark_as_format_1(segment)?;
    }
    let field = |name: &str| manifest.get(name).cloned().unwrap_or_default();
    let generation = serde_json::from_value(field("generation")).map_err(malformed)?;
    let parent = serde_json::from_value(field("parent")).map_err(malformed)?;
    manifest.insert("authority".to_owned(), json!(empty_authority(generation, parent)));
    serde_json::from_str(&Value::Object(manifest).to_string()).map_err(malformed)
}

/// Fails if a manifest or a segment has a field that only a signed format has.
fn mark_as_format_1(object: &mut Map<String, Value>) -> Result<()> {
    if ["format", "authority", "erased", "packed", "bulk", "dropped"]
        .iter()
        .any(|name| object.contains_key(*name))
    {
        return Err(Error::Unauthorized(BAD_SIGNATURE));
    }
    object.insert("format".to_owned(), json!(1));
    Ok(())
}

/// A manifest of format 1 knows the change that made its parent, and none before that.
fn empty_authority(generation: Generation, parent: Tag) -> Authority {
    let lineage = match generation.previous() {
        Generation(0) => Lineage::starting_at(Generation(1)),
        first => Lineage { recent: vec![parent], ..Lineage::starting_at(first) },
    };
    Authority {
        public_key: PublicKey([0; 32]),
        parent_hash: Default::default(),
        epoch_number: 0,
        rows: Default::default(),
        lineage,
    }
}
