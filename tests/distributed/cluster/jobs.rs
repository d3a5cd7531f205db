//! The whole life of a collection on YARN, beside the embedded path.

use std::path::Path;
use std::sync::Mutex;
use std::thread::sleep;
use std::time::Duration;

use hushdex_client::{Key, Reader};
use hushdex_indexer::Options;
use hushdex_reader::owner::{Origin, Owner};
use hushdex_scheme::Table;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::Master;
use hushdex_server::job::SavedResults;
use hushdex_sources::{Corpus, Grouping, ListOptions};
use hushdex_store::files::FileStore;

use super::{steady_servers, with_hbase};
use crate::support::secrets::plant_secrets;
use crate::support::{Model, Sandbox, files, first_found, provided, without_accessions};

/// In jobs that write parts, the first attempt of the first task is killed after it has written them.
/// That of the second waits with its parts for a speculative attempt, and the two race to commit.
const FAILING_INDEXER: &str = r#"#!/bin/bash
case $1:$mapreduce_task_attempt_id in
  documents-reduce:*_000000_0 | rows-reduce:*_000000_0 | segments-map:*_000000_0)
    REAL "$@" | head -c 3000; touch SANDBOX/killed-$1; kill -9 $$ ;;
  rows-reduce:*_000001_0 | segments-map:*_000001_0)
    REAL "$@" || exit
    for _ in {1..1500}; do [[ -f SANDBOX/raced-$1 ]] && break; sleep 0.2; done
    exit 0 ;;
  *_000001_1) trap "touch SANDBOX/raced-$1" EXIT ;;
esac
REAL "$@"
"#;

/// Hadoop sends no second attempt after a task that has reported all its input as read.
const SPECULATING: &str = "-Dmapreduce.map.speculative=true -Dmapreduce.reduce.speculative=true \
    -Dmapreduce.task.progress-report.interval=400000";

/// Starting JVMs is most of the work. So small jobs with one reducer run inside their master,
/// and each container gets the Java options of `test.sh` through a file.
const QUICK: &str = "-Dmapreduce.job.ubertask.enable=true -Dmapreduce.job.ubertask.maxmaps=99 \
    -Dmapreduce.map.memory.mb=1024 -Dmapreduce.reduce.memory.mb=1024 -Dmapreduce.task.io.sort.mb=50 \
    -Dmapreduce.map.java.opts=@OPTIONS -Dmapreduce.reduce.java.opts=@OPTIONS \
    -Dyarn.app.mapreduce.am.admin-command-opts=@OPTIONS";

/// `HUSHDEX_TEST_CORPUS` may name a larger folder of mailboxes than the sample.
fn with_mail_and_a_failing_indexer() -> (Sandbox, Vec<Vec<u8>>) {
    let mut sandbox = with_hbase(Sandbox::new());
    let secrets = plant_secrets(&sandbox);
    let corpus = std::env::var_os("HUSHDEX_TEST_CORPUS").unwrap_or("sample".into());
    sandbox.write("java-options", std::env::var("HADOOP_OPTS").unwrap_or_default());
    let quick = QUICK.replace("OPTIONS", sandbox.path("java-options").to_str().unwrap());
    sandbox.variables.extend([
        ("CORPUS", corpus.into()),
        ("QUICK", quick.into()),
        ("SPECULATING", SPECULATING.into()),
    ]);
    let real = sandbox.ok("cp -r $CORPUS/* mail; mkdir bin; cp $HUSHDEX_BIN/hushdex{,-mapper,-reducer} bin; echo -n $HUSHDEX_BIN/hushdex-indexer");
    let failing = FAILING_INDEXER
        .replace("REAL", &real)
        .replace("SANDBOX", sandbox.path("").to_str().unwrap());
    sandbox.write("bin/hushdex-indexer", failing);
    sandbox.ok("chmod +x bin/*; rm -r store state");
    (sandbox, secrets)
}

/// Each test looks for plaintext on the whole cluster, so no other may have any there.
static PLAINTEXT: Mutex<()> = Mutex::new(());

#[test]
#[ignore = "needs a JVM and the cluster"]
fn the_packed_scheme_is_indexed_from_hdfs_updated_loaded_and_searched() {
    let _alone = PLAINTEXT.lock();
    let (sandbox, secrets) = with_mail_and_a_failing_indexer();
    // Enough for a second segment.
    sandbox.write("mail/zqgroup0/long", "zqcommon filler\n".repeat(80_000));
    let mut model = Model::of_folder(&sandbox.path("mail"));
    sandbox.ok("hushdex --store twin index --scheme paper mail --groups top-folder; mkdir -p in/rest; groups=($(ls mail))
        cp -r mail/${groups[0]} in/rest; tar cf in/b.tar -C mail ${groups[@]:1}
        hadoop fs -put in hdfs:///$NAME-mail
        HUSHDEX_BIN=bin index.sh $QUICK $SPECULATING hdfs:///$NAME-mail/b.tar hdfs:///$NAME-mail/rest --groups top-folder \
            --scheme packed --regions 3 --out hdfs:///$NAME/1 -D mapreduce.job.ubertask.maxmaps=1 \
            --segment-size $(($(stat -c %s in/b.tar) / 4 >> 20 | 1))
        hadoop fs -rm -r -skipTrash hdfs:///$NAME-mail
        test -f killed-segments-map -a -f raced-segments-map");
    assert_cluster_hides(&secrets);
    sandbox.fails(
        "HUSHDEX_BIN=bin index.sh $QUICK mail/zqgroup1 --group zqgroup1 --scheme packed --out hdfs:///$NAME/none",
        "the segments job failed",
    );
    assert_cluster_hides(&secrets);

    let gone = model.documents.keys().next().unwrap().clone();
    model.remove(&gone);
    sandbox.write("more/legal/new", "zqrare77 at a meeting");
    Model::of_folder(&sandbox.path("more"))
        .documents
        .into_values()
        .for_each(|(group, document)| model.insert(&group, document));
    sandbox.ok(&format!("update.sh $QUICK delete --export hdfs:///$NAME/1 --out hdfs:///$NAME/2 --shared {gone}
        update.sh $QUICK add --export hdfs:///$NAME/2 --out hdfs:///$NAME/3 --shared more
        prune.sh --keep hdfs:///$NAME/3 hdfs:///$NAME/1; hushdex --store twin delete {gone}; hushdex --store twin add more"));
    let _servers = steady_servers();
    sandbox
        .ok("load.sh $QUICK --export hdfs:///$NAME/3 --store $HBASE; hushdex --store $HBASE check");
    let query = "meeting OR zqrare7 OR from:enron --limit 20 --json";
    let expected = without_accessions(&sandbox.ok(&format!("hushdex --store twin search {query}")));
    for source in ["--export hdfs:///$NAME/3 --unmask", "--store $HBASE"] {
        let found = sandbox.ok(&format!("search.sh $QUICK {source} {query}"));
        assert_eq!(without_accessions(&found), expected);
    }
    let store = super::store(sandbox.ok("echo -n $NAME").as_str());
    let master = Master::open(&*store).unwrap();
    let reader = Reader::unlock(&master, &Key::load(&sandbox.path("owner.key")).unwrap()).unwrap();
    for keyword in fastrand::Rng::with_seed(1).choose_multiple(model.postings.keys(), 300) {
        assert_answer(&reader, &model, keyword);
    }
    assert_cluster_hides(&secrets);
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn index_load_export_search_update_and_search_again() {
    let _alone = PLAINTEXT.lock();
    let (sandbox, mut secrets) = with_mail_and_a_failing_indexer();
    sandbox.ok(
        "HUSHDEX_BIN=bin index.sh $QUICK $SPECULATING mail --scheme paper --groups top-folder --regions 3 --out hdfs:///$NAME/1
        test -f killed-documents-reduce -a -f killed-rows-reduce -a -f raced-rows-reduce",
    );
    let _servers = steady_servers();
    sandbox.ok("load.sh $QUICK --export hdfs:///$NAME/1 --store $HBASE; hushdex --store $HBASE export loaded");

    secrets.extend(build_with_the_same_seed(&sandbox));
    sandbox.ok("hushdex export embedded; diff -r embedded loaded");
    assert_cluster_hides(&secrets);
    let mut model = Model::of_folder(&sandbox.path("mail"));
    search_by_job(&sandbox, &model, "--store $HBASE", "first");

    let gone: Vec<_> = model.documents.keys().step_by(10).cloned().collect();
    sandbox.write("gone", gone.iter().map(|name| format!("{name}\n")).collect::<String>());
    gone.iter().for_each(|name| model.remove(name));
    sandbox.ok("mkdir -p more/{legal,zqgroup7}; cp sample/support/* more/legal; echo zqrare77 > more/zqgroup7/zqname");
    Model::of_folder(&sandbox.path("more"))
        .documents
        .into_values()
        .for_each(|(group, document)| model.insert(&group, document));
    sandbox.ok(
        "update.sh $QUICK delete --export hdfs:///$NAME/1 --out hdfs:///$NAME/2 --store $HBASE --from gone
        update.sh $QUICK add --export hdfs:///$NAME/2 --store $HBASE more
        (export XDG_STATE_HOME=$PWD/twin; hushdex delete --from gone; hushdex add more)
        hushdex --store $HBASE check; hushdex --store $HBASE export updated --format hbase",
    );
    search_by_job(&sandbox, &model, "--export updated", "second");
    assert_cluster_hides(&secrets);

    // On YARN, a task's error is in its container's log.
    sandbox.ok("hushdex pack mail --out packed; cp packed/part-00000 packed/again");
    sandbox.fails(
        "index.sh $QUICK --scheme paper --packed packed --out none -D mapreduce.reduce.maxattempts=1",
        "hushdex-indexer: error: two packed documents",
    );
    assert_cluster_hides(&secrets);
}

/// Makes the sandbox's embedded store. Returns the segment's keys.
fn build_with_the_same_seed(sandbox: &Sandbox) -> Vec<Vec<u8>> {
    let manifest = hushdex_store::export::manifest(&sandbox.path("loaded")).unwrap();
    // No document was received after the job began, and one that has no time of its own was received then.
    let time = sandbox.ok("date +%s -d $(hushdex --store $HBASE search --json '*' | grep -o '\"received\":\"[^\"]*' | cut -c 13- | sort | tail -n 1)");
    let origin = Origin {
        time: time.trim().parse().unwrap(),
        collection: manifest.collection,
        epoch: manifest.epoch,
        segment: manifest.segments[0].id,
    };
    let key = Key::load(&sandbox.path("owner.key")).unwrap();
    let listing = ListOptions { grouping: Grouping::TopFolder, ..ListOptions::default() };
    let corpus = Corpus::list(&[sandbox.path("mail")], &listing).unwrap();
    let (store, options) = (
        FileStore::in_folder(sandbox.path("store")),
        Options { regions: 3, top_folders: true, ..<_>::default() },
    );
    hushdex_indexer::index(&store, key.owner().unwrap(), &origin, &corpus, &options, &()).unwrap();
    assert!(Table::ALL.iter().all(|&table| manifest.census.bytes(table) > 0));

    let keys = Owner::found(key.owner().unwrap(), &origin, options.fields, options.updates(), true)
        .segment_keys(origin.segment, &["zqgroup0"].into());
    let keys = serde_json::to_value(keys).unwrap();
    [&keys["tags"], &keys["owner"], &keys["groups"]["zqgroup0"][0]]
        .map(|key| key.as_str().unwrap().into())
        .into()
}

/// Up to 1,000 trapdoors. The job, the embedded store and the model must agree.
fn search_by_job(sandbox: &Sandbox, model: &Model, source: &str, out: &str) {
    let keywords = fastrand::Rng::with_seed(1).choose_multiple(model.postings.keys(), 1000);
    let (key, store) = (
        Key::load(&sandbox.path("owner.key")).unwrap(),
        FileStore::in_folder(sandbox.path("store")),
    );
    let master = Master::open(&store).unwrap();
    let embedded = Reader::unlock(&master, &key).unwrap();
    sandbox.write(
        "trapdoors",
        keywords
            .iter()
            .flat_map(|keyword| embedded.trapdoor(keyword).to_line())
            .collect::<Vec<_>>(),
    );
    sandbox.ok(&format!("HUSHDEX_KEY=none search.sh $QUICK {source} --trapdoors trapdoors --out {out} -D mapreduce.job.reduces=2"));

    let results = SavedResults::open(&sandbox.path(out)).unwrap();
    let by_job = Reader::unlock(&results, &key).unwrap();
    for keyword in keywords {
        [&by_job, &embedded].into_iter().for_each(|reader| assert_answer(reader, model, keyword));
    }
}

fn assert_answer(reader: &Reader<'_>, model: &Model, keyword: &str) {
    let summaries = reader.summaries(&reader.lookup(keyword).unwrap()).unwrap();
    let mut names: Vec<_> = summaries.iter().map(|summary| &summary.name).collect();
    names.sort();
    assert_eq!(names, model.answer(keyword, &model.groups()), "{keyword}");
}

/// Every file of HDFS, YARN and HBase, and all their logs. Hadoop deletes in the background.
fn assert_cluster_hides(secrets: &[Vec<u8>]) {
    // Jobs exchange base64, in which a word has three forms.
    let in_base64 = ["enFncm91c", "pxZ3JvdX", "6cWdyb3Vw"].map(Vec::from);
    let secrets = [secrets, &in_base64].concat();
    let leaks = |file: &Path| {
        let bytes = std::fs::read(file).unwrap_or_default();
        first_found(&bytes, &secrets)
            .map(|secret| (file.to_owned(), secret.escape_ascii().to_string()))
    };
    let mut found = None;
    for _ in 0..60 {
        found = files(&provided("HUSHDEX_CLUSTER_STATE")).iter().find_map(|file| leaks(file));
        if found.is_none() {
            break;
        }
        sleep(Duration::from_secs(1));
    }
    assert_eq!(found, None);
}
