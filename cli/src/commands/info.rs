use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use hushdex_client::Collection;
use hushdex_corpus::printable;
use hushdex_scheme::packed::Layout;
use hushdex_scheme::paper::{Padding, Parts};
use hushdex_scheme::{Segment, StoredManifest, Table};
use indicatif::DecimalBytes;
use serde_json::{Value, json};

use crate::{Outcome, terminal};

pub fn run(collection: &Collection, as_json: bool) -> Result<Outcome> {
    let info = collection.info()?;
    let mut out = terminal::stdout();
    if as_json {
        writeln!(out, "{}", terminal::printable_json(&to_json(&info.manifest, info.groups)))?;
    } else {
        write_text(&mut out, &info.manifest, info.groups)?;
    }
    out.flush()?;
    Ok(Outcome::Done)
}

type Groups = Option<Vec<String>>;

fn compression(layout: &Layout) -> &'static str {
    if layout.compressed { "zstd" } else { "none" }
}

fn to_json(manifest: &StoredManifest, groups: Groups) -> Value {
    let segment = |segment: &Segment| match segment {
        Segment::Packed(segment) => json!({
                        "id": segment.id,
                        "documents": segment.live(),
                        "lists": segment.keywords,
                        "regions": segment.regions,
                        "groups": segment.groups.len(),
                        "marked_deleted": segment.deleted().len(),
                        "compression": compression(&segment.layout),
        }),
        Segment::Paper(segment) => json!({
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
        }),
    };
    let bytes = Table::ALL.map(|table| (table.name(), manifest.census.bytes(table)));
    json!({
        "format": manifest.format,
        "collection": manifest.collection,
        "generation": manifest.generation,
        "analyzer": manifest.analyzer,
        "public_key": manifest.authority.public_key.to_string(),
        "epoch": manifest.epoch,
        "epoch_number": manifest.authority.epoch_number,

        "scheme": manifest.scheme(),
        "fields": manifest.fields,
        "updates": manifest.updates,
        "documents": manifest.documents,
        "segments": manifest.segments.iter().map(segment).collect::<Vec<_>>(),
        "bytes": BTreeMap::from(bytes),
        "groups": groups,
    })
}

fn write_text(out: &mut impl Write, manifest: &StoredManifest, groups: Groups) -> Result<()> {
    let word = |choice: Value| choice.as_str().unwrap_or_default().to_owned();
    writeln!(out, "collection  {}", manifest.collection)?;
    writeln!(out, "generation  {}", manifest.generation)?;
    writeln!(out, "documents   {}", manifest.documents)?;
    writeln!(out, "fields      {}", word(json!(manifest.fields)))?;
    writeln!(out, "updates     {}", word(json!(manifest.updates)))?;
    writeln!(out, "format      {}", manifest.format)?;
    writeln!(out, "scheme      {}", manifest.scheme())?;
    writeln!(out, "epoch       {}", manifest.epoch)?;
    writeln!(out, "signed by   {}", manifest.authority.public_key)?;
    for segment in &manifest.segments {
        writeln!(out, "segment     {}", segment.id)?;
        let segment = match segment {
            Segment::Paper(segment) => segment,
            Segment::Packed(segment) => {
                let compression = compression(&segment.layout);
                writeln!(out, "  documents {} (compression: {compression})", segment.live())?;
                writeln!(out, "  lists     {}", segment.keywords)?;
                writeln!(out, "  regions   {}", segment.regions)?;
                writeln!(out, "  groups    {}", segment.groups.len())?;
                continue;
            }
        };
        let parts = match segment.parts {
            Parts::Basic => "basic scheme",
            Parts::Authorized => "owner and user parts",
        };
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
