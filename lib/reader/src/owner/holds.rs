//! The legal holds, which the catalog lists and the manifest announces.

use std::collections::BTreeMap;

use hushdex_scheme::Tag;
use serde::{Deserialize, Serialize};

use super::Owner;
use crate::Result;
use crate::prf::random;

/// A query whose documents nothing may remove.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hold {
    /// This is random, so that a later hold of the same name has none of this one's pins.
    pub id: Tag,
    pub query: String,
    /// The time zone in which the query's days begin.
    pub zone: String,
    /// When the hold was placed, in seconds since 1970.
    pub placed: i64,
}

impl Owner {
    /// The holds, by name.
    pub fn holds(&self) -> &BTreeMap<String, Hold> {
        &self.catalog.holds
    }

    /// Has the next change place a hold.
    pub fn place_hold(&mut self, name: &str, query: &str, zone: String) -> Result<()> {
        let hold = Hold { id: Tag(random()?), query: query.to_owned(), zone, placed: self.now };
        self.catalog.holds.insert(name.to_owned(), hold);
        (self.catalog_changed, self.manifest.has_holds) = (true, true);
        Ok(())
    }

    /// Has the next change release a hold. False if there is none of this name.
    pub fn release_hold(&mut self, name: &str) -> bool {
        let was_there = self.catalog.holds.remove(name).is_some();
        self.catalog_changed |= was_there;
        self.manifest.has_holds = !self.catalog.holds.is_empty();
        was_there
    }
}
