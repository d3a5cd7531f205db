//! What frames every call.

use prost::Message;
use prost::bytes::Bytes;

#[derive(Clone, PartialEq, Message)]
pub struct ConnectionHeader {
    #[prost(message, optional, tag = 1)]
    pub user: Option<User>,
    #[prost(string, required, tag = 2)]
    pub service: String,
    #[prost(string, required, tag = 3)]
    pub codec: String,
    #[prost(message, required, tag = 5)]
    pub version: Version,
}

#[derive(Clone, PartialEq, Message)]
pub struct User {
    #[prost(string, required, tag = 1)]
    pub name: String,
}

/// Servers hold some features back from a client that does not say how new it is.
#[derive(Clone, PartialEq, Message)]
pub struct Version {
    #[prost(string, required, tag = 1)]
    pub version: String,
    #[prost(string, required, tag = 2)]
    pub url: String,
    #[prost(string, required, tag = 3)]
    pub revision: String,
    #[prost(string, required, tag = 4)]
    pub user: String,
    #[prost(string, required, tag = 5)]
    pub date: String,
    #[prost(string, required, tag = 6)]
    pub checksum: String,
    #[prost(uint32, required, tag = 7)]
    pub major: u32,
    #[prost(uint32, required, tag = 8)]
    pub minor: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct RequestHeader {
    #[prost(uint32, required, tag = 1)]
    pub call_id: u32,
    #[prost(string, required, tag = 3)]
    pub method: String,
    #[prost(bool, required, tag = 4)]
    pub has_request: bool,
    #[prost(uint32, required, tag = 7)]
    pub timeout_ms: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct ResponseHeader {
    #[prost(uint32, tag = 1)]
    pub call_id: u32,
    #[prost(message, optional, tag = 2)]
    pub exception: Option<Exception>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Exception {
    #[prost(string, tag = 1)]
    pub class: String,
    #[prost(string, tag = 2)]
    pub trace: String,
    #[prost(bool, tag = 5)]
    pub do_not_retry: bool,
}

/// A Java class with its serialized settings, an exception with its trace, or an attribute.
#[derive(Clone, PartialEq, Message)]
pub struct Named {
    #[prost(string, required, tag = 1)]
    pub class: String,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub content: Bytes,
}
