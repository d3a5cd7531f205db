//! The terminal, as the library's front end.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use hushdex_client::{Frontend, Passphrase, Progress, Stage};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{crash, passphrase, terminal};

pub struct Terminal {
    /// It has the passphrase of the key that the command uses.
    pub passphrase_file: Option<PathBuf>,
    /// Whether to leave out remarks and progress.
    pub is_quiet: bool,
}

impl Frontend for Terminal {
    fn tell(&self, sentence: &dyn Display) {
        terminal::note(sentence);
    }

    fn remark(&self, sentence: &dyn Display) {
        if !self.is_quiet {
            self.tell(sentence);
        }
    }

    fn progress(&self) -> Box<dyn Progress> {
        if self.is_quiet {
            return Box::new(());
        }
        let style = ProgressStyle::with_template("{msg:19} {wide_bar} {percent:>3}%  {eta} left");
        let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
        Box::new(Bar(bar.with_finish(ProgressFinish::AndClear)))
    }

    fn passphrase(&self, key_file: &Path) -> io::Result<Passphrase> {
        match &self.passphrase_file {
            Some(file) => passphrase::from_file(file),
            None => passphrase::ask(key_file),
        }
    }

    fn imap_password(&self, address: &str) -> io::Result<Passphrase> {
        passphrase::ask_for_account(address)
    }

    fn new_owners_passphrase(&self, key_file: &Path) -> io::Result<Option<Passphrase>> {
        match &self.passphrase_file {
            Some(file) => passphrase::from_file(file).map(Some),
            None => passphrase::ask_for_new_key(key_file),
        }
    }

    fn new_users_passphrase(&self, key_file: &Path) -> io::Result<Option<Passphrase>> {
        passphrase::ask_for_new_key(key_file)
    }

    fn may_start_again(&self) -> bool {
        !terminal::has_output()
    }

    fn opening_old_store(&self, store: &Path) {
        crash::blame_faults_on(store);
    }
}

/// A bar on stderr, if that is a terminal.
struct Bar(ProgressBar);

impl Progress for Bar {
    fn start(&self, stage: Stage, steps: u64) {
        self.0.reset();
        self.0.set_length(steps);
        self.0.set_message(match stage {
            Stage::Opening => "opening documents",
            Stage::Packing => "packing documents",
            Stage::Documents => "sealing documents",
            Stage::Keywords => "masking the index",
            Stage::Addresses => "masking addresses",
            Stage::Copying => "copying",
            Stage::Caching => "filling the cache",
            Stage::Checking => "checking the result",
        });
    }

    fn advance(&self, steps: u64) {
        self.0.inc(steps);
    }
}
