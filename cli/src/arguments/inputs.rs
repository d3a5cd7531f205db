//! Which documents a command is given, and how they are grouped.

use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueEnum};
use hushdex_client::{Columns, Groups};

#[derive(Args)]
pub struct Inputs {
    /// Mail, text, PDF and office files; mboxes, Maildirs and PST files; archives; and folders of any of these
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Access groups: each top folder is one, or a CSV file of `name,group` rows says which
    #[arg(long, value_name = "top-folder|FILE.csv")]
    pub groups: Option<PathBuf>,
    /// Put every document in this one group
    #[arg(long, conflicts_with = "groups", value_parser = NonEmptyStringValueParser::new())]
    pub group: Option<String>,
    /// Follow even a link that leads out of its group; the group can then read its target
    #[arg(long)]
    pub follow_links: bool,
    /// Read CSV, TSV, JSON Lines and JSON arrays as a document for each row
    #[arg(long, help_heading = TABLES)]
    pub rows: bool,
    /// The column that names each row, by its heading or its number [default: FILE#N]
    #[arg(long, value_name = "COLUMN", requires = "rows", help_heading = TABLES)]
    pub name_column: Option<String>,
    /// A column to keep; it may be given several times [default: all]
    #[arg(long, value_name = "COLUMN", requires = "rows", help_heading = TABLES)]
    pub text_column: Vec<String>,
    /// The column that gives each row's group
    #[arg(long, value_name = "COLUMN", requires = "rows", conflicts_with = "groups", help_heading = TABLES)]
    pub group_column: Option<String>,
    /// The first row is a document too
    #[arg(long, requires = "rows", help_heading = TABLES)]
    pub no_header: bool,
    /// How to read a date such as 05/03/2024 [default: as the other dates of its table show]
    #[arg(long, value_enum, requires = "rows", help_heading = TABLES)]
    pub date_order: Option<DateOrder>,
}

impl Inputs {
    pub fn parsed(&self) -> hushdex_client::Inputs {
        let mut inputs = hushdex_client::Inputs::new(&self.paths);
        inputs.groups = match self.groups.as_deref() {
            None => self.group.clone().map(Groups::One),
            Some(word) if word == Path::new("top-folder") => Some(Groups::TopFolder),
            Some(file) => Some(Groups::File(file.to_owned())),
        };
        inputs.rows = self.rows.then(|| Columns {
            name: self.name_column.clone(),
            text: self.text_column.clone(),
            group: self.group_column.clone(),
            no_header: self.no_header,
        });
        inputs.date_order = self.date_order.map(|order| match order {
            DateOrder::DayFirst => hushdex_client::DateOrder::DayFirst,
            DateOrder::MonthFirst => hushdex_client::DateOrder::MonthFirst,
        });
        inputs.follow_links = self.follow_links;
        inputs
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

const TABLES: &str = "Tables";
const IMAP: &str = "IMAP";

#[derive(Args)]
pub struct Login {
    /// A shell command that prints the account's password [default: ask on the terminal]
    #[arg(long, value_name = "COMMAND", help_heading = IMAP)]
    pub password_command: Option<String>,
    /// A shell command that prints an OAuth token for the account
    #[arg(long, value_name = "COMMAND", conflicts_with = "password_command", help_heading = IMAP)]
    pub token_command: Option<String>,
    /// Trust the authorities in this PEM file, or the server's own certificate in it, and not the system's
    #[arg(long, value_name = "FILE", help_heading = IMAP)]
    pub ca: Option<PathBuf>,
    /// Give up on a server that is silent, or refuses every message, for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 120, value_parser = clap::value_parser!(u32).range(1..), help_heading = IMAP)]
    pub imap_timeout: u32,
}

impl Login {
    pub fn parsed(&self) -> hushdex_client::Login {
        let mut login = hushdex_client::Login::default();
        login.password_command = self.password_command.clone();
        login.token_command = self.token_command.clone();
        login.ca = self.ca.clone();
        login.patience = std::time::Duration::from_secs(self.imap_timeout.into());
        login
    }
}
