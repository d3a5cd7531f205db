//! The owner's steps between the jobs. They run where the master key is.

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use hushdex_reader::owner::{Access, Origin, Owner};
use hushdex_reader::paper::rows::RowMaker;
use hushdex_reader::{OwnerKey, SegmentKeys};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::Extent;
use hushdex_scheme::{DocId, Manifest, Scheme, Segment, Tag};
use hushdex_server::job::{Audit, Reported, SavedResults, Scope, generation};
use hushdex_server::{History, Staging};
use hushdex_sources::RootOptions;
use hushdex_store::export::Part;
use hushdex_store::{AtPath, read_envelope};
use serde::{Deserialize, Serialize};

use super::folder::{Build, MARKER_FILE};
use super::sources::{self, Said};
use super::{KEYS, OLD_KEYS};
use crate::build::{further_id, segments_of_jobs};
use crate::error::confirm_limit;
use crate::packed::job::Work;
use crate::paper::job::{documents, postings};
use crate::task::pack::{Marker, PackPart};
use crate::task::records::GARBLED;
use crate::task::{LOST_REPORT, Layout, unpack};
use crate::{Error, Options, Result, paper, unlock_to_rebuild};

/// What a compaction starts from.
#[derive(Serialize, Deserialize)]
pub struct Previous {
    /// A folder with the export's manifest and meta table.
    pub folder: PathBuf,
    pub revoked: BTreeSet<String>,
}

pub struct Driver<'a> {
    pub folder: &'a Path,
    pub key: &'a OwnerKey,
}

impl Driver<'_> {
    /// Before the first job. Each packed segment is to get about `segment_bytes` of documents.
    pub fn begin(
        &self,
        options: Options,
        reducers: u16,
        previous: Option<Previous>,
        segment_bytes: u64,
    ) -> Result<()> {
        options.confirm()?;
        confirm_limit("the number of reducers", reducers.into(), Layout::MAX_REDUCERS.into())?;
        let mut layout = Layout {
            reducers,
            options: options.clone(),
            segment: None,
            fake_keywords: 0,
            starts: Vec::new(),
            changes: BTreeSet::new(),
            segment_bytes,
            opens_export: false,
        };
        fs::create_dir_all(self.folder).at(self.folder)?;
        if let Some(previous) = &previous {
            let owner = self.unlock(previous)?;
            layout.changes.extend(History::of(&SavedResults::open(&previous.folder)?).filed()?);
            let recent = owner.manifest.authority.lineage.recent.iter();
            layout.changes.extend(recent.chain([&owner.manifest.change]));
            self.write_credentials("old-credentials.json", &[(KEYS, unpack::keys_of(&owner)?)])?;
            let marker = Marker {
                documents: owner.manifest.documents,
                top_folders: false,
                parts: Vec::new(),
            };
            self.write(MARKER_FILE, marker.to_line())?;
        }
        let groups = vec![BTreeSet::new()];
        self.save(
            &Build { origin: Origin::random()?, options, groups, documents: 0, previous },
            &layout,
        )
    }

    /// The scheme that is being built.
    pub fn scheme(&self) -> Result<Scheme> {
        Ok(self.load()?.0.options.scheme())
    }

    /// Before the `pack` job, given what `hadoop fs -ls -R` prints for some paths.
    pub fn plan_sources(
        &self,
        roots: &[String],
        listing: &RootOptions,
        files: &mut dyn Read,
    ) -> Result<()> {
        let segment_bytes = self.load()?.1.segment_bytes;
        self.write_work(sources::plan(roots, listing, &read_all(files)?, segment_bytes)?)?;
        let top_folders = listing.groups == Some(hushdex_sources::GroupRule::TopFolder);
        self.write(MARKER_FILE, Marker { documents: 0, top_folders, parts: Vec::new() }.to_line())
    }

    /// Given the reports of the `pack` or the `unpack` job. Returns what its tasks have to say, and
    /// the groups that a new collection gets.
    pub fn note_packed(&self, reports: &mut dyn Read) -> Result<(Vec<Said>, BTreeSet<String>)> {
        let (reports, mut marker) =
            (read_all(reports)?, read_envelope::<Marker>(&self.folder.join(MARKER_FILE))?);
        marker.parts = PackPart::all_in(&reports)?;
        let said = Said::all_in(&reports)?;
        let mut new_groups = BTreeSet::new();
        if self.load()?.0.previous.is_none() {
            new_groups.extend(marker.parts.iter().flat_map(|part| &part.groups).cloned());
            if said.iter().filter(|said| matches!(said, Said::Done)).count() != self.tasks()? {
                return Err(LOST_REPORT);
            }
            marker.documents = marker.parts.iter().map(|part| part.documents).sum();
        }
        self.write(MARKER_FILE, marker.to_line())?;
        Ok((said, new_groups))
    }

    /// Before the `segments` job, for the packed corpus that tasks find in `folder`.
    pub fn plan_segments(&self, marker: &Path, folder: &str) -> Result<()> {
        let ((mut build, layout), marker) = (self.load()?, read_envelope::<Marker>(marker)?);
        match (marker.documents, &marker.parts[..]) {
            (0, _) => return Err(Error::NoDocuments),
            (_, []) => {
                return Err(Error::Job("an older hushdex packed this corpus; pack it again"));
            }
            _ => {}
        }
        (build.documents, build.options.top_folders) = (marker.documents, marker.top_folders);
        let share = |part: PackPart| (vec![part.name.to_string()], part.groups);
        self.share_out(build, &layout, folder, marker.parts.into_iter().map(share).collect())
    }

    /// As [`Self::plan_segments`], straight from the documents of the export in `folder`. False if its
    /// parts are unknown or too large, so that the `unpack` job must run first.
    pub fn plan_rebuild(&self, scope: &Path, folder: &str) -> Result<bool> {
        let ((mut build, mut layout), Scope { parts, .. }) = (self.load()?, read_envelope(scope)?);
        let owner = self.unlock(build.previous.as_ref().ok_or(GARBLED)?)?;
        let Some(shares) =
            unpack::shares(&owner, &parts.unwrap_or_default(), layout.segment_bytes)?
        else {
            return Ok(false);
        };
        (build.documents, layout.opens_export) = (owner.manifest.documents, true);
        self.share_out(build, &layout, folder, shares).map(|()| true)
    }

    fn share_out(
        &self,
        mut build: Build,
        layout: &Layout,
        folder: &str,
        shares: Vec<unpack::Share>,
    ) -> Result<()> {
        confirm_manifest_fits(&shares, build.options.regions)?;
        let (files, groups): (Vec<_>, _) = shares.into_iter().unzip();
        let work = |(slot, files): (usize, Vec<String>)| Work {
            slot,
            files: files.iter().map(|file| format!("{folder}/{file}")).collect(),
        };
        self.write_work(files.into_iter().enumerate().map(work))?;
        build.groups = groups;
        self.save(&build, layout)
    }

    /// Given the output of the `ids` job, and the pack's own count.
    pub fn lay_out(&self, counts: &mut dyn Read, marker: &Path) -> Result<()> {
        let ((mut build, mut layout), marker) = (self.load()?, read_envelope::<Marker>(marker)?);
        let counts = documents::read_counts(counts)?;
        let total = counts.values().sum();
        if total != marker.documents {
            return Err(Error::Job(
                "the packed corpus has not the documents that it was packed with; is a part file missing?",
            ));
        }
        confirm_limit("the number of documents", total, Segment::MAX_DOCUMENTS.into())?;
        let groups = BTreeSet::from_iter(counts.keys().map(|(group, _)| group.clone()));
        build.options.top_folders = marker.top_folders;
        confirm_limit("the number of groups", groups.len() as u64, Segment::MAX_GROUPS as u64)?;

        let (mut sizes, mut next) = (vec![0; groups.len()], 0);
        build.groups = vec![groups];
        let maker = RowMaker::new(&self.owner(&build)?.1[0]);
        for (group, name, _) in maker.groups() {
            for (&(_, bucket), &count) in
                counts.range((name.to_owned(), 0)..=(name.to_owned(), u16::MAX))
            {
                if next * u64::from(layout.reducers) >= total * layout.starts.len() as u64 {
                    layout.starts.push(((group, bucket), DocId(next as u32)));
                }
                sizes[group.index()] += count as u32;
                next += count;
            }
        }
        let segment = paper::lay_out(&maker, &sizes, build.options.regions, build.options.paper()?);
        layout.segment = Some(Segment::Paper(segment));
        self.save(&build, &layout)
    }

    /// Given the reports of the `postings` job.
    pub fn set_threshold(&self, input: &mut dyn Read) -> Result<()> {
        let (build, mut layout) = self.load()?;
        let frequencies = postings::reported_frequencies(&read_all(input)?)?;
        let mut segment = layout.segment()?.clone();
        let real = frequencies.values().sum();
        layout.fake_keywords = segment.fake_keywords(real);
        segment.threshold =
            build.options.paper()?.threshold_for(segment.built, real + layout.fake_keywords);
        for (documents, keywords) in frequencies.into_iter().chain([(0, layout.fake_keywords)]) {
            let extent = segment.extent(documents as usize);
            (0..keywords)
                .for_each(|_| segment.count_growth(Tag::default(), Extent::default(), extent));
        }
        layout.segment = Some(Segment::Paper(segment));
        self.save(&build, &layout)
    }

    /// Given the tasks' reports, writes the rest of the export into `directory`.
    pub fn finish(&self, input: &mut dyn Read, directory: &Path) -> Result<Manifest> {
        let ((build, layout), reports) = (self.load()?, read_all(input)?);
        let parts = Part::all_in(&reports)?;
        let audit = Audit::of_parts(&parts);
        let (mut owner, mut staging) = (self.owner(&build)?.0, Staging::default());
        owner.manifest.add_segments(segments_of_jobs(
            &layout,
            &reports,
            &audit,
            build.groups.len(),
            build.documents,
        )?);
        owner.manifest.documents =
            owner.manifest.segments.iter().map(|it| u64::from(it.built)).sum();
        staging.count_staged(&audit.census());
        let change = owner.whole_change(staging);

        let cells = change.cells.into_values().flatten();
        generation::assemble(directory, &change.manifest, cells, parts)?;
        Ok((*change.manifest).clone())
    }

    /// Who can read what in the collection that is being built, for the machine's memory.
    pub fn access(&self) -> Result<Access> {
        Ok(Access { rekeys: true, ..self.owner(&self.load()?.0)?.0.access() })
    }

    fn unlock(&self, previous: &Previous) -> Result<Owner> {
        let export = SavedResults::open(&previous.folder)?;
        let mut owner = unlock_to_rebuild(&export, self.key)?;
        owner.carry_lineage(&export)?;
        owner.carry_tombstones(&export, &[])?;
        previous.revoked.iter().try_for_each(|user| owner.revoke(user))?;
        Ok(owner)
    }

    fn owner(
        &self,
        Build { origin, options, groups, previous, .. }: &Build,
    ) -> Result<(Owner, Vec<SegmentKeys>)> {
        let first = || {
            Ok(Owner::found(
                self.key,
                origin,
                options.fields,
                options.updates(),
                options.top_folders,
            ))
        };
        let mut owner = previous.as_ref().map_or_else(first, |previous| self.unlock(previous))?;
        owner.rekey(origin.epoch, options.fields, options.updates());
        let keys = |(slot, groups): (usize, &BTreeSet<String>)| {
            let id = if slot == 0 { origin.segment } else { further_id(origin.segment, slot) };
            owner.segment_keys(id, &groups.iter().map(|group| &**group).collect())
        };
        let keys = groups.iter().enumerate().map(keys).collect();
        Ok((owner, keys))
    }

    fn save(&self, build: &Build, layout: &Layout) -> Result<()> {
        let mut keys = vec![(KEYS, self.owner(build)?.1)];
        if let Some(previous) = build.previous.as_ref().filter(|_| layout.opens_export) {
            keys.push((OLD_KEYS, unpack::keys_of(&self.unlock(previous)?)?));
        }
        self.write_credentials("credentials.json", &keys)?;
        self.write_state(build, layout)
    }
}

fn read_all(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    Ok(input.read_to_end(&mut bytes).map(|_| bytes)?)
}

/// The manifest is one cell, of which HBase takes 10 MiB. Its own size is known only after the job.
fn confirm_manifest_fits(shares: &[unpack::Share], regions: u16) -> Result<()> {
    let bytes = |(_, groups): &unpack::Share| 750 + 120 * groups.len() + 280 * usize::from(regions);
    match shares.iter().map(bytes).sum::<usize>() <= 10 << 20 {
        true => Ok(()),
        false => Err(Error::Job(
            "so many segments would not fit in a manifest; give a larger --segment-size, or fewer --regions",
        )),
    }
}
