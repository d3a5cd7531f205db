//! Which documents a command is given, and how they are grouped.

use std::path::{Path, PathBuf};

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueEnum};
use hushdex_client::{Columns, Groups};

#[derive(Args)]
pub struct Inputs {
    /// Mail, text, PDF and office files; mboxes and Maildirs; archives; and folders of any of these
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
