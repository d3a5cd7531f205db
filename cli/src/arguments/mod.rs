//! The command line. Programs rely on it: extend it, and rename nothing.

mod changes;
mod duties;
mod index_step;
mod inputs;

use std::ffi::OsString;
use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use hushdex_client::{CollectionId, OnDamage, PublicKey, Query};

pub use self::changes::{Add, Delete, Index, Sync};
pub use self::duties::{Erase, Hold, Restore, RestoreFormat, Sources};
pub use self::index_step::IndexStep;
pub use self::inputs::{Inputs, Login};
use crate::commands::serve::Serve;
use crate::commands::web::Web;
use crate::layout::Layout;

/// Keyword search over encrypted mail and documents, on machines that you need not trust.
#[derive(Parser)]
#[command(name = "hushdex", version, max_term_width = 100)]
#[command(after_help = "Through a server, every command needs a key.\n\
    Exit codes: 0 found or done, 1 nothing found, 2 error.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// A directory, https://HOST:PORT, s3://BUCKET/PREFIX, or hbase://HOST:PORT/NAME [default: ~/.local/share/hushdex/store]
    #[arg(long, global = true, env = "HUSHDEX_STORE", help_heading = "Global options")]
    pub store: Option<PathBuf>,
    /// Use a bucket that ignores conditional writes. Two commands that change it at once can then
    /// destroy the collection
    #[arg(long, global = true, help_heading = "Global options")]
    pub single_writer: bool,
    /// Keep no cache, and search the store itself. It then learns which documents each search finds, and
    /// from those it can often tell the words
    #[arg(long, global = true, help_heading = "Global options")]
    pub direct: bool,

    /// The most that is kept on this machine, so that a store elsewhere learns nothing of searches [default: 8192]
    #[arg(
        long,
        global = true,
        env = "HUSHDEX_CACHE_LIMIT",
        value_name = "MIB",
        help_heading = "Global options"
    )]
    pub cache_limit: Option<NonZeroU32>,

    /// For the scripts: the export was just taken from this store, so it may not be an old one
    #[arg(long, global = true, hide = true, value_name = "URL")]
    pub export_of: Option<PathBuf>,
    /// Refuse a store or an export that holds another collection; `hushdex info` prints the id
    #[arg(
        long,
        global = true,
        env = "HUSHDEX_COLLECTION",
        value_name = "ID",
        help_heading = "Global options"
    )]
    pub collection: Option<CollectionId>,

    /// Your key file [default: ~/.config/hushdex/owner.key]
    #[arg(long, global = true, env = "HUSHDEX_KEY", help_heading = "Global options")]
    pub key: Option<PathBuf>,
    /// A file whose first line is the key's passphrase [default: ask]
    #[arg(
        long,
        global = true,
        env = "HUSHDEX_PASSPHRASE_FILE",
        value_name = "FILE",
        help_heading = "Global options"
    )]
    pub passphrase_file: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a packed collection of some files or IMAP accounts, or bring it up to date with them
    ///
    /// It adds what is new, and follows mail that has moved within its group. Of a file that has
    /// changed, it keeps both versions. It remembers the options that list and group the documents.
    ///
    /// A PATH may also be an IMAP account, as imaps://USER@HOST[:PORT][/FOLDER], or imap://... for STARTTLS.
    #[command(
        after_help = "Example:\n  hushdex sync ~/Mail\n  hushdex sync imaps://desk@mail.example"
    )]
    Sync(Sync),

    /// Encrypt and index files into an empty store, making the owner's key if there is none
    #[command(after_help = "Example:\n  hushdex index ~/Mail --groups top-folder")]
    Index(Index),
    /// Find documents, newest first
    #[command(
        after_help = "Example:\n  hushdex search '\"pipeline capacity\" (from:legal OR date:2001..) NOT draft' --limit 10"
    )]
    Search(Search),
    /// Search and read in a browser
    ///
    /// It serves a page to this machine alone, prints its address, and opens that in BROWSER or your
    /// usual browser. The page changes nothing in the store.
    #[command(after_help = "Example:\n  hushdex --key auditor.key web")]
    Web(Web),
    /// Write a document's original bytes
    #[command(after_help = "Example:\n  hushdex get legal/296.eml > message.eml")]
    Get { name: OsString },
    /// Add the documents that the collection lacks, all at once or not at all
    ///
    /// A document is known by its path below the folder that you give, so give the same folder as
    /// to `index`, not one inside it. A message of an mbox or a Maildir is known by its content,
    /// however it was flagged or moved.
    #[command(after_help = "Example:\n  hushdex add ~/Mail")]
    Add(Add),
    /// Delete documents, all at once or not at all
    ///
    /// Their words stay in the index until the next `erase` or `compact`.
    #[command(after_help = "Example:\n  hushdex search -l lottery | hushdex delete --from -")]
    Delete(Delete),
    /// Remove the documents that match a query, with their words and names, after asking
    ///
    /// Their earlier versions go too, and no sync brings them back. A document under a hold stays. If it
    /// is cut off, run it again.
    #[command(
        after_help = "Example:\n  hushdex erase from:jeff.dasovitch --dry-run\n  hushdex erase older-than:7y --yes"
    )]
    Erase(Erase),
    /// Keep every document that matches a query, now or later, from being removed
    ///
    /// A document that has once matched stays held, even if it moves, until the hold is released.
    #[command(
        after_help = "Example:\n  hushdex hold pipeline-suit 'pipeline received:2001..'\n  hushdex hold --list"
    )]
    Hold(Hold),
    /// Write documents into a new folder, with their folders, flags and times
    ///
    /// The folder gets a manifest, SHA256SUMS. A user's key restores the documents of its groups.
    #[command(after_help = "Example:\n  hushdex restore ~/restored group:legal --format mbox")]
    Restore(Restore),
    /// List the paths that are archived, and what became of their items; exit with 2 if a last run failed
    #[command(after_help = "Example:\n  hushdex sources")]
    Sources(Sources),
    /// Verify the store; with the owner's key, also that the index says what the documents say
    #[command(after_help = "Example:\n  hushdex check --sources")]
    Check {
        /// Also read every source again, and fail if the collection lacks any of its documents
        #[arg(long)]
        sources: bool,
        /// Follow even a link that leads out of its group, as the sync did
        #[arg(long, requires = "sources")]
        follow_links: bool,
        #[command(flatten)]
        signer: Signer,
        #[command(flatten)]
        login: Login,
    },
    /// Let a user search and read some groups
    #[command(
        after_help = "Example:\n  hushdex grant auditor --group legal --group finance --out auditor.key"
    )]
    Grant(Grant),
    /// Take users' access away, by compacting under new keys; other users' key files go on working
    #[command(after_help = "Example:\n  hushdex revoke auditor")]
    Revoke {
        #[arg(required = true, value_name = "USER")]
        users: Vec<String>,
        #[command(flatten)]
        damage: Damage,
    },
    /// List the users, each on a line with their groups, between tabs
    #[command(after_help = "Example:\n  hushdex users")]
    Users {
        /// Print one JSON object for each user
        #[arg(long)]
        json: bool,
    },
    /// Rebuild the collection under new keys, giving space back
    ///
    /// The defaults below are those of `index`. Here an option that is not given stays as the
    /// collection has it, but the threshold is worked out afresh.
    #[command(
        after_help = "Example:\n  hushdex compact --updates forward-private --padding tiered"
    )]
    Compact {
        #[command(flatten)]
        layout: Layout,
        #[command(flatten)]
        damage: Damage,
    },
    /// Rebuild a collection that an older hushdex wrote in today's format; key files go on working
    ///
    /// It is all or nothing, and keeps the old data until the new has passed `check`. It needs room for a
    /// second copy in the store, and for two in TMPDIR.
    #[command(after_help = "Example:\n  hushdex upgrade")]
    Upgrade(Damage),
    /// Remove the collection from its store for good, after asking (needs no key)
    ///
    /// Key files and exports stay. On HBase it deletes the five tables.
    #[command(after_help = "Example:\n  hushdex export backup/ && hushdex drop")]
    Drop {
        /// Do not ask; give --collection too, to be sure of which
        #[arg(long)]
        yes: bool,
    },
    /// Give the key file a passphrase, or change or remove it
    #[command(after_help = "Example:\n  hushdex --key auditor.key passphrase")]
    Passphrase {
        /// A file whose first line is the new passphrase [default: ask]
        #[arg(long, value_name = "FILE")]
        new_passphrase_file: Option<PathBuf>,
        /// Leave the key file with no passphrase
        #[arg(long, conflicts_with = "new_passphrase_file")]
        remove: bool,
    },
    /// Accept a store that shows an older state than before, because you restored it
    ///
    /// This machine then forgets the later states, and any revocation that they had.
    #[command(after_help = "Example:\n  hushdex accept")]
    Accept {
        /// Accept an export instead of the store
        #[arg(long, value_name = "DIR")]
        export: Option<PathBuf>,
    },
    /// Print the owner's public key, with which anyone can verify their collections
    #[command(after_help = "Example:\n  hushdex public-key")]
    PublicKey {
        /// Make the owner's key if there is none, as for a server that is yet to be filled
        #[arg(long)]
        new: bool,
    },
    /// Serve the store to the holders of its keys, who name it with --store https://... (needs no key)
    ///
    /// It prints its address once it listens, and stops on SIGTERM.
    #[command(
        after_help = "Example:\n  hushdex serve --listen 0.0.0.0:8443 --tls-cert cert.pem --tls-key key.pem"
    )]
    Serve(Serve),
    /// Describe the collection; with a key, name its groups too
    #[command(after_help = "Example:\n  hushdex info --json")]
    Info {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Make or update a verified copy in another store, which can be searched as it is (needs no key)
    ///
    /// Reading a copy in a local folder shows the original nothing, not even which attachments you open.
    #[command(after_help = "Example:\n  hushdex copy --to s3://backups/mail")]
    Copy {
        /// An empty store, or an earlier copy: a directory, or any address that --store takes
        #[arg(long, value_name = "STORE")]
        to: PathBuf,
        /// Make a new collection under a new owner's key, which is written to this file. It needs the present
        /// owner's key and an empty store. If it is cut off, run it again
        #[arg(long, value_name = "FILE", conflicts_with = "owner")]
        new_key: Option<PathBuf>,
        #[command(flatten)]
        signer: Signer,
    },
    /// Write the collection as a region export, for jobs or as a backup (needs no key)
    #[command(after_help = "Example:\n  hushdex export backup/")]
    Export {
        directory: PathBuf,
        #[arg(long, value_enum, default_value = "text")]
        format: ExportFormat,
        /// Cut each region into files of about this size, so that jobs can read and rewrite less; try 16
        #[arg(long, value_name = "MIB")]
        part_size: Option<NonZeroU32>,
    },
    /// Load a region export, or HBase's Export of the five tables, into an empty store (needs no key)
    #[command(after_help = "Example:\n  hushdex --store restored import backup/")]
    Import {
        directory: PathBuf,
        /// Only make the HBase tables, split for this export, for HBase's Import to fill
        #[arg(long)]
        tables_only: bool,
        /// The rows will come from load.sh, which commits them as a change
        #[arg(long, hide = true, requires = "tables_only")]
        for_job: bool,
        /// Load the sound documents of a damaged export, for `compact` or `revoke` to rebuild
        #[arg(long, conflicts_with = "tables_only")]
        skip_damaged: bool,
        #[command(flatten)]
        signer: Signer,
    },
    /// Write documents as a packed corpus for scripts/index.sh. It is plaintext
    #[command(after_help = "Example:\n  hushdex pack ~/Mail --groups top-folder --out packed/")]
    Pack {
        #[command(flatten)]
        inputs: Inputs,
        /// A new directory
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// So much of documents goes into each file, and so into each packed segment [default: 512]
        #[arg(long, value_name = "MIB")]
        part_size: Option<NonZeroU32>,
    },
    /// The owner's steps of scripts/index.sh; each reads a job's output on standard input
    #[command(hide = true)]
    IndexStep {
        folder: PathBuf,
        #[command(subcommand)]
        step: IndexStep,
    },
    /// Write the search tokens of a query as JSON lines, for the search job or `answer`
    #[command(
        after_help = "Example:\n  hushdex trapdoor --locator pipeline capacity > trapdoors.jsonl"
    )]
    Trapdoor(Trapdoor),
    /// Answer trapdoors from the store, as the search job does from an export (needs no key)
    #[command(after_help = "Example:\n  hushdex answer trapdoors.jsonl --out results/")]
    Answer {
        trapdoors: PathBuf,
        /// A new directory for the ids and the sealed documents
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Search the results of the search job or `answer`, and print what `search` prints
    #[command(after_help = "Example:\n  hushdex open results/ pipeline capacity")]
    Open {
        results: PathBuf,
        #[command(flatten)]
        search: Search,
        /// For scripts/search.sh: print what the collect job must fetch for this search
        #[arg(long, hide = true)]
        plan: bool,
    },
    /// Answer the request of `add --request` with an offer of free slots (needs no key)
    #[command(after_help = "Example:\n  hushdex reserve request.json --out offer.json")]
    Reserve {
        request: PathBuf,
        /// Where to write the offer
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Apply the token of `add --token` or `delete --token`, or an update job's change set (needs no key)
    #[command(after_help = "Example:\n  hushdex commit token.json")]
    Commit { token: PathBuf },

    /// Write the job scripts, Hadoop's settings, the man pages and shell completions
    #[command(
        after_help = "Example:\n  hushdex extras ~/hushdex && ~/hushdex/scripts/search.sh --help"
    )]
    Extras {
        /// A new directory
        directory: PathBuf,
    },
}

#[derive(Args)]
pub struct Signer {
    /// Refuse a collection that this owner did not sign; `hushdex public-key` prints it
    #[arg(long, value_name = "PUBLIC-KEY")]
    pub owner: Option<PublicKey>,
}

#[derive(Args)]
pub struct Damage {
    /// Go on without the documents that do not open, and name them. They are then gone for good
    #[arg(long)]
    pub skip_damaged: bool,
}

impl Damage {
    pub fn parsed(&self) -> OnDamage {
        if self.skip_damaged { OnDamage::Skip } else { OnDamage::Fail }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ExportFormat {
    /// A line for each row
    Text,
    /// SequenceFiles, as HBase's Export writes and its Import reads
    Hbase,
}

#[derive(Args)]
pub struct Search {
    /// Words, prefix*, "phrases", OR, NOT, NEAR/5, parentheses, from:, to:, cc:, bcc:, subject:, filename:, label:,
    /// folder:, group:, id:, mid:, thread:, size:10k.., has:attachment, has:unindexed, is:replaced, before:, after:, date:2001-03..2001-05-02,
    /// received:2024.. and older-than:7y
    #[arg(required = true)]
    pub query: Vec<String>,
    /// Print only the names, one a line
    #[arg(short, long, group = "form")]
    pub list: bool,
    /// Print only how many documents match, whatever --limit says
    #[arg(short, long, group = "form")]
    pub count: bool,
    /// Print one JSON object for each document
    #[arg(long, group = "form")]
    pub json: bool,
    /// Print a table for a spreadsheet
    #[arg(long, group = "form")]
    pub csv: bool,
    /// Write the documents as an mbox, for a mail client
    #[arg(long, group = "form")]
    pub mbox: bool,
    /// Save the documents in this new folder, with a manifest SHA256SUMS; with --mbox, as hits.mbox there
    #[arg(long, value_name = "DIR", conflicts_with_all = ["count", "list", "json", "csv"])]
    pub out: Option<PathBuf>,
    /// Show only the first N [default: all; on a terminal, in a pager]
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Which documents come first; those without a date come last
    #[arg(long, value_enum, default_value = "newest")]
    pub sort: Sort,
    /// Show the copies of a message once, and say how many there are
    #[arg(long)]
    pub unique: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Sort {
    Newest,
    Oldest,
}

impl Search {
    /// Gives a query the order and the folding that were asked for.
    pub fn arrange(&self, query: Query) -> Query {
        let query = if self.sort == Sort::Oldest { query.oldest_first() } else { query };
        if self.unique { query.unique() } else { query }
    }
}

#[derive(Args)]
pub struct Grant {
    pub user: String,
    /// One of the user's groups; give every one of them. Leaving one out rekeys the collection
    #[arg(long = "group", value_name = "GROUP", required = true)]
    pub groups: Vec<String>,
    /// Where to write the user's key file
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// Revoke the user's present key in the same change, as after a lost laptop. It rekeys the collection
    #[arg(long)]
    pub new_key: bool,
    #[command(flatten)]
    pub damage: Damage,
}

#[derive(Args)]
pub struct Trapdoor {
    #[arg(required = true, value_name = "WORD")]
    pub words: Vec<String>,
    /// Read the manifest and your grant from an export instead of the store
    #[arg(long, value_name = "DIR")]
    pub export: Option<PathBuf>,
    /// In a packed collection, add a line with which a server collects the documents too. It then learns
    /// the order of all documents by date
    #[arg(long, group = "tokens")]
    pub locator: bool,
    /// Write the trapdoors alone, as is the default
    #[arg(long, conflicts_with = "locator")]
    pub ids_only: bool,
    /// In a packed collection, leave out the keys. A server then passes the lists on unopened
    #[arg(long, group = "tokens")]
    pub tags_only: bool,
}

pub fn mebibytes(count: NonZeroU32) -> u64 {
    u64::from(count.get()) << 20
}
