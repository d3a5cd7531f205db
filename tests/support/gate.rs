//! Holds a command still in the middle of its reading.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::Sandbox;

/// A pipe that is given to a command as one more path. The command has read the paths before it, and
/// waits there. It is stored as a document with the word "first".
pub struct Gate(PathBuf);

impl Gate {
    pub fn new(sandbox: &Sandbox, name: &str) -> Self {
        sandbox.ok(&format!("mkfifo {name}"));
        Self(sandbox.path(name))
    }

    /// Waits until the command has come to the gate. It stays there for as long as the file is open.
    pub fn hold(&self) -> File {
        File::options().write(true).open(&self.0).unwrap()
    }

    /// Waits until the command has come to the gate, acts, and lets it go on.
    pub fn meanwhile<T>(&self, act: impl FnOnce() -> T) -> T {
        let mut pipe = self.hold();
        let outcome = act();
        pipe.write_all(b"first").unwrap();
        outcome
    }
}
