//! What a user can make with the secrets of a grant, on the bare primitives.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, Hit, Kind, Mac, Manifest, SignedManifest, StoredManifest};
use serde_json::{Value, json};

use crate::known_answers::{prf, unmask};
use crate::support::dishonest::State;
use crate::support::project;

/// The secrets of one epoch. Only those that a grant has are used.
pub struct Forger(Vec<u8>);

impl Forger {
    pub fn of(manifest: &Manifest) -> Self {
        let file = std::fs::read(project().join("tests/fixtures/format-1/owner.key")).unwrap();
        let key: Value = serde_json::from_slice(&file).unwrap();
        let secret = hex::decode(key["body"]["secret"].as_str().unwrap()).unwrap();
        Self(prf(
            &prf(&secret, &[b"collection", &manifest.collection.0]),
            &[b"epoch", &manifest.epoch.0],
        ))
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
        let manifest = serde_json::from_str(&text.to_string()).unwrap();
        let signed = SignedManifest::new(manifest, |bytes| {
            (Mac([0; 32]), Mac(readers(bytes).try_into().unwrap()))
        });
        StoredManifest::from_line(
            &StoredManifest { signed, census: stored.census.clone() }.to_line(),
        )
        .unwrap()
    }
}
