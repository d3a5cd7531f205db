//! Logging in with a delegation token, as a task must: SASL's mechanism DIGEST-MD5, of RFC 2831.
//!
//! MD5 and RC4 are weak, but HBase takes a token in no other way. The password is long and random.
//!
//! ```text
//! wrapped  message | HMAC (10) | 0001 | sequence (4); privacy encrypts the first two
//! ```

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use md5::{Digest, Md5};
use rc4::{Rc4, StreamCipher};
use subtle::ConstantTimeEq;

use super::sasl::{Exchange, Layer};
use super::{Protection, Refusal};
use crate::channel::Channel;
use crate::{Error, Result, proto};

/// Hadoop's clients name no protocol, which Java prints thus.
const URI: &str = "null/default";
/// A server says this between opening its port and loading the keys of tokens.
const STILL_STARTING: &str = "not configured to do DIGEST";
const MAC_LEN: usize = 10;
const TRAILER_LEN: usize = 6;

fn word(level: Protection) -> &'static str {
    match level {
        Protection::Authentication => "auth",
        Protection::Integrity => "auth-int",
        Protection::Privacy => "auth-conf",
    }
}

fn md5(parts: &[&[u8]]) -> [u8; 16] {
    Md5::digest(parts.concat()).into()
}

pub fn log_in(
    token: &proto::Token,
    levels: &[Protection],
    mut exchange: Exchange<'_>,
) -> Result<Channel> {
    let challenge = ask(&mut exchange, "")?;
    let lists = |name, item| directive(&challenge, name).split(',').any(|it| it.trim() == item);
    let is_offered = |&level: &Protection| match level {
        Protection::Authentication => lists("qop", "auth") || lists("qop", ""),
        Protection::Integrity => lists("qop", "auth-int"),
        Protection::Privacy => lists("qop", "auth-conf") && lists("cipher", "rc4"),
    };
    let offered: Vec<_> = Protection::ALL.into_iter().filter(is_offered).collect();
    let level = Protection::choose(levels, &offered).map_err(|why| exchange.refused(why))?;

    let mut random = [0; 24];
    getrandom::fill(&mut random).map_err(|error| exchange.lost(io::Error::other(error)))?;
    let [user, password, ours] =
        [&token.identifier[..], &token.password, &random].map(|it| BASE64_STANDARD.encode(it));
    let (realm, nonce) = (directive(&challenge, "realm"), directive(&challenge, "nonce"));
    let secret = md5(&[format!("{user}:{realm}:{password}").as_bytes()]);
    let (session, qop) = (md5(&[&secret, format!(":{nonce}:{ours}").as_bytes()]), word(level));
    let proof = |verb: &str| {
        let body = if qop == "auth" { String::new() } else { format!(":{:032}", 0) };
        let request = hex::encode(md5(&[format!("{verb}:{URI}{body}").as_bytes()]));
        let all = format!("{}:{nonce}:00000001:{ours}:{qop}:{request}", hex::encode(session));
        hex::encode(md5(&[all.as_bytes()]))
    };
    let response = format!(
        "charset=utf-8,username=\"{user}\",realm=\"{realm}\",nonce=\"{nonce}\",nc=00000001,\
         cnonce=\"{ours}\",digest-uri=\"{URI}\",response={},qop={qop}{}",
        proof("AUTHENTICATE"),
        if level == Protection::Privacy { ",cipher=rc4" } else { "" }
    );
    let answer = ask(&mut exchange, &response)?;
    if !bool::from(directive(&answer, "rspauth").as_bytes().ct_eq(proof("").as_bytes())) {
        return Err(exchange.refused(Refusal::BadToken("the server does not know it".to_owned())));
    }
    if level != Protection::Authentication {
        let ways = ["client-to-server", "server-to-client"];
        let [sent, received] = ways.map(|way| Direction::new(&session, way, level));
        exchange.channel.protect(Box::new(Wrapping { sent, received }));
    }
    Ok(exchange.channel)
}

fn ask(exchange: &mut Exchange<'_>, text: &str) -> Result<String> {
    exchange.send(text.as_bytes())?;
    let answer = exchange.receive()?.map_err(|words| match words.contains(STILL_STARTING) {
        true => exchange.lost(io::Error::other(words)),
        false => exchange.refused(Refusal::BadToken(words)),
    })?;
    String::from_utf8(answer).map_err(|_| Error::NotHBase(exchange.address.to_owned()))
}

/// A value in `a=1,b="2,3"`; empty if there is none.
fn directive<'a>(text: &'a str, name: &str) -> &'a str {
    let mut is_quoted = false;
    let mut directives = text.split(|c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    let value = directives.find_map(|it| it.trim().strip_prefix(name)?.strip_prefix('='));
    value.unwrap_or_default().trim_matches('"')
}

struct Direction {
    signer: Hmac<Md5>,
    cipher: Option<Rc4>,
    sequence: u32,
}

impl Direction {
    fn new(session: &[u8; 16], way: &str, level: Protection) -> Self {
        let key = |label: String| md5(&[session, label.as_bytes(), b" key magic constant"]);
        let signer = Hmac::new_from_slice(&key(format!("Digest session key to {way} signing")));
        let cipher = Rc4::new_from_slice(&key(format!("Digest H(A1) to {way} sealing")));
        let cipher = (level == Protection::Privacy).then(|| cipher.expect("RC4 takes 16 bytes"));
        Self { signer: signer.expect("HMAC takes any key"), cipher, sequence: 0 }
    }

    /// The next message's HMAC and trailer.
    fn next(&mut self, message: &[u8]) -> Vec<u8> {
        let sequence = self.sequence.to_be_bytes();
        self.sequence = self.sequence.wrapping_add(1);
        let mac = self.signer.clone().chain_update(sequence).chain_update(message).finalize();
        [&mac.into_bytes()[..MAC_LEN], &[0, 1], &sequence].concat()
    }

    fn crypt(&mut self, token: &mut [u8]) {
        let len = token.len() - TRAILER_LEN;
        self.cipher.iter_mut().for_each(|cipher| cipher.apply_keystream(&mut token[..len]));
    }
}

struct Wrapping {
    sent: Direction,
    received: Direction,
}

impl Layer for Wrapping {
    fn wrap(&mut self, message: &[u8]) -> io::Result<Vec<u8>> {
        let mut token = [message, &self.sent.next(message)].concat();
        self.sent.crypt(&mut token);
        Ok(token)
    }

    fn unwrap(&mut self, mut token: Vec<u8>) -> io::Result<Vec<u8>> {
        let forged = || io::Error::other("a reply's signature does not fit");
        let len = token.len().checked_sub(MAC_LEN + TRAILER_LEN).ok_or_else(forged)?;
        self.received.crypt(&mut token);
        let end = token.split_off(len);
        bool::from(self.received.next(&token).ct_eq(&end)).then_some(token).ok_or_else(forged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_cut_or_repeated_message_is_refused() {
        for level in [Protection::Integrity, Protection::Privacy] {
            let way = || Direction::new(&[7; 16], "one way", level);
            let layer = || Wrapping { sent: way(), received: way() };
            let token = layer().wrap(b"message").unwrap();
            assert_eq!(token.starts_with(b"message"), level == Protection::Integrity);
            for at in 0..token.len() {
                let mut changed = token.clone();
                changed[at] ^= 1;
                assert!(layer().unwrap(changed).is_err());
                assert!(layer().unwrap(token[..at].to_vec()).is_err());
            }
            let mut receiver = layer();
            assert_eq!(receiver.unwrap(token.clone()).unwrap(), b"message");
            assert!(receiver.unwrap(token).is_err());
        }
    }
}
