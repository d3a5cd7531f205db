//! The names of the files that never change.

use std::fmt;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::family::Role;
use crate::{AtPath, Result};

/// `ROLE-BASE-ID`. No name is ever given to other bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct FileName {
    pub role: Role,
    /// The number of the root that its writer began on. Only the root after that can bring the file in.
    pub base: u64,
    id: u128,
}

impl FileName {
    pub fn fresh(role: Role, base: u64) -> Result<Self> {
        Ok(Self { role, base, id: u128::from_be_bytes(random_id()?) })
    }

    pub fn of_bytes(role: Role, base: u64, bytes: &[u8]) -> Self {
        let hash = blake3::hash(bytes);
        Self { role, base, id: u128::from_be_bytes(std::array::from_fn(|at| hash.as_bytes()[at])) }
    }

    /// `None` for a file that is not the store's, which is never touched.
    pub fn parse(text: &str) -> Option<Self> {
        let (role, rest) = text.split_once('-')?;
        let (base, id) = rest.split_once('-')?;
        let role = Role::ALL.into_iter().find(|known| known.name() == role)?;
        let name = Self { role, base: base.parse().ok()?, id: u128::from_str_radix(id, 16).ok()? };
        (name.to_string() == text).then_some(name)
    }
}

pub fn random_id() -> Result<[u8; 16]> {
    let mut id = [0; 16];
    getrandom::fill(&mut id).map_err(io::Error::from).at(Path::new("the system's randomness"))?;
    Ok(id)
}

impl fmt::Display for FileName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}-{}-{:032x}", self.role.name(), self.base, self.id)
    }
}

impl From<FileName> for String {
    fn from(name: FileName) -> Self {
        name.to_string()
    }
}

impl TryFrom<String> for FileName {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("it is not a file's name")
    }
}
