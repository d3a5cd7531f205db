//! Clocks and scales.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use walkdir::WalkDir;

pub const PASSES: usize = 9;

pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    work().map(|value| (start.elapsed().as_secs_f64(), value))
}

/// The median of several passes, after one that warms the caches.
pub fn median(mut pass: impl FnMut() -> Result<f64>) -> Result<f64> {
    pass()?;
    (0..PASSES).map(|_| pass()).collect::<Result<_>>().map(middle)
}

pub type Task<'a> = Box<dyn Fn(&str) -> Result<()> + 'a>;

/// Keeps the compiler from leaving out the work.
pub fn task<'a, T>(work: impl Fn(&str) -> Result<T> + 'a) -> Task<'a> {
    Box::new(move |keyword| work(keyword).map(black_box).map(drop))
}

/// Each task's mean microseconds for one keyword. They take turns, so that a machine whose speed
/// wanders favours none. A turn is a pass that warms the caches, then one that is timed.
pub fn in_turns(keywords: &[String], tasks: &[&Task<'_>]) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); tasks.len()];
    for _ in 0..PASSES {
        for (task, times) in tasks.iter().zip(&mut times) {
            let pass = || keywords.iter().try_for_each(|keyword| task(keyword));
            pass()?;
            times.push(seconds(pass)?.0 * 1e6 / keywords.len() as f64);
        }
    }
    Ok(times.into_iter().map(middle).collect())
}

fn middle(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// Mean microseconds for one keyword.
pub fn microseconds<T>(keywords: &[String], search: impl Fn(&str) -> Result<T>) -> Result<f64> {
    Ok(in_turns(keywords, &[&task(search)])?[0])
}

/// The standard output of a command that must succeed.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output().with_context(|| format!("{command:?}"))?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

/// A process's anonymous memory: its heap and its stacks.
pub fn heap_of(id: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    Some(status.split_once("RssAnon:")?.1.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// Runs a command, and returns the most that [`heap_of`] found.
pub fn peak_heap(command: &mut Command) -> Result<u64> {
    let (mut child, mut peak) = (command.stderr(Stdio::null()).spawn()?, 0);
    loop {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} failed");
            return Ok(peak);
        }
        peak = peak.max(heap_of(child.id()).unwrap_or(0));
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
