//! The file store's calls, as requests to S3.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use base64::prelude::{BASE64_STANDARD, Engine};
use hushdex_store::Error::Uncertain;
use hushdex_store::Result;
use hushdex_store::files::{Backend, FileRange, MOST_ROOT_BYTES, ROOT, RootFile, Turn};
use md5::{Digest, Md5};
use rusty_s3::actions::ListObjectsV2;

use crate::address::Address;
use crate::client::{Client, Reply, Request};
use crate::{Error, Settings, parallel};

/// The object on which conditional writes are tested.
const PROBE: &str = "hushdex.probe";
const PRECONDITION_FAILED: u16 = 412;
/// A page has a thousand names, so this is far more than a root can list.
const MOST_PAGES: usize = 2_000;
const MOST_PAGE_BYTES: usize = 4 << 20;

type Condition = (&'static str, String);

/// The objects of a bucket whose names begin with one prefix.
pub struct Bucket {
    client: Client,
    has_passed_probe: AtomicBool,
}

impl Bucket {
    /// The place that `s3://BUCKET/PREFIX` names. It connects to nothing until it is read or written.
    pub fn at(address: &str, settings: Settings) -> Result<Self> {
        let client = Client::new(Address::parse(address)?, settings)?;
        Ok(Self { client, has_passed_probe: false.into() })
    }

    fn object(&self, name: &str) -> String {
        format!("{}{name}", self.client.address.prefix)
    }

    /// `None` if there is no such object.
    fn fetch(&self, name: &str, request: &Request<'_>) -> Result<Option<Reply>> {
        let (Client { bucket, settings, .. }, object) = (&self.client, self.object(name));
        let action = bucket.get_object(Some(&settings.credentials), &object);
        Ok(Some(self.client.call(action, request)?).filter(|reply| !reply.is_no_such_key()))
    }

    fn write(&self, name: &str, body: &[u8], condition: Option<Condition>) -> Result<Reply> {
        let (Client { bucket, settings, .. }, object) = (&self.client, self.object(name));
        // The provider then refuses bytes that were damaged on their way.
        let digest = ("content-md5", BASE64_STANDARD.encode(Md5::digest(body)));
        let headers = [digest].into_iter().chain(condition).collect();
        let action = bucket.put_object(Some(&settings.credentials), &object);
        self.client.call(action, &Request { headers, body, most_reply_bytes: 0 })
    }

    fn accepted(&self, reply: Reply) -> Result<Reply> {
        match reply.status {
            200..300 => Ok(reply),
            _ => Err(self.client.refusal(&reply).into()),
        }
    }

    /// Whether a write of the probe is refused for its condition. Some providers do not know conditions,
    /// and say so; others accept them, and write all the same.
    fn is_probe_refused(&self, condition: Condition) -> Result<bool> {
        let reply =
            self.write(PROBE, b"hushdex tests conditional writes here\n", Some(condition))?;
        match reply.status {
            PRECONDITION_FAILED => Ok(true),
            501 => Ok(false),
            _ => self.accepted(reply).map(|_| false),
        }
    }

    /// After a write of the root that did not plainly succeed, the root itself says what happened.
    fn read_back(
        &self,
        current: Option<&RootFile>,
        next: &[u8],
        written: Result<Reply>,
    ) -> Result<bool> {
        let now = self.root().map_err(|error| Uncertain(error.to_string()))?;
        match written {
            _ if now.as_ref().is_some_and(|now| now.bytes == next) => Ok(true),
            Err(error) => Err(Uncertain(error.to_string())),
            Ok(reply) if reply.follows_doubt => Err(Uncertain(format!(
                "a reply was lost, and then {}",
                self.client.refusal(&reply)
            ))),
            Ok(reply) if reply.status == PRECONDITION_FAILED && now.as_ref() != current => {
                Ok(false)
            }
            Ok(reply) if reply.status == PRECONDITION_FAILED => {
                Err(Error::Unconditional(self.to_string()).into())
            }
            Ok(reply) => Err(self.client.refusal(&reply).into()),
        }
    }
}

impl Backend for Bucket {
    fn hang_up(&self) {
        self.client.pool.close();
    }

    fn get(&self, ranges: &[FileRange]) -> Result<Vec<Option<Vec<u8>>>> {
        parallel::each(ranges, |FileRange { name, bytes }| {
            let headers = vec![("range", format!("bytes={}-{}", bytes.start, bytes.end - 1))];
            let most_reply_bytes = (bytes.end - bytes.start) as usize;
            let request = Request { headers, most_reply_bytes, ..Request::default() };
            let Some(reply) = self.fetch(name, &request)? else { return Ok(None) };
            match reply.status {
                206 => Ok(Some(reply.body)),
                // The object ends before the range begins.
                416 => Ok(Some(Vec::new())),
                200 => Err(self.client.not_s3("it sends a whole object for a range").into()),
                _ => Err(self.client.refusal(&reply).into()),
            }
        })
    }

    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.accepted(self.write(name, bytes, None)?).map(drop)
    }

    fn list(&self) -> Result<Vec<String>> {
        let Client { address, bucket, settings, .. } = &self.client;
        let request = Request { most_reply_bytes: MOST_PAGE_BYTES, ..Request::default() };
        let (mut names, mut token) = (Vec::new(), None::<String>);
        for _ in 0..MOST_PAGES {
            let mut action = bucket.list_objects_v2(Some(&settings.credentials));
            action.with_prefix(&address.prefix);
            action.with_delimiter("/");
            token.into_iter().for_each(|token| action.with_continuation_token(token));
            let reply = self.accepted(self.client.call(action, &request)?)?;
            let page = ListObjectsV2::parse_response(&String::from_utf8_lossy(&reply.body));
            let page = page.map_err(|_| self.client.not_s3("its listing cannot be read"))?;
            let keys = page.contents.iter().filter_map(|it| it.key.strip_prefix(&address.prefix));
            // A longer name is none of the store's, and only takes memory.
            names.extend(keys.filter(|name| name.len() < 100).map(str::to_owned));
            token = page.next_continuation_token;
            if token.is_none() {
                return Ok(names);
            }
            if names.len() > 1_000 * MOST_PAGES {
                break;
            }
        }
        Err(self.client.not_s3("its listing goes on beyond two million names").into())
    }

    fn delete(&self, names: &[String]) -> Result<()> {
        let Client { bucket, settings, .. } = &self.client;
        let delete = |name: &String| {
            let object = self.object(name);
            let action = bucket.delete_object(Some(&settings.credentials), &object);
            let reply = self.client.call(action, &Request::default())?;
            if reply.is_no_such_key() { Ok(()) } else { self.accepted(reply).map(drop) }
        };
        parallel::each(names, delete).map(drop)
    }

    fn root(&self) -> Result<Option<RootFile>> {
        let request = Request { most_reply_bytes: MOST_ROOT_BYTES, ..Request::default() };
        let Some(reply) = self.fetch(ROOT, &request)? else { return Ok(None) };
        let Reply { etag, body, .. } = self.accepted(reply)?;
        let version = etag.ok_or_else(|| self.client.not_s3("it gives no ETag"))?;
        Ok(Some(RootFile { bytes: body, version }))
    }

    fn swap(&self, current: Option<&RootFile>, next: &[u8]) -> Result<bool> {
        let condition = match current {
            // This catches most overlaps of two writers, but not all.
            _ if self.client.settings.is_single_writer => match self.root()?.as_ref() == current {
                true => None,
                false => return Ok(false),
            },
            Some(current) => Some(("if-match", current.version.clone())),
            None => Some(("if-none-match", "*".to_owned())),
        };
        match self.write(ROOT, next, condition) {
            Ok(Reply { status: 200..300, .. }) => Ok(true),
            written => self.read_back(current, next, written),
        }
    }

    /// Writers do not take turns on a bucket. Of two, the second to swap the root is refused.
    fn begin_change(&self, _may_wait: bool) -> Result<Turn> {
        if !self.client.settings.is_single_writer && !self.has_passed_probe.load(Relaxed) {
            let if_absent = || self.is_probe_refused(("if-none-match", "*".to_owned()));
            let if_other = || self.is_probe_refused(("if-match", format!("\"{:032}\"", 0)));
            // The first write succeeds if the probe is not there yet.
            if !((if_absent()? || if_absent()?) && if_other()?) {
                return Err(Error::Unconditional(self.to_string()).into());
            }
            self.has_passed_probe.store(true, Relaxed);
        }
        Ok(Turn::default())
    }
}

impl fmt::Display for Bucket {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.client.address.fmt(out)
    }
}
