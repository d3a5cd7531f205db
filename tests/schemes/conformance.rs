//! The stores in a folder do what every store must do.

use hushdex_store::Embedded;
use hushdex_store::files::FileStore;

use crate::support::conformance::conforms;

#[test]
fn the_embedded_store_conforms() {
    let folder = tempfile::tempdir().unwrap();
    conforms(|| Box::new(Embedded::at(tempfile::tempdir_in(&folder).unwrap().keep())));
}

#[test]
fn the_file_store_conforms() {
    let folder = tempfile::tempdir().unwrap();
    conforms(|| Box::new(FileStore::in_folder(tempfile::tempdir_in(&folder).unwrap().keep())));
}
