//! A real Dovecot on a loopback address of its own.

use std::io::Write;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::project;

pub struct Dovecot {
    pub host: String,
    pub folder: TempDir,
    process: Child,
}

impl Dovecot {
    pub fn start() -> Self {
        let host =
            format!("127.{}.{}.{}", fastrand::u8(2..), fastrand::u8(..), fastrand::u8(1..255));
        let folder = tempfile::tempdir_in("/tmp").unwrap();
        let script = project().join("tests/dovecot.sh");
        let mut process = Command::new(script).arg(folder.path()).arg(&host).spawn().unwrap();
        while TcpStream::connect((&*host, 10993)).is_err() {
            assert!(process.try_wait().unwrap().is_none(), "Dovecot did not start");
            std::thread::sleep(Duration::from_millis(20));
        }
        Self { host, folder, process }
    }

    /// The options with which hushdex logs in.
    pub fn login(&self, has_token: bool) -> String {
        let folder = self.folder.path().display();
        match has_token {
            true => format!("--ca {folder}/cert.pem --token-command 'cat {folder}/token'"),
            false => format!("--ca {folder}/cert.pem --password-command 'echo oak elm'"),
        }
    }

    /// Runs a command of `doveadm` on the account, and returns what it prints.
    #[track_caller]
    pub fn admin(&self, command: &str, arguments: &[&str]) -> String {
        self.admin_with_input(command, arguments, "")
    }

    pub fn append(&self, folder: &str, subject: &str) {
        self.admin_with_input("save", &["-m", folder], &super::message(subject));
    }

    #[track_caller]
    fn admin_with_input(&self, command: &str, arguments: &[&str], input: &str) -> String {
        let mut doveadm = Command::new("doveadm");
        doveadm.arg("-c").arg(self.folder.path().join("dovecot.conf"));
        doveadm.args(command.split(' ')).args(["-u", "desk"]).args(arguments);
        let mut process = doveadm
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        process.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = process.wait_with_output().unwrap();
        assert!(
            output.status.success(),
            "{doveadm:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }
}

impl Drop for Dovecot {
    fn drop(&mut self) {
        // Dovecot ends its children only if it is asked to end.
        let _ = Command::new("kill").arg(self.process.id().to_string()).status();
        let _ = self.process.wait();
    }
}
