//! Builds PST files of the Unicode format, with only the structures that lead to folders and items.

use super::outlook::{Item, Property, binary, number, wide};

/// The folder whose children Outlook shows.
pub const TOP: u32 = 0x8022;

#[derive(Default)]
pub struct Pst {
    /// All that follows the header.
    body: Vec<u8>,
    /// The entries of the two trees.
    blocks: Vec<[u64; 3]>,
    nodes: Vec<[u64; 4]>,
    last_id: u64,
}

const HEADER: usize = 1024;

/// A node's heap, and its subnodes with their ids.
#[derive(Default)]
struct Heap {
    allocations: Vec<Vec<u8>>,
    subnodes: Vec<[u64; 3]>,
}

impl Heap {
    fn allocate(&mut self, bytes: Vec<u8>) -> [u8; 4] {
        self.allocations.push(bytes);
        (self.allocations.len() as u32 * 32).to_le_bytes()
    }
}

fn bytes_of(numbers: &[u64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

/// CRC-32 without its inversions, which differs from the usual one by that of as many zeros.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    let usual = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum()
    };
    (usual(bytes) ^ usual(&vec![0; bytes.len()])).to_le_bytes()
}

impl Pst {
    pub fn new() -> Self {
        let mut pst = Self::default();
        let entry = [&[0; 20][..], &TOP.to_le_bytes()].concat();
        pst.node(0x21, 0, &[binary(0x35e0, &entry)]);
        pst.node(TOP, 0x122, &[wide(0x3001, "Top of Personal Folders")]);
        pst
    }

    /// Adds a folder, and returns its id.
    pub fn folder(&mut self, parent: u32, name: &str) -> u32 {
        let id = self.next_node(2);
        self.node(id, parent, &[wide(0x3001, name)]);
        id
    }

    pub fn item(&mut self, folder: u32, item: &Item) {
        let id = self.next_node(4);
        let [data, subnodes] = self.message(item);
        self.nodes.push([id.into(), data, subnodes, folder.into()]);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.nodes.sort();
        let nodes = self.tree(0x81, self.nodes.iter().map(|it| it.to_vec()).collect(), 0);
        let blocks = self.tree(0x80, self.blocks.iter().map(|it| it.to_vec()).collect(), 0);
        let mut header = b"!BDN\0\0\0\0SM\x17\0".to_vec();
        header.resize(216, 0);
        header.extend(bytes_of(&[nodes, blocks].concat()));
        header.resize(HEADER, 0);
        [header, self.body].concat()
    }

    fn next_node(&self, kind: u32) -> u32 {
        (0x1000 + self.nodes.len() as u32) << 5 | kind
    }

    fn node(&mut self, id: u32, parent: u32, properties: &[Property]) {
        let [data, subnodes] = self.properties(Heap::default(), properties);
        self.nodes.push([id.into(), data, subnodes, parent.into()]);
    }

    /// Returns the blocks of a node's data and of its subnodes, as the next two do.
    fn message(&mut self, item: &Item) -> [u64; 2] {
        let mut heap = Heap::default();
        let mut rows = Vec::new();
        for (at, (properties, embedded)) in item.attachments.iter().enumerate() {
            let (mut own, mut properties) = (Heap::default(), properties.clone());
            if let Some(embedded) = embedded {
                let [data, subnodes] = self.message(embedded);
                own.subnodes.push([0x24, data, subnodes]);
                properties.extend([Property(0x3701, 0x0d, bytes_of(&[0x24])), number(0x3705, 5)]);
            }
            let (id, [data, subnodes]) =
                (0x8005 + 32 * at as u32, self.properties(own, &properties));
            heap.subnodes.push([id.into(), data, subnodes]);
            rows.push(vec![number(0x67f2, id)]);
        }
        for (id, rows) in [(0x671, &rows), (0x692, &item.recipients)] {
            if !rows.is_empty() {
                let [data, subnodes] = self.table(rows);
                heap.subnodes.push([id, data, subnodes]);
            }
        }
        self.properties(heap, &item.properties)
    }

    fn properties(&mut self, mut heap: Heap, properties: &[Property]) -> [u64; 2] {
        let mut properties = properties.to_vec();
        properties.sort_by_key(|property| property.0);
        let record = |property: &Property| {
            [
                &property.0.to_le_bytes()[..],
                &property.1.to_le_bytes(),
                &self.cell(&mut heap, property),
            ]
            .concat()
        };
        let records = properties.iter().flat_map(record).collect();
        let records = heap.allocate(records);
        self.heap(heap, 0xbc, [&[0xb5, 2, 6, 0], &records[..]].concat())
    }

    /// Every row has the columns of the first.
    fn table(&mut self, rows: &[Vec<Property>]) -> [u64; 2] {
        let (mut heap, mut matrix, columns) = (Heap::default(), Vec::new(), rows[0].len() as u8);
        for row in rows {
            matrix.extend(
                row.iter().flat_map(|property| self.cell(&mut heap, property)).chain([0xff]),
            );
        }
        let cells = 4 * columns;
        let mut header =
            vec![0x7c, columns, cells, 0, cells, 0, cells, 0, cells + 1, 0, 0, 0, 0, 0];
        header.extend(heap.allocate(matrix).into_iter().chain([0; 4]));
        for (Property(id, kind, _), at) in rows[0].iter().zip(0..) {
            header.extend([kind.to_le_bytes(), id.to_le_bytes(), [4 * at, 0], [4, at]].concat());
        }
        self.heap(heap, 0x7c, header)
    }

    /// A value, or where it is.
    fn cell(&mut self, heap: &mut Heap, Property(_, kind, value): &Property) -> [u8; 4] {
        if *kind == 3 {
            return value[..].try_into().unwrap();
        } else if value.len() < 500 {
            return heap.allocate(value.clone());
        }
        let blocks = Vec::from_iter(value.chunks(8176).map(|chunk| self.block(chunk, 0)));
        let head = 0x0101 | (blocks.len() as u64) << 16 | (value.len() as u64) << 32;
        let id = 0x1001f + 32 * heap.subnodes.len() as u32;
        heap.subnodes.push([
            id.into(),
            self.block(&bytes_of(&[vec![head], blocks].concat()), 2),
            0,
        ]);
        id.to_le_bytes()
    }

    fn heap(&mut self, mut heap: Heap, kind: u8, header: Vec<u8>) -> [u64; 2] {
        let root = heap.allocate(header);
        let mut block = [&[0, 0, 0xec, kind], &root[..], &[0; 4]].concat();
        let mut list = vec![heap.allocations.len() as u16, 0, 12];
        for bytes in heap.allocations {
            block.extend(bytes);
            list.push(block.len() as u16);
        }
        block.splice(..2, (block.len() as u16).to_le_bytes());
        block.extend(list.into_iter().flat_map(u16::to_le_bytes));
        heap.subnodes.sort();
        let subnodes =
            [vec![2 | (heap.subnodes.len() as u64) << 16], heap.subnodes.concat()].concat();
        [
            self.block(&block, 0),
            if heap.subnodes.is_empty() { 0 } else { self.block(&bytes_of(&subnodes), 2) },
        ]
    }

    /// A block that lists other blocks has the mark 2.
    fn block(&mut self, bytes: &[u8], mark: u64) -> u64 {
        let [id, offset] = self.write(bytes, (bytes.len() as u16).to_le_bytes(), mark);
        self.blocks.push([id, offset, bytes.len() as u64]);
        id
    }

    fn write(&mut self, bytes: &[u8], head: [u8; 2], mark: u64) -> [u64; 2] {
        self.last_id += 4;
        let (id, offset) = (self.last_id | mark, self.body.len());
        self.body.extend(bytes);
        self.body.resize(offset + (bytes.len() + 16).next_multiple_of(64) - 16, 0);
        self.body.extend([&head[..], &[0; 2], &checksum(bytes), &id.to_le_bytes()].concat());
        [id, (HEADER + offset) as u64]
    }

    /// Returns the id and the offset of the root.
    fn tree(&mut self, kind: u8, entries: Vec<Vec<u64>>, level: u8) -> [u64; 2] {
        let page = |entries: &[Vec<u64>]| {
            let mut page = bytes_of(&entries.concat());
            page.resize(488, 0);
            page.extend([entries.len() as u8, 15, 8 * entries[0].len() as u8, level, 0, 0, 0, 0]);
            [&[entries[0][0]][..], &self.write(&page, [kind; 2], 0)].concat()
        };
        match Vec::from_iter(entries.chunks(15).map(page)) {
            pages if pages.len() == 1 => [pages[0][1], pages[0][2]],
            pages => self.tree(kind, pages, level + 1),
        }
    }
}
