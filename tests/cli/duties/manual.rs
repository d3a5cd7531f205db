//! Runs the examples of `docs/duties.md` as they are written, one after the other.

use std::fs;

use crate::support::{Sandbox, project};

/// Whether `line` is `pattern`, in which "…" stands for any text.
fn fits(line: &str, pattern: &str) -> bool {
    match pattern.split_once('…') {
        None => line == pattern,
        Some((start, rest)) => line.strip_prefix(start).is_some_and(|line| {
            line.char_indices()
                .map(|(at, _)| at)
                .chain([line.len()])
                .any(|at| fits(&line[at..], rest))
        }),
    }
}

#[test]
fn each_example_prints_what_the_manual_shows() {
    let (sandbox, page) =
        (Sandbox::new(), fs::read_to_string(project().join("docs/duties.md")).unwrap());
    sandbox.ok("ln -s $PROJECT/datasets .");
    let examples = page.split("```console\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let commands = Vec::from_iter(
        examples.flat_map(|example| example.strip_prefix("$ ").unwrap().split("\n$ ")),
    );
    for command in &commands {
        let (line, shown) = command.split_once('\n').unwrap_or((command, ""));
        let printed = sandbox.run(&format!("set +e; exec 2>&1; {line}")).out;
        let is_as_shown = printed.lines().count() == shown.lines().count()
            && printed.lines().zip(shown.lines()).all(|(line, pattern)| fits(line, pattern));
        assert!(is_as_shown, "$ {line}\nprinted\n{printed}\nbut the manual shows\n{shown}");
    }
    assert!(commands.len() > 30);
}
