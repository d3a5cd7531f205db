//! A job's secrets. Unlike its configuration and its files, they do not outlive it.
//!
//! ```text
//! "HDTS" 00 | count | tokens: alias, identifier, password, kind, service | count | secrets: alias, value
//! "HDTS" 01 | the same as a protobuf message, after its length
//! ```

use std::collections::BTreeMap;
use std::io::{self, Read};

use prost::encoding::{DecodeContext, WireType, decode_key, skip_field};
use prost::{DecodeError, Message};
use zeroize::Zeroizing;

use crate::writable::{invalid, read_bytes, read_text, read_vint, skip_text};

const MAX_FILE: usize = 64 << 20;
const SECRETS_TAG: u32 = 2;

/// The secret that the job was given under this name; `None` if the runner passes on none.
pub fn secret(alias: &str) -> io::Result<Option<Vec<u8>>> {
    let Some(path) = std::env::var_os("HADOOP_TOKEN_FILE_LOCATION") else { return Ok(None) };
    find_secret(&mut io::BufReader::new(std::fs::File::open(path)?), alias)
}

/// As [`secret`], under any runner. The local one has no credentials, so its tasks read the file that the
/// script names in `HUSHDEX_JOB_CREDENTIALS`.
pub fn of_job(alias: &str) -> io::Result<Option<Zeroizing<Vec<u8>>>> {
    let found = match (secret(alias)?, std::env::var_os("HUSHDEX_JOB_CREDENTIALS")) {
        (None, Some(path)) => {
            let named = |error| io::Error::other(format!("{}: {error}", path.display()));
            let text = Zeroizing::new(std::fs::read(&path).map_err(named)?);
            let all = serde_json::from_slice::<BTreeMap<String, String>>(&text).ok();
            all.and_then(|mut all| all.remove(alias)).map(String::into_bytes)
        }
        (found, _) => found,
    };
    Ok(found.map(Zeroizing::new))
}

pub fn find_secret(input: &mut impl Read, alias: &str) -> io::Result<Option<Vec<u8>>> {
    let (input, mut found) = (&mut input.take(MAX_FILE as u64), None);
    let mut visit = |entry: Entry| {
        if entry.alias == alias.as_bytes() {
            found.get_or_insert(entry.secret);
        }
    };
    match &read_bytes(input, 5, 5)?[..] {
        b"HDTS\x00" => {
            for _ in 0..read_vint(input)?.saturating_mul(5) {
                skip_text(input, MAX_FILE)?;
            }
            for _ in 0..read_vint(input)? {
                let alias = read_text(input, MAX_FILE)?;
                visit(Entry { alias, secret: read_text(input, MAX_FILE)? });
            }
        }
        b"HDTS\x01" => {
            let mut rest = Vec::new();
            input.read_to_end(&mut rest)?;
            let mut rest = &rest[..];
            let len = prost::decode_length_delimiter(&mut rest).map_err(invalid)?;
            let message = rest.get(..len).ok_or(io::ErrorKind::UnexpectedEof)?;
            each_secret(message, visit).map_err(invalid)?;
        }
        _ => return Err(invalid("Hadoop's token file is of an unknown kind")),
    }
    Ok(found)
}

/// One at a time, since a list of empty entries would take many times its size.
fn each_secret(mut message: &[u8], mut visit: impl FnMut(Entry)) -> Result<(), DecodeError> {
    while !message.is_empty() {
        match decode_key(&mut message)? {
            (SECRETS_TAG, WireType::LengthDelimited) => {
                visit(Entry::decode_length_delimited(&mut message)?)
            }
            (tag, kind) => skip_field(kind, tag, &mut message, DecodeContext::default())?,
        }
    }
    Ok(())
}

#[derive(Message)]
struct Entry {
    #[prost(bytes, tag = 1)]
    alias: Vec<u8>,
    #[prost(bytes, tag = 3)]
    secret: Vec<u8>,
}
