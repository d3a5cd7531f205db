//! Syncing an account on a real Dovecot over TLS, beside `mbsync` fetching it into a Maildir.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command};
use std::sync::mpsc::channel;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use hushdex_sources::Documents;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::collection::Collection;
use crate::in_project;
use crate::mail::Mail;
use crate::measure::{in_turns, peak_heap, run as output_of, seconds, settle, task};
use crate::report::Table;

const HOST: &str = "127.0.31.1";
const PORT: u16 = 10993;
const DELAY: Duration = Duration::from_millis(50);

struct Dovecot(Child);

impl Drop for Dovecot {
    fn drop(&mut self) {
        let _ = Command::new("kill").arg(self.0.id().to_string()).status();
        let _ = self.0.wait();
    }
}

pub fn run(mail: &Mail) -> Result<()> {
    let folder = TempDir::new_in("/tmp")?;
    let path = |name: &str| folder.path().join(name);
    let source = Collection::by_verb("sync", &mail.replicate(1)?, &[])?;
    output_of(source.command().arg("restore").arg(path("mail/desk")))?;
    let server =
        Command::new(in_project("tests/dovecot.sh")).arg(folder.path()).arg(HOST).spawn()?;
    let mut server = Dovecot(server);
    while TcpStream::connect((HOST, PORT)).is_err() {
        ensure!(server.0.try_wait()?.is_none(), "Dovecot did not start");
        thread::sleep(Duration::from_millis(100));
    }

    let documents = mail.corpus.entries().len();
    let sync = |into: &Collection, port: u16| {
        let mut command = into.command();
        command.args([
            "sync",
            &format!("imaps://desk@{HOST}:{port}"),
            "--password-command",
            "echo oak elm",
        ]);
        command.arg("--ca").arg(path("cert.pem"));
        command
    };
    let first_sync = |port| -> Result<_> {
        let into = Collection::empty()?;
        settle()?;
        let (time, heap) = seconds(|| peak_heap(&mut sync(&into, port)))?;
        let count = output_of(into.command().args(["search", "-c", "*"]))?;
        ensure!(count == format!("{documents}\n").as_bytes(), "the sync has missed some mail");
        Ok((time, heap, into))
    };
    // The first client of all would wait for Dovecot's own index.
    first_sync(PORT)?;
    let mut table = Table::new("copies", &[1]);
    let (time, heap, built) = first_sync(PORT)?;
    table.push("first `sync`, seconds", time);
    table.push("its heap, MiB", (heap >> 20) as f64);
    table.push("with 50 ms of delay, seconds", first_sync(distant_port()?)?.0);

    let (top, certificate) = (path("mirror"), path("cert.pem"));
    fs::create_dir(&top)?;
    let (top, certificate) = (top.display(), certificate.display());
    let settings = format!(
        "IMAPStore far\nHost {HOST}\nPort {PORT}\nUser desk\nPass \"oak elm\"\nAuthMechs LOGIN\nSSLType IMAPS\n\
         CertificateFile {certificate}\n\nMaildirStore near\nPath {top}/\nInbox {top}/INBOX\nSubFolders Verbatim\n\n\
         Channel all\nFar :far:\nNear :near:\nPatterns *\nCreate Near\nSync Pull\nSyncState *\n"
    );
    fs::write(path("mbsyncrc"), settings)?;
    let mbsync =
        || output_of(Command::new("mbsync").args(["-q", "-a", "-c"]).arg(path("mbsyncrc")));
    settle()?;
    table.push("first `mbsync`, seconds", seconds(mbsync)?.0);
    let files = WalkDir::new(path("mirror")).into_iter().flatten();
    let fetched = files.filter(|file| file.file_name().to_string_lossy().contains(",U=")).count();
    ensure!(fetched == documents, "mbsync has fetched {fetched} messages");

    let idle = [task(|_| output_of(&mut sync(&built, PORT))), task(|_| mbsync())];
    let times = in_turns(&[String::new()], &[&idle[0], &idle[1]])?;
    table.push("idle `sync`, seconds", times[0] / 1e6);
    table.push("idle `mbsync`, seconds", times[1] / 1e6);
    table.print();
    Ok(())
}

/// Starts a relay to the server on which each round trip takes [`DELAY`] longer, and returns its port.
fn distant_port() -> Result<u16> {
    let listener = TcpListener::bind((HOST, 0))?;
    let port = listener.local_addr()?.port();
    thread::spawn(move || -> Result<()> {
        loop {
            let (client, server) = (listener.accept()?.0, TcpStream::connect((HOST, PORT))?);
            delay_line(client.try_clone()?, server.try_clone()?)?;
            delay_line(server, client)?;
        }
    });
    Ok(port)
}

fn delay_line(mut from: TcpStream, mut to: TcpStream) -> Result<()> {
    to.set_nodelay(true)?;
    let (send, under_way) = channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            let _ = send.send((Instant::now() + DELAY / 2, buffer[..len].to_vec()));
        }
    });
    thread::spawn(move || {
        for (due, bytes) in under_way {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            let _ = to.write_all(&bytes);
        }
        to.shutdown(Shutdown::Write)
    });
    Ok(())
}
