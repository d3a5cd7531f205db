//! A key file's holder, as a server knows them.

use std::sync::Arc;

use hushdex_scheme::{Digest, PublicKey, Signature, Tag};
use hushdex_store::remote::Caller;

use crate::Key;
use crate::keys::Signer;

struct Holder {
    signer: Signer,
    grant: Option<Tag>,
}

impl Key {
    /// What signs requests to `hushdex serve`. It opens nothing.
    pub fn caller(&self) -> Arc<dyn Caller> {
        Arc::new(match self {
            Self::Owner(key) => Holder { signer: key.secret.signer(), grant: None },
            Self::User(key) => Holder { signer: key.secret.signer(), grant: Some(key.grant_tag()) },
        })
    }
}

impl Caller for Holder {
    fn public_key(&self) -> PublicKey {
        self.signer.public_key()
    }

    fn grant(&self) -> Option<Tag> {
        self.grant
    }

    fn sign(&self, request: &Digest) -> Signature {
        self.signer.sign(request)
    }
}
