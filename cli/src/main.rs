//! The command for owners and users.

mod arguments;
mod ask;
mod at_path;
mod commands;
mod crash;
mod frontend;
mod help;
mod json;
mod layout;
mod pager;
mod passphrase;
mod remarks;
mod results;
mod spreadsheet;
mod terminal;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::FromArgMatches;
use clap::error::{ContextKind, ContextValue, ErrorKind as Misuse};

use crate::arguments::Arguments;

/// The exit codes are grep's. Of two outcomes, the greater is the worse.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Done = 0,
    NothingFound = 1,
    Failed = 2,
}

fn main() -> ExitCode {
    hushdex_client::serve_if_asked();
    hushdex_client::use_built_in_name_services();
    let outcome = commands::run(arguments()).unwrap_or_else(|error| {
        let io_error = error.downcast_ref::<std::io::Error>();
        if io_error.is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
            return Outcome::Done;
        }
        terminal::note(format_args!("error: {error:#}"));
        Outcome::Failed
    });
    ExitCode::from(outcome as u8)
}

fn arguments() -> Arguments {
    let matches = help::command_line().try_get_matches();
    matches.and_then(|matches| Arguments::from_arg_matches(&matches)).unwrap_or_else(|mut error| {
        // Other programs leave a word out for `-word`, which here reads as an option.
        let said = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
        if error.kind() == Misuse::UnknownArgument
            && said(ContextKind::Usage).contains("<QUERY>")
            && !said(ContextKind::InvalidArg).starts_with("--")
        {
            let tip = "to leave a word out, write NOT before it".into();
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip]));
        }
        error.exit()
    })
}
