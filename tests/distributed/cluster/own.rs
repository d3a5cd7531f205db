//! A cluster that one test has to itself, because it needs other settings or does it harm.

use std::ops::Deref;

use tempfile::TempDir;

use crate::support::{Sandbox, project, provided};

/// A sandbox whose commands run in the cluster's network, and on its HBase unless they name a store.
pub struct OwnCluster {
    sandbox: Sandbox,
    outside: Sandbox,
    state: Option<TempDir>,
}

impl OwnCluster {
    /// `$HBASE` is its master. The folder `store` has the sample, and `legal.key` reads one group of it.
    pub fn up(options: &str) -> Self {
        provided("HUSHDEX_TEST_HADOOP");
        let state = tempfile::Builder::new().prefix("hushdex-own").tempdir_in("/tmp").unwrap();
        let (mut sandbox, mut outside) = (Sandbox::with_sample(), Sandbox::new());
        let host = if options.contains("--nodes") { "master" } else { "localhost" };
        for each in [&mut sandbox, &mut outside] {
            each.variables.push(("HUSHDEX_CLUSTER_STATE", state.path().into()));
        }
        sandbox.variables.push(("HBASE", format!("hbase://{host}:16000").into()));
        sandbox.variables.push(("HUSHDEX_STORE", format!("hbase://{host}:16000/mail").into()));
        sandbox.runner = vec![project().join("scripts/cluster.sh"), "run".into()];
        let cluster = Self { sandbox, outside, state: Some(state) };
        cluster.outside.ok(&format!("cluster.sh up {options}"));
        cluster
    }

    /// Runs another test of this target against it, with some variables.
    #[track_caller]
    pub fn passes(&self, variables: &str, test: &str) {
        let suite = std::env::current_exe().unwrap();
        let said =
            self.ok(&format!("{variables} '{}' --include-ignored --exact {test}", suite.display()));
        assert!(said.contains(" 1 passed"), "{said}");
    }

    /// Starts the daemons that have ended.
    pub fn mend(&self) {
        self.outside.ok("cluster.sh up");
    }
}

impl Deref for OwnCluster {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl Drop for OwnCluster {
    fn drop(&mut self) {
        self.outside.run("cluster.sh down --kill");
        if let Some(state) = self.state.take().filter(|_| std::thread::panicking()) {
            eprintln!("the cluster's logs are in {}", state.keep().display());
        }
    }
}
