//! What the owner finds under a name.

use hushdex_corpus::Name;
use hushdex_scheme::{DocId, Hit};

/// A document that the collection holds.
#[derive(Clone, Debug)]
pub struct Stored {
    pub name: Name,
    pub group: String,
    pub hit: Hit,
    /// The row of its bulk, if it is large.
    pub bulk: Option<Hit>,
    pub(crate) place: DocId,
    pub(crate) id_in_group: DocId,
    /// In the paper's scheme, the key to its addresses comes from this.
    pub(crate) digest: [u8; 16],
}

impl Stored {
    /// Its segment, and the number of its row there.
    pub fn row(&self) -> Hit {
        Hit { id: self.place, ..self.hit }
    }
}
