//! The three tools that every key is used through: a PRF, a sealing box and a seeded stream.

use hmac::{Hmac, KeyInit, Mac};
use hushdex_scheme::{Mask, MaskKey, Nonce, Oracle};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use subtle::ConstantTimeEq;
use zeroize::ZeroizeOnDrop;

use crate::{Error, Result};

pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| Error::Random(error.into()))?;
    Ok(bytes)
}

#[derive(Clone, Serialize, Deserialize, ZeroizeOnDrop)]
pub struct Secret(#[serde(with = "hex")] pub [u8; 32]);

impl Secret {
    pub fn prf(&self) -> Prf {
        Prf(Hmac::new_from_slice(&self.0).expect("HMAC takes any key"))
    }
}

/// HMAC-SHA256 over a label and inputs, each after its length as 4 big-endian bytes.
#[derive(Clone)]
pub struct Prf(Hmac<Sha256>);

impl Prf {
    /// The first `N` bytes of the output.
    pub fn bytes<const N: usize>(&self, label: &str, inputs: &[&[u8]]) -> [u8; N] {
        let mut mac = self.0.clone();
        for part in [label.as_bytes()].iter().chain(inputs) {
            mac.update(&(part.len() as u32).to_be_bytes());
            mac.update(part);
        }
        let output = mac.finalize().into_bytes();
        std::array::from_fn(|at| output[at])
    }

    pub fn secret(&self, label: &str, inputs: &[&[u8]]) -> Secret {
        Secret(self.bytes(label, inputs))
    }

    pub fn mask_key(&self, label: &str, inputs: &[&[u8]]) -> MaskKey {
        MaskKey(self.bytes(label, inputs))
    }
}

/// AES-256-CTR, then a MAC over a context, the nonce and the ciphertext.
pub struct Sealer {
    cipher: Mask,
    mac: Prf,
}

/// Where in a key's streams a text is masked, and what its MAC binds it to.
pub struct Setting<'a> {
    pub label: &'a str,
    pub context: &'a [u8],
    pub nonce: Nonce,
    pub offset: u64,
}

impl Sealer {
    pub const MAC_LEN: usize = 16;

    pub fn new(cipher: &MaskKey, mac: &Secret) -> Self {
        Self { cipher: Mask::new(Oracle::Aes, cipher), mac: mac.prf() }
    }

    /// The cipher alone, for a text that a hash tree vouches for.
    pub fn mask(&self, nonce: Nonce, offset: u64, text: &mut [u8]) {
        self.cipher.apply(nonce, offset, text);
    }

    /// Ciphertext, then MAC.
    pub fn seal(&self, setting: &Setting<'_>, mut text: Vec<u8>) -> Vec<u8> {
        self.cipher.apply(setting.nonce, setting.offset, &mut text);
        let mac = self.mac(setting, &text);
        text.extend_from_slice(&mac);
        text
    }

    pub fn open(&self, setting: &Setting<'_>, mut sealed: Vec<u8>) -> Option<Vec<u8>> {
        let (text, mac) = sealed.split_last_chunk::<{ Self::MAC_LEN }>()?;
        if !bool::from(self.mac(setting, text).ct_eq(mac)) {
            return None;
        }
        sealed.truncate(text.len());
        self.cipher.apply(setting.nonce, setting.offset, &mut sealed);
        Some(sealed)
    }

    /// Nonce, ciphertext, then MAC.
    pub fn seal_with_nonce(
        &self,
        label: &str,
        context: &[u8],
        nonce: Nonce,
        text: Vec<u8>,
    ) -> Vec<u8> {
        [&nonce.0[..], &self.seal(&Setting { label, context, nonce, offset: 0 }, text)].concat()
    }

    pub fn open_with_nonce(
        &self,
        label: &str,
        context: &[u8],
        sealed: &[u8],
    ) -> Option<(Nonce, Vec<u8>)> {
        let (&nonce, sealed) = sealed.split_first_chunk()?;
        let setting = Setting { label, context, nonce: Nonce(nonce), offset: 0 };
        Some((setting.nonce, self.open(&setting, sealed.to_vec())?))
    }

    fn mac(&self, setting: &Setting<'_>, ciphertext: &[u8]) -> [u8; Self::MAC_LEN] {
        self.mac.bytes(setting.label, &[setting.context, &setting.nonce.0, ciphertext])
    }
}

/// `len` pseudorandom bytes: the AES-256-CTR stream of `key` under the zero nonce.
pub fn stream(key: &MaskKey, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Mask::new(Oracle::Aes, key).apply(Nonce([0; Nonce::LEN]), 0, &mut bytes);
    bytes
}
