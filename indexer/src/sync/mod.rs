//! Keeps a collection up to date with some paths.
//!
//! It compares two lists of *items*: those of the files, and those of the collection. Both are cached.
//! A file's items hold while its stamp does, and the collection's while its version does.
#![warn(missing_docs)]

mod absence;
mod change;
mod claims;
mod files;
mod guard;
mod inventory;
mod item;
mod pairing;
mod reading;
mod torn;
mod versions;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use hushdex_client::OwnerKey;
use hushdex_client::owner::{Cache, Origin, Owner};
use hushdex_corpus::{Corpus, ListOptions, Listing, Name, Rules, Survey};
use hushdex_scheme::{Digest, Manifest, Version};
use hushdex_server::{Server, update};
use hushdex_store::{Store, Writer};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::absence::Absence;
pub use self::absence::Doubt;
use self::change::Change;
use self::claims::Claims;
use self::files::Files;
use self::item::Item;
use self::pairing::{Pairing, Provenance, Step};
use crate::add::plan::{Fresh, Plan};
use crate::{Options, Progress, Remarks, Result};

/// Begins each file of the cache. It must change whenever what follows it is laid out anew.
const CACHE_LAYOUT: &[u8] = b"layout 2";

/// What to keep up with, and how.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The paths, and their files.
    pub survey: &'a Survey,
    /// For the collection to remember.
    pub listing: &'a Listing,
    /// What `listing` comes to.
    pub options: &'a ListOptions,
    /// Whether to delete the documents that the files no longer have.
    pub delete: bool,
    /// Whether to do so even if that looks like a mistake.
    pub force: bool,
    /// Whether a changed file takes the place of its earlier version, which is otherwise kept.
    pub replace: bool,
    /// A folder for sealed files that save time.
    pub cache: Option<&'a Path>,
    /// Hears how it is getting on.
    pub progress: &'a dyn Progress,
}

impl Request<'_> {
    /// Whether a column names the documents, so that a name says nothing of its file.
    fn has_free_names(&self) -> bool {
        self.listing.rows.as_ref().is_some_and(|rows| rows.name.is_some())
    }
}

/// What was done, or would be.
#[derive(Default)]
pub struct Report {
    /// Empty for a first build.
    pub added: Vec<Name>,
    /// Messages that were torn or have other labels; and, if that was asked for, files with other bytes.
    pub replaced: Vec<Name>,
    /// The old and the new name of each earlier version, whose file has changed or moved.
    pub earlier: Vec<(Name, Name)>,
    /// Each document's old name, and its new one.
    pub moved: Vec<(Name, Name)>,
    /// Those of the added and the moved whose own names were taken.
    pub renamed: Vec<Name>,
    /// Left out, since each has the name of a document that may have been moved out of its group.
    pub withheld: Vec<Name>,
    /// How many stay in another group than the files would give them.
    pub in_other_groups: u64,
    /// Only if that was asked for.
    pub deleted: Vec<Name>,
    /// How many documents are kept that the files no longer have.
    pub gone: u64,
    /// How many of those were to be deleted, and why they were not.
    pub spared: BTreeMap<Doubt, u64>,
    /// How many are as the files have them.
    pub unchanged: u64,
    /// Groups that the collection did not have.
    pub new_groups: Vec<String>,
    /// The files that were opened, with what their listing had to say.
    pub listed: Vec<Corpus>,
    /// What was left out, or will not be found.
    pub remarks: Remarks,
    /// Why the next time will be slow, if it will.
    pub cache_error: Option<std::io::Error>,
}

/// Cached after a run that left nothing out. While it holds, there is nothing to do.
#[derive(Serialize, Deserialize)]
struct Settled {
    version: Version,
    files: Digest,
    gone: u64,
    unchanged: u64,
}

/// Makes a collection in an empty store.
pub fn first(
    store: &dyn Store,
    key: &OwnerKey,
    options: &Options,
    request: &Request<'_>,
) -> Result<(Manifest, Report)> {
    let origin = Origin::random()?;
    let mut files = Files::new(request, Rules::LATEST, None);
    let listed = files.list(&Vec::from_iter(0..request.survey.files.len()))?;
    let options = Options { roots: files.roots(&listed), ..options.clone() };
    let built = crate::index(store, key, &origin, &files.reading, &options, request.progress)?;
    files.reading.forget(&built.remarks.left_out);
    files.note_items(listed);

    let items = Vec::from_iter(files.items().map(|(_, item)| item.clone()));
    let mut report =
        Report { unchanged: items.len() as u64, remarks: built.remarks, ..Report::default() };
    let cache = Cache::new(request.cache, key, origin.collection);
    remember(&cache, built.manifest.version(), files, &items, &mut report);
    Ok((built.manifest, report))
}

/// Brings a collection up to date, in one commit. With no writer, it only says what it would do.
pub fn next(
    writer: Option<Box<dyn Writer + '_>>,
    server: &dyn Server,
    mut owner: Owner,
    request: &Request<'_>,
) -> Result<Report> {
    let (cache, version) = (owner.cache(request.cache), server.manifest().version());
    // Only a mirror drops earlier versions, which do not count as gone.
    let is_mirror = request.delete && request.replace;
    if let Some(settled) = read::<Settled>(&cache, &files::cache_name(request, "settled"))
        && (settled.version, Some(settled.files)) == (version, files::digest(request))
        && (settled.gone == 0 || !request.delete)
        && !is_mirror
    {
        return Ok(Report {
            gone: settled.gone,
            unchanged: settled.unchanged,
            ..Report::default()
        });
    }

    let mut files = Files::new(request, owner.rules(), Some(&cache));
    let stored = inventory::of(&cache, server, &owner, request.progress)?;
    let (claims, mut wanted) = (Claims::of(owner.roots(), request), files.changed());
    // A file that has not changed must be opened after all if the collection lacks some of it.
    let mut pairing = loop {
        files.read(&wanted)?;
        let provenance = Provenance {
            claim: &|old| claims.on(old),
            was_here: &|old| files.had(old),
            former_groups: &|old| owner.former_groups(&old.group).collect(),
            doubtful: &files.doubtful(),
            tears: &|old, new| torn::find(&owner, server, &files, old, new),
        };
        let pairing = Pairing::of(&stored, &files.offered()?, &provenance, request.replace)?;
        wanted = files.unopened(pairing.offered());
        if wanted.is_empty() {
            break pairing;
        }
    };
    let (offered, given) = (files.offered()?, files.roots(&[]));
    if !is_mirror && !pairing.gone.is_empty() {
        let present = files.present();
        pairing.gone.retain(|&at| !present.have_superseded(&stored[at]));
    }
    let missing = if request.delete { pairing.gone.clone() } else { Vec::new() };
    let mut absence = Absence::confirm(&stored, missing, &files)?;
    if !request.force {
        guard::confirm(owner.roots(), &given, &claims, &absence.items(), stored.len())?;
        absence.spare_doubtful();
    }
    let Absence { missing: deleted, spared, .. } = absence;
    let roots = guard::roots(owner.roots(), given, &claims, request, !deleted.is_empty());
    // A table's rows are numbered as versions are, and are none.
    let follows_renames = !is_mirror && request.listing.rows.is_none();
    let change = Change::of(pairing, deleted, &stored, &offered, follows_renames);
    let Some(writer) = writer else {
        let mut report = Report { spared, ..change.report(&stored, &HashSet::new()) };
        files.tell(&mut report);
        return Ok(report);
    };

    let entries = entries(&owner, server, &stored, &change, &mut files)?;
    let is_news = guard::is_worth_a_change(owner.roots(), &roots);
    owner.set_roots(roots);
    let plan = plan(&mut owner, server, &stored, &change, &entries)?;
    let (added, version) = if !plan.fresh.is_empty() {
        crate::add::carry_out(writer, server, owner, &files.reading, plan, request.progress)?
    } else if is_news || !plan.removed.is_empty() {
        let token = crate::delete::removal(owner, server, &plan.removed)?;
        let version = token.manifest.version();
        update::commit(server, writer, token).map(|_| (Default::default(), version))?
    } else {
        (Default::default(), version)
    };

    let left_out = HashSet::<_>::from_iter(&added.remarks.left_out);
    let failed =
        HashSet::from_iter((0..entries.len()).filter(|&step| left_out.contains(&entries[step])));
    let mut report = Report {
        new_groups: added.new_groups,
        remarks: added.remarks,
        spared,
        ..change.report(&stored, &failed)
    };
    remember(&cache, version, files, &change.outcome(stored, &failed), &mut report);
    Ok(report)
}

/// Where each step's document is in the reading. Earlier versions are fetched, and join it.
fn entries(
    owner: &Owner,
    server: &dyn Server,
    stored: &[Item],
    change: &Change,
    files: &mut Files<'_>,
) -> Result<Vec<usize>> {
    let earlier = change.steps.iter().filter(|step| step.offered.is_none());
    let earlier = Vec::from_iter(earlier.filter_map(|step| Some(&stored[step.replaces?])));
    let mut fetched = Corpus::default();
    inventory::each_record(owner, server, &earlier, |at, record| {
        Ok(fetched.push_admitted(&earlier[at].group, record)?)
    })?;
    let mut next_fetched = files.reading.push(fetched)..;
    let entry =
        |step: &Step| step.offered.map(|at| files.entry(at)).or_else(|| next_fetched.next());
    Ok(change.steps.iter().filter_map(entry).collect())
}

fn plan(
    owner: &mut Owner,
    server: &dyn Server,
    stored: &[Item],
    change: &Change,
    entries: &[usize],
) -> Result<Plan> {
    let replaced = change.steps.iter().filter_map(|step| step.replaces);
    let old = Vec::from_iter(replaced.chain(change.deleted.iter().copied()).map(|at| &stored[at]));
    let mut found = inventory::find(owner, server, &old)?.into_iter();
    let fresh = |(Step { item, replaces, .. }, &entry): (&Step, _)| Fresh {
        entry,
        name: item.name.clone(),
        group: item.group.clone(),
        replaces: replaces.and_then(|_| found.next()),
    };
    let fresh = change.steps.iter().zip(entries).map(fresh).collect();
    Plan::of(owner, fresh, found.collect())
}

fn remember(
    cache: &Cache,
    version: Version,
    mut files: Files<'_>,
    stored: &[Item],
    report: &mut Report,
) {
    files.tell(report);
    let (request, gone) = (files.request, report.gone);
    let unchanged =
        report.unchanged + (report.added.len() + report.replaced.len() + report.moved.len()) as u64;
    let is_whole = report.remarks.skipped.is_empty() && report.withheld.is_empty();
    let settled = files::digest(request).filter(|_| is_whole);
    let settled = settled.map(|files| Settled { version, files, gone, unchanged });
    let outcome = inventory::remember(cache, version, stored).and_then(|()| files.remember(cache));
    let name = files::cache_name(request, "settled");
    report.cache_error =
        outcome.and_then(|()| settled.map_or(Ok(()), |it| write(cache, &name, &it))).err();
}

fn read<T: DeserializeOwned>(cache: &Cache, name: &str) -> Option<T> {
    postcard::from_bytes(cache.read(name)?.strip_prefix(CACHE_LAYOUT)?).ok()
}

fn write(cache: &Cache, name: &str, value: &impl Serialize) -> std::io::Result<()> {
    let text = postcard::to_extend(value, CACHE_LAYOUT.to_vec());
    cache.write(name, text.expect("every list has a length"))
}

fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("every list has a length")
}
