//! The embedded store does what every store must do.

use hushdex_store::Embedded;

use crate::support::conformance::conforms;

#[test]
fn the_embedded_store_conforms() {
    let folder = tempfile::tempdir().unwrap();
    conforms(|| Box::new(Embedded::at(tempfile::tempdir_in(&folder).unwrap().keep())));
}
