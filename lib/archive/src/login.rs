//! How an IMAP account is logged in to. A secret comes from a command or from the user, and is never stored.

use std::io;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use hushdex_reader::Passphrase;
use hushdex_sources::imap::{Access, Address, Imap, Secret};
use hushdex_sources::{Files, ListOptions, Source};

use crate::{Collection, Inputs, Result};

/// How to log in to the IMAP accounts among some [`Inputs`].
///
/// A command is run by `sh`, with the account in `HUSHDEX_IMAP_USER` and `HUSHDEX_IMAP_HOST`, and the first line that
/// it prints is the secret. Without one, the [`Frontend`](crate::Frontend) is asked for a password.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Login {
    /// The command that prints the password.
    pub password_command: Option<String>,
    /// The command that prints an OAuth token. It goes before a password.
    pub token_command: Option<String>,
    /// A file in PEM of the authorities to trust in place of the system's, or of the server's own certificate.
    pub ca: Option<PathBuf>,
    /// How long the server may be silent, or refuse every message, before it is given up.
    pub patience: Duration,
}

impl Default for Login {
    fn default() -> Self {
        Self {
            password_command: None,
            token_command: None,
            ca: None,
            patience: Duration::from_secs(120),
        }
    }
}

impl Collection {
    /// Lists some paths, or one account, all of whose mail is fetched when its items are opened.
    pub(crate) fn list_whole(
        &self,
        inputs: &Inputs,
        options: ListOptions,
    ) -> Result<Box<dyn Source>> {
        if let [only] = &inputs.paths[..]
            && let Some(address) = Address::of(only)?
        {
            return Ok(self.list_account(address, &inputs.login)?.round(options, None));
        }
        Ok(Box::new(Files::list(&inputs.paths, options)?))
    }

    /// Logs in to an account, and lists its messages.
    pub(crate) fn list_account(&self, address: Address, login: &Login) -> Result<Imap> {
        let secret = match (login.token_command.clone(), &login.password_command) {
            (Some(command), _) => {
                let address = address.clone();
                Ok(Secret::Token(Box::new(move || first_line_of(&command, &address))))
            }
            (None, Some(command)) => first_line_of(command, &address).map(Secret::Password),
            (None, None) => self.frontend.imap_password(&address.to_string()).map(Secret::Password),
        };
        let secret = secret.map_err(|error| hushdex_sources::Error::Imap {
            address: address.to_string(),
            problem: error.to_string(),
        })?;
        Ok(Imap::list(address, Access { secret, ca: login.ca.clone(), patience: login.patience })?)
    }
}

/// The command keeps the terminal, since it may have to ask for a passphrase of its own.
fn first_line_of(command: &str, address: &Address) -> io::Result<Passphrase> {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).stdin(Stdio::inherit()).stderr(Stdio::inherit());
    let output = shell
        .env("HUSHDEX_IMAP_USER", &address.user)
        .env("HUSHDEX_IMAP_HOST", &address.host)
        .output()?;
    let fault =
        |what: &str| io::Error::other(format!("the command for its password or token {what}"));
    let text = Passphrase::new(
        String::from_utf8(output.stdout)
            .map_err(|_| fault("printed something other than UTF-8"))?,
    );
    match text.trim_start_matches('\u{feff}').lines().next() {
        _ if !output.status.success() => Err(fault(&format!("failed with {}", output.status))),
        None | Some("") => Err(fault("printed nothing")),
        Some(line) => Ok(line.to_owned().into()),
    }
}
