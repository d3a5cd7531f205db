//! Loads the system's Kerberos library for a static `hushdex`, which cannot.

use std::process::ExitCode;

fn main() -> ExitCode {
    if std::env::args_os().len() > 1 {
        println!("A static hushdex runs this program to reach Kerberos. It has no commands.");
        return ExitCode::SUCCESS;
    }
    match hushdex_kerberos::serve() {
        Ok(()) => ExitCode::SUCCESS,
        Err(_) => ExitCode::from(2),
    }
}
