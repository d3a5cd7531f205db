//! Takes fields off the front of a byte string.

use hushdex_extraction::Unread;

/// The bytes not yet taken. To ask for more than there are is [`Unread::Damaged`].
#[derive(Clone, Copy)]
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    /// Exactly `length` bytes.
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], Unread> {
        self.0.split_off(..length).ok_or(Unread::Damaged)
    }

    /// Up to `length` bytes, for a field whose beginning is worth having.
    pub fn take_at_most(&mut self, length: usize) -> &'a [u8] {
        self.take(length.min(self.0.len())).unwrap_or_default()
    }

    /// The bytes before the next zero, which is taken too.
    pub fn until_zero(&mut self) -> Result<&'a [u8], Unread> {
        let text = self.take(memchr::memchr(0, self.0).ok_or(Unread::Damaged)?)?;
        self.byte().map(|_| text)
    }

    /// Exactly `N` bytes.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Unread> {
        self.take(N)?.try_into().map_err(|_| Unread::Damaged)
    }

    /// One byte.
    pub fn byte(&mut self) -> Result<u8, Unread> {
        self.array().map(u8::from_le_bytes)
    }

    /// Two bytes, the low one first.
    pub fn u16_le(&mut self) -> Result<u16, Unread> {
        self.array().map(u16::from_le_bytes)
    }

    /// A length or a count in four bytes, the low one first.
    pub fn length_le(&mut self) -> Result<usize, Unread> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    /// A length in `width` bytes, the high one first.
    pub fn length_be(&mut self, width: usize) -> Result<usize, Unread> {
        let shift_in =
            |sum: usize, &byte: &u8| sum.saturating_mul(256).saturating_add(usize::from(byte));
        Ok(self.take(width)?.iter().fold(0, shift_in))
    }
}

/// Damaged, unless the condition holds.
pub fn sound_if(condition: bool) -> Result<(), Unread> {
    if condition { Ok(()) } else { Err(Unread::Damaged) }
}
