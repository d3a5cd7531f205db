//! Which documents a command is given, and how they are grouped.

use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueEnum};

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

#[derive(Clone, Copy, ValueEnum)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

const TABLES: &str = "Tables";
