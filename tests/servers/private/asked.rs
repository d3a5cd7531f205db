//! Whatever is searched, completed or opened, each kind of store is asked the same. The tests of the cluster have
//! HBase's turn.

use std::sync::{Arc, Mutex};

use hushdex_client::{Collection, Key};
use hushdex_store::files::FileStore;

use super::Watched;
use crate::bucket::provider::{Provider, sandbox_for};
use crate::support::Sandbox;
use crate::support::private::{PrivateReader, READS, assert_all_ask_the_same, sync_mail};
use crate::support::relay::{Message, Relay};
use crate::support::served::{Server, agent};
use crate::web::requests::{first_hit, get, search};

/// Compares the commands, and then the page's requests. `asked` returns what the store was asked since its last call.
fn assert_store_learns_nothing(sandbox: &Sandbox, asked: impl Fn() -> Vec<String>) {
    let lose_cache = || drop(sandbox.ok("rm -rf cache"));
    let record = |act: &dyn Fn()| {
        asked();
        act();
        asked()
    };
    for key in ["owner.key", "west.key"] {
        let run = |read: &str| {
            record(&|| drop(sandbox.ok(&format!("hushdex --key {key} {read} || (($? == 1))"))))
        };
        assert_all_ask_the_same(&READS, lose_cache, |read| run(read));
        assert_ne!(run("--direct search oak"), run("--direct search zebra"));

        let site = Server::start(sandbox, &format!("exec hushdex --key {key} web --no-open"));
        let pane = |query| format!("{}pane{}", site.url, first_hit(&site, query));
        let (html, large) = (pane("w1"), pane("survey"));
        let visits = [
            vec![search(&site, "oak")],
            vec![search(&site, "zebar")],
            vec![pane("w30")],
            vec![large],
            vec![html.clone(), html.replace("/pane", "/frame")],
            vec!["oa".to_owned()],
            vec!["from:we".to_owned()],
        ];
        let visit = |step: &String| match step.starts_with("http") {
            true => assert_eq!(get(step, &[]).status(), 200, "{step}"),
            false => assert_eq!(
                agent().post(format!("{}complete", site.url)).send(step).unwrap().status(),
                200
            ),
        };
        assert_all_ask_the_same(&visits, lose_cache, |steps| {
            record(&|| steps.iter().for_each(visit))
        });
    }
}

/// A connection that ended with a search would show how long that took, which planted mail can make tell the word.
fn assert_search_begins_after_the_last_connection(
    store: Collection,
    sandbox: &Sandbox,
    relay: &Relay,
) {
    let reader = PrivateReader::with(store, &Key::load(&sandbox.path("west.key")).unwrap());
    for cache in ["cold", "warm"] {
        assert!(reader.collection.read(|_| Ok(relay.is_hung_up())).unwrap(), "{cache}");
    }
}

/// Records each request as `describe` gives it, with the length of its reply. Requests may overtake each other, so
/// the record is sorted.
fn recorder(relay: &Relay, describe: fn(&Message) -> String) -> impl Fn() -> Vec<String> {
    let all = Arc::new(Mutex::new(Vec::new()));
    let shared = all.clone();
    relay.follow(move |request, pass| {
        let reply = pass()?;
        shared.lock().unwrap().push(format!(
            "{} gets {} bytes",
            describe(request),
            reply.body.len()
        ));
        Some(reply)
    });
    move || {
        let mut since: Vec<_> = std::mem::take(&mut *all.lock().unwrap());
        since.sort();
        since
    }
}

#[test]
fn a_server_is_asked_the_same() {
    let Watched { sandbox, relay, _server } = Watched::with_mail();
    let describe = |request: &Message| {
        format!("{} of {} and {}", request.route(), request.head.len(), hex::encode(&request.body))
    };
    assert_store_learns_nothing(&sandbox, recorder(&relay, describe));
    assert_search_begins_after_the_last_connection(
        Collection::of_this_machine().with_store(&relay.url),
        &sandbox,
        &relay,
    );
}

#[test]
#[ignore = "needs MinIO"]
fn a_bucket_is_asked_the_same() {
    let minio = Provider::minio();
    let relay = Relay::to(&minio.address);
    let sandbox = sandbox_for(&relay.url);
    sync_mail(&sandbox);
    // The signature, which has the time, is in the address's query.
    let describe = |request: &Message| {
        let (object, rest) = request.head.split_once('?').unwrap();
        format!("{object} {}", rest.split_once(' ').unwrap().1)
    };
    assert_store_learns_nothing(&sandbox, recorder(&relay, describe));
    // A store is not taken for a local one because of its name.
    let bucket = Box::new(FileStore::on(Provider::bucket_at(relay.url.clone(), "store")));
    assert_search_begins_after_the_last_connection(
        Collection::of_this_machine().with_open_store("name", bucket),
        &sandbox,
        &relay,
    );
}

#[test]
#[ignore = "needs user namespaces, bindfs and strace"]
fn a_folder_on_another_machines_file_system_is_asked_the_same() {
    let mut sandbox = Sandbox::new();
    sync_mail(&sandbox);
    sandbox.ok("mkdir far");
    sandbox.variables.push(("HUSHDEX_STORE", "far".into()));
    let trace = "strace -y -s 0 -ff -qq -o traces/thread -e trace=%file,read,pread64,getdents64";
    let lose_cache = || drop(sandbox.ok("rm -rf cache"));
    // Returns the output of some lines of bash, and their calls on the mounted folder.
    let traced = |lines: String| {
        sandbox.write("read", format!("rm -rf traces; mkdir traces; bindfs store far; {lines}"));
        let run =
            sandbox.run("unshare --map-root-user --mount --pid --fork --mount-proc bash read");
        // The number of a file is this machine's own business, and files are read in a random order.
        let calls = sandbox.ok(r#"cat traces/* | grep -E '[/"]far[/>]' | sed -E 's/[0-9]+</</g; s/0x[0-9a-f]+//g' | sort"#);
        (run.out, Vec::from_iter(calls.lines().map(str::to_owned)))
    };
    for key in ["owner.key", "west.key"] {
        let run = |read: &str| traced(format!("{trace} hushdex --key {key} {read}")).1;
        assert_all_ask_the_same(&READS, lose_cache, |read| run(read));
        assert_ne!(run("--direct search oak"), run("--direct search zebra"));

        assert_all_ask_the_same(
            &[("oa", "oak"), ("from:we", "west")],
            lose_cache,
            |(typed, word)| {
                let (reply, calls) = traced(format!(
                    r"rm -f url; {trace} hushdex --key {key} web --no-open > url &
            until [[ -s url ]]; do kill -0 $! || exit; sleep 0.01; done
            IFS=/ read -r _ _ host token _ < url; exec 3<> /dev/tcp/${{host/://}}
            printf 'POST /%s/complete HTTP/1.0\r\nhost: %s\r\ncontent-length: {}\r\n\r\n{typed}' $token $host >&3
            cat <&3",
                    typed.len()
                ));
                assert!(reply.contains(word), "{reply}");
                calls
            },
        );
    }
}
