//! The plaintext index that every answer is compared with.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use hushdex_corpus::{Document, Name};
use hushdex_scheme::Fields;
use hushdex_sources::InMemory;

pub fn text(name: &str, body: &str) -> Document {
    Document::new(name.into(), body.into())
}

/// A message with some text, and an attachment of about `len` bytes that has no word and cannot be compressed.
pub fn with_attachment(text: &str, len: usize, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let line = |_| String::from_iter((0..76).map(|_| random.alphanumeric())) + "\n";
    let file = String::from_iter((0..len / 77).map(line));
    format!(
        "From: x@example.com\nSubject: it\nMessage-ID: <{seed}@example.com>\nDate: 9 Jan 2024 12:00:00 +0000\n\
         Content-Type: multipart/mixed; boundary=b\n\n--b\n\n{text}\n--b\nContent-Type: image/png; name=plot.png\n\
         Content-Transfer-Encoding: base64\n\niVBORw0KGgoA\n{file}--b--\n"
    )
}

#[derive(Clone, Default)]
pub struct Model {
    /// Each document, with its group.
    pub documents: BTreeMap<Name, (String, Document)>,
    /// Every keyword that was ever in a document, so that those that are gone are asked for too.
    pub postings: BTreeMap<String, BTreeSet<Name>>,
}

impl Model {
    /// The files under `folder`, grouped by top folder.
    pub fn of_folder(folder: &Path) -> Self {
        let document = |path: &Path| {
            let name = path.strip_prefix(folder).unwrap().to_str().unwrap();
            let group = name.split('/').next().unwrap().to_owned();
            (group, Document::new(name.into(), std::fs::read(path).unwrap()))
        };
        super::files(folder).iter().map(|path| document(path)).collect()
    }

    pub fn insert(&mut self, group: &str, document: Document) {
        for keyword in document.content().unwrap().keywords(Fields::All) {
            self.postings.entry(keyword).or_default().insert(document.name.clone());
        }
        let replaced = self.documents.insert(document.name.clone(), (group.to_owned(), document));
        assert!(replaced.is_none());
    }

    pub fn remove(&mut self, name: &Name) {
        let Some((_, document)) = self.documents.remove(name) else { return };
        for keyword in document.content().unwrap().keywords(Fields::All) {
            self.postings.get_mut(&keyword).unwrap().remove(name);
        }
    }

    pub fn groups(&self) -> Vec<&str> {
        let groups: BTreeSet<_> = self.documents.values().map(|(group, _)| &**group).collect();
        groups.into_iter().collect()
    }

    /// The sorted names that a reader of `groups` finds.
    pub fn answer(&self, keyword: &str, groups: &[&str]) -> Vec<&Name> {
        let names = self.postings.get(keyword).into_iter().flatten();
        names.filter(|name| groups.contains(&&*self.documents[name].0)).collect()
    }

    pub fn source(&self) -> InMemory {
        self.documents.values().cloned().collect()
    }
}

impl<G: AsRef<str>> FromIterator<(G, Document)> for Model {
    fn from_iter<I: IntoIterator<Item = (G, Document)>>(documents: I) -> Self {
        let mut model = Self::default();
        documents.into_iter().for_each(|(group, document)| model.insert(group.as_ref(), document));
        model
    }
}
