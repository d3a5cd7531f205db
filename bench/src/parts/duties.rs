//! Erasing one message beside a compaction, and restoring everything beside `tar -x`.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use hushdex_sources::Documents;

use crate::collection::Collection;
use crate::mail::Mail;
use crate::measure::{peak_heap, run as output_of, seconds, settle};
use crate::report::Table;

pub fn run(mail: &Mail, sizes: &[u32]) -> Result<()> {
    let mut table = Table::new("copies", sizes);
    for &size in sizes {
        let built = Collection::by_verb("sync", &mail.replicate(size)?, &[])?;
        let documents = mail.corpus.entries().len() * size as usize;
        restore(&built, documents, &mut table)?;
        erase(&built, documents, &mut table)?;
    }
    table.print();
    Ok(())
}

fn restore(built: &Collection, documents: usize, table: &mut Table) -> Result<()> {
    let (folder, archive) = (built.path("restored"), built.path("restored.tar"));
    for format in ["maildir", "mbox"] {
        measure(
            &format!("`restore`, as {format}"),
            built.command().args(["restore", "--format", format]).arg(&folder),
            table,
        )?;
        let manifest = fs::read_to_string(folder.join("SHA256SUMS"))?;
        ensure!(manifest.lines().filter(|line| line.starts_with('#')).count() == 1 + documents);
        output_of(
            Command::new("sha256sum").args(["-c", "--quiet", "SHA256SUMS"]).current_dir(&folder),
        )?;

        output_of(Command::new("tar").arg("-cf").arg(&archive).arg("-C").arg(&folder).arg("."))?;
        // The restored files stay meanwhile, since a file system is slow to make files where it has just removed some.
        let unpacked = built.path(&format!("unpacked-{format}"));
        fs::create_dir(&unpacked)?;
        measure(
            &format!("`tar -x` of that {format}"),
            Command::new("tar").arg("-xf").arg(&archive).arg("-C").arg(&unpacked),
            table,
        )?;
        fs::rename(&folder, built.path(&format!("restored-{format}")))?;
    }
    Ok(())
}

fn erase(built: &Collection, documents: usize, table: &mut Table) -> Result<()> {
    let newest = output_of(built.command().args(["search", "--json", "--limit", "1", "*"]))?;
    let newest: serde_json::Value = serde_json::from_slice(&newest)?;
    let query = format!("id:{}", newest["id"].as_str().context("a hit has no id")?);
    measure("`erase` of one message", built.command().args(["erase", "--yes", &query]), table)?;
    let count = output_of(built.command().args(["search", "-c", "*"]))?;
    ensure!(count == format!("{}\n", documents - 1).as_bytes(), "not just one message was erased");
    measure("`compact`", built.command().arg("compact"), table)
}

fn measure(row: &str, command: &mut Command, table: &mut Table) -> Result<()> {
    settle()?;
    let (time, heap) = seconds(|| peak_heap(command))?;
    table.push(&format!("{row}: seconds"), time);
    table.push(&format!("{row}: MiB of heap"), (heap >> 20) as f64);
    Ok(())
}
