//! The keyless jobs: what their mappers and reducers say to each other, and what they leave behind.
//!
//! ```text
//! search    export/search    -> hits/       each trapdoor's ids, and a receipt
//! collect   export/documents -> documents/  the sealed documents with those ids
//! serve     any tables       -> an excerpt   the cells that an update needs, and what it comes to
//! ```

mod answer;
mod audit;
mod excerpt;
pub mod generation;
mod output;
mod record;
mod results;
mod scope;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use answer::{answer, bulk_to_collect, document_rows, document_spans, exchange, to_collect};
pub use audit::{Audit, Receipt};
pub use excerpt::Excerpt;
use hushdex_scheme::envelope::{Enveloped, kind_of};
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::{Manifest, Trapdoor};
use hushdex_store::AtPath;
use hushdex_streaming::Lines;
pub use output::{Reported, TaskFiles};
pub use record::{MAX_RECORD, Record, TrapdoorId};
pub use results::{SavedResults, read_hits};
pub use scope::{RootOptions, Rows, Scope};

use crate::Result;
pub use crate::schemes::{RowSearch, document_proofs};

/// A user of every possible group, in a hundred segments, stays under this.
const MAX_TRAPDOOR: usize = 512 << 20;

/// The distinct trapdoors of a file, each of which fits `manifest`.
pub fn read_trapdoors(path: &Path, manifest: &Manifest) -> Result<Vec<(TrapdoorId, Trapdoor)>> {
    read_tokens(path, manifest).map(|(trapdoors, _)| trapdoors)
}

type Tokens = (Vec<(TrapdoorId, Trapdoor)>, Vec<Locator>);

fn read_tokens(path: &Path, manifest: &Manifest) -> Result<Tokens> {
    parse_tokens(File::open(path).at(path)?, path, manifest)
}

/// `path` is what an error calls the input.
fn parse_tokens(input: impl Read, path: &Path, manifest: &Manifest) -> Result<Tokens> {
    let mut lines = Lines::new(input, MAX_TRAPDOOR);
    let (mut trapdoors, mut locators) = (Vec::new(), Vec::new());
    while let Some((line, text)) = lines.next_line().at(path)? {
        if text.trim_ascii().is_empty() {
            continue;
        }
        let in_line = |error| hushdex_store::Error::InLine { path: path.to_owned(), line, error };
        if kind_of(text) == Some(Locator::KIND) {
            locators.push(Locator::from_line(text).map_err(in_line)?);
            continue;
        }
        let trapdoor = Trapdoor::from_line(text).map_err(in_line)?;
        trapdoor.fit(manifest).map_err(in_line)?;
        trapdoors.push((TrapdoorId::of(&trapdoor), trapdoor));
    }
    if trapdoors.is_empty() {
        let reason = "the file has none; write some with `hushdex trapdoor`";
        Err(hushdex_scheme::Error::malformed(Trapdoor::KIND, reason)).at(path)?;
    }
    trapdoors.sort_by_key(|(id, _)| *id);
    trapdoors.dedup_by_key(|(id, _)| *id);
    Ok((trapdoors, locators))
}
