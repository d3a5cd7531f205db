//! The key of a [`Collection`]: how it is loaded, made and protected.

use std::path::Path;

use hushdex_reader::{Key, OwnerKey, Reader};
use hushdex_scheme::{Manifest, PublicKey};

use crate::paths::resolved;
use crate::{Collection, Error, Result};

impl Collection {
    /// The path of the key file.
    pub fn key_file(&self) -> Result<&Path> {
        self.key_file.as_deref().ok_or(Error::NoHome("--key"))
    }

    /// Loads the key. Its passphrase is asked for only once.
    pub fn key(&self) -> Result<&Key> {
        if let Some(key) = self.key.get() {
            return Ok(key);
        }
        let path = self.key_file()?;
        let key = Key::load_with(path, || self.frontend.passphrase(path))?;
        Ok(self.key.get_or_init(|| key))
    }

    /// Makes the owner's key file if there is none. A first build does this by itself.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.make_key_if_absent()?;
    /// println!("hushdex serve --owner {}", collection.public_key()?);
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn make_key_if_absent(&self) -> Result<()> {
        if self.key_file.is_none() && self.key.get().is_some() {
            return Ok(());
        }
        let path = self.key_file()?;
        self.confirm_outside_store(path)?;
        if path.symlink_metadata().is_ok() {
            return Ok(());
        }
        let key = self.make_key(path)?;
        self.key.get_or_init(|| key);
        Ok(())
    }

    /// Makes an owner's key in a new file.
    pub(crate) fn make_key(&self, path: &Path) -> Result<Key> {
        let passphrase = self.frontend.new_owners_passphrase(path).map_err(Error::Passphrase)?;
        let key = Key::Owner(OwnerKey::generate()?);
        key.save(path, passphrase.as_deref().map(String::as_str))?;
        self.frontend.tell(&format_args!(
            "made the owner's key {}\n  Back it up now, apart from the store. \
             Without it, nobody can ever read these documents again.",
            path.display()
        ));
        Ok(key)
    }

    /// Gives the key file another passphrase, or none.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.set_passphrase(Some("a long sentence that only you know"))?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn set_passphrase(&self, passphrase: Option<&str>) -> Result<()> {
        Ok(self.key()?.protect(self.key_file()?, passphrase)?)
    }

    /// The owner's public key, with which anyone can verify their collections. A user has it from their
    /// grant. [`Self::make_key_if_absent`] has an example.
    pub fn public_key(&self) -> Result<PublicKey> {
        match self.key()? {
            Key::Owner(key) => Ok(key.public_key()),
            key => self.with_server(None, |server| {
                Reader::unlock(server, key)?;
                Ok(server.manifest().authority.public_key)
            }),
        }
    }

    pub(crate) fn owner_key(&self) -> Result<&OwnerKey> {
        Ok(self.key()?.owner()?)
    }

    /// The key, for a command that can do without one. A key that was named must be there.
    pub(crate) fn key_if_any(&self, manifest: &Manifest) -> Result<Option<&Key>> {
        if self.is_key_named {
            return self.key().map(Some);
        }
        if !self.key_file().is_ok_and(Path::exists) {
            return Ok(None);
        }
        let key = Some(self.key()?).filter(|key| key.belongs_to(manifest));
        // A server can sign a manifest of its own, which no key of the user's fits.
        if key.is_none() {
            self.frontend.tell(
                &"warning: your key is not this collection's, so nothing shows that its owner wrote this",
            );
        }
        Ok(key)
    }

    /// A key in the store would go wherever the store goes.
    pub(crate) fn confirm_outside_store(&self, key_file: &Path) -> Result<()> {
        match self.location() {
            Ok(store) if resolved(key_file).starts_with(resolved(store)) => {
                Err(Error::KeyInStore(key_file.to_owned()))
            }
            _ => Ok(()),
        }
    }
}
