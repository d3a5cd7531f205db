//! Real processes are killed, and their writes fail, at chosen system calls. strace does both.

use std::collections::HashMap;

use crate::support::Sandbox;

/// Every call that changes a file, or makes a change durable.
const WRITES: &str = "pwrite64,writev,pwritev,write,fsync,fdatasync,ftruncate,mkdir,rename,\
    renameat,renameat2,link,linkat,unlink,rmdir";

const ANSWERS: &str =
    "hushdex check; hushdex info | grep -E '^generation|^updates|^format|^scheme'; hushdex users
    for word in meeting R1655 zebra; do hushdex search $word || (($? == 1)); done";

/// A collection of an older format answers nothing, so it must keep every byte.
const OLD_BYTES: &str = "rm -rf old; hushdex export old; cat old/manifest.json old/*/* | cksum";

struct Trial {
    sandbox: Sandbox,
    command: &'static str,
    before: String,
    after: String,
}

impl Trial {
    fn new(setup: &str, command: &'static str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("more/legal/296.eml", "a zebra at the meeting");
        sandbox.ok(&format!(
            "mkdir mail more/new; cp sample/support/29* more/new
            (cd sample; cp --parents */2[89]?.eml $OLDPWD/mail); mkdir -p start/store start/keys; cd start
            export HUSHDEX_STORE=store HUSHDEX_KEY=keys/owner.key; {setup}"
        ));
        let mut trial = Self { sandbox, command, before: String::new(), after: String::new() };
        trial.sandbox.variables.push(("HUSHDEX_KEY", trial.sandbox.path("keys/owner.key")));
        trial.reset();
        trial.before = trial.answers();
        trial.sandbox.ok(command);
        trial.after = trial.answers();
        assert_ne!(trial.before, trial.after);
        trial
    }

    fn all() -> impl Iterator<Item = Self> {
        const DELETE: &str = "hushdex delete legal/296.eml support/299.eml engineering/298.eml";
        let index = |layout| {
            format!(
                "hushdex index ../mail --groups top-folder --regions 3 {layout}; hushdex grant user --group legal --out keys/user"
            )
        };
        // The second segment is small, so the next addition merges with it.
        let segments = index("--updates forward-private --padding tiered")
            + "; hushdex add ../sample/legal/296.eml";
        let packed = index("--scheme packed") + "; hushdex add ../sample/legal/296.eml";
        let released = |format, mode| {
            format!(
                "old=$PROJECT/tests/fixtures/format-{format}; cp -R $old/{mode}/* store; cp $old/owner.key keys"
            )
        };
        let trials = [
            (String::new(), "hushdex index --scheme paper mail --groups top-folder --regions 3"),
            (index("--scheme paper"), "hushdex add more --replace"),
            (index("--scheme paper"), DELETE),
            (index("--scheme paper"), "hushdex compact --updates forward-private --padding tiered"),
            (segments.clone(), "hushdex add more --replace"),
            (segments.clone(), DELETE),
            (segments, "hushdex revoke user"),
            (String::new(), "hushdex sync mail --groups top-folder --regions 3"),
            (packed.clone(), "hushdex sync more --delete --force"),
            (packed.clone(), DELETE),
            (packed, "hushdex revoke user"),
            (index("--scheme paper"), "hushdex compact --scheme packed"),
            (released(1, "in-place"), "hushdex revoke counsel"),
            (released(2, "packed"), "hushdex upgrade"),
        ];
        trials.into_iter().map(|(setup, command)| Self::new(&setup, command))
    }

    fn reset(&self) {
        self.sandbox.ok("rm -rf store keys state cache; cp -r start/* .");
    }

    fn answers(&self) -> String {
        match self.sandbox.run("hushdex info").err {
            said if said.contains("holds no collection") => String::new(),
            said if said.contains("must run `hushdex upgrade`") => self.sandbox.ok(OLD_BYTES),
            _ => self.sandbox.ok(ANSWERS),
        }
    }

    /// Each of the command's calls of these kinds, as its name and its number among its namesakes.
    fn calls(&self, kinds: &str) -> Vec<(String, u32)> {
        self.reset();
        let trace =
            self.sandbox.ok(&format!("strace -o /dev/stdout -e trace={kinds} {}", self.command));
        let mut counts = HashMap::<_, u32>::new();
        let number = |line: &str| {
            let name = line.split_once('(')?.0.to_owned();
            let count = counts.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            // How often a thread waits differs from run to run, and stderr is not the store.
            let counts = !["futex", "sched_yield", "execve"].contains(&&*name)
                && !line.starts_with("write(2,");
            counts.then_some((name, *count))
        };
        trace.lines().filter_map(number).collect()
    }

    /// Returns the exit code, and whether the change was made. The command must then succeed.
    fn inject(&self, (call, number): &(String, u32), fault: &str) -> (Option<i32>, bool) {
        self.reset();
        let strace = format!("strace -o /dev/null -e inject={call}:{fault}:when={number}");
        let run = self.sandbox.run(&format!("{strace} {} && true", self.command));
        let answers = self.answers();
        assert!(answers == self.before || answers == self.after, "{call} {number}: {answers}");
        if answers == self.before {
            assert_ne!(run.code, Some(0), "{call} {number}");
            self.sandbox.ok(self.command);
            assert_eq!(self.answers(), self.after, "{call} {number}");
        }
        (run.code, answers == self.after)
    }
}

#[test]
#[ignore = "needs strace"]
fn a_kill_at_any_point_leaves_the_store_as_before_or_as_after() {
    let mut killed = 0;
    for trial in Trial::all() {
        let mut points = trial.calls(WRITES);
        let mut others = trial.calls("all");
        others.retain(|call| !points.contains(call));
        // The last ones follow the commit.
        points.extend(others.split_off(others.len() - 10));
        points.extend(fastrand::Rng::with_seed(1).choose_multiple(others, 10));
        let outcomes: Vec<_> =
            points.iter().map(|call| trial.inject(call, "signal=KILL")).collect();
        assert!(outcomes.contains(&(Some(137), false)) && outcomes.contains(&(Some(137), true)));
        killed += outcomes.iter().filter(|(code, _)| *code == Some(137)).count();
    }
    assert!(killed >= 200, "only {killed} kills");
}

#[test]
#[ignore = "needs strace"]
fn a_failure_of_any_write_leaves_the_store_as_before_or_as_after() {
    for trial in Trial::all() {
        let mut failed = 0;
        for (call, error) in trial.calls(WRITES).iter().zip(["ENOSPC", "EIO"].iter().cycle()) {
            let (code, _) = trial.inject(call, &format!("error={error}"));
            assert!(matches!(code, Some(0 | 2)), "{call:?}: {code:?}");
            failed += u32::from(code == Some(2));
        }
        assert!(failed >= 3, "{}", trial.command);
    }
}
