//! Just enough protobuf to say what HBase never would.

pub fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

pub fn delimited(bytes: &[u8]) -> Vec<u8> {
    [&varint(bytes.len() as u64), bytes].concat()
}

pub fn field(tag: u8, bytes: &[u8]) -> Vec<u8> {
    [vec![tag << 3 | 2], delimited(bytes)].concat()
}

pub fn number(tag: u8, value: u64) -> Vec<u8> {
    [vec![tag << 3], varint(value)].concat()
}

/// Bytes after their length in four.
pub fn framed(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes(), bytes].concat()
}

pub fn take_varint(from: &mut &[u8]) -> u64 {
    let len = 1 + from.iter().position(|byte| byte & 0x80 == 0).unwrap();
    let bytes = from.split_off(..len).unwrap();
    bytes.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
}

pub fn take_delimited<'a>(from: &mut &'a [u8]) -> &'a [u8] {
    let len = take_varint(from) as usize;
    from.split_off(..len).unwrap()
}

/// The fields with this tag. A number is given as its varint.
pub fn all(mut message: &[u8], tag: u64) -> Vec<&[u8]> {
    let mut found = Vec::new();
    while !message.is_empty() {
        let (key, before) = (take_varint(&mut message), message);
        let value = if key & 7 == 2 {
            take_delimited(&mut message)
        } else {
            take_varint(&mut message);
            &before[..before.len() - message.len()]
        };
        found.extend((key >> 3 == tag).then_some(value));
    }
    found
}

/// The first field along a path of tags.
pub fn first<'a>(message: &'a [u8], path: &[u64]) -> Option<&'a [u8]> {
    path.iter().try_fold(message, |message, &tag| all(message, tag).first().copied())
}
