//! Tests on real HDFS, YARN and HBase. `scripts/test.sh` starts them, and runs these inside their
//! network.

mod admin;
mod exports;
mod faults;
mod jobs;
mod nodes;
mod own;
mod private;
mod removal;
mod secure;
mod served;
mod sites;
mod store;
mod takeover;
mod troubles;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::time::Duration;

use hushdex_hbase::Client;
use hushdex_store::Store;

use crate::support::{Model, Sandbox, project, provided};

const MASTER: &str = "localhost:16000";

/// The tests share one cluster. The one that kills a region server takes this lock for writing.
static SERVERS: RwLock<()> = RwLock::new(());

/// No region server dies while this is held.
fn steady_servers() -> RwLockReadGuard<'static, ()> {
    SERVERS.read().unwrap_or_else(PoisonError::into_inner)
}

fn sample() -> Model {
    Model::of_folder(&project().join("datasets/sample"))
}

/// A name that no other test, and no earlier run, has used.
fn fresh_name() -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    provided("HUSHDEX_CLUSTER_STATE");
    format!("test{}x{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

fn url(name: &str) -> String {
    format!("hbase://{MASTER}/{name}")
}

fn store(name: &str) -> Box<dyn Store> {
    hushdex_store::open(url(name).as_ref(), None, None).unwrap()
}

fn client() -> Client {
    Client::new(vec![MASTER.to_owned()], Duration::from_secs(120))
}

/// `$NAME` is a fresh name, and `$HBASE` the store of that name.
fn with_hbase(mut sandbox: Sandbox) -> Sandbox {
    let name = fresh_name();
    sandbox.variables.extend([("HBASE", url(&name).into()), ("NAME", name.into())]);
    sandbox
}
