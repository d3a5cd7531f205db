//! A key file under a passphrase: its line, sealed under a key from Argon2id.

use argon2::{Algorithm, Argon2, Params, Version};
use hushdex_scheme::Nonce;
use hushdex_scheme::envelope::Enveloped;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::keys::sealer;
use crate::prf::{Sealer, Secret, random};
use crate::{Error, Result};

/// RFC 9106's choice for machines with little memory.
const MEMORY_KIB: u32 = 64 << 10;
const PASSES: u32 = 3;
const LANES: u32 = 4;
/// A file that asks for more is refused.
const MAX_MEMORY_KIB: u32 = 1 << 20;
const MAX_PASSES: u32 = 16;
const LABEL: &str = "key file";

pub type Passphrase = Zeroizing<String>;

#[derive(Serialize, Deserialize)]
pub(crate) struct LockedKey {
    memory_kib: u32,
    passes: u32,
    #[serde(with = "hex")]
    salt: [u8; 16],
    #[serde(with = "hex")]
    sealed: Vec<u8>,
}

impl Enveloped for LockedKey {
    const KIND: &'static str = "locked key";
}

impl LockedKey {
    pub fn lock(line: &[u8], passphrase: &str) -> Result<Self> {
        let mut locked =
            Self { memory_kib: MEMORY_KIB, passes: PASSES, salt: random()?, sealed: Vec::new() };
        locked.sealed = locked.sealer(passphrase)?.seal_with_nonce(
            LABEL,
            &[],
            Nonce::fresh(random()?),
            line.to_vec(),
        );
        Ok(locked)
    }

    /// `None` if the passphrase is wrong.
    pub fn unlock(&self, passphrase: &str) -> Result<Option<Zeroizing<Vec<u8>>>> {
        Ok(self
            .sealer(passphrase)?
            .open_with_nonce(LABEL, &[], &self.sealed)
            .map(|(_, line)| line.into()))
    }

    fn sealer(&self, passphrase: &str) -> Result<Sealer> {
        let unfit = || {
            Error::from(hushdex_scheme::Error::malformed(
                Self::KIND,
                "its cost is beyond the limits",
            ))
        };
        let is_bearable = self.memory_kib <= MAX_MEMORY_KIB && self.passes <= MAX_PASSES;
        let params = Params::new(self.memory_kib, self.passes, LANES, None)
            .ok()
            .filter(|_| is_bearable)
            .ok_or_else(unfit)?;
        // Keyboards differ in how they spell an accent.
        let (passphrase, mut secret) =
            (Zeroizing::new(passphrase.nfc().collect::<String>()), Secret([0; 32]));
        let argon = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
        argon
            .hash_password_into(passphrase.as_bytes(), &self.salt, &mut secret.0)
            .map_err(|_| unfit())?;
        Ok(sealer(&secret.prf()))
    }
}
