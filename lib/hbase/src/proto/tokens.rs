//! Asking a region's coprocessor for a delegation token.

use prost::Message;
use prost::bytes::Bytes;

use super::{Named, RegionSpecifier};

#[derive(Clone, PartialEq, Message)]
pub struct ServiceCall {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub row: Bytes,
    #[prost(string, required, tag = 2)]
    pub service: String,
    #[prost(string, required, tag = 3)]
    pub method: String,
    #[prost(bytes = "bytes", required, tag = 4)]
    pub request: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct ServiceRequest {
    #[prost(message, required, tag = 1)]
    pub region: RegionSpecifier,
    #[prost(message, required, tag = 2)]
    pub call: ServiceCall,
}

#[derive(Clone, PartialEq, Message)]
pub struct ServiceResponse {
    #[prost(message, required, tag = 2)]
    pub value: Named,
}

#[derive(Clone, PartialEq, Message)]
pub struct Token {
    #[prost(bytes = "bytes", tag = 1)]
    pub identifier: Bytes,
    #[prost(bytes = "bytes", tag = 2)]
    pub password: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct TokenResponse {
    #[prost(message, optional, tag = 1)]
    pub token: Option<Token>,
}
