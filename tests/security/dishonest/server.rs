//! A server on loopback that speaks HBase's RPC and answers as its script says.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use hushdex_hbase::Client;
use hushdex_scheme::{Cell, StoredManifest};
use hushdex_store::hbase::HBase;

use super::wire::{all, delimited, field, first, framed, number, take_delimited, take_varint};
use crate::support::{first_found, project};

const DEADLINE: Duration = Duration::from_secs(60);

/// Cells, each as [`cell`] encodes it.
pub type Cells = Vec<Vec<u8>>;
/// From a batch's number to its cells; `None` ends the scan.
type Batches = Box<dyn Fn(u64) -> Option<Cells> + Send + Sync>;
type Rows = Box<dyn Fn(&[u8]) -> Cells + Send + Sync>;

pub struct Script {
    /// `None` lists one region for each table, on this server.
    pub regions: Option<Batches>,
    pub scan: Batches,
    pub get: Rows,
    /// Added to the response to each batch of gets.
    pub padding: Vec<u8>,
}

impl Default for Script {
    fn default() -> Self {
        let (scan, get): (Batches, Rows) = (Box::new(|_| None), Box::new(|_| Vec::new()));
        Self { regions: None, scan, get, padding: Vec::new() }
    }
}

pub fn one_batch(cells: Cells) -> Batches {
    Box::new(move |batch| (batch == 0).then(|| cells.clone()))
}

pub fn cell(row: &[u8], family: &[u8], qualifier: &[u8], value: &[u8]) -> Vec<u8> {
    let (row_len, stamp) = ((row.len() as u16).to_be_bytes(), manifest().generation.0);
    let key = [&row_len, row, &[family.len() as u8], family, qualifier, &stamp.to_be_bytes(), &[4]];
    let key = key.concat();
    let lengths = [key.len(), value.len()].map(|len| (len as u32).to_be_bytes());
    framed(&[lengths.as_flattened(), &key, value].concat())
}

/// A cell of the scheme, with a good checksum.
pub fn stored(of: &Cell<'_>) -> Vec<u8> {
    cell(&of.key().row.to_bytes(), b"c", &of.key().column.to_bytes(), of.stored())
}

/// Of a released collection.
pub fn manifest() -> &'static StoredManifest {
    static MANIFEST: std::sync::LazyLock<StoredManifest> =
        std::sync::LazyLock::new(|| manifest_of("in-place"));
    &MANIFEST
}

pub fn manifest_of(fixture: &str) -> StoredManifest {
    let export = project().join(format!("tests/fixtures/format-1/{fixture}.export"));
    hushdex_store::export::manifest(&export).unwrap()
}

pub struct Server {
    address: SocketAddr,
    script: Script,
    /// The row of each put and delete.
    written: Mutex<Vec<Vec<u8>>>,
}

impl Server {
    pub fn start(script: Script) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let server = Arc::new(Self { address, script, written: Mutex::default() });
        let listening = server.clone();
        thread::spawn(move || {
            for peer in listener.incoming().flatten() {
                let server = listening.clone();
                thread::spawn(move || server.serve(peer));
            }
        });
        server
    }

    pub fn client(&self) -> Client {
        Client::new(vec![self.address.to_string()], DEADLINE)
    }

    pub fn store(&self) -> HBase {
        HBase::at(format!("hbase://{}/t", self.address).parse().unwrap(), DEADLINE)
    }

    pub fn has_written(&self, row: &[u8]) -> bool {
        self.written.lock().unwrap().iter().any(|written| written == row)
    }

    fn serve(&self, mut peer: TcpStream) -> io::Result<()> {
        peer.set_nodelay(true)?;
        peer.read_exact(&mut [0; 6])?;
        read_frame(&mut peer)?;
        loop {
            let frame = read_frame(&mut peer)?;
            let mut rest = &frame[..];
            let (header, request) = (take_delimited(&mut rest), take_delimited(&mut rest));
            let (response, cells) = match first(header, &[3]).unwrap() {
                b"GetMetaRegionLocations" => (self.location(), Vec::new()),
                b"Scan" => self.scan(request),
                b"Multi" => self.multi(request),
                _ => Default::default(),
            };
            let call = number(1, take_varint(&mut first(header, &[1]).unwrap()));
            let reply = [delimited(&call), delimited(&response), cells.concat()];
            peer.write_all(&framed(&reply.concat()))?;
        }
    }

    fn location(&self) -> Vec<u8> {
        let server = [field(1, b"127.0.0.1"), number(2, self.address.port().into())].concat();
        field(1, &[field(1, &[]), field(2, &server)].concat())
    }

    fn scan(&self, request: &[u8]) -> (Vec<u8>, Cells) {
        // The scanner's id says what it scans.
        let is_meta =
            first(request, &[1, 2]) == Some(b"hbase:meta,,1") || first(request, &[3]) == Some(&[1]);
        let batch = take_varint(&mut first(request, &[6]).unwrap());
        let cells = match (is_meta, &self.script.regions) {
            (false, _) => (self.script.scan)(batch),
            (true, Some(regions)) => regions(batch),
            (true, None) => first(request, &[2, 3]).map(|name| {
                let server = self.address.to_string();
                vec![
                    cell(name, b"info", b"regioninfo", b"PBUF"),
                    cell(name, b"info", b"server", server.as_bytes()),
                ]
            }),
        };
        let response = [number(2, is_meta.into()), number(8, cells.is_some().into())];
        (response.concat(), cells.unwrap_or_default())
    }

    fn multi(&self, request: &[u8]) -> (Vec<u8>, Cells) {
        let (mut results, mut cells) = (Vec::new(), Vec::new());
        for action in all(first(request, &[1]).unwrap(), 3) {
            self.written.lock().unwrap().extend(first(action, &[2, 1]).map(Vec::from));
            let mut row = first(action, &[3, 1]).map(&self.script.get).unwrap_or_default();
            // The scripts answer by row, but a writer asks for the journal's pointer alone.
            if let Some(name @ b"pending") = first(action, &[3, 2, 2]) {
                row.retain(|cell| first_found(cell, &[name]).is_some());
            }
            let index = number(1, take_varint(&mut first(action, &[1]).unwrap()));
            results.extend(field(1, &[index, field(2, &number(2, row.len() as u64))].concat()));
            cells.extend(row);
        }
        ([field(1, &results), self.script.padding.clone()].concat(), cells)
    }
}

fn read_frame(peer: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut len = [0; 4];
    peer.read_exact(&mut len)?;
    let mut frame = vec![0; u32::from_be_bytes(len) as usize];
    peer.read_exact(&mut frame).map(|()| frame)
}
