//! Properties as a compound file holds them: a stream for each long one, and a table of the rest.

use std::collections::HashMap;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use cfb::CompoundFile;
use hushdex_extraction::Unread;

use crate::expansion::Expansion;
use crate::mapi::{Properties, Value, id, numeric_names};

/// How the name of a property's stream starts. Its id and its type follow, in hexadecimal.
pub const PROPERTY_PREFIX: &str = "__substg1.0_";
/// The stream of the properties of fixed length.
pub const TABLE: &str = "__properties_version1.0";
const NAMES: &str = "/__nameid_version1.0/__substg1.0_00030102";

/// An open `.msg` file.
pub struct Store<'a> {
    file: CompoundFile<Cursor<&'a [u8]>>,
    /// The numeric names for which the file's own ids stand.
    names: HashMap<u16, u16>,
    /// Every stream is charged, since a hostile file can have many share their bytes.
    pub expansion: Expansion,
}

impl<'a> Store<'a> {
    /// `None` if the file's directory is broken.
    pub fn open(bytes: &'a [u8]) -> Option<Self> {
        let file = CompoundFile::open(Cursor::new(bytes)).ok()?;
        let mut store = Self { file, names: HashMap::new(), expansion: Expansion::new() };
        store.names = numeric_names(&store.stream(Path::new(NAMES)).unwrap_or_default());
        Some(store)
    }

    /// The names and paths of a storage's children that start with this, whatever their case.
    pub fn children(&self, storage: &Path, prefix: &str) -> Vec<(String, PathBuf)> {
        let entries = self.file.read_storage(storage).into_iter().flatten();
        let named = entries.map(|entry| (entry.name().to_ascii_lowercase(), entry.path().into()));
        named.filter(|(name, _)| name.starts_with(prefix)).collect()
    }

    /// Whether there is a storage at this path.
    pub fn is_storage(&self, path: &Path) -> bool {
        self.file.is_storage(path)
    }

    /// As much of a stream as can be had, or `None` if there is no such stream.
    pub fn stream(&mut self, path: &Path) -> Option<Vec<u8>> {
        Some(self.expansion.read(self.file.open_stream(path).ok()?))
    }

    /// The properties of a storage whose table starts with a header of this length.
    pub fn properties(&mut self, storage: &Path, header_length: usize) -> Properties<'static> {
        let mut properties = Properties::default();
        let table = self.stream(&storage.join(TABLE)).unwrap_or_default();
        for row in table.get(header_length..).unwrap_or_default().as_chunks::<16>().0 {
            let [type_low, type_high, id_low, id_high, _, _, _, _, value @ ..] = *row;
            let number = match u16::from_le_bytes([type_low, type_high]) {
                0x03 => i64::from_le_bytes(value) & 0xffff_ffff,
                0x40 => i64::from_le_bytes(value),
                _ => continue,
            };
            if let id @ ..id::FIRST_NAMED = u16::from_le_bytes([id_low, id_high]) {
                properties.add(id, Value::Number(number));
            }
        }
        for (name, path) in self.children(storage, PROPERTY_PREFIX) {
            if let Some((id, value)) = self.property(&name[PROPERTY_PREFIX.len()..], &path) {
                properties.add(id, value);
            }
        }
        properties
    }

    fn property(&mut self, tag: &str, path: &Path) -> Option<(u16, Value<'static>)> {
        let id = u16::from_str_radix(tag.get(..4)?, 16).ok()?;
        let id = if id < id::FIRST_NAMED { id } else { *self.names.get(&id)? };
        // Each value of a list has a stream of its own, with its number after a dash.
        let value = match tag.get(4..)?.split_inclusive('-').next()? {
            "001e" | "101e-" => Value::Narrow,
            "001f" | "101f-" => Value::Wide,
            "0102" => Value::Binary,
            _ => return None,
        };
        Some((id, value(self.stream(path)?.into())))
    }

    /// A storage as a compound file of its own, which is what an embedded document was.
    pub fn export(&mut self, storage: &Path) -> Vec<u8> {
        self.try_export(storage).unwrap_or_else(|_| {
            self.expansion.note(Err(Unread::Damaged));
            Vec::new()
        })
    }

    fn try_export(&mut self, storage: &Path) -> io::Result<Vec<u8>> {
        let mut copy = CompoundFile::create(Cursor::new(Vec::new()))?;
        for entry in self.file.walk_storage(storage)?.skip(1).collect::<Vec<_>>() {
            let path = entry.path().strip_prefix(storage).map_err(io::Error::other)?;
            match self.stream(entry.path()) {
                Some(bytes) => io::Write::write_all(&mut copy.create_stream(path)?, &bytes)?,
                None => copy.create_storage(path)?,
            }
        }
        copy.flush()?;
        Ok(copy.into_inner().into_inner())
    }
}
