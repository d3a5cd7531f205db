//! Three nodes, each with a network and folders of its own. One freezes, and one is cut off.

mod long {
    use std::collections::BTreeSet;

    use crate::cluster::admin::Admin;
    use crate::cluster::own::OwnCluster;

    const SCHEMES: [&str; 2] = ["paper", "packed"];
    const ANSWERS: &str =
        "hushdex check; hushdex search -l '*' | sort; hushdex search -c zebra || true
        hushdex search -l meeting | sort; hushdex get support/299.eml";

    /// Shell lines that choose a store of the scheme's collection, with a memory of its own.
    fn using(scheme: &str, store: &str) -> String {
        let place = if store == "embedded" { "$PWD" } else { "$HBASE" };
        format!(
            "export HUSHDEX_STORE={place}/{scheme}_{store} XDG_STATE_HOME=$PWD/memory/{scheme}_{store}\n"
        )
    }

    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster and strace"]
    fn jobs_and_commands_give_the_embedded_answers() {
        let cluster = OwnCluster::up("--nodes 3");
        cluster.write("more/new", "a zebra at the meeting");
        for scheme in SCHEMES {
            let (embedded, hbase) = (using(scheme, "embedded"), using(scheme, "jobs"));
            let layout = format!("--scheme {scheme} --groups top-folder --regions 6");
            let assert_same = |ours: &str, theirs: &str| {
                let expected = cluster.ok(&format!("{embedded}{ours}"));
                assert_eq!(cluster.ok(&format!("{hbase}{theirs}")), expected, "{theirs}");
            };
            cluster.ok(&format!(
                "{embedded}hushdex index sample {layout}
                {hbase}index.sh sample {layout} --reducers 3 --out hdfs:///{scheme}
                load.sh --export hdfs:///{scheme} --store $HUSHDEX_STORE"
            ));
            assert_same(ANSWERS, ANSWERS);
            let search = "hushdex search -l meeting | sort";
            assert_same(search, &format!("search.sh --export hdfs:///{scheme} -l meeting | sort"));
            cluster.ok(&format!(
                "{embedded}hushdex add more --group legal; hushdex delete legal/296.eml
                {hbase}update.sh add --export hdfs:///{scheme} --store $HUSHDEX_STORE more --group legal
                hushdex delete legal/296.eml"
            ));
            assert_same(ANSWERS, ANSWERS);
            assert_same(search, "search.sh --store $HUSHDEX_STORE -l meeting | sort");
        }
        let calls =
            cluster.ok("strace -f -e trace=connect hushdex --store $HBASE/paper_jobs check 2>&1");
        for node in 1..=3 {
            assert!(calls.contains(&format!("10.77.0.{node}\"")), "node{node} has no region");
            cluster.ok(&format!(
                "cd $HUSHDEX_CLUSTER_STATE; test -n \"$(find node{node} -name 'blk_*')\"
                grep -q 'Starting.*container_' logs/node{node}-nodemanager.log"
            ));
        }
    }

    /// A store, a command, the call at which it is held, and how many calls before that one.
    const MOMENTS: [(&str, &str, &str, u32); 3] = [
        ("searching", "search meeting", "Multi.*_search,", 0),
        ("committing", "add more --group legal", "Mutate", 1),
        ("committed", "add more --group legal", "Mutate", 0),
    ];

    const CUT_OFF: &str = "cluster.sh on node2 nft 'table inet cut {
        chain in { type filter hook input priority 0; iifname eth0 drop; }
        chain out { type filter hook output priority 0; oifname eth0 drop; }
    }'";

    #[test]
    #[ignore = "is a long test, and needs a JVM, the cluster, nftables and strace"]
    fn a_frozen_server_and_a_node_that_is_cut_off_lose_nothing() {
        // The balancer would move the regions off the node that is to be harmed.
        let cluster = OwnCluster::up("--nodes 3 -D hbase.balancer.period=86400000");
        let server = "$(< $HUSHDEX_CLUSTER_STATE/node2-regionserver.pid)";
        let harms = [
            ("frozen", format!("kill -STOP {server}"), format!("kill -CONT {server}")),
            ("cut", CUT_OFF.into(), "cluster.sh on node2 nft delete table inet cut".into()),
        ];
        cluster.write("more/new", "a zebra at the meeting");
        let mut admin = Admin::start(&cluster);
        for scheme in SCHEMES {
            cluster.ok(&format!(
                "{}hushdex index sample --scheme {scheme} --groups top-folder --regions 3
                hushdex export {scheme}; hushdex search meeting > {scheme}.searching
                ({ANSWERS}) > {scheme}.before; hushdex add more --group legal; ({ANSWERS}) > {scheme}.after",
                using(scheme, "embedded")
            ));
        }
        for (kind, harm, relief) in harms {
            let stores = SCHEMES.map(|scheme| MOMENTS.map(|moment| (scheme, moment)));
            let mut held = Vec::new();
            for (scheme, (moment, command, call, before)) in stores.concat() {
                let (store, rehearsal) = (format!("{kind}_{moment}"), format!("{kind}_rehearsal"));
                cluster.ok(&format!("{}hushdex import {scheme}", using(scheme, &store)));
                for table in ["meta", "documents"] {
                    admin.run(&format!("move {scheme}_{store}_{table} node2"));
                }
                // The same command on a twin store shows which call that is.
                let number = cluster.ok(&format!(
                    "{}rm -rf $XDG_STATE_HOME; hushdex import {scheme}
                    strace -o calls -s 200 -e trace=sendto hushdex {command} > /dev/null; hushdex drop --yes
                    grep -a -n -m 1 '{call}' calls | cut -d : -f 1",
                    using(scheme, &rehearsal)
                ));
                let (number, name) =
                    (number.trim().parse::<u32>().unwrap(), format!("{scheme}_{store}"));
                held.push((scheme, moment, store, name, command, number - before));
            }
            // The list of regions is lost with them.
            admin.run("move hbase:meta node2");
            let children = held.iter().map(|(scheme, _, store, name, command, number)| {
                let mut command = cluster.command(&format!(
                    "{}echo $$ > {name}.pid; exec strace -D -o {name}.calls -s 200 -e trace=sendto \
                     -e inject=sendto:signal=STOP:when={number} hushdex {command} > {name}.out 2> {name}.err",
                    using(scheme, store)
                ));
                let child = command.spawn().unwrap();
                cluster.ok(&format!(
                    "for _ in {{1..600}}; do grep -s 'stopped by' {name}.calls && exit; sleep 0.1; done; false"
                ));
                child
            });
            let children = Vec::from_iter(children);
            cluster.ok(&format!("{harm}\nkill -CONT $(cat *_{kind}_*.pid)"));
            let codes = children.into_iter().map(|mut child| child.wait().unwrap().code());
            assert_eq!(
                BTreeSet::from_iter(codes),
                [Some(0)].into(),
                "{}",
                cluster.ok("tail *.err")
            );

            let assert_whole = || {
                for (scheme, moment, store, name, ..) in &held {
                    // Or the harm came too late to matter.
                    cluster.ok(&format!("grep 'waiting for' {name}.err"));
                    let state = if *moment == "searching" { "before" } else { "after" };
                    cluster.ok(&format!(
                        "{}({ANSWERS}) | cmp - {scheme}.{state}",
                        using(scheme, store)
                    ));
                    if *moment == "searching" {
                        cluster.ok(&format!("cmp {name}.out {scheme}.searching"));
                    }
                }
            };
            assert_whole();
            // The server finds the calls that waited for it, and that it was given up.
            cluster.ok(&format!(
                "{relief}\nfor _ in {{1..600}}; do cluster.sh status > /dev/null || exit 0; sleep 0.5; done; false"
            ));
            cluster.mend();
            assert_whole();
        }
    }
}
