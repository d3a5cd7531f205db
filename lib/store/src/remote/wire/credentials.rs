//! The `Authorization` header.
//!
//! ```text
//! "Hushdex " and base64 of
//! signature (64) | public key (32) | grant (16) | ticket (32) | count (8) | the body's BLAKE3 (32) | host
//! ```

use base64::prelude::{BASE64_STANDARD, Engine};
use hushdex_scheme::{Digest, PublicKey, Signature, Tag};

use super::{Input, Route};
use crate::remote::Caller;

const SCHEME: &str = "Hushdex ";
/// With the longest host name.
const MOST_BYTES: usize = 640;

/// What a server hands out for requests to be signed with. It means nothing to any other.
pub type Ticket = [u8; 32];

/// What a request's signature covers, but for its route.
#[derive(Clone, Debug, PartialEq)]
pub struct Credentials {
    /// The caller's.
    pub key: PublicKey,
    /// The tag of a user's row in the meta table. Zero for the owner.
    pub grant: Tag,
    /// From this server.
    pub ticket: Ticket,
    /// Rises with each request under one ticket.
    pub count: u64,
    /// See [`Self::hash`].
    pub body: [u8; 32],
    /// The name by which the caller knows the server.
    pub host: String,
}

impl Credentials {
    /// Of a body.
    pub fn hash(body: &[u8]) -> [u8; 32] {
        blake3::hash(body).into()
    }

    /// The header's value.
    pub fn signed(&self, route: Route, caller: &dyn Caller) -> String {
        let Self { key, grant, ticket, count, body, host } = self;
        let claim =
            [&key.0[..], &grant.0, ticket, &count.to_be_bytes(), body, host.as_bytes()].concat();
        let Signature(signature) = caller.sign(&digest(route, &claim));
        format!("{SCHEME}{}", BASE64_STANDARD.encode([&signature[..], &claim].concat()))
    }

    /// `None` unless the key that the header names has signed it, for this route.
    pub fn verify(header: &[u8], route: Route) -> Option<Self> {
        let encoded = header.strip_prefix(SCHEME.as_bytes()).filter(|it| it.len() <= MOST_BYTES)?;
        let bytes = BASE64_STANDARD.decode(encoded).ok()?;
        let mut input = Input(&bytes);
        let (signature, digest) = (Signature(input.array()?), digest(route, input.0));
        let claim = Self {
            key: PublicKey(input.array()?),
            grant: Tag(input.array()?),
            ticket: input.array()?,
            count: input.number()?,
            body: input.array()?,
            host: str::from_utf8(input.rest()).ok()?.to_owned(),
        };
        claim.key.verifies(&digest, &signature).then_some(claim)
    }
}

fn digest(route: Route, claim: &[u8]) -> Digest {
    Digest::of("request", &[route.name().as_bytes(), claim])
}
