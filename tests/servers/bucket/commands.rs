//! The command line on a bucket, alone and in a race.

use std::fs;

use hushdex_store::files::{Backend, FileRange, ROOT};

use super::provider::{Provider, SECRET, sandbox_for};
use crate::support::relay::Relay;
use crate::support::served::Server;
use crate::support::{Sandbox, first_found};

const SESSION: &str = "hushdex index --scheme paper sample --groups top-folder --regions 3
    hushdex grant counsel --group legal --out counsel.key; hushdex delete legal/296.eml
    hushdex --key counsel.key search meeting; hushdex add sample; hushdex get legal/296.eml
    hushdex trapdoor budget > tokens; hushdex answer tokens --out results; hushdex open results budget
    hushdex compact --regions 4 --updates forward-private; hushdex revoke counsel; hushdex search budget
    hushdex info | grep -E 'generation|documents|keywords'; hushdex check
    hushdex compact --scheme packed; hushdex delete legal/296.eml; hushdex sync sample; hushdex add sample; hushdex check
    hushdex export backup; hushdex drop --yes; hushdex import backup; hushdex check
    hushdex search 'budg*' after:2025-02 --limit 3; hushdex get legal/296.eml";

#[test]
#[ignore = "needs MinIO"]
fn every_command_answers_as_in_a_folder_and_the_bucket_sees_no_secret() {
    let minio = Provider::minio();
    let relay = Relay::to(&minio.address);
    let sandbox = sandbox_for(&relay.url);
    assert_eq!(sandbox.ok(SESSION), Sandbox::new().ok(SESSION));
    let secrets = [SECRET, "counsel", "meeting", "budget", "296.eml", "engineering"];
    for request in relay.requests() {
        assert_eq!(first_found(&request.to_bytes(), &secrets), None, "{}", request.head);
    }

    let search = "hushdex search meeting; hushdex check";
    let due = sandbox.ok(search);
    let server = Server::start(&sandbox, "exec hushdex serve --listen 127.0.0.1:0");
    assert_eq!(sandbox.ok(&format!("HUSHDEX_STORE={}; {search}", server.url)), due);

    // The objects, as plain files, are the same store.
    let bucket = minio.bucket("store");
    for name in bucket.list().unwrap() {
        let whole = bucket.get(&[FileRange { name: name.clone(), bytes: 0..1 << 24 }]).unwrap();
        sandbox.write(&format!("copy/{name}"), whole[0].as_ref().unwrap());
    }
    assert_eq!(sandbox.ok(&format!("HUSHDEX_STORE=copy; {search}")), due);
}

#[test]
#[ignore = "needs MinIO"]
fn a_sync_of_one_new_message_takes_few_requests() {
    let minio = Provider::minio();
    let relay = Relay::to(&minio.address);
    let sandbox = sandbox_for(&relay.url);
    sandbox.ok("cp -rL sample mail; hushdex sync mail; echo zebra > mail/new");
    relay.requests();
    sandbox.ok("hushdex sync mail");
    let requests = Vec::from_iter(relay.requests().iter().map(|it| it.head[..70].to_owned()));
    assert!(requests.len() <= 20, "{requests:#?}");
    assert_eq!(sandbox.ok("hushdex search -l zebra"), "new\n");
}

#[test]
#[ignore = "needs MinIO"]
fn eight_writers_race_and_every_change_that_succeeded_is_there() {
    let minio = Provider::minio();
    for scheme in ["paper", "packed"] {
        let sandbox = sandbox_for(&minio.url());
        let store = format!("export HUSHDEX_STORE=s3://mail/{scheme}");
        // Each writer is a machine with a memory of its own.
        sandbox.ok(&format!(
            "{store}; hushdex index sample/legal/296.eml --scheme {scheme}; mkdir mail; touch won lost
            for writer in {{1..8}}; do
              for round in {{1..6}}; do
                name=$writer-$round; echo zebra $name > mail/$name
                if XDG_STATE_HOME=$PWD/state$writer hushdex add mail/$name --group default 2>> said
                then echo $name >> won; else echo $name >> lost; fi
              done &
            done; wait"
        ));
        let [won, lost] = ["won", "lost"].map(|list| sandbox.ok(&format!("sort {list}")));
        assert!(won.lines().count() >= 6 && !lost.is_empty(), "{}", sandbox.ok("cat said"));
        assert_eq!(sandbox.ok(&format!("{store}; hushdex search -l zebra | sort")), won);
        sandbox.ok(&format!("{store}; hushdex check"));
    }
}

#[test]
#[ignore = "needs MinIO"]
fn a_drop_finds_files_beyond_a_page_of_the_listing_and_spares_all_others() {
    let minio = Provider::minio();
    let (sandbox, bucket) = (sandbox_for(&minio.url()), minio.bucket("store"));
    sandbox.ok("hushdex sync sample/legal; cp -r state other
        XDG_STATE_HOME=$PWD/other hushdex --store 's3://mail/store/a b+ü' sync sample/sales");
    // These sort before all the store's own.
    let others = Vec::from_iter((0..1_001).map(|number| format!("a-{number:04}")));
    std::thread::scope(|scope| {
        for some in others.chunks(200) {
            scope.spawn(|| some.iter().for_each(|name| bucket.put(name, b"other").unwrap()));
        }
    });
    sandbox.ok("hushdex drop --yes; hushdex --store 's3://mail/store/a b+ü' check");
    assert_eq!(
        bucket.list().unwrap(),
        [others, vec!["hushdex.probe".into(), ROOT.into()]].concat()
    );
    assert!(fs::exists(sandbox.path("s3:")).is_ok_and(|is_there| !is_there));
}
