//! Files that a task reads and writes beside its pipe, through Hadoop's own `fs` command.
#![warn(missing_docs)]

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

use crate::Reporter;

/// A command line takes this many paths.
const PATHS_AT_ONCE: usize = 500;

/// How `hadoop fs` ends when it does not know an option.
const BAD_USAGE: i32 = 255;

/// In any but a UTF-8 locale, Java would lose the files whose names are not ASCII. CentOS 7 has no C.UTF-8.
static LOCALE: LazyLock<String> = LazyLock::new(|| {
    let listed = Command::new("locale").arg("-a").stdin(Stdio::null()).output();
    utf8_locale(&String::from_utf8_lossy(&listed.map(|it| it.stdout).unwrap_or_default())).into()
});

/// A job's setting, whose dots are written as underscores.
pub fn setting(name: &str) -> Option<String> {
    env::var(format!("mapreduce_{name}")).ok()
}

/// A folder whose files become part of the job's output if, and only if, this attempt is committed.
pub struct Output {
    /// On this machine.
    pub folder: PathBuf,
    /// Where they must be sent, unless they are there already.
    remote: Option<String>,
}

impl Output {
    /// Outside a job, it is the current folder.
    pub fn open() -> io::Result<Self> {
        let target = setting("task_output_dir").unwrap_or(".".to_owned());
        let (folder, remote) = match on_this_machine(&target) {
            Some(folder) => (folder, None),
            // YARN removes a container's folder, however its task ends.
            None => (format!("output-{}", std::process::id()).into(), Some(target)),
        };
        fs::create_dir_all(&folder)?;
        Ok(Self { folder, remote })
    }

    /// Sends what the folder has, and empties it. No file may be open.
    pub fn send(&self) -> io::Result<()> {
        let Some(remote) = &self.remote else { return Ok(()) };
        let entries = fs::read_dir(&self.folder)?.map(|entry| Ok(entry?.path()));
        let entries = entries.collect::<io::Result<Vec<_>>>()?;
        if !entries.is_empty() {
            // Hadoop's open part file makes the folder on HDFS, but not on an object store.
            if !remote.starts_with("hdfs:") {
                run(shell("-mkdir")?.arg("-p").arg(remote))?;
            }
            run(shell("-put")?.args(["-f", "-d"]).args(&entries).arg(remote))?;
        }
        entries.iter().try_for_each(fs::remove_dir_all)
    }
}

/// Calls `read` with the bytes of some files of text. It may get several files at once.
pub fn cat<E: From<io::Error>>(
    paths: &[String],
    mut read: impl FnMut(&mut dyn Read) -> Result<(), E>,
) -> Result<(), E> {
    for paths in paths.chunks(PATHS_AT_ONCE) {
        if let Some(files) =
            paths.iter().map(|path| on_this_machine(path)).collect::<Option<Vec<_>>>()
        {
            files.iter().try_for_each(|file| read(&mut fs::File::open(file)?))?;
            continue;
        }
        let mut child = shell("-cat")?
            .args(paths.iter().map(|path| literal(path)))
            .stdout(Stdio::piped())
            .spawn()?;
        let outcome = read(&mut child.stdout.take().expect("it is piped"));
        let status = child.wait()?;
        outcome?;
        confirm(status)?;
    }
    Ok(())
}

/// Copies files and folders into a folder of this machine, which it makes.
pub fn get(paths: &[String], folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let target = as_uri(&std::path::absolute(folder)?);
    paths.chunks(PATHS_AT_ONCE).try_for_each(|paths| {
        let attempt = |options: &[&str]| {
            let mut command = shell("-get")?;
            // Its errors would put the names of a user's files into the task's log.
            command.stderr(Stdio::null()).args(options);
            command.args(paths.iter().map(|path| literal(path))).arg(&target);
            Reporter::keep_alive_during(|| command.status())
        };
        // Older releases of Hadoop 3 copy with one thread only.
        let status = attempt(&["-t", "8"])?;
        confirm(if status.code() == Some(BAD_USAGE) { attempt(&[])? } else { status })
    })
}

/// Chooses from what `locale -a` prints, as `scripts/lib/system.sh` does.
fn utf8_locale(listed: &str) -> &str {
    let all = || listed.lines().filter(|name| name.ends_with(".utf8") || name.ends_with(".UTF-8"));
    let plain = ["C.", "en_US."].iter().find_map(|it| all().find(|name| name.starts_with(it)));
    plain.or_else(|| all().next()).unwrap_or("C.UTF-8")
}

/// A path with no scheme is on the default file system, as the job's output is.
fn on_this_machine(path: &str) -> Option<PathBuf> {
    let is_default = || setting("task_output_dir").is_none_or(|output| output.starts_with("file:"));
    path.strip_prefix("file:")
        .or((!path.contains(":/") && is_default()).then_some(path))
        .map(PathBuf::from)
}

/// Hadoop reads a source as a pattern.
fn literal(path: &str) -> String {
    path.chars()
        .flat_map(|it| "\\*?[]{}".contains(it).then_some('\\').into_iter().chain([it]))
        .collect()
}

/// Hadoop reads a local target as a URI.
fn as_uri(path: &Path) -> String {
    let escape = |&byte: &u8| match byte {
        b'/' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    format!("file://{}", String::from_iter(path.as_os_str().as_encoded_bytes().iter().map(escape)))
}

/// A container has Java, Hadoop's classes and the job's settings. The local runner's tasks have the
/// script's launcher instead.
fn shell(verb: &str) -> io::Result<Command> {
    let mut command =
        match env::var_os("HUSHDEX_HADOOP").filter(|_| env::var_os("CONTAINER_ID").is_none()) {
            Some(launcher) => {
                let mut command = Command::new(launcher);
                command.arg("fs");
                command
            }
            None => {
                let java = env::var_os("JAVA_HOME").map(|home| Path::new(&home).join("bin/java"));
                let mut command = Command::new(java.unwrap_or("java".into()));
                command.args([
                    "-Xmx192m",
                    // Java would reserve 1 GiB, which YARN may count against the container.
                    "-XX:CompressedClassSpaceSize=64m",
                    "-XX:+UseSerialGC",
                    "-XX:TieredStopAtLevel=1",
                    "-XX:-UsePerfData",
                ]);
                // It insists on a core-site.xml, which a container's class path need not have.
                fs::create_dir_all("site")
                    .and_then(|()| fs::write("site/core-site.xml", "<configuration/>"))?;
                command.env("CLASSPATH", env::var("CLASSPATH").unwrap_or_default() + ":site");
                command.args(["org.apache.hadoop.fs.FsShell", "-conf", "job.xml"]);
                // Where nobody is authenticated, a container runs as YARN's user and not as the job's.
                command.envs(setting("job_user_name").map(|user| ("HADOOP_USER_NAME", user)));

                command
            }
        };
    command.env("LC_ALL", &*LOCALE).arg(verb).stdin(Stdio::null()).stdout(Stdio::null());
    Ok(command)
}

fn run(command: &mut Command) -> io::Result<()> {
    confirm(Reporter::keep_alive_during(|| command.status())?)
}

fn confirm(status: ExitStatus) -> io::Result<()> {
    let failure = || format!("`hadoop fs` ended with {status}; is a file missing, or a disk full?");
    status.success().then_some(()).ok_or_else(|| io::Error::other(failure()))
}

#[cfg(test)]
mod tests {
    use super::utf8_locale;

    #[test]
    fn a_locale_is_chosen_that_the_node_has() {
        assert_eq!(utf8_locale("aa_DJ.utf8\nC\nC.utf8\nen_US.utf8\n"), "C.utf8");
        assert_eq!(utf8_locale("aa_DJ.utf8\nC\nen_US\nen_US.utf8\n"), "en_US.utf8");
        assert_eq!(utf8_locale("C\nde_DE.UTF-8\nPOSIX\n"), "de_DE.UTF-8");
        assert_eq!(utf8_locale(""), "C.UTF-8");
    }
}
