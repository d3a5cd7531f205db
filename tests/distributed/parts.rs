//! Exports that list their parts: jobs that write them, read only some, and share them.

use crate::support::Sandbox;

/// Three groups, with documents that do not compress, so that a mebibyte holds only some.
fn with_mail() -> Sandbox {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    for number in 0..12 {
        let noise = String::from_iter(
            (0..300_000).map(|_| *random.choice(b"!#%&()+,;<=>?[]^{|}~").unwrap() as char),
        );
        sandbox.write(
            &format!("mail/g{}/bulk{number}", number % 3),
            format!("bulk word{number} {noise}"),
        );
    }
    sandbox.ok("cp -r sample/legal mail");
    sandbox
}

fn inputs(sandbox: &Sandbox, need: &str) -> Vec<String> {
    let chosen =
        sandbox.ok(&format!("cd export; hushdex-reducer choose --listing <(wc -c */*) {need}"));
    chosen.lines().map(str::to_owned).collect()
}

#[test]
fn the_chosen_parts_have_every_answer_and_must_be_whole() {
    for scheme in ["paper", "packed"] {
        let sandbox = with_mail();
        sandbox.ok(&format!(
            "hushdex index mail --groups top-folder --regions 3 --scheme {scheme}
            hushdex export export --part-size 1"
        ));
        let job = |query: &str, option: &str, tap: &str| {
            format!(
            "rm -rf r; mkdir -p r/{{hits,documents}}; cp -r export/{{meta,helper,manifest.json}} r
            hushdex trapdoor {option} {query} > t; cd export; reducer='hushdex-reducer --scope ../scope'
            find $($reducer choose --trapdoors ../t) -type f | xargs -r cat | hushdex-mapper search --trapdoors ../t |
                sort | $reducer search --trapdoors ../t > ../r/hits/part-0
            hushdex open ../r --plan {query} | tail -n +2 > ../hits
            find $($reducer choose --hits ../hits) -type f | {tap} | xargs -r cat | hushdex-mapper collect --hits ../hits |
                sort | $reducer collect > ../r/documents/part-0
            hushdex open ../r {query}"
        )
        };
        for query in ["meeting", "bulk", "word7"] {
            let expected = sandbox.ok(&format!("hushdex search {query}"));
            assert_eq!(sandbox.ok(&job(query, "--ids-only", "cat")), expected);
            if scheme == "packed" {
                assert_eq!(sandbox.ok(&job(query, "--tags-only", "cat")), expected);
                assert_eq!(sandbox.ok("cut -f 1 r/hits/* | sort -u"), "proof\nreceipt\n");
            }
        }
        let (chosen, all) = (inputs(&sandbox, "--hits ../hits"), sandbox.ok("ls export/documents"));
        assert!(
            chosen.iter().all(|it| it.contains('/')) && chosen.len() < all.lines().count(),
            "{chosen:?}"
        );
        for fault in ["sed 1d", "sed 1p"] {
            sandbox.fails(&job("word7", "--ids-only", fault), "missing, doubled");
        }
        // Files that are not as listed are scanned whole.
        sandbox.ok("mv export/documents/{region-00000,renamed}");
        assert_eq!(inputs(&sandbox, "--hits ../hits"), ["documents"]);
    }
}

#[test]
fn a_list_of_parts_cannot_lead_out_of_its_exports() {
    for name in ["../x", "a/b", "", ".", "a*", "a,b", "-rf", "a b"] {
        assert!(serde_json::from_value::<hushdex_store::export::PlainName>(name.into()).is_err());
    }
}

#[test]
fn too_many_segments_are_refused_before_the_job() {
    let sandbox = Sandbox::new();
    (0..52).for_each(|number| sandbox.write(&format!("mail/{number}"), "oak ".repeat(1 << 18)));
    sandbox.ok("hushdex pack mail --part-size 1 --out packed");
    let plan = |regions| {
        format!("step() {{ hushdex index-step build{regions} \"$@\"; }}
            step begin --scheme packed --reducers 1 --regions {regions}; step segments packed/_pack.json packed")
    };
    sandbox.ok(&plan(512));
    sandbox.fails(&plan(1024), "would not fit in a manifest");
}

mod hadoop {
    use super::with_mail;
    use crate::support::hadoop::with_hadoop;
    use crate::support::without_accessions;

    const QUERY: &str = "meeting OR bulk OR zebra --json";

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn each_mapper_builds_a_packed_segment_and_so_it_is_in_a_compaction() {
        let sandbox = with_hadoop(with_mail());
        sandbox.ok("hushdex --store plain index --scheme paper mail --groups top-folder");
        let expected =
            without_accessions(&sandbox.ok(&format!("hushdex --store plain search {QUERY}")));
        let first = std::cell::OnceCell::new();
        let jobs = |line: &str| {
            let run = sandbox.run(&format!("{line}; hushdex check"));
            assert_eq!(run.code, Some(0), "{run:?}");
            let found = sandbox.ok(&format!("hushdex search {QUERY}"));
            assert_eq!(without_accessions(&found), expected);
            assert_eq!(
                &found,
                first.get_or_init(|| found.clone()),
                "an id or a received time has changed"
            );
            run.err.matches("running the").count()
        };
        let index =
            "index.sh mail --groups top-folder --scheme packed --regions 2 --segment-size 1";
        assert_eq!(jobs(&format!("{index} --out 1; hushdex import 1")), 1);
        assert_eq!(sandbox.ok("hushdex info | grep -c ^segment"), "3\n");
        sandbox
            .ok("hushdex grant gone --group legal --out gone.key; hushdex export 2 --part-size 1");
        assert_eq!(
            jobs("compact.sh --export 2 --out 3 --revoke gone --segment-size 3; hushdex import 3"),
            1
        );
        sandbox.fails("hushdex --key gone.key search meeting", "may have been revoked");
        let on_terminal = sandbox.ok("script -qec 'search.sh --export 3 -c word7' /dev/null");
        assert!(
            on_terminal.contains("\r\x1b[K  starting") && on_terminal.ends_with("[K1\r\n"),
            "{on_terminal:?}"
        );
        assert_eq!(jobs("rm 3/parts.json; compact.sh --export 3 --out 4; hushdex import 4"), 2);
    }

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn files_on_the_cluster_are_packed_there_and_a_name_in_two_segments_is_an_error() {
        let sandbox = with_hadoop(with_mail());
        sandbox.write("mail/odd [na*me] é/{a,b}%20", "a zebra");
        sandbox.ok("head -c 99 /dev/zero | gzip | head -c 20 > mail/g0/cut.tar.gz");
        let index = "index.sh --groups top-folder --scheme packed --segment-size 2";
        let (job, plain) = (
            sandbox.run(&format!("{index} file://$PWD/mail --out 1")),
            sandbox.run("hushdex --store plain index --scheme paper mail --groups top-folder"),
        );
        assert!(job.code == plain.code && job.err.contains("has:unindexed"), "{job:?} {plain:?}");
        assert_eq!(
            without_accessions(
                &sandbox.ok(&format!("hushdex import 1; hushdex check; hushdex search {QUERY}"))
            ),
            without_accessions(&sandbox.ok(&format!("hushdex --store plain search {QUERY}")))
        );
        sandbox.ok("mkdir -p a/g b/g; echo oak > a/g/same; echo elm > b/g/same");
        sandbox.fails(&format!("{index} file://$PWD/{{a,b}} --out 2"), "have the same name");
        assert!(!sandbox.path("2").exists());
    }

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn generations_share_their_parts_until_they_are_pruned() {
        for scheme in ["paper", "packed"] {
            let sandbox = with_hadoop(with_mail());
            sandbox.write("more/legal/new", "a zebra");
            sandbox.ok(&format!(
                "hushdex index mail --groups top-folder --scheme {scheme}; mkdir all
                hushdex export all/1 --part-size 1; cp -r all/1 before
                update.sh delete --export all/1 --out all/2 --shared g1/bulk7
                update.sh add --export all/2 --out all/3 --shared more; diff -r before all/1
                export XDG_STATE_HOME=$PWD/twin; hushdex delete g1/bulk7; hushdex add more"
            ));
            let expected = without_accessions(
                &sandbox.ok(&format!("XDG_STATE_HOME=$PWD/twin hushdex search {QUERY}")),
            );
            let bytes = |path: &str| {
                sandbox.ok(&format!("cat {path}/* | wc -c")).trim().parse::<u64>().unwrap()
            };
            let whole = bytes("before/documents");
            assert!(
                bytes("all/2/documents") < whole * 2 / 3 && bytes("all/3/documents") < whole / 2
            );

            sandbox
                .fails("update.sh add --export all/3 --out 4 --shared more", "in the same folder");
            sandbox.fails("prune.sh --keep all/2 all/3", "not a later generation");
            sandbox.fails("mv all/1 all/x; prune.sh --keep all/3 all/x", "is missing or cut");
            sandbox.fails(
                "mv all/x all/1; mv all/3/parts.json .; prune.sh --keep all/3 all/1",
                "no sound list",
            );
            sandbox.ok("mv parts.json all/3; diff -r before all/1");
            sandbox.ok("prune.sh --keep all/3 all/1 all/2; hushdex --store last import all/3; hushdex --store last check");
            assert!(bytes("all/1/documents") < whole);
            sandbox.fails("hushdex --store first import all/1", "all/1");
            assert_eq!(
                without_accessions(&sandbox.ok(&format!("search.sh --export all/3 {QUERY}"))),
                expected
            );
        }
    }
}
