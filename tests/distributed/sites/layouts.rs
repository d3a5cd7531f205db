//! Where vendors put the streaming jar and `yarn`.

mod hadoop {
    use crate::support::Sandbox;
    use crate::support::hadoop::with_hadoop;

    /// The real Hadoop with its launcher in `home/bin`, a wrapper for that in `usr/bin`, and its streaming
    /// jar as `jar`. Its class path has the folder `listed`, and the other jars.
    fn install(home: &str, jar: &str, listed: &str) -> Sandbox {
        let sandbox = with_hadoop(Sandbox::with_sample());
        sandbox.ok(&format!(
            r#"mkdir -p usr/bin {home}/bin {listed} $(dirname {jar}) real/bin real/share/hadoop/tools
            cp $HADOOP_HOME/bin/hadoop real/bin; cp -Rs $HADOOP_HOME/share/hadoop/tools/lib real/share/hadoop/tools
            mv real/share/hadoop/tools/lib/hadoop-streaming-*.jar {jar}
            touch $(dirname {jar})/hadoop-streaming-3-sources.jar
            printf '#!/bin/sh\nHADOOP_CLASSPATH="%s/*" exec %s "$@"\n' $PWD/{listed} $PWD/real/bin/hadoop > {home}/bin/hadoop
            printf '#!/bin/sh\nexec %s "$@"\n' $PWD/{home}/bin/hadoop > usr/bin/hadoop
            chmod +x {{usr,{home}}}/bin/hadoop; hushdex export export"#
        ));
        sandbox
    }

    const ON_PATH: &str = "unset HADOOP_HOME; PATH=$PWD/usr/bin:$PATH;";

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn the_streaming_jar_is_found_in_each_vendors_layout() {
        for (home, jar, listed) in [
            (
                "apache",
                "apache/share/hadoop/tools/lib/hadoop-streaming-3.4.2.jar",
                "apache/share/hadoop/common",
            ),
            ("lib/hadoop", "lib/hadoop-mapreduce/hadoop-streaming.jar", "lib/hadoop-mapreduce/./"),
            ("lib/hadoop", "lib/hadoop/tools/lib/hadoop-streaming-3.3.6.jar", "lib/hadoop/./"),
            ("lib/hadoop", "lib/hadoop/hadoop-streaming-3.3.6-amzn-1.jar", "lib/hadoop/./"),
            (
                "CDH/lib/hadoop",
                "CDH/lib/hadoop-mapreduce/hadoop-streaming.jar",
                "CDH/lib/hadoop/../hadoop-mapreduce/./",
            ),
        ] {
            let sandbox = install(home, jar, listed);
            for start in [ON_PATH, &format!("export HADOOP_HOME={home};")] {
                let line = format!(
                    "{start} search.sh --export export word --dry-run | awk '$2 == \"jar\" {{ print $3 }}' > used
                    test $(head -n 1 used) -ef {jar} && echo found"
                );
                assert_eq!(sandbox.ok(&line), "found\n");
            }
        }
    }

    #[test]
    #[ignore = "is a long test, and needs a JVM and Hadoop"]
    fn a_job_runs_through_a_wrapper_and_a_missing_jar_is_named() {
        let jar = "lib/hadoop-mapreduce/hadoop-streaming.jar";
        let sandbox = install("lib/hadoop", jar, "lib/hadoop-mapreduce");
        let search = format!("{ON_PATH} search.sh --export export -c xylophone");
        let run = sandbox.run(&search);
        assert_eq!((run.code, &*run.out), (Some(1), "0\n"), "{run:?}");
        sandbox.fails(&format!("rm {jar}; {search}"), "set HADOOP_STREAMING_JAR");
    }

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn yarn_is_found_near_hadoop_or_on_the_path_but_not_javascripts() {
        let sandbox = with_hadoop(Sandbox::new());
        sandbox.write("node/yarn", "#!/usr/bin/env node\n");
        sandbox.ok("mkdir -p lib/hadoop{,-yarn}/bin path; chmod +x node/yarn
            cp $HADOOP_HOME/bin/hadoop lib/hadoop/bin; cp $HADOOP_HOME/bin/yarn lib/hadoop-yarn/bin");
        let find = "source $PROJECT/scripts/lib/common.sh; source $root/scripts/lib/job.sh
            HADOOP_HOME=lib/hadoop PATH=$PWD/node:$PWD/path:$PATH; find_hadoop; realpath --relative-to . $(find_yarn)";
        assert_eq!(sandbox.ok(find), "lib/hadoop-yarn/bin/yarn\n");
        assert_eq!(sandbox.ok(&format!("mv lib/hadoop-yarn/bin/yarn path; {find}")), "path/yarn\n");
    }
}
