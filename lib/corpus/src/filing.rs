//! What the ledger says of a document that neither its name nor its bytes show.
//!
//! ```text
//! filing    128 if the document was replaced, plus the number of its other locations (1) | those
//! location  source (8) | 1 if it gives the labels, or else 0 (1) | name length (2) | name
//! ```

use hushdex_scheme::Digest;
use serde::{Deserialize, Serialize};

use crate::Name;

const REPLACED: u8 = 128;

/// A filing lies in a summary, which must stay small.
const MOST_BYTES: usize = 4096;

/// The default is that of nearly every document.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filing {
    /// Whether this is an earlier version of a file.
    pub is_replaced: bool,
    /// Where further sources have the message. Its own name says where the first one has it.
    pub other_locations: Box<[Location]>,
}

/// Where one source has a message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Location {
    pub source: SourceId,
    /// The name that the message would have if it were stored from there.
    pub name: Name,
    /// Whether Gmail's labels were taken from there when it became a location.
    pub gives_labels: bool,
}

/// A hash of a source's path, which stands for the source in a summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SourceId([u8; 8]);

impl SourceId {
    pub fn of(path: &str) -> Self {
        let Digest(hash) = Digest::of("source", &[path.as_bytes()]);
        Self(std::array::from_fn(|at| hash[at]))
    }
}

impl Filing {
    /// The same filing with one more location. `None` if it would then be too long.
    pub fn with_location(&self, location: Location) -> Option<Self> {
        let other_locations = self.other_locations.iter().cloned().chain([location]).collect();
        let more = Self { other_locations, ..*self };
        (more.other_locations.len() < REPLACED.into() && more.to_bytes().len() <= MOST_BYTES)
            .then_some(more)
    }

    /// The source whose labels the message has, unless that is its first. Two sources may give it different labels,
    /// and the one that came last is taken for the newer.
    pub fn source_of_labels(&self) -> Option<SourceId> {
        self.other_locations.iter().rfind(|it| it.gives_labels).map(|it| it.source)
    }

    /// The same filing with only those of its locations that are `kept`.
    pub fn retaining(&self, kept: impl Fn(&Location) -> bool) -> Self {
        let other_locations = self.other_locations.iter().filter(|it| kept(it)).cloned().collect();
        Self { other_locations, ..*self }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes =
            vec![u8::from(self.is_replaced) * REPLACED + self.other_locations.len() as u8];
        for Location { source, name, gives_labels } in &self.other_locations {
            bytes.extend(
                source
                    .0
                    .into_iter()
                    .chain([u8::from(*gives_labels)])
                    .chain((name.as_bytes().len() as u16).to_be_bytes()),
            );
            bytes.extend_from_slice(name.as_bytes());
        }
        bytes
    }

    /// Takes a filing from the start of `rest`.
    pub fn take(rest: &mut &[u8]) -> Option<Self> {
        let first = *rest.split_off_first()?;
        let location = |_| {
            let &[source @ .., labels, high, low] = rest.split_off(..11)?.first_chunk::<11>()?;
            let name = rest.split_off(..u16::from_be_bytes([high, low]).into())?.into();
            Some(Location { source: SourceId(source), name, gives_labels: labels != 0 })
        };
        let other_locations = (0..first % REPLACED).map(location).collect::<Option<_>>()?;
        Some(Self { is_replaced: first >= REPLACED, other_locations })
    }
}
