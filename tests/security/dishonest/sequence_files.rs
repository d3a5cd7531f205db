//! Small Exports that would take much memory.

use std::error::Error;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use hushdex_scheme::{Cell, Kind, RowKey};
use hushdex_store::export::{Place, each_piece};

use super::assert_refused;
use super::wire::{delimited, field, framed, number};

const SYNC: [u8; 16] = [7; 16];

fn pieces(input: &[u8]) -> Result<usize, Box<dyn Error>> {
    let mut count = 0;
    each_piece::<Box<dyn Error>>(input, &mut Place::default(), |_, _| {
        count += 1;
        Ok(())
    })?;
    Ok(count)
}

fn vint(number: usize) -> Vec<u8> {
    [&[0x8c][..], &(number as u32).to_be_bytes()].concat()
}

fn text(bytes: &[u8]) -> Vec<u8> {
    [&vint(bytes.len()), bytes].concat()
}

fn zlib(plain: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

fn header(codec: &str, in_blocks: bool, metadata_pairs: usize) -> Vec<u8> {
    [
        b"SEQ\x06".to_vec(),
        text(b"org.apache.hadoop.hbase.io.ImmutableBytesWritable"),
        text(b"org.apache.hadoop.hbase.client.Result"),
        vec![1, in_blocks.into()],
        text(format!("org.apache.hadoop.io.compress.{codec}").as_bytes()),
        (metadata_pairs as u32).to_be_bytes().to_vec(),
        vec![0; 2 * metadata_pairs],
        SYNC.to_vec(),
    ]
    .concat()
}

fn file_of_record(codec: &str, packed: &[u8]) -> Vec<u8> {
    let len = (packed.len() as u32).to_be_bytes();
    [&header(codec, false, 0)[..], &len, &[0; 4], packed].concat()
}

fn file_of_block(count: usize, lengths: &[u8], values: &[u8]) -> Vec<u8> {
    let buffers = [&[], &[], lengths, values].map(|plain| text(&zlib(plain))).concat();
    [header("DefaultCodec", true, 0), vec![0xff; 4], SYNC.to_vec(), vint(count), buffers].concat()
}

fn file_of_values(values: &[&[u8]]) -> Vec<u8> {
    let lengths: Vec<_> = values.iter().flat_map(|value| vint(value.len())).collect();
    file_of_block(values.len(), &lengths, &values.concat())
}

/// A record with one cell of `len` zeros.
fn record(row: RowKey, len: usize) -> Vec<u8> {
    let cell = Cell::new(row.cell(Kind::Meta.at(0)), vec![0; len]);
    let key = [field(1, &row.to_bytes()), field(2, b"c"), field(3, &Kind::Meta.at(0).to_bytes())];
    delimited(&field(1, &[key.concat(), number(5, 4), field(6, cell.stored())].concat()))
}

#[test]
fn a_manifest_may_shrink_a_thousandfold_but_a_whole_file_may_not() {
    let record = record(RowKey::MANIFEST, 10 << 20);
    for file in [file_of_record("DefaultCodec", &zlib(&record)), file_of_values(&[&record])] {
        assert_eq!(pieces(&file.repeat(3)).unwrap(), 3);
        assert_refused(pieces(&file.repeat(4)), "expands beyond the limit");
    }
}

#[test]
fn a_size_beyond_the_limit_is_refused_when_it_is_announced() {
    for codec in ["SnappyCodec", "Lz4Codec"] {
        let file = file_of_record(codec, &(64u32 << 20).to_be_bytes());
        assert_refused(pieces(&file), "expands beyond the limit");
    }
}

#[test]
fn a_block_of_one_byte_records_is_refused() {
    let file = file_of_block(1 << 20, &vec![1; 1 << 20], &vec![0; 1 << 20]);
    assert_refused(pieces(&file), "more records than it can hold");
}

#[test]
fn a_block_with_more_lengths_than_records_is_refused() {
    let record = record(RowKey::CATALOG, 1);
    let file = file_of_block(1, &vint(record.len()).repeat(1 << 20), &record);
    assert_refused(pieces(&file), "lengths do not fit");
}

#[test]
fn a_block_may_stay_with_a_row_but_not_return_to_it() {
    let [one, other] = [RowKey::MANIFEST, RowKey::CATALOG].map(|row| record(row, 1));
    assert_eq!(pieces(&file_of_values(&[&one, &one, &other]).repeat(2)).unwrap(), 6);
    assert_refused(pieces(&file_of_values(&[&one, &other, &one])), "returns to a row");
}

#[test]
fn a_record_of_empty_cells_is_refused_in_a_file_and_in_rawbytes() {
    let record = delimited(&field(1, &number(5, 4)).repeat(1 << 18));
    let rawbytes = [framed(&[]), framed(&record)].concat();
    for input in [file_of_record("DefaultCodec", &zlib(&record)), rawbytes] {
        assert_refused(pieces(&input), "not a Result");
    }
}

#[test]
fn long_keys_and_much_metadata_are_refused() {
    let rawbytes = [framed(&[0; 32_772]), framed(&record(RowKey::CATALOG, 1))].concat();
    assert_refused(pieces(&rawbytes), "beyond the limit of 32771");
    assert_eq!(pieces(&header("DefaultCodec", false, 1024)).unwrap(), 0);
    assert_refused(pieces(&header("DefaultCodec", false, 1025)), "beyond the limit of 1024");
}

#[test]
fn the_files_of_a_table_share_one_allowance() {
    let sandbox = crate::support::Sandbox::with_sample();
    sandbox.ok("hushdex export out");
    let file = file_of_values(&[&record(RowKey::CATALOG, 10 << 20)]);
    (0..4).for_each(|part| sandbox.write(&format!("out/meta/more-{part}"), &file));
    sandbox.fails("hushdex --store new import out", "expands beyond the limit");
}
