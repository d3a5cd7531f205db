//! What goes with the binaries. `cargo install` installs nothing else, so they carry it.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::{Command, CommandFactory};
use clap_complete::Shell;

use crate::Outcome;
use crate::arguments::Arguments;
use crate::at_path::AtPath;
use crate::terminal::note;

macro_rules! carried {
    ($($path:literal,)*) => { &[$(($path, include_str!(concat!("../../../", $path))),)*] };
}

const FILES: &[(&str, &str)] = carried![
    "hadoop-conf/cluster/capacity-scheduler.xml",
    "hadoop-conf/cluster/core-site.xml",
    "hadoop-conf/cluster/hbase-site.xml",
    "hadoop-conf/cluster/hdfs-site.xml",
    "hadoop-conf/cluster/mapred-site.xml",
    "hadoop-conf/cluster/yarn-site.xml",
    "hadoop-conf/jobs/contract.xml",
    "hadoop-conf/jobs/streaming.xml",
    "hadoop-conf/local/core-site.xml",
    "hadoop-conf/local/mapred-site.xml",
    "hadoop-conf/log4j.properties",
    "scripts/cluster.sh",
    "scripts/compact.sh",
    "scripts/doctor.sh",
    "scripts/index.sh",
    "scripts/lib/build.sh",
    "scripts/lib/common.sh",
    "scripts/lib/daemons.sh",
    "scripts/lib/export.sh",
    "scripts/lib/files.sh",
    "scripts/lib/hadoop.sh",
    "scripts/lib/hbase.sh",
    "scripts/lib/job.sh",
    "scripts/lib/launcher",
    "scripts/lib/layout.sh",
    "scripts/lib/security.sh",
    "scripts/lib/site.sh",
    "scripts/lib/system.sh",
    "scripts/load.sh",
    "scripts/maven/daemons.xml",
    "scripts/maven/hadoop.xml",
    "scripts/maven/hbase-jobs.xml",
    "scripts/maven/hbase.xml",
    "scripts/maven/native.xml",
    "scripts/prune.sh",
    "scripts/search.sh",
    "scripts/update.sh",
    "systemd/hushdex.service",
];

pub fn write(directory: &Path) -> Result<Outcome> {
    let first =
        fs::create_dir_all(directory).and_then(|()| fs::read_dir(directory)).at(directory)?.next();
    ensure!(first.is_none(), "{} is not empty; name a new directory", directory.display());
    for (name, text) in FILES {
        let (path, mode) =
            (directory.join(name), if text.starts_with("#!") { 0o777 } else { 0o666 });
        path.parent().map_or(Ok(()), fs::create_dir_all).at(&path)?;
        let file = OpenOptions::new().write(true).create_new(true).mode(mode).open(&path);
        file.and_then(|mut file| file.write_all(text.as_bytes())).at(&path)?;
    }

    let [pages, completions] = ["man/man1", "completions"].map(|name| directory.join(name));
    fs::create_dir_all(&pages)
        .and_then(|()| clap_mangen::generate_to(Arguments::command(), &pages))
        .at(&pages)?;
    fs::create_dir(&completions).at(&completions)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut offered(), "hushdex", &completions)
            .at(&completions)?;
    }
    note(format_args!(
        "wrote scripts, hadoop-conf, systemd, man and completions in {}",
        directory.display()
    ));
    Ok(Outcome::Done)
}

/// The command line less its hidden commands, which completions would offer too.
fn offered() -> Command {
    let all = Arguments::command();
    Command::new("hushdex")
        .version(env!("CARGO_PKG_VERSION"))
        .args(all.get_arguments())
        .subcommands(all.get_subcommands().filter(|command| !command.is_hide_set()))
}
