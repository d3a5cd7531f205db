//! The safer choice is the one that needs no option.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;

use super::with_two_people;
use crate::support::Sandbox;

fn scheme(sandbox: &Sandbox, store: &str) -> String {
    sandbox.ok(&format!("hushdex --store {store} info | sed -n 's/^scheme *//p' | tr -d '\\n'"))
}

#[test]
fn index_is_packed_unless_an_option_is_the_papers() {
    let sandbox = with_two_people();
    for (at, (options, expected)) in [
        ("", "packed"),
        ("--regions 2 --fields none --compression none", "packed"),
        ("--scheme paper", "paper"),
        ("--updates forward-private", "paper"),
        ("--padding tiered", "paper"),
        ("--threshold 4", "paper"),
        ("--oracle aes", "paper"),
        ("--unit-length 9", "paper"),
    ]
    .into_iter()
    .enumerate()
    {
        sandbox.ok(&format!("hushdex --store {at} index mail {options}"));
        assert!(scheme(&sandbox, &at.to_string()).starts_with(expected), "{options}");
    }
}

#[test]
fn a_locator_is_written_only_when_it_is_asked_for() {
    let sandbox = with_two_people();
    sandbox.ok("hushdex sync mail; hushdex trapdoor oak > t; hushdex answer t --out counts");
    assert!(!sandbox.ok("cat t").contains("locator"));
    assert_eq!(sandbox.ok("hushdex open counts -c oak"), "1\n");
    sandbox.fails("hushdex open counts oak", "--locator");
    sandbox.ok("hushdex trapdoor --locator oak > t; hushdex answer t --out all");
    assert_eq!(sandbox.ok("hushdex open all -l oak"), "alice/Inbox#2\n");
}

mod hadoop {
    use super::*;
    use crate::support::hadoop::with_hadoop;

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn the_jobs_build_the_packed_scheme_and_show_mappers_no_hit() {
        let sandbox = with_hadoop(with_two_people());
        sandbox.ok("ln -s ../alice mail/bob/link");
        let index = "index.sh --groups top-folder --out";
        sandbox.fails(&format!("{index} refused file://$PWD/mail"), "outside its group");
        sandbox.fails(&format!("{index} export mail"), "outside its group");
        sandbox.ok("hushdex import export");
        assert_eq!(scheme(&sandbox, "store"), "packed");
        for (option, job) in [("--follow-links", "segments-map"), ("--reducers 2", "rows-reduce")] {
            let plan = sandbox.ok(&format!("{index} other mail {option} --dry-run"));
            assert!(plan.contains(job) && plan.contains(option), "{plan}");
        }

        // The script calls this in place of hushdex, which notes what the mappers are to get.
        sandbox.write(
            "bin/hushdex",
            "#!/bin/bash\nset -o pipefail\n[[ $1 == trapdoor ]] || exec hushdex \"$@\"\nhushdex \"$@\" | tee tokens\n",
        );
        sandbox.ok("chmod +x bin/hushdex; ln -s $HUSHDEX_BIN/hushdex-{indexer,mapper,reducer} bin");
        let query = "'secret NOT folder:bob/inbox'";
        for (option, tokens) in [("", "--tags-only"), ("--unmask", "")] {
            let job = format!("HUSHDEX_BIN=bin search.sh --export export {option} -l {query}");
            assert_eq!(sandbox.ok(&job), "alice/Inbox#1\n");
            sandbox.ok(&format!("hushdex trapdoor {tokens} {query} | cmp - tokens"));
        }
    }
}

#[test]
fn a_new_key_gets_a_passphrase_on_a_terminal() {
    let sandbox = with_two_people();
    let typing = |lines: &str, command: &str| {
        sandbox.run(&format!("printf '{lines}' | script -qec 'hushdex {command}' /dev/null"))
    };
    let run = typing(r"one\ntwo\n", "sync mail");
    assert!(
        run.code == Some(2) && run.out.contains("differ") && !sandbox.path("owner.key").exists(),
        "{run:?}"
    );
    assert_eq!(typing(r"one\none\n", "sync mail").code, Some(0));
    sandbox.fails("setsid -w hushdex search oak", "it has a passphrase");
    sandbox.write("one", "one");
    sandbox.write("two", "two");
    let grant = "--passphrase-file one grant --group default";
    assert_eq!(typing(r"two\ntwo\n", &format!("{grant} a --out a.key")).code, Some(0));
    sandbox.fails("hushdex --passphrase-file one --key a.key search oak", "wrong passphrase");
    sandbox.ok("hushdex --passphrase-file two --key a.key search oak");
    let run = typing(r"\n", &format!("{grant} b --out b.key"));
    assert!(run.code == Some(0) && run.out.contains("empty for none"), "{run:?}");
    sandbox.ok("hushdex --key b.key search oak");
}

#[test]
fn what_looks_like_an_address_is_no_folder() {
    let sandbox = with_two_people();
    for address in ["mail.example.com:8443", "remote:mail", "me@host:/srv/mail", "https:/host"] {
        sandbox.fails(&format!("hushdex --store {address} sync mail"), "looks like an address");
    }
    sandbox.ok("export HUSHDEX_STORE=./remote:mail; hushdex sync mail; hushdex export at-10:30");
    for address in ["remote:backup", "s3://bucket/backup", "10.0.0.11:22"] {
        sandbox
            .fails(&format!("hushdex --store ./remote:mail export {address}"), "like an address");
    }
    assert_eq!(sandbox.ok("ls -d *:*"), "at-10:30\nremote:mail\n");
}

mod served {
    use super::*;
    use crate::support::served::Server;

    /// A SOCKS5 proxy that takes every caller to `target`. Returns its port, and the names asked for.
    fn proxy(target: String) -> (u16, mpsc::Receiver<String>) {
        let (listener, (asked, names)) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
        let port = listener.local_addr().unwrap().port();
        let serve = move |mut caller: TcpStream| -> io::Result<()> {
            let mut start = [0; 5];
            caller.read_exact(&mut start[..3]).and_then(|()| caller.write_all(&[5, 0]))?;
            caller.read_exact(&mut start)?;
            let mut name_and_port = vec![0; usize::from(start[4]) + 2];
            caller.read_exact(&mut name_and_port)?;
            let _ = asked.send(String::from_utf8_lossy(&name_and_port[..start[4].into()]).into());
            caller.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
            let server = TcpStream::connect(&target)?;
            for (mut from, mut to) in [(caller.try_clone()?, server.try_clone()?), (server, caller)]
            {
                thread::spawn(move || io::copy(&mut from, &mut to));
            }
            Ok(())
        };
        thread::spawn(move || listener.incoming().try_for_each(|caller| serve(caller?)));
        (port, names)
    }

    #[test]
    fn a_socks_proxy_is_used_and_looks_the_name_up() {
        let sandbox = with_two_people();
        sandbox.ok("hushdex sync mail; hushdex serve --self-signed mail.invalid --tls-cert cert.pem --tls-key key.pem");
        let line = "exec hushdex serve --listen 127.0.0.1:0 --tls-cert cert.pem --tls-key key.pem";
        let server = Server::start(&sandbox, line);
        let (port, names) = proxy(server.address().to_owned());
        let search =
            "HUSHDEX_SERVER_CA=cert.pem hushdex --store https://mail.invalid search -c oak";
        assert_eq!(sandbox.ok(&format!("ALL_PROXY=socks5://127.0.0.1:{port} {search}")), "1\n");
        assert_eq!(names.try_recv().unwrap(), "mail.invalid");
        sandbox
            .fails(&format!("ALL_PROXY=sock5://127.0.0.1:{port} {search}"), "ALL_PROXY names no");

        // The variables count in curl's order, and a failure names the proxy but not its password.
        sandbox.ok(&format!(
            "http_proxy=bad:// all_proxy=bad:// https_proxy=socks5://127.0.0.1:{port} {search}"
        ));
        let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        sandbox.fails(
            &format!("HUSHDEX_SERVER_TIMEOUT=1 HTTPS_PROXY=http://me:secret@{closed} {search}"),
            &format!("through the proxy {closed}, which HTTPS_PROXY names"),
        );
    }
}

#[test]
fn a_pack_is_private_in_any_folder() {
    let line = "umask 022; mkdir out; hushdex pack mail --out out; stat -c %a out/*";
    assert_eq!(with_two_people().ok(line), "600\n600\n");
}

#[test]
fn the_browser_inherits_no_file_of_the_store() {
    let sandbox = with_two_people();
    sandbox.write("browser", "#!/bin/sh\nls -l /proc/$$/fd > files; kill $PPID\n");
    let files = sandbox
        .ok("hushdex sync mail; chmod +x browser; BROWSER=./browser hushdex web || cat files");
    assert!(files.contains("/dev/null") && !files.contains("store"), "{files}");
}

#[test]
fn a_parser_closes_the_files_that_it_inherits() {
    let sandbox = Sandbox::new();
    let line = "touch inherited; exec hushdex --parse-one-file 20 1000000000 7< inherited";
    let mut parser =
        sandbox.command(line).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    // It greets once it is ready for its file.
    parser.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let files = sandbox.ok(&format!("ls -l /proc/{}/fd", parser.id()));
    assert!(parser.wait().unwrap().success());
    assert!(files.contains("pipe:") && !files.contains("inherited"), "{files}");
}
