//! What a job's tasks need to reach HBase. They have no ticket, and none of the user's files.

use base64::prelude::{BASE64_STANDARD, Engine};
use prost::Message;

use super::{BadSetting, Login, Protection, Refusal, Security, Tls};
use crate::connection::Service;
use crate::{Client, Error, Result, proto};

#[derive(Message)]
struct Delegation {
    #[prost(message, optional, tag = 1)]
    token: Option<proto::Token>,
    #[prost(uint32, tag = 2)]
    levels: u32,
    #[prost(bytes, tag = 3)]
    authorities: Vec<u8>,
    #[prost(bytes, tag = 4)]
    identity: Vec<u8>,
}

impl Client {
    /// Text for [`Security::of_task`]. Whoever has it can act as this user on HBase: with Kerberos
    /// it holds a token, and with TLS the client's key.
    pub fn delegate(&self) -> Result<String> {
        let Security { login, levels, tls, may_fall_back } = &self.security;
        let token = match login {
            Login::Simple => None,
            Login::Kerberos(_) => match self.retry(|| self.ask_for_token()) {
                Err(Error::Refused { why: Refusal::NoTokens, .. }) if *may_fall_back => None,
                token => Some(token?),
            },
            Login::Token(token) => Some(token.clone()),
        };
        let levels = levels.iter().fold(0, |mask, &level| mask | level as u32);
        let (authorities, identity) =
            tls.clone().map(|tls| (tls.authorities, tls.identity)).unwrap_or_default();
        let delegation = Delegation { token, levels, authorities, identity };
        Ok(BASE64_STANDARD.encode(delegation.encode_to_vec()))
    }

    fn ask_for_token(&self) -> Result<proto::Token> {
        self.with_meta(|meta| {
            let call = proto::ServiceCall {
                // HBase knows its own services without their package.
                service: "AuthenticationService".to_owned(),
                method: "GetAuthenticationToken".to_owned(),
                ..Default::default()
            };
            let request = proto::ServiceRequest { region: meta.specifier(), call };
            let none = || Error::Refused { address: meta.server.clone(), why: Refusal::NoTokens };
            match self.call((&meta.server, Service::Client), "ExecService", &request) {
                Ok((proto::ServiceResponse { value }, _)) => {
                    let response = proto::TokenResponse::decode(value.content);
                    response.ok().and_then(|response| response.token).ok_or_else(none)
                }
                Err(error) if error.is("UnknownProtocolException") => Err(none()),
                Err(error) => Err(error),
            }
        })
    }
}

impl Security {
    /// From what [`Client::delegate`] gave.
    pub fn of_task(text: &[u8]) -> Result<Self, BadSetting> {
        let bytes = BASE64_STANDARD.decode(text).map_err(|_| BadSetting::Credentials)?;
        let Delegation { token, levels, authorities, identity } =
            Delegation::decode(&bytes[..]).map_err(|_| BadSetting::Credentials)?;
        let tls = (!authorities.is_empty()).then(|| Tls::new(authorities, identity));
        Ok(Self {
            login: token.map_or(Login::Simple, Login::Token),
            levels: Protection::of_mask(levels as u8),
            may_fall_back: false,
            tls: tls.transpose().map_err(|_| BadSetting::Credentials)?,
        })
    }
}
