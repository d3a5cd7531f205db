use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use hushdex_client::{Collection, Info};
use hushdex_corpus::printable;
use hushdex_scheme::packed::Layout;
use hushdex_scheme::paper::{Padding, Parts};
use hushdex_scheme::{Segment, Table};
use indicatif::DecimalBytes;
use serde_json::{Value, json};

use crate::{Outcome, terminal};

pub fn run(collection: &Collection, as_json: bool) -> Result<Outcome> {
    let info = collection.info()?;
    let mut out = terminal::stdout();
    if as_json {
        writeln!(out, "{}", terminal::printable_json(&to_json(&info)))?;
    } else {
        write_text(&mut out, &info)?;
    }
    out.flush()?;
    Ok(Outcome::Done)
}

fn compression(layout: &Layout) -> &'static str {
    if layout.compressed { "zstd" } else { "none" }
}

fn to_json(Info { manifest, groups, cache_bytes, .. }: &Info) -> Value {
    let segment = |segment: &Segment| match segment {
        Segment::Bulk(segment) => json!({ "id": segment.id, "documents": segment.live_rows() }),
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
        "has_holds": manifest.has_holds,
        "segments": manifest.segments.iter().map(segment).collect::<Vec<_>>(),
        "bulk": manifest.bulk.iter().map(segment).collect::<Vec<_>>(),
        "bytes": BTreeMap::from(bytes),
        "cache_bytes": cache_bytes,
        "groups": groups,
    })
}

fn write_text(
    out: &mut impl Write,
    Info { manifest, groups, cache_bytes, .. }: &Info,
) -> Result<()> {
    let word = |choice: Value| choice.as_str().unwrap_or_default().to_owned();
    writeln!(out, "collection  {}", manifest.collection)?;
    writeln!(out, "generation  {}", manifest.generation)?;
    writeln!(out, "documents   {}", manifest.documents)?;
    if manifest.has_holds {
        writeln!(out, "holds       yes; `hushdex hold --list` lists them")?;
    }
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
            Segment::Bulk(_) => continue,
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
    if !manifest.bulk.is_empty() {
        let large: u64 =
            manifest.bulk.iter().filter_map(Segment::bulk).map(|it| it.live_rows()).sum();
        let sizes =
            manifest.bulk.iter().map(|it| manifest.census.segment_bytes(Table::Documents, it.id));
        let bytes = DecimalBytes(sizes.fold(0, u64::saturating_add));
        writeln!(
            out,
            "bulk        {bytes} of {}",
            hushdex_corpus::counted(large, "large document")
        )?;
    }
    writeln!(out, "tables")?;
    for table in Table::ALL {
        writeln!(out, "  {table:10}{}", DecimalBytes(manifest.census.bytes(table)))?;
    }
    if let Some(bytes) = cache_bytes {
        writeln!(out, "cache       {} on this machine, for private search", DecimalBytes(*bytes))?;
    }
    if let Some(groups) = groups {
        writeln!(out, "groups that this key opens")?;
        groups.iter().try_for_each(|group| writeln!(out, "  {}", printable(group)))?;
    }
    Ok(())
}
