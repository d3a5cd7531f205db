//! A store with flipped bits, or cut short, gives the right answer or exit code 2.

use std::fs;

use crate::support::{Sandbox, files};

const PAGE: usize = 4096;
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
    let data =
        files(&sandbox.path("store")).into_iter().find(|file| file.ends_with("data.mdb")).unwrap();
    let (whole, mut random) = (fs::read(&data).unwrap(), fastrand::Rng::with_seed(1));

    let mut refused = 0;
    for round in 0..400 {
        let mut damaged = whole.clone();
        let page = random.usize(..whole.len() / PAGE) * PAGE;
        match round % 8 {
            0 => damaged.truncate(page + random.usize(..2) * 100),
            1 => damaged[page..page + PAGE].fill(0),
            // The two roots, and then the headers and offsets that LMDB trusts.
            2 => damaged[page % (2 * PAGE) + random.usize(..160)] ^= 1 << random.u8(..8),
            3..6 => (page % (9 * PAGE)..whole.len()).step_by(9 * PAGE).for_each(|page| {
                damaged[page + random.usize(..64)] ^= 1 << random.u8(..8);
            }),
            _ => (0..60).for_each(|_| damaged[random.usize(..whole.len())] ^= 1 << random.u8(..8)),
        }
        fs::write(&data, damaged).unwrap();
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
    }
    assert!(refused > 100, "only {refused} rounds hit anything");
}
