//! Builds `.msg` and `winmail.dat` files.

use std::io::{Cursor, Write};
use std::path::Path;

use cfb::CompoundFile;

pub const SUBJECT: u16 = 0x0037;
pub const BODY: u16 = 0x1000;
pub const COMPRESSED_RTF: u16 = 0x1009;
pub const HTML: u16 = 0x1013;

/// A property's id, type and value.
#[derive(Clone)]
pub struct Property(pub u16, pub u16, pub Vec<u8>);

/// Text in UTF-16.
pub fn wide(id: u16, text: &str) -> Property {
    Property(id, 0x1f, text.encode_utf16().flat_map(u16::to_le_bytes).collect())
}

/// Text in the message's code page.
pub fn narrow(id: u16, text: &[u8]) -> Property {
    Property(id, 0x1e, text.into())
}

/// Bytes.
pub fn binary(id: u16, bytes: &[u8]) -> Property {
    Property(id, 0x102, bytes.into())
}

/// An integer.
pub fn number(id: u16, number: u32) -> Property {
    Property(id, 3, number.to_le_bytes().into())
}

/// When the message was sent, in seconds since 1970.
pub fn sent(seconds: i64) -> Property {
    Property(0x39, 0x40, ((seconds + 11_644_473_600) * 10_000_000).to_le_bytes().into())
}

/// A message, to be written in any of the formats.
#[derive(Default)]
pub struct Item {
    pub(super) properties: Vec<Property>,
    pub(super) recipients: Vec<Vec<Property>>,
    pub(super) attachments: Vec<(Vec<Property>, Option<Item>)>,
}

impl Item {
    /// A message with these properties.
    pub fn new(properties: impl Into<Vec<Property>>) -> Self {
        Self { properties: properties.into(), ..Self::default() }
    }

    /// Adds a recipient: 1 is To, 2 is Cc and 3 is Bcc.
    pub fn recipient(mut self, kind: u32, name: &str, address: &str) -> Self {
        self.recipients.push(vec![number(0x0c15, kind), wide(0x3001, name), wide(0x39fe, address)]);
        self
    }

    /// Attaches a file.
    pub fn file(mut self, name: &str, bytes: &[u8]) -> Self {
        let names = [narrow(0x3704, b"SHORT~1"), wide(0x3707, name)];
        self.attachments.push(([&names[..], &[binary(0x3701, bytes)]].concat(), None));
        self
    }

    /// Attaches a message.
    pub fn message(mut self, message: Self) -> Self {
        self.attachments.push((Vec::new(), Some(message)));
        self
    }

    /// As a `.msg` file.
    pub fn msg(&self) -> Vec<u8> {
        let mut file =
            CompoundFile::create_with_version(cfb::Version::V3, Cursor::default()).unwrap();
        self.store(&mut file, Path::new("/"), 32);
        file.flush().unwrap();
        file.into_inner().into_inner()
    }

    fn store(&self, file: &mut CompoundFile<Cursor<Vec<u8>>>, storage: &Path, header: usize) {
        store(file, storage, header, &self.properties);
        for (index, row) in self.recipients.iter().enumerate() {
            store(file, &storage.join(format!("__recip_version1.0_#{index:08X}")), 8, row);
        }
        for (index, (properties, message)) in self.attachments.iter().enumerate() {
            let path = storage.join(format!("__attach_version1.0_#{index:08X}"));
            store(file, &path, 8, properties);
            if let Some(message) = message {
                message.store(file, &path.join("__substg1.0_3701000D"), 24);
            }
        }
    }

    /// As a `winmail.dat` file.
    pub fn tnef(&self) -> Vec<u8> {
        let rows = self.recipients.iter().flat_map(|row| list(row));
        let table: Vec<u8> = count(self.recipients.len()).into_iter().chain(rows).collect();
        let mut attributes = vec![(0x9003, list(&self.properties)), (0x9004, table)];
        for (properties, message) in &self.attachments {
            let interface = b"\x07\x03\x02\0\0\0\0\0\xc0\0\0\0\0\0\0\x46";
            let object = message.iter().map(|message| [&interface[..], &message.tnef()].concat());
            let object = object.map(|bytes| Property(0x3701, 0x0d, bytes)).collect();
            attributes.push((0x9002, vec![0; 14]));
            attributes.push((0x9005, list(&[properties.clone(), object].concat())));
        }
        tnef(&attributes)
    }
}

/// A `winmail.dat` file of these attributes, each an id and its data.
pub fn tnef(attributes: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let mut file = b"\x78\x9f\x3e\x22\x01\0".to_vec();
    for (id, data) in attributes {
        let sum = data.iter().fold(0u16, |sum, &byte| sum.wrapping_add(byte.into()));
        file.push(if matches!(id, 0x800f | 0x8010 | 0x9002 | 0x9005) { 2 } else { 1 });
        file.extend([&id.to_le_bytes()[..], &[6, 0], &count(data.len()), data].concat());
        file.extend(sum.to_le_bytes());
    }
    file
}

fn store(
    file: &mut CompoundFile<Cursor<Vec<u8>>>,
    storage: &Path,
    header: usize,
    all: &[Property],
) {
    file.create_storage_all(storage).unwrap();
    let mut write = |name: &str, bytes: &[u8]| {
        file.create_stream(storage.join(name)).unwrap().write_all(bytes).unwrap();
    };
    let mut table = vec![0; header];
    for Property(id, kind, value) in all {
        let mut row = [kind.to_le_bytes(), id.to_le_bytes(), [6, 0], [0, 0]].concat();
        if matches!(kind, 3 | 0x40) {
            row.extend(value);
        } else {
            row.extend(count(value.len()));
            write(&format!("__substg1.0_{id:04X}{kind:04X}"), value);
        }
        row.resize(16, 0);
        table.extend(row);
    }
    write("__properties_version1.0", &table);
}

fn list(properties: &[Property]) -> Vec<u8> {
    let mut bytes = count(properties.len()).to_vec();
    for Property(id, kind, value) in properties {
        bytes.extend([kind.to_le_bytes(), id.to_le_bytes()].concat());
        if !matches!(kind, 3 | 0x40) {
            bytes.extend([count(1), count(value.len())].concat());
        }
        bytes.extend(value);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    }
    bytes
}

fn count(number: usize) -> [u8; 4] {
    u32::try_from(number).unwrap().to_le_bytes()
}
