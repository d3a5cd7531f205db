//! The owner's private folder for one build.
//!
//! ```text
//! build.json        the random ids and the options
//! layout.json       shipped to the tasks
//! credentials.json  the segments' keys, which become the jobs' credentials
//! pack.json         what a job has packed, or must
//! work              a line for each mapper of the `pack` or the `segments` job
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;

use hushdex_reader::SegmentKeys;
use hushdex_reader::owner::Origin;
use hushdex_scheme::envelope::Enveloped;
use hushdex_store::{AtPath, read_envelope};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{Driver, LAYOUT_FILE, Previous};
use crate::task::Layout;
use crate::{Options, Result};

const BUILD_FILE: &str = "build.json";
const WORK_FILE: &str = "work";
pub const MARKER_FILE: &str = "pack.json";

#[derive(Serialize, Deserialize)]
pub struct Build {
    pub origin: Origin,
    pub options: Options,
    /// Those of each segment.
    pub groups: Vec<BTreeSet<String>>,
    /// How many the segments must have, in the packed scheme.
    pub documents: u64,
    pub previous: Option<Previous>,
}

impl Enveloped for Build {
    const KIND: &'static str = "build";
}

impl Driver<'_> {
    pub(super) fn load(&self) -> Result<(Build, Layout)> {
        Ok((
            read_envelope(&self.folder.join(BUILD_FILE))?,
            read_envelope(&self.folder.join(LAYOUT_FILE))?,
        ))
    }

    pub(super) fn write_state(&self, build: &Build, layout: &Layout) -> Result<()> {
        self.write(BUILD_FILE, build.to_line())?;
        self.write(LAYOUT_FILE, layout.to_line())
    }

    pub(super) fn write_credentials(
        &self,
        name: &str,
        keys: &[(&str, Vec<SegmentKeys>)],
    ) -> Result<()> {
        let text = |keys| Zeroizing::new(serde_json::to_string(keys).expect("groups are strings"));
        let texts = Vec::from_iter(keys.iter().map(|(alias, keys)| (alias, text(keys))));
        let map = BTreeMap::from_iter(texts.iter().map(|(alias, text)| (alias, text.as_str())));
        self.write(name, serde_json::to_vec(&map).expect("strings serialize"))
    }

    pub(super) fn write_work(&self, lines: impl IntoIterator<Item = impl Serialize>) -> Result<()> {
        let line =
            |work| serde_json::to_string(&work).expect("its maps have strings for keys") + "\n";
        self.write(WORK_FILE, String::from_iter(lines.into_iter().map(line)).into_bytes())
    }

    /// How many lines of work were last written.
    pub(super) fn tasks(&self) -> Result<usize> {
        let path = self.folder.join(WORK_FILE);
        Ok(std::fs::read_to_string(&path).at(&path)?.lines().count())
    }

    pub(super) fn write(&self, name: &str, content: Vec<u8>) -> Result<()> {
        let (path, content) = (self.folder.join(name), Zeroizing::new(content));
        let file = File::options().write(true).create(true).truncate(true).mode(0o600).open(&path);
        Ok(file.and_then(|mut file| file.write_all(&content)).at(&path)?)
    }
}
