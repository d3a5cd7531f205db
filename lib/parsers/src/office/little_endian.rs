//! Fields of Microsoft's binary formats. One that lies outside its bytes means a damaged file.

use hushdex_extraction::Unread;

pub fn slice(bytes: &[u8], at: usize, length: usize) -> Result<&[u8], Unread> {
    bytes.get(at..).and_then(|rest| rest.get(..length)).ok_or(Unread::Damaged)
}

pub fn array<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N], Unread> {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().ok_or(Unread::Damaged)
}

pub fn u16_at(bytes: &[u8], at: usize) -> Result<u16, Unread> {
    array(bytes, at).map(u16::from_le_bytes)
}

pub fn u32_at(bytes: &[u8], at: usize) -> Result<u32, Unread> {
    array(bytes, at).map(u32::from_le_bytes)
}

/// A length or an offset of 32 bits.
pub fn size_at(bytes: &[u8], at: usize) -> Result<usize, Unread> {
    u32_at(bytes, at).map(|size| size as usize)
}

pub fn f64_at(bytes: &[u8], at: usize) -> Result<f64, Unread> {
    array(bytes, at).map(f64::from_le_bytes)
}

pub fn utf16(bytes: &[u8]) -> String {
    encoding_rs::UTF_16LE.decode_without_bom_handling(bytes).0.into_owned()
}
