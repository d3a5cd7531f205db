//! Runs the binaries and scripts as a user would, in a folder of their own.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use tempfile::TempDir;

use super::project;

/// Cargo builds a package's binaries only for that package's own tests. Naming the smallest test
/// target too gives the dependencies the features that `cargo test` gave them, so they are not built twice.
static BINARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut build = Command::new(env!("CARGO"));
    build.current_dir(project()).args([
        "build",
        "--quiet",
        "--workspace",
        "--bins",
        "--examples",
        "--test=bad_parser",
    ]);
    build.args((!cfg!(debug_assertions)).then_some("--release"));
    // Cargo set these for this test. ring's build script watches them, and all above it would be built again.
    for (name, _) in std::env::vars_os() {
        if ["CARGO_MANIFEST_", "CARGO_PKG_"]
            .iter()
            .any(|start| name.to_string_lossy().starts_with(start))
        {
            build.env_remove(name);
        }
    }
    // Build scripts watch this variable too. It is set to get the harness's `--report-time`.
    build.env_remove("RUSTC_BOOTSTRAP");
    assert!(build.status().unwrap().success());
    // The running test is in the folder `deps`, which lies beside the binaries.
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned()
});

pub struct Sandbox {
    folder: TempDir,
    pub variables: Vec<(&'static str, PathBuf)>,
    /// The words that go before `bash`.
    pub runner: Vec<PathBuf>,
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    /// `store` and `owner.key` in the folder are the defaults, and `sample` is the sample mail.
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let sample = project().join("datasets/sample");
        std::os::unix::fs::symlink(sample, folder.path().join("sample")).unwrap();
        Self { folder, variables: Vec::new(), runner: Vec::new() }
    }

    /// With the sample indexed, and `legal.key` for a user of one group.
    pub fn with_sample() -> Self {
        let sandbox = Self::new();
        sandbox.ok("hushdex index --scheme paper sample --groups top-folder --regions 3");
        sandbox.ok("hushdex grant counsel --group legal --out legal.key");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// A line of bash, with the binaries and scripts on its path.
    pub fn command(&self, line: &str) -> Command {
        let folders = [BINARIES.clone(), project().join("scripts"), project().join("datasets")];
        let inherited = std::env::var_os("PATH").unwrap();
        let path = folders.into_iter().chain(std::env::split_paths(&inherited));
        let mut command = Command::new("env");
        command.args(&self.runner).arg("bash");
        command.args(["-e", "-o", "pipefail", "-c", line]).current_dir(self.folder.path());
        command.env("PATH", std::env::join_paths(path).unwrap()).env("LC_ALL", "C");
        command.env("HUSHDEX_BIN", &*BINARIES).env("TMPDIR", self.folder.path());
        command.env("HUSHDEX_STORE", self.path("store")).env("HUSHDEX_KEY", self.path("owner.key"));
        command.env("PROJECT", project()).env("XDG_STATE_HOME", self.path("state"));
        command.env("XDG_CACHE_HOME", self.path("cache"));
        // The proxy settings of whoever runs the tests stay out of them.
        for name in ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY", "no_proxy", "NO_PROXY"]
        {
            command.env_remove(name);
        }
        // Or cluster.sh would fetch Hadoop into that cache, and point the running cluster at it.
        command.envs(std::env::var_os("HUSHDEX_TEST_HADOOP").map(|home| ("HUSHDEX_CLUSTER", home)));
        command.envs(self.variables.iter().cloned()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Run { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    /// Standard output, of a line that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.code, Some(0), "{line}\n{:.2000}{}", run.out, run.err);
        run.out
    }

    /// A line that must exit with 2, print no result, and say `message`.
    #[track_caller]
    pub fn fails(&self, line: &str, message: &str) {
        let run = self.run(line);
        assert_eq!((run.code, &*run.out), (Some(2), ""), "{line}\n{}", run.err);
        assert!(run.err.contains(message), "{line}\nshould say {message:?}, but said {}", run.err);
    }
}

#[derive(Debug, PartialEq)]
pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}
