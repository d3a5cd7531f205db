//! What a user can make with the secrets of a grant, on the bare primitives.

use hushdex_scheme::{Cell, DocId, Hit, Kind, Manifest, RowKey, Segment, StoredManifest, Tag};
use serde_json::{Value, json};

use crate::known_answers::{prf, unmask};
use crate::support::dishonest::State;
use crate::support::project;

/// The secrets of one epoch, and of its collection. A forgery uses only those that a grant has.
pub struct Forger(Vec<u8>, Vec<u8>);

impl Forger {
    pub fn of(manifest: &Manifest) -> Self {
        let file = std::fs::read(project().join("tests/fixtures/format-1/owner.key")).unwrap();
        let key: Value = serde_json::from_slice(&file).unwrap();
        let secret = hex::decode(key["body"]["secret"].as_str().unwrap()).unwrap();
        let collection = prf(&secret, &[b"collection", &manifest.collection.0]);
        Self(prf(&collection, &[b"epoch", &manifest.epoch.0]), collection)
    }

    /// The catalog as the owner had sealed it before any grant, which a server could have kept.
    pub fn catalog_without_users(&self, state: &State) -> Cell<'static> {
        let cell = &state.cells[&RowKey::CATALOG.cell(Kind::Meta.at(0))];
        let (nonce, sealed) = cell.value().split_at(12);
        let mask = |text: &[u8]| unmask(&prf(&self.1, &[b"cipher"]), nonce, 0, text);
        let mut catalog: Value =
            serde_json::from_slice(&mask(&sealed[..sealed.len() - 16])).unwrap();
        catalog["users"].as_object_mut().unwrap().clear();
        let masked = mask(catalog.to_string().as_bytes());
        let context = &state.manifest.epoch.0;
        let mac = prf(&prf(&self.1, &[b"mac"]), &[b"catalog", context, nonce, &masked]);
        Cell::from_pieces(*cell.key(), &[nonce, &masked, &mac[..16]])
    }

    /// Finds a document of the paper's scheme by the owner's name row, as the owner would.
    pub fn hit(&self, state: &State, name: &str) -> Hit {
        let find = |segment: &Segment| {
            let owner = prf(&self.0, &[b"owner's segment", &segment.id.0]);
            let tag = Tag(*prf(&owner, &[b"name tag", name.as_bytes()]).first_chunk()?);
            let row = state.cells.get(&segment.tagged_row(tag).cell(Kind::Id.at(0)))?;
            Some(Hit {
                segment: segment.id,
                id: DocId(u32::from_be_bytes(*row.value().first_chunk()?)),
            })
        };
        state.manifest.segments.iter().find_map(find).unwrap()
    }

    /// Seals a document of `group` again, with `to` wherever it had `from`, which is as long.
    pub fn rewrite(
        &self,
        state: &State,
        hit: Hit,
        group: &str,
        [from, to]: [&str; 2],
    ) -> [Cell<'static>; 2] {
        let segment = state.manifest.segment(hit.segment).unwrap();
        let key = prf(
            &prf(&self.0, &[b"group", group.as_bytes()]),
            &[b"group's segment", &hit.segment.0],
        );
        let context = [
            &hit.segment.0[..],
            &hit.id.0.to_be_bytes(),
            &segment.group_of(hit.id).unwrap().0.to_be_bytes(),
        ]
        .concat();
        let cell = |kind: Kind| &state.cells[&segment.document_row(hit.id).cell(kind.at(0))];
        let nonce = &cell(Kind::Summary).value()[..12];
        [(Kind::Summary, "summary", 12, 0), (Kind::Body, "body", 0, 1 << 17)].map(
            |(kind, label, start, offset)| {
                let (value, mask) = (cell(kind).value(), |text: &[u8]| {
                    unmask(&prf(&key, &[b"cipher"]), nonce, offset, text)
                });
                let mut text = mask(&value[start..value.len() - 16]);
                for at in Vec::from_iter(memchr::memmem::find_iter(&text, from)) {
                    text[at..at + from.len()].copy_from_slice(to.as_bytes());
                }
                let masked = mask(&text);
                let mac = prf(&prf(&key, &[b"mac"]), &[label.as_bytes(), &context, nonce, &masked]);
                Cell::from_pieces(*cell(kind).key(), &[&value[..start], &masked, &mac[..16]])
            },
        )
    }

    /// This manifest as another generation, in format 1, under the readers' MAC.
    pub fn restate(&self, stored: &StoredManifest, generation: u64) -> StoredManifest {
        let mut text = serde_json::to_value(&**stored).unwrap();
        text["generation"] = json!(generation);
        let strip = |object: &mut Value| {
            object
                .as_object_mut()
                .unwrap()
                .retain(|key, _| !["format", "authority", "erased"].contains(&&**key))
        };
        strip(&mut text);
        text["segments"].as_array_mut().unwrap().iter_mut().for_each(strip);
        let readers =
            |bytes: &[u8]| prf(&prf(&self.0, &[b"readers"]), &[b"readers' manifest", bytes]);
        let text = text.to_string();
        let (owner_mac, reader_mac) = (hex::encode([0; 32]), hex::encode(readers(text.as_bytes())));
        let signed = format!(
            r#"{{"manifest":{text},"owner_mac":"{owner_mac}","reader_mac":"{reader_mac}"}}"#
        );
        StoredManifest {
            signed: serde_json::from_str(&signed).unwrap(),
            census: stored.census.clone(),
        }
    }
}
