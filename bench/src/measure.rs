//! Clocks and scales.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use walkdir::WalkDir;

pub const PASSES: usize = 7;

pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    work().map(|value| (start.elapsed().as_secs_f64(), value))
}

/// The median of several passes, after one that warms the caches.
pub fn median(mut pass: impl FnMut() -> Result<f64>) -> Result<f64> {
    pass()?;
    let mut passes = (0..PASSES).map(|_| pass()).collect::<Result<Vec<_>>>()?;
    passes.sort_by(f64::total_cmp);
    Ok(passes[PASSES / 2])
}

/// Mean microseconds for one keyword.
pub fn microseconds<T>(keywords: &[String], search: impl Fn(&str) -> Result<T>) -> Result<f64> {
    let pass = || keywords.iter().try_for_each(|keyword| search(keyword).map(black_box).map(drop));
    median(|| Ok(seconds(pass)?.0 * 1e6 / keywords.len() as f64))
}

/// The standard output of a command that must succeed.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output().with_context(|| format!("{command:?}"))?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

/// Runs a command, and returns the most anonymous memory that it held: its heap and its stacks.
pub fn peak_heap(command: &mut Command) -> Result<u64> {
    let (mut child, mut peak) = (command.stderr(Stdio::null()).spawn()?, 0);
    let held = |id: u32| {
        let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
        status.split_once("RssAnon:")?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    loop {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} failed");
            return Ok(peak << 10);
        }
        peak = peak.max(held(child.id()).unwrap_or(0));
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn bytes_under(folder: &Path) -> Result<u64> {
    WalkDir::new(folder).into_iter().map(|found| Ok(found?.metadata()?.len())).sum()
}

/// So that a build does not wait for what the one before it left unwritten.
pub fn settle() -> Result<()> {
    run(&mut Command::new("sync")).map(drop)
}
