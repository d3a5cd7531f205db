//! One connection to one service, with one call under way at a time.
//!
//! ```text
//! connect  preamble, and any login | length (4) | ConnectionHeader
//! call     length (4) | delimited RequestHeader | delimited request
//! reply    length (4) | delimited ResponseHeader | delimited response | cells
//! ```

use std::time::Duration;

use prost::Message;
use prost::bytes::Bytes;

use crate::channel::{Channel, framed, read_bytes, read_number};
use crate::error::TLS_ALERT;
use crate::limits::{self, at_most};
use crate::security::Greeting;
use crate::{Cell, Error, Result, Security, proto};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    /// Rows, on a region server.
    Client,
    /// Where the master and the list of regions are, on any server.
    ClientMeta,
    Master,
    /// A region server itself.
    Admin,
}

pub struct Connection {
    pub address: String,
    pub service: Service,
    channel: Channel,
    call_id: u32,
    timeout: Duration,
    /// Of the last reply, all of which its cells keep in memory.
    pub reply_bytes: usize,
    /// Whether the last reply was to the last call. After any other, the server hangs up.
    pub is_sound: bool,
}

impl Connection {
    pub fn open(to: (&str, Service), security: &Security, timeout: Duration) -> Result<Self> {
        let ((mut channel, greeting), (address, service)) = (security.connect(to, timeout)?, to);
        channel.send(&header(greeting, service)).map_err(|error| Error::lost(address, error))?;
        let (address, (call_id, reply_bytes, is_sound)) = (address.to_owned(), Default::default());
        Ok(Self { address, service, channel, call_id, timeout, reply_bytes, is_sound })
    }

    pub fn send(&mut self, method: &str, request: &impl Message, timeout: Duration) -> Result<()> {
        if std::mem::replace(&mut self.timeout, timeout) != timeout {
            self.channel.set_timeout(timeout).map_err(|error| self.lost(error))?;
        }
        self.call_id = self.call_id % i32::MAX as u32 + 1;
        let header = proto::RequestHeader {
            call_id: self.call_id,
            method: method.to_owned(),
            has_request: true,
            timeout_ms: self.timeout.as_millis() as u32,
        };
        let mut frame = Vec::with_capacity(request.encoded_len() + 64);
        frame.extend([0; 4]);
        let encoded = header.encode_length_delimited(&mut frame);
        encoded.and_then(|()| request.encode_length_delimited(&mut frame)).expect("a Vec grows");
        let len = frame.len() as u32 - 4;
        frame[..4].copy_from_slice(&len.to_be_bytes());
        self.channel.send(&frame).map_err(|error| self.lost(error))
    }

    fn read_frame(&mut self) -> Result<Bytes> {
        let len = read_number(&mut self.channel).map_err(|error| self.lost(error))?;
        if self.call_id == 1 && len >> 16 == TLS_ALERT && len & 0xff == 0 {
            return Err(Error::other_protocol(&self.address, len));
        }
        let frame = read_bytes(&mut self.channel, len as usize, limits::REPLY_BYTES);
        frame.map(Bytes::from).map_err(|error| self.lost(error))
    }

    pub fn receive<R: proto::Response>(&mut self) -> Result<(R, Vec<Cell>)> {
        let mut frame = self.read_frame()?;
        self.reply_bytes = frame.len();
        let header = proto::ResponseHeader::decode_length_delimited(&mut frame);
        let header = header.map_err(|_| self.garbled())?;
        self.is_sound = header.call_id == self.call_id;
        if let Some(proto::Exception { class, trace, do_not_retry }) = header.exception {
            if trace.contains("Authentication is required") {
                return Err(Error::Kerberos(self.address.clone()));
            }
            return Err(Error::remote(&class, &trace, do_not_retry));
        }
        let message = proto::take_delimited(&mut frame).filter(|_| self.is_sound);
        let message = message.ok_or_else(|| self.garbled())?;
        let entries = proto::count_entries(message.clone(), R::LISTS, limits::REPLY_ENTRIES);
        let entries = entries.ok_or_else(|| self.garbled())?;
        at_most(limits::REPLY_ENTRIES, entries, "entries in a reply")?;
        let reply = R::decode(message).ok().zip(Cell::from_block(frame));
        let (response, cells) = reply.ok_or_else(|| self.garbled())?;
        at_most(limits::REPLY_CELLS, cells.len(), "cells in a reply")?;
        Ok((response, cells))
    }

    pub fn garbled(&self) -> Error {
        Error::NotHBase(self.address.clone())
    }

    fn lost(&self, error: std::io::Error) -> Error {
        Error::lost(&self.address, error)
    }
}

fn header(greeting: Greeting, service: Service) -> Vec<u8> {
    let (preamble, user): (&[u8], _) = match greeting {
        // The server believes the name that it is told.
        Greeting::Simple => {
            let name =
                ["HADOOP_USER_NAME", "USER"].iter().find_map(|name| std::env::var(name).ok());
            (
                b"HBas\x00\x50",
                Some(proto::User { name: name.unwrap_or_else(|| "hushdex".to_owned()) }),
            )
        }
        Greeting::LoggedIn => (b"", None),
    };
    let header = proto::ConnectionHeader {
        user,
        service: format!("{service:?}Service"),
        codec: "org.apache.hadoop.hbase.codec.KeyValueCodec".to_owned(),
        version: proto::Version {
            version: "2.6.0".to_owned(),
            major: 2,
            minor: 6,
            ..Default::default()
        },
    };
    [preamble, &framed(&header.encode_to_vec())].concat()
}
