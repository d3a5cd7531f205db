//! What one process has open of a published volume, shared between its readers and its writer.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use heed::MdbError;

use super::environment::{self, Access, explain_read_only, is_code, is_shut_out};
use super::view::{Lease, Recall};
use super::volume::Volume;
use crate::{Error, Result};

/// How often a read is begun before giving way to a writer that keeps overtaking it.
pub const ATTEMPTS: usize = 16;

#[derive(Default)]
pub struct Handles {
    pub path: PathBuf,
    inode: Option<u64>,
    locked: Option<Arc<Volume>>,
    /// For reading, if this process is shut out of LMDB's lock file.
    lockless: Option<Arc<Volume>>,
    recalls: Vec<Recall>,
}

impl Handles {
    pub fn of(path: PathBuf) -> Self {
        Self { inode: inode(&path), path, ..Self::default() }
    }

    /// After a drop, a new collection's volume may have the old one's name.
    pub fn is_of(&self, path: &Path) -> bool {
        self.path == path && self.inode == inode(path)
    }

    pub fn is_open(&self) -> bool {
        self.locked.is_some() || self.lockless.is_some()
    }

    /// A view of the newest commit.
    pub fn lease(&mut self) -> Result<Lease> {
        for _ in 0..ATTEMPTS {
            match self.try_lease() {
                Ok(lease) => {
                    self.recalls.retain(Recall::is_needed);
                    self.recalls.push(lease.recall());
                    return Ok(lease);
                }
                Err(Error::Superseded) => {}
                // Another process has grown the file beyond this one's map.
                Err(error) if is_code(&error, MdbError::MapResized) => {
                    make_room(&mut self.locked, &self.recalls, 0)?;
                    make_room(&mut self.lockless, &self.recalls, 0)?;
                    // No volume is larger than a whole map, so its root must be damaged.
                    if self.locked.iter().chain(&self.lockless).any(|volume| volume.is_whole) {
                        return Err(error);
                    }
                }
                Err(error) => return Err(error),
            }
        }
        Err(Error::Superseded)
    }

    fn try_lease(&mut self) -> Result<Lease> {
        if !self.is_open() {
            match Volume::open(self.path.clone(), Access::Read) {
                Err(error) if is_shut_out(&error) => {}
                volume => self.locked = Some(Arc::new(volume?)),
            }
        }
        match self.locked.as_ref().map(Lease::begin) {
            Some(Err(error)) if is_shut_out(&error) => {}
            Some(lease) => return lease,
            None => {}
        }
        Lease::begin(get_or_open(&mut self.lockless, &self.path, Access::Lockless)?)
    }

    /// The volume, with `room` bytes to grow in. Only for the holder of the store's lock, who must
    /// first let go of what an earlier call gave.
    pub fn writable(&mut self, room: usize) -> Result<Arc<Volume>> {
        make_room(&mut self.locked, &self.recalls, room)?;
        let volume = get_or_open(&mut self.locked, &self.path, Access::Write);
        volume.cloned().map_err(explain_read_only)
    }
}

fn inode(volume: &Path) -> Option<u64> {
    Some(volume.join(environment::DATA_FILE).metadata().ok()?.ino())
}

fn get_or_open<'a>(
    volume: &'a mut Option<Arc<Volume>>,
    path: &Path,
    access: Access,
) -> Result<&'a Arc<Volume>> {
    Ok(match volume {
        Some(volume) => volume,
        None => volume.insert(Arc::new(Volume::open(path.to_owned(), access)?)),
    })
}

/// A map moves as it grows, so every view of it ends first. A failure leaves the volume closed.
fn make_room(open: &mut Option<Arc<Volume>>, recalls: &[Recall], room: usize) -> Result<()> {
    let is_small = |volume: &mut Arc<Volume>| environment::larger_map(&volume.env, room).is_some();
    if let Some(volume) = open.take_if(is_small) {
        recalls.iter().for_each(|recall| recall.end_if_on(&volume));
        *open = Some(volume.with_room(room)?);
    }
    Ok(())
}
