//! HBase's own client, for what only an administrator does.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::Mutex;

use crate::support::Sandbox;

/// A running `tests/java/Administer.java`. It ends with its input.
pub struct Admin(Child);

impl Admin {
    pub fn start(sandbox: &Sandbox) -> Self {
        let mut command = sandbox.command(
            "cd $HUSHDEX_CLUSTER_STATE
            exec java $HADOOP_OPTS --add-opens=java.base/{java.nio,sun.nio.ch}=ALL-UNNAMED \
                -cp \"$(hbase classpath)\" $PROJECT/tests/java/Administer.java 2>> logs/admin.log",
        );
        Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap())
    }

    #[track_caller]
    pub fn run(&mut self, line: &str) {
        writeln!(self.0.stdin.as_mut().unwrap(), "{line}").unwrap();
        let said = BufReader::new(self.0.stdout.as_mut().unwrap()).lines().next();
        assert_eq!(said.map(Result::unwrap).as_deref(), Some("done"), "{line}; see logs/admin.log");
    }
}

/// On the cluster that the tests share.
#[track_caller]
pub fn administer(line: &str) {
    static ADMIN: Mutex<Option<Admin>> = Mutex::new(None);
    let (mut admin, sandbox) = (ADMIN.lock().unwrap(), Sandbox::new());
    admin.get_or_insert_with(|| Admin::start(&sandbox)).run(line);
}
