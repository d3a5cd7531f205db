//! The job scripts under real Hadoop streaming, on its local runner.

use hushdex_streaming::credentials::find_secret;

use crate::support::hadoop::{assert_faults_are_named, with_hadoop};
use crate::support::secrets::{assert_hidden, plant_secrets};
use crate::support::{Sandbox, with_attachment};

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn the_search_job_prints_what_search_prints() {
    let sandbox = with_hadoop(Sandbox::with_sample());
    sandbox.ok("hushdex export 'an [odd], $name*'");
    for arguments in [
        "'\"the meeting\" (from:legal OR date:2025-03..) NOT budget' --limit 5",
        "--key legal.key -l NOT meeting",
        "-c '\"can we meet\"'",
        "-c xylophone",
    ] {
        let job = format!("search.sh --export an* -D mapreduce.job.reduces=3 {arguments}");
        let (job, embedded) =
            (sandbox.run(&job), sandbox.run(&format!("hushdex search {arguments}")));
        assert_eq!((job.code, job.out), (embedded.code, embedded.out), "{}", job.err);
    }
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn a_dry_run_prints_the_command_and_runs_nothing() {
    let sandbox = with_hadoop(Sandbox::new());
    for line in [
        "search.sh --export hdfs:///x --trapdoors t --out out",
        "search.sh --store hbase://host:1/name word",
        "index.sh sample --out out",
        "load.sh --export hdfs:///x --store hbase://host:1/name",
        "update.sh add sample --export hdfs:///x --out out --store hbase://host:1/name",
        "compact.sh --store hbase://host:1/name --out out --revoke user",
        "update.sh delete name --export x --change out",
    ] {
        let out = sandbox.ok(&format!("{line} -D 'a=b c' --dry-run"));
        assert!(out.contains("/bin/hadoop jar ") && out.contains(r" -D a=b\ c "), "{out}");
        assert!(sandbox.ok(&format!("{line} --help")).contains("--dry-run"));
        assert_eq!(sandbox.ok("ls"), "sample\n");
    }
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn an_update_job_merges_into_a_new_export_and_leaves_the_old_one() {
    let sandbox = with_hadoop(Sandbox::with_sample());
    sandbox.write("more/legal/296.eml", "a zebra at the meeting");
    sandbox.ok("hushdex export old; cp -r old before; hushdex add more --replace --request request
        export HUSHDEX_KEY=none; update.sh add --export old --request request --offer offer
        hushdex --key owner.key add more --replace --offer offer --token token
        update.sh add --export old --token token --out new --change change
        diff -r old before; hushdex commit change; hushdex export expected
        hushdex --store merged import new; hushdex --store merged export found; diff -r expected found");
    assert_eq!(sandbox.ok("hushdex check; search.sh --export new -l zebra"), "legal/296.eml\n");
    assert_eq!(sandbox.run("update.sh add --export new --token token --out newer").code, Some(1));
    sandbox.fails("update.sh delete --export new --out newer absent", "has no \"absent\"");
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn compaction_and_forward_private_updates_run_as_jobs() {
    let sandbox = with_hadoop(Sandbox::with_sample());
    sandbox.write("more/legal/296.eml", format!("a zebra{}", " ".repeat(5 << 20)));
    sandbox.ok("hushdex grant gone --group legal --out gone.key; hushdex add more --replace; hushdex export 1");
    let expected = sandbox.ok("hushdex --key legal.key search meeting OR zebra");
    sandbox.ok(
        "compact.sh --export 1 --out 2 --revoke gone --updates forward-private --padding tiered
        hushdex import 2; hushdex check",
    );
    assert_eq!(sandbox.ok("hushdex --key legal.key search meeting OR zebra"), expected);
    sandbox.fails("hushdex --key gone.key search meeting", "may have been revoked");

    // The job's addition merges with this one.
    sandbox.ok("echo yak > first; hushdex add first; hushdex export 3; echo yak > more/legal/296.eml
        update.sh add --export 3 --out 4 more --replace; hushdex --store new import 4; hushdex --store new check");
    assert_eq!(sandbox.ok("hushdex --store new info | grep -c ^segment"), "2\n");
    assert_eq!(sandbox.ok("search.sh --export 4 -l yak OR zebra"), "first\nlegal/296.eml\n");
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn a_packed_collection_is_searched_changed_and_converted_by_jobs() {
    let sandbox = with_hadoop(Sandbox::with_sample());
    sandbox.write("more/legal/296.eml", "a zebra at the meeting");
    sandbox.ok("hushdex compact --scheme packed; hushdex export 1
        update.sh add --export 1 --out 2 more --replace; rm -r store; hushdex import 2; hushdex check");
    for arguments in [
        "'budg* OR zebra OR group:legal' date:2025-03.. --limit 5",
        "--key legal.key -l NOT '\"the meeting\"'",
    ] {
        let (job, embedded) =
            (format!("search.sh --export 2 {arguments}"), format!("hushdex search {arguments}"));
        assert_eq!(sandbox.ok(&job), sandbox.ok(&embedded));
    }
    sandbox.ok("hushdex trapdoor --locator --export 2 zebra > t; HUSHDEX_KEY=none search.sh --export 2 --trapdoors t --out r");
    assert_eq!(sandbox.ok("hushdex open r -l zebra"), "legal/296.eml\n");

    sandbox.ok("hushdex export 3; compact.sh --export 3 --out 4 --scheme paper; hushdex import 4; hushdex check");
    assert_eq!(sandbox.ok("hushdex --key legal.key search -l zebra"), "legal/296.eml\n");
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn job_credentials_are_read_as_hadoop_writes_them() {
    let sandbox = with_hadoop(Sandbox::new());
    sandbox.ok("java -cp \"$($HADOOP_HOME/bin/hadoop classpath)\" $PROJECT/tests/java/WriteCredentials.java");
    for format in ["WRITABLE", "PROTOBUF"] {
        let secret = |alias| find_secret(&mut &sandbox.read(format)[..], alias).unwrap();
        assert_eq!((secret("wanted"), secret("job")), (Some(b"secret".repeat(20_000)), None));
    }
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn a_part_file_that_is_missing_doubled_or_cut_fails_the_job() {
    let sandbox = with_hadoop(Sandbox::with_sample());
    sandbox.ok("hushdex export export; hushdex trapdoor meeting > trapdoors");
    assert_faults_are_named(&sandbox);
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn nothing_that_hadoop_is_given_or_writes_holds_a_secret() {
    let sandbox = with_hadoop(Sandbox::new());
    let secrets = plant_secrets(&sandbox);
    // The real launcher, behind a tap that keeps its arguments, its files and its log.
    let tap = r#"#!/bin/bash
        seen=$(mktemp -d "$SEEN/call.XXXXXX"); printf '%s\n' "$@" > "$seen/arguments"
        "$REAL/bin/hadoop" "$@" 2> "$seen/log"; cp -RL ../files . "$seen""#;
    sandbox.write("tap/bin/hadoop", tap);
    let found = sandbox.ok("chmod +x tap/bin/hadoop; ln -s $HADOOP_HOME/share tap; mkdir seen
        hushdex export export
        SEEN=$PWD/seen REAL=$HADOOP_HOME HADOOP_HOME=tap search.sh --export export zqrare7");
    assert!(found.contains("zqname7"));
    assert_hidden(&sandbox.path("seen"), &secrets);
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn the_index_job_runs_parsers_for_a_collection_that_had_none() {
    let sandbox = with_hadoop(Sandbox::new());
    sandbox.ok("cp -R $PROJECT/tests/fixtures/{format-1-forms/export,format-1/owner.key} .
        compact.sh --export export --out next; hushdex import next; hushdex check");
    assert_eq!(
        sandbox.ok("hushdex search -l lighthouse OR almanac OR subject:gate"),
        "banner.eml\nexport.zip\nnote.rtf\n"
    );
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn large_documents_are_indexed_fetched_deleted_and_compacted_by_jobs() {
    let sandbox = with_hadoop(Sandbox::new());
    for (name, len) in [("small", 100), ("large", 60_000), ("huge", 9_000_000), ("gone", 70_000)] {
        sandbox.write(
            &format!("mail/{name}.eml"),
            with_attachment(&format!("oak {name}"), len, len as u64),
        );
    }
    sandbox.ok(
        "index.sh mail --out 1; update.sh delete --export 1 --out 2 gone.eml; rm mail/gone.eml
        compact.sh --export 2 --out 3; hushdex import 3; hushdex check
        hushdex search oak --out all; diff -r -x SHA256SUMS mail all; hushdex info | grep '2 large documents'
        search.sh --export 3 oak --mbox | cmp - <(hushdex search oak --mbox)",
    );
}

#[test]
#[ignore = "needs a JVM and Hadoop"]
fn no_job_removes_a_held_document_or_loses_its_hold() {
    let sandbox = with_hadoop(Sandbox::new());
    sandbox.write("mail/Case/held.txt", "oak");
    sandbox.write("mail/free.txt", "elm");
    sandbox.ok(
        "hushdex sync mail; hushdex hold suit folder:case; mv mail/Case mail/Old; hushdex sync mail --delete
        hushdex export first; compact.sh --export first --out second; echo yew > mail/Old/held.txt",
    );
    for job in ["add mail --replace --out third", "delete Old/held.txt free.txt --out third"] {
        let run = sandbox.run(&format!("update.sh {job} --export second"));
        assert!(run.code == Some(2) && run.err.contains("for the hold \"suit\""), "{job}: {run:?}");
    }
    sandbox.ok("hushdex --store loaded import third");
    assert_eq!(sandbox.ok("hushdex --store loaded search -l oak OR elm OR yew"), "Old/held.txt\n");
    sandbox.fails("hushdex --store loaded drop --yes", "legal hold");
}
