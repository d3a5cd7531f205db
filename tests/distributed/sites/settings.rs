//! Site-wide settings that would change what a job does.

mod hadoop {
    use crate::sites::configure;
    use crate::support::Sandbox;
    use crate::support::hadoop::with_hadoop;

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn a_site_that_changes_records_and_compresses_output_gets_the_same_answer() {
        let mut sandbox = with_hadoop(Sandbox::with_sample());
        let settings = [
            ("mapreduce.output.fileoutputformat.compress", "true"),
            ("mapreduce.output.textoutputformat.separator", ","),
            ("mapred.output.committer.class", "com.example.DirectCommitter"),
            ("mapreduce.input.linerecordreader.line.maxlength", "100"),
            ("mapreduce.input.fileinputformat.split.minsize.per.node", "1073741824"),
            ("mapreduce.job.reduces", "0"),
            ("stream.map.output", "typedbytes"),
            ("stream.reduce.input.field.separator", ","),
            ("textinputformat.record.delimiter", "\n\n"),
        ];
        configure(&mut sandbox, "mapred-site.xml", &settings);
        assert_eq!(
            sandbox.ok("hushdex export export; search.sh --export export meeting --limit 3"),
            sandbox.ok("hushdex search meeting --limit 3")
        );
    }

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn heaps_fit_their_containers_and_the_user_has_the_last_word() {
        let mut sandbox = with_hadoop(Sandbox::new());
        let settings = [
            ("mapreduce.map.memory.mb", "3072"),
            ("mapreduce.map.java.opts", "-Xms2458m\n -Xmx2458m -Dpair=a&amp;b"),
            ("mapreduce.reduce.memory.mb", "1024"),
            ("mapred.child.java.opts", "-server -XX:MaxHeapSize=5g"),
            ("mapreduce.task.io.sort.mb", "1200"),
        ];
        configure(&mut sandbox, "mapred-site.xml", &settings);
        sandbox.write("site/yarn-site.xml", "<configuration></configuration>");
        configure(
            &mut sandbox,
            "yarn-site.xml",
            &[("yarn.nodemanager.vmem-check-enabled", "false")],
        );
        let assert_last = |options: &str, expected: &[(&str, &str)]| {
            let words = sandbox.ok(&format!(
                "search.sh --export hdfs:///x word --dry-run {options} > commands
                eval \"printf '%s\\n' $(grep -m 1 ' jar ' commands)\""
            ));
            for (name, value) in expected {
                let last = words.lines().rev().find_map(|word| word.strip_prefix(name));
                assert_eq!(last.unwrap_or_default(), *value, "{words}");
            }
        };
        assert_last(
            "",
            &[
                ("mapreduce.map.memory.mb=", "3072"),
                ("mapreduce.map.java.opts=", "-Dpair=a&b -Xmx1536m"),
                ("mapreduce.reduce.memory.mb=", ""),
                ("mapreduce.reduce.java.opts=", "-server -Xmx1024m"),
                ("mapreduce.task.io.sort.mb=", "256"),
            ],
        );
        assert_last(
            "-D mapreduce.map.memory.mb=8192 -D mapreduce.job.heap.memory-mb.ratio=0.25 \
             -D mapred.child.java.opts=-Xmx5m -D yarn.app.mapreduce.am.command-opts=-Xmx7m",
            &[
                ("mapreduce.map.memory.mb=", "8192"),
                ("mapreduce.map.java.opts=", "-Dpair=a&b -Xmx2048m"),
                ("mapreduce.reduce.java.opts=", ""),
                ("yarn.app.mapreduce.am.command-opts=", "-Xmx7m"),
            ],
        );
        sandbox.ok("rm site/yarn-site.xml");
        let smaller = "-XX:CompressedClassSpaceSize=128m -Xmx1024m";
        assert_last("", &[("yarn.app.mapreduce.am.command-opts=", smaller)]);
    }
}
