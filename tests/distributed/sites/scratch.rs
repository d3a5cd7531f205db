//! File systems that keep no permissions, and whose renames fail.

mod hadoop {
    use crate::sites::configure;
    use crate::support::hadoop::with_hadoop;
    use crate::support::{Sandbox, files};

    /// Home is on Hadoop's replicating file system, which ignores chmod, and `/far` is another mount.
    fn without_permissions() -> Sandbox {
        let mut sandbox = with_hadoop(Sandbox::new());
        sandbox.ok("mkdir -p homes/{1,2} far");
        let url = |name| format!("file://{}", sandbox.path(name).display());
        let (homes, far) = (format!("{},{}", url("homes/1"), url("homes/2")), url("far"));
        let settings = [
            ("fs.defaultFS", "viewfs://site/"),
            ("fs.viewfs.mounttable.site.linkNfly../user", &*homes),
            ("fs.viewfs.mounttable.site.link./far", &*far),
        ];
        configure(&mut sandbox, "core-site.xml", &settings);
        sandbox
    }

    #[test]
    #[ignore = "is a long test, and needs a JVM and Hadoop"]
    fn plaintext_goes_only_where_chmod_works_and_an_export_is_copied_from_there() {
        let sandbox = without_permissions();
        let index = "index.sh sample/legal --scheme packed --out viewfs://site/far/export";
        sandbox.fails(index, "viewfs://site/ keeps no permissions");
        sandbox.fails(&format!("{index} --scratch here"), "name one like hdfs://");
        sandbox.ok(&format!("{index} --scratch file://$PWD/private"));
        sandbox.ok("hushdex import far/export; hushdex check; rmdir private");
        assert!(files(&sandbox.path("homes")).is_empty());
    }

    /// The real launcher, but its first rename moves one table and fails, as an object store's may.
    const FAILING: &str = r#"#!/bin/bash
        if [[ $2 == -mv ]] && mkdir "$TMPDIR/failed"; then
            mkdir -p "${4#file://}"; mv "${3%/\*}/documents" "${4#file://}"; exit 1
        fi
        exec "$REAL/bin/hadoop" "$@""#;

    #[test]
    #[ignore = "is a long test, and needs a JVM and Hadoop"]
    fn a_rename_that_stops_halfway_is_completed() {
        let sandbox = with_hadoop(Sandbox::new());
        sandbox.write("failing/bin/hadoop", FAILING);
        sandbox.ok("chmod +x failing/bin/hadoop; ln -s $HADOOP_HOME/share failing
            REAL=$HADOOP_HOME HADOOP_HOME=failing index.sh sample/legal --scheme packed --out file://$PWD/export
            test -d failed; hushdex import export; hushdex check");
        let names = "documents\nhelper\nmanifest.json\nmeta\nparts.json\nsearch\nupdate\n";
        assert_eq!(sandbox.ok("ls export"), names);
    }

    mod long {
        #[test]
        #[ignore = "is a long test, and needs a JVM and Hadoop"]
        fn a_folder_that_the_user_trusts_is_used() {
            let sandbox = super::without_permissions();
            let run = sandbox.run("doctor.sh");
            assert!(run.code == Some(2) && run.out.contains("--trust-scratch"), "{run:?}");
            let run = sandbox.run("index.sh sample/legal --out export --trust-scratch --dry-run");
            assert!(run.code == Some(0) && run.out.contains(" jar "), "{run:?}");
        }
    }
}
