//! The server's half of deletion and addition. It reads, and returns what is to be written.

pub(crate) mod draft;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::update::{Deletion, Update};
use hushdex_scheme::{Cell, CellKey, ChangeSet, Error, Manifest, Segment, SegmentId, Table};
use hushdex_scheme::{Kind, RowKey};
use hushdex_store::{Commit, Writer};

use self::draft::Draft;
use crate::paper::in_place::{self, Mentions};
use crate::{Result, Server, schemes};

/// Applies an update to the generation that `server` shows. False if it was applied already.
pub fn commit(server: &dyn Server, writer: Box<dyn Writer + '_>, update: Update) -> Result<bool> {
    let Some(change) = change_set(server, update)? else { return Ok(false) };
    Ok(writer.commit(&change)? == Commit::Applied)
}

/// The puts and deletes that an update comes to; `None` if it is the last one that was applied.
pub fn change_set(server: &dyn Server, update: Update) -> Result<Option<ChangeSet>> {
    server.manifest().confirm_format()?;
    if *update.manifest == **server.manifest() {
        return Ok(None);
    }
    update.manifest.confirm_child_of(Update::KIND, &server.manifest().signed)?;
    let Update { manifest, deletions, keywords, cells } = update;
    let mut draft = Draft::on(server);

    let mut spans = in_place::added_spans(&manifest, &keywords)?;
    for deletion in &deletions {
        let segment = segment(&manifest, deletion.segment)?;
        if segment.is_live(deletion.id) {
            return Err(Error::malformed(
                Update::KIND,
                "it deletes a document that its manifest keeps",
            )
            .into());
        }
        spans.extend(schemes::deleted_spans(segment, deletion));
    }
    let value_span = |key: &CellKey| key.row.span(key.column.kind, key.column.kind);
    // A new segment has no cells to overwrite.
    let may_exist = |key: &&CellKey| {
        key.table() == Table::Meta || server.manifest().segment(key.row.segment).is_some()
    };
    spans.extend(cells.iter().map(Cell::key).filter(may_exist).map(value_span));
    let old_rows = server.manifest().authority.rows.keys();
    let dropped = old_rows.filter(|tag| !manifest.authority.rows.contains_key(tag));
    let dropped =
        Vec::from_iter(dropped.map(|&tag| RowKey::meta(tag).span(Kind::Meta, Kind::Meta)));
    draft.load(spans.into_iter().chain(dropped.clone()))?;
    dropped.iter().for_each(|row| _ = draft.remove(row));

    // A replaced document gives up its name before the new one takes it, but its slots only
    // after: the owner refilled blocks in which it was still live.
    let mentions = remove_documents(&mut draft, &manifest, &deletions)?;
    for value in cells.chunk_by(|a, b| value_span(a.key()) == value_span(b.key())) {
        let key = value[0].key();
        if draft.remove(&value_span(key)) && key.table() != Table::Meta {
            return Err(Error::malformed(Update::KIND, format!("it would overwrite {key}")).into());
        }
    }
    cells.into_iter().for_each(|cell| draft.put(cell));
    in_place::install(&mut draft, &manifest, keywords)?;
    in_place::erase_mentions(&mut draft, &manifest, mentions)?;
    let change = draft.finish(manifest);
    change.confirm_meta(Some(server.manifest()))?;
    Ok(Some(change))
}

/// Removes the documents' own rows, and returns the addresses that these held.
fn remove_documents(
    draft: &mut Draft<'_>,
    manifest: &Manifest,
    deletions: &[Deletion],
) -> Result<Mentions> {
    let mut mentions = Mentions::new();
    for deletion in deletions {
        let segment = segment(manifest, deletion.segment)?;
        schemes::note_mentions(draft, segment, deletion, &mut mentions)?;
        if !schemes::deleted_spans(segment, deletion).iter().all(|span| draft.remove(span)) {
            return Err(incomplete(deletion).into());
        }
    }
    Ok(mentions)
}

/// The error for a deletion whose document lacks some of its cells.
pub(crate) fn incomplete(Deletion { segment, id, .. }: &Deletion) -> Error {
    Error::Damaged(format!("document {id} of segment {segment} is incomplete"))
}

pub(crate) fn segment(manifest: &Manifest, id: SegmentId) -> Result<&Segment> {
    let unknown = || Error::malformed(Update::KIND, format!("its manifest has no segment {id}"));
    Ok(manifest.segment(id).ok_or_else(unknown)?)
}
