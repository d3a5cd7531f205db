//! A store with flipped bits, or cut short, gives the right answer or exit code 2.

use std::fs;

use crate::support::{Sandbox, files};

const READS: [&str; 4] = [
    "hushdex search meeting",
    "hushdex --key legal.key search -l R1655",
    "hushdex get legal/296.eml",
    "hushdex search -c zebra",
];

#[test]
fn no_damage_gives_a_wrong_answer_or_a_crash() {
    damage("paper");
}

#[test]
fn no_damage_to_a_packed_store_gives_a_wrong_answer_or_a_crash() {
    damage("packed");
}

fn damage(scheme: &str) {
    let mut sandbox = Sandbox::new();
    sandbox.variables.push(("SCHEME", scheme.into()));
    sandbox.write("more/legal/new", "a zebra at the meeting");
    sandbox.ok("mkdir few; cp -r sample/legal few; mkdir few/other; cp sample/support/299.eml few/other
        hushdex index few --groups top-folder --regions 2 --scheme $SCHEME; hushdex grant u --group legal --out legal.key
        hushdex delete other/299.eml; hushdex add more");
    let expected = READS.map(|read| sandbox.ok(read));
    let mut stored = files(&sandbox.path("store"));
    stored.retain(|file| !file.ends_with("hushdex.lock"));
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for (round, file) in stored.iter().cycle().take(160).enumerate() {
        let whole = fs::read(file).unwrap();
        let (mut damaged, at) = (whole.clone(), random.usize(..whole.len()));
        match random.u8(..3) {
            0 => damaged.truncate(at),
            1 => damaged[at..whole.len().min(at + 4096)].fill(0),
            _ => (0..60).for_each(|_| damaged[random.usize(..whole.len())] ^= 1 << random.u8(..8)),
        }
        fs::write(file, damaged).unwrap();
        let mut is_damaged = false;
        for (read, expected) in READS.iter().zip(&expected) {
            let run = sandbox.run(read);
            is_damaged |= run.code == Some(2);
            assert!(run.code == Some(2) || run.out == *expected, "round {round}, {read}: {run:?}");
        }
        let check = sandbox.run("hushdex check");
        assert!(
            check.code == Some(2) || (check.code == Some(0) && !is_damaged),
            "round {round}: {check:?}"
        );
        refused += u32::from(is_damaged);
        fs::write(file, whole).unwrap();
    }
    assert!(refused > 10, "only {refused} rounds hit anything");
}
