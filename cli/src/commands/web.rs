//! `hushdex web`.

use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::{env, thread};

use anyhow::Result;
use clap::Args;
use hushdex_client::Collection;
use hushdex_web::Site;

use crate::Outcome;

use crate::terminal::note;

#[derive(Args)]
pub struct Web {
    /// Only loopback will do. Port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:0")]
    listen: String,
    /// Only print the address, and start no browser
    #[arg(long)]
    no_open: bool,
}

pub fn run(collection: Collection, Web { listen, no_open }: &Web) -> Result<Outcome> {
    let site = Site::bind(collection, listen)?;
    writeln!(io::stdout(), "{}", site.address())?;
    note("whoever has this address on this machine can read what your key opens; Ctrl-C ends that");
    if !no_open {
        let invitation = site.invitation();
        thread::spawn(move || open_browser(&invitation));
    }
    site.run()?;
    Ok(Outcome::Done)
}

fn open_browser(address: &str) {
    let is_mac = cfg!(target_os = "macos");
    let given = |variable| env::var_os(variable).filter(|value| !value.is_empty());
    // With no display, xdg-open would start a text browser in this terminal.
    let has_display = is_mac || given("DISPLAY").or(given("WAYLAND_DISPLAY")).is_some();
    let usual = has_display.then(|| if is_mac { "open" } else { "xdg-open" }.into());
    let has_opened = given("BROWSER").into_iter().chain(usual).any(|program| {
        let mut command = Command::new(program);
        command.arg(address).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        // So that Ctrl-C here does not end the browser too.
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.status().is_ok_and(|status| status.success())
    });
    if !has_opened {
        note("no browser could be started; open the address in yours");
    }
}
