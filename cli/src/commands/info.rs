use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use hushdex_client::Reader;
use hushdex_client::memory::Recollection;
use hushdex_corpus::{analyzer, printable};
use hushdex_scheme::packed::Layout;
use hushdex_scheme::paper::{Padding, Parts};
use hushdex_scheme::{FORMAT, Segment, StoredManifest, Table};
use hushdex_server::Server;
use indicatif::DecimalBytes;
use serde_json::{Value, json};

use crate::location::Locations;
use crate::{Outcome, terminal};

pub fn run(at: &Locations, as_json: bool) -> Result<Outcome> {
    let recollection = at.recall(true)?;
    at.with_server(None, |server| describe(at, &recollection, server, as_json))
}

fn describe(
    at: &Locations,
    recollection: &Recollection<'_>,
    master: &dyn Server,
    as_json: bool,
) -> Result<Outcome> {
    let reader = at.key_if_any(master)?.map(|key| Reader::unlock(master, key)).transpose()?;
    // What is shown is also remembered. A step back is only warned of, since this is how one looks into it.
    match reader.as_ref().map(|reader| recollection.confirm_reading(reader)) {
        Some(Err(doubt)) => terminal::note(format_args!("warning: {doubt}")),
        Some(Ok(())) => {}
        None => recollection.warn_if_behind(master.manifest()),
    }
    let groups = reader.as_ref().map(Reader::groups);
    let mut out = terminal::stdout();
    if as_json {
        writeln!(out, "{}", terminal::printable_json(&to_json(master.manifest(), groups)))?;
    } else {
        write_text(&mut out, master.manifest(), groups)?;
    }
    out.flush()?;
    Ok(Outcome::Done)
}

type Groups<'a> = Option<Vec<&'a str>>;

fn would_find_more(manifest: &StoredManifest) -> bool {
    manifest.analyzer < analyzer::VERSION
}

fn compression(layout: &Layout) -> &'static str {
    if layout.compressed { "zstd" } else { "none" }
}

fn to_json(manifest: &StoredManifest, groups: Groups<'_>) -> Value {
    let segment = |segment: &Segment| {
        if let Some(layout) = &segment.packed {
            return json!({
                "id": segment.id,
                "documents": segment.live(),
                "lists": segment.keywords,
                "regions": segment.regions,
                "groups": segment.groups.len(),
                "marked_deleted": segment.deleted().len(),
                "compression": compression(layout),
            });
        }
        json!({
            "id": segment.id,
            "keywords": segment.keywords,
            "threshold": segment.threshold,
            "regions": segment.regions,
            "groups": segment.groups.len(),
            "unit_length": segment.unit,
            "padding": segment.padding,
            "marked_deleted": segment.deleted().len(),
            "oracle": segment.oracle,
            "parts": segment.parts,
            "search_rows": segment.search_rows,
        })
    };
    let bytes = Table::ALL.map(|table| (table.name(), manifest.census.bytes(table)));
    json!({
        "format": manifest.format,
        "collection": manifest.collection,
        "generation": manifest.generation,
        "analyzer": manifest.analyzer,
        "public_key": manifest.signed.signer().map(|key| key.to_string()),
        "epoch": manifest.epoch,
        "epoch_number": manifest.epoch_number(),
        "compact_would_find_more": would_find_more(manifest),
        "scheme": manifest.scheme(),
        "fields": manifest.fields,
        "updates": manifest.updates,
        "documents": manifest.documents,
        "segments": manifest.segments.iter().map(segment).collect::<Vec<_>>(),
        "bytes": BTreeMap::from(bytes),
        "groups": groups,
    })
}

fn write_text(out: &mut impl Write, manifest: &StoredManifest, groups: Groups<'_>) -> Result<()> {
    let word = |choice: Value| choice.as_str().unwrap_or_default().to_owned();
    writeln!(out, "collection  {}", manifest.collection)?;
    writeln!(out, "generation  {}", manifest.generation)?;
    writeln!(out, "documents   {}", manifest.documents)?;
    writeln!(out, "fields      {}", word(json!(manifest.fields)))?;
    writeln!(out, "updates     {}", word(json!(manifest.updates)))?;
    writeln!(out, "format      {}", manifest.format)?;
    writeln!(out, "scheme      {}", manifest.scheme())?;
    writeln!(out, "epoch       {}", manifest.epoch)?;
    match manifest.signed.signer() {
        Some(signer) => writeln!(out, "signed by   {signer}")?,
        None => {
            writeln!(
                out,
                "  it lacks the owner's signature and a record of its changes, so a server can replay old"
            )?;
            writeln!(
                out,
                "  grants and deleted documents, and a revoked user can forge it for others;"
            )?;
            writeln!(out, "  `hushdex compact` moves it to format {FORMAT}")?;
        }
    }
    if would_find_more(manifest) {
        writeln!(
            out,
            "  after `hushdex compact`, searches would find more: the text of PDF, office and Outlook"
        )?;
        writeln!(
            out,
            "  files, more forms of mail and of dates, and fields such as cc: and has:unindexed"
        )?;
    }
    for segment in &manifest.segments {
        if let Some(layout) = &segment.packed {
            writeln!(out, "segment     {}", segment.id)?;
            writeln!(out, "  documents {} (compression: {})", segment.live(), compression(layout))?;
            writeln!(out, "  lists     {}", segment.keywords)?;
            writeln!(out, "  regions   {}", segment.regions)?;
            writeln!(out, "  groups    {}", segment.groups.len())?;
            continue;
        }
        let parts = match segment.parts {
            Parts::Basic => "basic scheme",
            Parts::Authorized => "owner and user parts",
        };
        writeln!(out, "segment     {}", segment.id)?;
        writeln!(out, "  keywords  {}", segment.keywords)?;
        writeln!(out, "  threshold {}", segment.threshold)?;
        writeln!(out, "  regions   {}", segment.regions)?;
        writeln!(out, "  groups    {} ({parts})", segment.groups.len())?;
        writeln!(out, "  oracle    {}", word(json!(segment.oracle)))?;
        let shows = match segment.padding {
            Padding::TwoClass => "whether each keyword is rare or common",
            Padding::Tiered => "each keyword's frequency to within a factor of four",
        };
        writeln!(out, "  padding   {} (the server sees {shows})", word(json!(segment.padding)))?;
    }
    writeln!(out, "tables")?;
    for table in Table::ALL {
        writeln!(out, "  {table:10}{}", DecimalBytes(manifest.census.bytes(table)))?;
    }
    if let Some(groups) = groups {
        writeln!(out, "groups that this key opens")?;
        groups.iter().try_for_each(|group| writeln!(out, "  {}", printable(group)))?;
    }
    Ok(())
}
