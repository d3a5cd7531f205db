//! HBase's own Export and Import, run by Hadoop's local runner.

use super::{steady_servers, with_hbase};
use crate::support::Sandbox;
use crate::support::hadoop::with_hadoop;

/// `tool Export|Import ARGUMENT...`
const TOOL: &str = "tool() { hbase org.apache.hadoop.hbase.mapreduce.$1 -D mapreduce.client.progressmonitor.pollinterval=100 \"${@:2}\" 2> log || { grep -A 9 Exception log >&2; false; }; }";

#[test]
#[ignore = "needs a JVM and the cluster"]
fn import_loads_ours_and_we_read_exports_of_every_kind() {
    let _servers = steady_servers();
    let sandbox = with_hbase(with_hadoop(Sandbox::with_sample()));
    let run = |lines: &str| sandbox.ok(&format!("{TOOL}\n{lines}"));
    sandbox.write("large", format!("large{}", " ".repeat(12 << 20)));
    run("hushdex add large --group legal; hushdex export ours --format hbase
        hushdex --store $HBASE import ours --tables-only
        for table in search update helper documents meta; do tool Import ${NAME}_$table ours/$table; done
        hushdex --store $HBASE delete legal/296.eml; hushdex --store $HBASE check
        hushdex --store $HBASE export text");

    // Every table is written in another way, and rows are split across records.
    run("packed() { echo -Dmapreduce.output.fileoutputformat.compress{=true,.type=$1,.codec=org.apache.hadoop.io.compress.$2}; }
        tool Export $(packed RECORD DefaultCodec) ${NAME}_meta theirs/meta
        tool Export $(packed BLOCK SnappyCodec) -D hbase.export.scanner.batch=1 ${NAME}_search theirs/search
        tool Export $(packed BLOCK Lz4Codec) ${NAME}_update theirs/update
        tool Export $(packed RECORD GzipCodec) ${NAME}_helper theirs/helper
        tool Export -D hbase.export.scanner.batch=3 ${NAME}_documents theirs/documents
        hushdex --store copy import theirs; hushdex --store copy export again; diff -r text again");
    let expected = run("hushdex --store $HBASE search meeting");
    assert_eq!(run("search.sh --export theirs meeting"), expected);
    let piped = run("hushdex-reducer manifest theirs > manifest.json; hushdex --store copy trapdoor meeting > trapdoors.jsonl
        mkdir theirs/hits; cat theirs/search/part-* | hushdex-mapper search | sort | hushdex-reducer search > theirs/hits/all
        hushdex open theirs meeting; rm -r theirs/hits");
    assert_eq!(piped, expected);

    run("hushdex --store $HBASE delete support/299.eml
        tool Export -D hbase.mapreduce.include.deleted.rows=true ${NAME}_documents marked
        rm -r theirs/search; tool Export ${NAME}_search theirs/search");
    sandbox.fails("cat marked/part-* | hushdex-mapper audit", "it holds delete markers");
    sandbox.fails("search.sh --export theirs -c meeting", "taken during an update");
    sandbox.fails("hushdex --store other import theirs", "of another generation");
    // A refused import leaves nothing that a second one, of the same manifest, would take over.
    sandbox.fails("hushdex --store ${HBASE}b import theirs", "of another generation");
    run("hushdex --store ${HBASE}b import text; hushdex --store ${HBASE}b check");

    // A compaction by job is the store's next generation. This copy lacks the last deletion.
    run(
        "export HUSHDEX_STORE=${HBASE}b; hushdex accept
        compact.sh --export text --out next --store $HUSHDEX_STORE --revoke counsel; hushdex check",
    );
    sandbox
        .fails("hushdex --store ${HBASE}b --key legal.key search meeting", "may have been revoked");
    sandbox.fails("head -c -9 theirs/update/part-m-00000 | hushdex-mapper audit", "record ");
}
