//! The job scripts where the machine or the cluster is not like ours.

mod doctor;
mod layouts;
mod scratch;
mod settings;
mod shells;

use crate::support::Sandbox;

/// Makes `site` a copy of the sandbox's Hadoop settings, with more in one file, and uses it from now on.
pub fn configure(sandbox: &mut Sandbox, file: &str, settings: &[(&str, &str)]) {
    sandbox.ok("test -d site || cp -Rp $HADOOP_CONF_DIR site");
    let mut added = String::new();
    for (name, value) in settings {
        added += &format!("<property><name>{name}</name><value>{value}</value></property>\n");
    }
    let path = format!("site/{file}");
    let text = String::from_utf8(sandbox.read(&path)).unwrap();
    sandbox.write(&path, text.replace("</configuration>", &(added + "</configuration>")));
    sandbox.variables.push(("HADOOP_CONF_DIR", sandbox.path("site")));
}
