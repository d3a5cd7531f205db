//! The `pack` job, for mail that is on the cluster already. Each mapper copies some files to its node,
//! and packs them as `hushdex pack` would. What it has to say goes into its report, and not its log.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use hushdex_scheme::batches;
use hushdex_server::job::{Reported, TaskFiles};
use hushdex_sources::{Corpus, GroupRule, Grouping, ListOptions, RootOptions};
use hushdex_store::AtPath;
use hushdex_streaming::{Reporter, files};
use serde::{Deserialize, Serialize};

use crate::task::pack::Packer;
use crate::task::{Counters, read_work};
use crate::{Error, Result};

/// Fetching a file takes about as long as fetching this many more bytes.
const FILE_BYTES: u64 = 16 << 10;

/// What a task would have told the user.
#[derive(Serialize, Deserialize)]
pub enum Said {
    /// Of how the files were understood.
    Note(String),
    /// Something was left out.
    Skipped(String),
    /// It packed nothing.
    Failed(String),
    /// Its last word, by which the tasks are counted.
    Done,
}

impl Reported for Said {
    const KIND: &'static str = "said";
}

/// One mapper's line.
#[derive(Serialize, Deserialize)]
pub(super) struct Work {
    /// The folder that names start from.
    base: String,
    /// Files and folders below it.
    paths: Vec<String>,
    /// What their files weigh, by the listing.
    bytes: u64,
    /// Whether the one path was given by itself, and not found in a folder.
    is_given: bool,
    listing: RootOptions,
    /// The file of groups that the listing names.
    table: Option<Vec<u8>>,
}

/// A file, or a folder.
#[derive(Default)]
struct Tree {
    bytes: u64,
    children: BTreeMap<String, Tree>,
}

impl Tree {
    /// Adds the sets of paths that must stay with one task: a Maildir's folders, a mailbox and the
    /// index that has its name, and whatever is small enough.
    fn units(&self, start: &str, limit: u64, units: &mut Vec<(Vec<String>, u64)>) {
        let is_maildir = self.children.contains_key("cur") || self.children.contains_key("new");
        let stem =
            |name: &str| if is_maildir { None } else { name.split('.').next().map(str::to_owned) };
        for kin in Vec::from_iter(&self.children).chunk_by(|a, b| stem(a.0) == stem(b.0)) {
            match kin {
                [(name, folder)]
                    if folder.bytes > limit && !folder.children.is_empty() && !is_maildir =>
                {
                    folder.units(&format!("{start}{name}/"), limit, units)
                }
                _ => units.push((
                    kin.iter().map(|(name, _)| format!("{start}{name}")).collect(),
                    kin.iter().map(|(_, tree)| tree.bytes).sum(),
                )),
            }
        }
    }
}

/// `found` is what `hadoop fs -ls -R` prints for the roots.
pub(super) fn plan(
    roots: &[String],
    listing: &RootOptions,
    found: &[u8],
    limit: u64,
) -> Result<Vec<Work>> {
    let table = match &listing.groups {
        Some(rule @ GroupRule::File(path)) => {
            rule.grouping().map(|_| Some(fs::read(path).at(path.as_ref())))?
        }
        _ => None,
    };
    let (table, files, mut all) = (table.transpose()?, parse(found)?, Vec::new());
    let work = |base: &str, (paths, bytes), is_given| Work {
        base: base.to_owned(),
        paths,
        bytes,
        is_given,
        listing: listing.clone(),
        table: table.clone(),
    };
    for root in roots.iter().map(|root| root.trim_end_matches('/')) {
        let (mut tree, own) = (Tree::default(), without_authority(root));
        if let Some((base, name)) = root.rsplit_once('/').filter(|_| files.contains_key(own)) {
            all.push(work(base, (vec![name.to_owned()], files[own] + FILE_BYTES), true));
            continue;
        }
        for (path, bytes) in &files {
            let below = path.strip_prefix(own).and_then(|rest| rest.strip_prefix('/'));
            below.into_iter().flat_map(|path| path.split('/')).fold(&mut tree, |tree, name| {
                let child = tree.children.entry(name.to_owned()).or_default();
                child.bytes += bytes + FILE_BYTES;
                child
            });
        }
        let mut units = Vec::new();
        tree.units("", limit, &mut units);
        if units.is_empty() {
            return Err(Error::NoFiles(root.to_owned()));
        }
        for units in batches(&units, limit, |(_, bytes)| *bytes) {
            let (paths, bytes): (Vec<_>, Vec<_>) = units.iter().cloned().unzip();
            all.push(work(root, (paths.concat(), bytes.iter().sum()), false));
        }
    }
    Ok(all)
}

/// Each file's length, by its path. A line has mode, copies, owner, group, length, day, time and path.
fn parse(found: &[u8]) -> Result<BTreeMap<&str, u64>> {
    const ODD: Error =
        Error::Job("a file's name on the cluster has a line break or is not UTF-8; rename it");
    let lines = str::from_utf8(found).map_err(|_| ODD)?.split_terminator('\n');
    let mut files = BTreeMap::new();
    for line in lines {
        let start = line.find(":/").and_then(|scheme| line[..scheme].rfind(' ')).ok_or(ODD)?;
        let bytes = line[..start]
            .split_whitespace()
            .rev()
            .nth(2)
            .and_then(|it| it.parse().ok())
            .ok_or(ODD)?;
        files.extend(
            (!line.starts_with('d')).then_some((without_authority(&line[start + 1..]), bytes)),
        );
    }
    Ok(files)
}

fn without_authority(uri: &str) -> &str {
    let rest = uri.split_once(':').map_or(uri, |(_, rest)| rest);
    rest.strip_prefix("//").map_or(rest, |rest| rest.find('/').map_or("", |path| &rest[path..]))
}

pub(super) fn pack(part_bytes: u64, input: &mut dyn Read, out: &mut TaskFiles) -> Result<()> {
    let mut packer = Packer::new(out.folder("pack")?, out.name.clone(), part_bytes);
    for work in read_work::<Work>(input)? {
        // Hadoop or the script removes the current folder, also after a kill.
        let scratch =
            tempfile::Builder::new().permissions(Permissions::from_mode(0o700)).tempdir_in(".")?;
        // A folder's own name says whether it is a Maildir's.
        let mirror = scratch
            .path()
            .join("files")
            .join(Path::new(&work.base).file_name().unwrap_or_default());
        for paths in work.paths.chunk_by(|a, b| Path::new(a).parent() == Path::new(b).parent()) {
            let sources = Vec::from_iter(paths.iter().map(|path| format!("{}/{path}", work.base)));
            files::get(&sources, mirror.join(&paths[0]).parent().expect("it is below the mirror"))?;
        }
        if weigh(&mirror)? != work.bytes {
            return Err(Error::Job(
                "the files are not as they were listed; nothing may change them meanwhile",
            ));
        }
        // The user knows the files by their places on the cluster.
        let text = |said: &dyn std::fmt::Display| {
            said.to_string().replace(&*mirror.to_string_lossy(), &work.base)
        };
        match Reporter::keep_alive_during(|| list(&work, scratch.path(), &mirror)) {
            Err(error) => out.report(&Said::Failed(text(&error))),
            Ok(corpus) => {
                let remarks = packer.push_all(&corpus, &Counters::default())?;
                corpus
                    .skipped
                    .iter()
                    .chain(&remarks.skipped)
                    .for_each(|it| out.report(&Said::Skipped(text(it))));
                let unsearchable = remarks.textless.len() + remarks.unread.len();
                let gaps = (unsearchable > 0).then(|| format!("in {}, some documents have no text or were not read whole; see `hushdex search has:unindexed`", work.base));
                corpus
                    .notes
                    .iter()
                    .chain(&corpus.advice)
                    .chain(&gaps)
                    .for_each(|it| out.report(&Said::Note(text(it))));
            }
        }
        out.report(&Said::Done);
    }
    packer.close()?.iter().for_each(|part| out.report(part));
    Ok(())
}

fn weigh(path: &Path) -> std::io::Result<u64> {
    match fs::metadata(path)? {
        file if file.is_file() => Ok(file.len() + FILE_BYTES),
        _ => fs::read_dir(path)?.map(|entry| weigh(&entry?.path())).sum(),
    }
}

fn list(work: &Work, scratch: &Path, mirror: &Path) -> Result<Corpus> {
    let grouping = match (&work.table, &work.listing.groups) {
        (Some(table), _) => {
            let path = scratch.join("groups.csv");
            fs::write(&path, table).at(&path)?;
            Grouping::from_file(&path)?
        }
        (None, rule) => rule.as_ref().map(GroupRule::grouping).transpose()?.unwrap_or_default(),
    };
    let root = if work.is_given { mirror.join(&work.paths[0]) } else { mirror.to_owned() };
    let options = ListOptions { grouping, said: work.listing.clone(), ..ListOptions::default() };
    Ok(Corpus::list(&[root], &options)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn planned(root: &str, files: &[&str], limit: u64) -> Result<Vec<String>> {
        let line = |file: &&str| {
            format!("-rw-r--r--   3 me  my group  100000 2024-03-05 10:00 hdfs://nn:1/in/{file}\n")
        };
        let found = String::from_iter(files.iter().map(line));
        let all = plan(&[root.to_owned()], &RootOptions::default(), found.as_bytes(), limit)?;
        Ok(all.iter().map(|work| work.paths.join(",")).collect())
    }

    #[test]
    fn a_large_folder_is_shared_out_but_no_maildir_or_mailbox() {
        let files =
            ["a b/Inbox", "a b/Inbox.msf", "a b/Sent", "c/cur/1", "c/new/2", "c/uidlist", "d"];
        assert_eq!(planned("hdfs:///in/", &files, 1 << 30).unwrap(), ["a b,c,d"]);
        assert_eq!(
            planned("hdfs:///in", &files, 1).unwrap(),
            ["a b/Inbox,a b/Inbox.msf", "a b/Sent", "c/cur,c/new,c/uidlist", "d"]
        );
        assert_eq!(planned("hdfs://nn:1/in/d", &files, 1).unwrap(), ["d"]);
        assert!(
            planned("hdfs:///i", &files, 1).is_err()
                && planned("hdfs:///in", &["a\nb"], 1).is_err()
        );
    }
}
