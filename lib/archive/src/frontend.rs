//! How the library speaks to whoever is using it.

use std::fmt::Display;
use std::io;
use std::path::Path;

use hushdex_indexer::Progress;
use hushdex_reader::Passphrase;

/// The user's side of a [`Collection`](crate::Collection): it shows what happens, and answers questions.
///
/// Every method has a default, which is what `()` does: it shows nothing, and has no passphrase.
pub trait Frontend: Send + Sync {
    /// Shows a warning, or news that cannot wait for the report. The sentence may hold the names of
    /// documents, so it must be escaped before it reaches a terminal or a page.
    fn tell(&self, _sentence: &dyn Display) {}

    /// Shows how some files were understood, which a run that is to be quiet may leave out.
    fn remark(&self, sentence: &dyn Display) {
        self.tell(sentence);
    }

    /// Returns what shows the progress of one long piece of work. It is dropped when that is done.
    fn progress(&self) -> Box<dyn Progress> {
        Box::new(())
    }

    /// Asks for the passphrase of a key file that has one.
    fn passphrase(&self, _key_file: &Path) -> io::Result<Passphrase> {
        Err(io::Error::other("it has a passphrase"))
    }

    /// Asks for the password of the IMAP account at this address, for which no command was given.
    fn imap_password(&self, _address: &str) -> io::Result<Passphrase> {
        Err(io::Error::other("it needs a command that prints its password"))
    }

    /// Asks for the passphrase of an owner's key that is about to be made. `None` leaves it without.
    fn new_owners_passphrase(&self, _key_file: &Path) -> io::Result<Option<Passphrase>> {
        Ok(None)
    }

    /// Asks for the passphrase of a user's key file that is about to be written.
    fn new_users_passphrase(&self, _key_file: &Path) -> io::Result<Option<Passphrase>> {
        Ok(None)
    }

    /// Whether a read that a change has overtaken may start again. It may not once it has shown results.
    fn may_start_again(&self) -> bool {
        true
    }

    /// Hears that a folder of an older release is about to be opened. Its file is mapped, so damage to it
    /// can raise a signal.
    fn opening_old_store(&self, _store: &Path) {}
}

impl Frontend for () {}
