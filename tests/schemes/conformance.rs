//! The store in a folder does what every store must do.

use hushdex_store::files::FileStore;

use crate::support::conformance::conforms;

#[test]
fn the_file_store_conforms() {
    let folder = tempfile::tempdir().unwrap();
    conforms(|| Box::new(FileStore::in_folder(tempfile::tempdir_in(&folder).unwrap().keep())));
}
