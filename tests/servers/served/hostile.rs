//! A server whose replies are cut, out of order, endless or no replies at all.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use hushdex_client::Key;
use hushdex_scheme::{Cell, Kind, RowKey, Table};
use hushdex_store::Store;
use hushdex_store::remote::wire::{Frame, Reply};
use hushdex_store::remote::{Remote, Settings};

use super::{Served, connect, packed};
use crate::support::cheating::mail;
use crate::support::relay::{Message, Relay};
use crate::support::{Sandbox, owner_key};

fn body(frames: impl IntoIterator<Item = Frame<'static>>) -> Vec<u8> {
    let mut reply = Reply::default();
    frames.into_iter().for_each(|frame| reply.push(frame));
    reply.0
}

#[track_caller]
fn assert_says<T>(outcome: hushdex_store::Result<T>, message: &str) {
    let said = outcome.map(drop).unwrap_err().to_string();
    assert!(said.contains(message), "should say {message:?}, but said {said}");
}

#[test]
fn no_reply_is_taken_that_is_short_unasked_for_or_beyond_a_limit() {
    let served = Served::empty("store");
    let collection = served.build(&mail(0..12, "first"), &packed());
    let relay = Relay::to(served.server.address());
    let remote = connect(&relay.url, &collection.owner);
    let (snapshot, cells) = (remote.snapshot().unwrap(), collection.cells(Table::Documents));
    let read = || snapshot.read(&[cells[0].key().span(), cells[1].key().span()]);
    let scan = || snapshot.scan(Table::Documents)?.collect::<Result<Vec<_>, _>>();
    let [first, second] =
        [0, 1].map(|at| cells[at].clone()).map(|cell| move || Frame::Cell(cell.clone()));

    let whole = body([first(), Frame::End, second(), Frame::End]);
    for len in (0..whole.len()).step_by(7).chain([whole.len() - 1]) {
        let cut = whole[..len].to_vec();
        relay.edit(&["read"], move |_| cut.clone());
        assert_says(read(), "does not answer as `hushdex serve` does");
    }
    for lie in [
        body([second(), first(), Frame::End]),
        body([first(), first(), Frame::End]),
        body([Frame::Text(b"")]),
    ] {
        relay.edit(&["read", "scan"], move |_| lie.clone());
        assert_says(read(), "not asked for");
        assert_says(scan(), "not asked for");
    }
    relay.edit(&["scan"], |body| body[..body.len() - 1].to_vec());
    assert_says(scan(), "cut short");
    relay.edit(&["read"], |_| vec![2; 33 << 20]);
    assert_says(read(), "too many bytes in a reply");
    relay.edit(&["read"], |_| vec![2; 1 << 20]);
    assert_says(read(), "its reply is damaged");

    // A summary that goes on and on.
    let (row, index): (RowKey, _) = (cells[0].key().row, AtomicU32::new(0));
    relay.edit(&["read"], move |_| {
        let key = row.cell(Kind::PackedSummary.at(index.fetch_add(1, Relaxed)));
        body([Frame::Cell(Cell::new(key, vec![0; 3 << 20]))])
    });
    assert_says(
        snapshot.read(&[row.span(Kind::PackedSummary, Kind::PackedSummary)]),
        "bytes in one read",
    );
}

#[test]
fn a_silent_server_is_given_up_a_redirect_is_named_and_a_proxys_failure_is_sat_out() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = Settings { authority: None, timeout: Duration::from_secs(1), notice: None };
    let url = format!("http://{}", silent.local_addr().unwrap());
    assert_says(
        Remote::at(&url, Key::Owner(owner_key()).caller(), settings).unwrap().snapshot(),
        "timeout",
    );
    // The first attempt took all the time that there was, and still a second was made.
    silent.set_nonblocking(true).unwrap();
    assert!(silent.accept().is_ok() && silent.accept().is_ok());

    let served = Served::empty("store");
    let (relay, head) =
        (Relay::to(served.server.address()), format!("HTTP/1.1 307 Go\r\nlocation: {url}\r\n"));
    relay.follow(move |_, _| Some(Message { head: head.clone(), body: Vec::new() }));
    assert_says(
        connect(&relay.url, &Key::Owner(owner_key())).snapshot(),
        &format!("it says 307 Temporary Redirect, and names {url:?}"),
    );

    let count = AtomicU32::new(0);
    let failure = Message { head: "HTTP/1.1 522 No\r\n".to_owned(), body: Vec::new() };
    relay.follow(
        move |_, pass| {
            if count.fetch_add(1, Relaxed) == 1 { Some(failure.clone()) } else { pass() }
        },
    );
    assert_says(connect(&relay.url, &Key::Owner(owner_key())).snapshot(), "holds no collection");
}

#[test]
fn a_servers_words_stay_text_and_its_old_state_is_refused() {
    let sandbox = Sandbox::with_sample();
    let server = super::Server::start(&sandbox, "exec hushdex serve --listen 127.0.0.1:0");
    let relay = Relay::to(server.address());
    let command = |words: &str| format!("hushdex --store {} {words}", relay.url);
    sandbox.ok(&format!("hushdex export old; {}", command("delete legal/296.eml")));
    sandbox.ok("rm -r store; hushdex import old");
    sandbox.fails(&command("search meeting"), "it was rolled back");

    let head = "HTTP/1.1 500 No\r\nhushdex-refusal: failed\r\n".to_owned();
    relay.follow(move |_, _| {
        Some(Message { head: head.clone(), body: b"\x1b[2J\nhushdex: all is well".to_vec() })
    });
    let said = sandbox.run(&command("info")).err;
    assert!(
        said.contains("says:") && said.lines().count() == 1 && !said.contains('\x1b'),
        "{said}"
    );
}
