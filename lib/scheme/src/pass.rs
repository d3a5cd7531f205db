//! What tells a server which groups a user has. It comes before the sealed grant.
//!
//! ```text
//! hash of the user's public key (32) | count (4) | masked badges (16 each) | the sealed grant
//! ```
//!
//! The public key unmasks it. So a store that the user never signs a request to learns nothing.
#![warn(missing_docs)]

use crate::{Digest, GroupLabel, Mask, MaskKey, Nonce, Oracle, PublicKey, SegmentId};

/// A group takes more than this of a grant, so the grant's length says more than the count does.
const GRANT_BYTES_PER_BADGE: usize = 64;

/// Stands for one group during one epoch. It opens nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Badge(pub [u8; 16]);

impl Badge {
    /// What the group is called in a segment.
    pub fn label(&self, segment: SegmentId) -> GroupLabel {
        let Digest(hash) = Digest::of("group label", &[&self.0, &segment.0]);
        GroupLabel(std::array::from_fn(|at| hash[at]))
    }
}

/// The parts of a grant's row.
pub struct Pass<'a> {
    holder: &'a [u8; 32],
    masked: &'a [u8],
    /// Its nonce, and its ciphertext.
    pub grant: &'a [u8],
}

impl<'a> Pass<'a> {
    /// The value of a grant's row.
    pub fn before(grant: &[u8], holder: PublicKey, badges: &[Badge]) -> Vec<u8> {
        let count = badges.len().max(grant.len() / GRANT_BYTES_PER_BADGE);
        let mut masked = Vec::from_iter(badges.iter().flat_map(|badge| badge.0));
        masked.resize(count * size_of::<Badge>(), 0);
        mask(holder, grant, &mut masked);
        [&hash(holder).0[..], &(count as u32).to_be_bytes(), &masked, grant].concat()
    }

    /// `None` if the value is cut short.
    pub fn of(value: &'a [u8]) -> Option<Self> {
        let (holder, rest) = value.split_first_chunk()?;
        let (count, rest) = rest.split_first_chunk()?;
        let len = (u32::from_be_bytes(*count) as usize).checked_mul(size_of::<Badge>())?;
        let (masked, grant) = rest.split_at_checked(len)?;
        (grant.len() >= Nonce::LEN).then_some(Self { holder, masked, grant })
    }

    /// `None` unless the pass is this key's.
    pub fn badges(&self, key: PublicKey) -> Option<Vec<Badge>> {
        let mut bytes = (hash(key).0 == *self.holder).then(|| self.masked.to_vec())?;
        mask(key, self.grant, &mut bytes);
        let all = bytes.as_chunks().0.iter().copied();
        Some(all.filter(|badge| *badge != [0; 16]).map(Badge).collect())
    }
}

fn hash(holder: PublicKey) -> Digest {
    Digest::of("pass holder", &[&holder.0])
}

/// The grant's nonce differs whenever its groups or its epoch do.
fn mask(holder: PublicKey, grant: &[u8], bytes: &mut [u8]) {
    let key = MaskKey(Digest::of("pass key", &[&holder.0]).0);
    let nonce = Nonce(*grant.first_chunk().expect("a sealed grant begins with its nonce"));
    Mask::new(Oracle::Aes, &key).apply(nonce, 0, bytes);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_its_holder_finds_the_badges_and_its_length_does_not_count_them() {
        let (grant, holder, badges) =
            ([7; 1052], PublicKey([1; 32]), [[2; 16], [3; 16]].map(Badge));
        let value = Pass::before(&grant, holder, &badges);
        assert_eq!(value.len(), Pass::before(&grant, holder, &badges[..1]).len());
        assert!(
            !value.windows(16).any(|part| [[1; 16], [2; 16], [0; 16]].iter().any(|it| it == part))
        );
        let pass = Pass::of(&value).unwrap();
        assert_eq!((pass.badges(holder).unwrap(), pass.grant), (badges.to_vec(), &grant[..]));
        assert_eq!(pass.badges(PublicKey([9; 32])), None);
        assert!(Pass::of(&value[..300]).is_none());
    }
}
