//! Stores, exports and key files that a release wrote open whole. `fixtures/make.sh` made them.

use crate::support::Sandbox;

#[test]
fn format_1_opens_whole_and_can_be_changed() {
    for mode in ["in-place", "forward-private"] {
        for restore in [format!("mv {mode} store"), format!("hushdex import {mode}.export")] {
            let sandbox = Sandbox::new();
            sandbox.ok(&format!("cp -R $PROJECT/tests/fixtures/format-1/. .; {restore}"));
            sandbox.ok("hushdex check; hushdex search '*' --out all; diff -r mail all");
            sandbox.ok(&format!(
                "hushdex --key {mode}.key search '*' --out own; diff -r mail/legal own/legal"
            ));
            assert_eq!(sandbox.ok("ls own"), "legal\n");
            let locked = "hushdex --key locked.key --passphrase-file passphrase";
            assert_eq!(sandbox.ok(&format!("{locked} search -c from:legal")), "3\n");

            sandbox.write("mail/legal/new", "a zebra");
            sandbox.ok(
                "hushdex add mail; hushdex delete legal/002.eml; hushdex check; hushdex compact",
            );
            assert_eq!(
                sandbox.ok(&format!("hushdex --key {mode}.key search -l zebra")),
                "legal/new\n"
            );
        }
    }
}
