//! Sends signed requests to S3, and sends them again while that may help.

use std::io::Read;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use hushdex_store::Result;
use hushdex_store::remote::{self, Endpoint, Pool};
use rusty_s3::{S3Action, UrlStyle};
use ureq::http;

use crate::address::Address;
use crate::{Error, Settings};

/// Until the provider has answered, a failure is as likely a typing mistake as an outage.
const FIRST_CONTACT_PART: u32 = 40;
/// Shorter waits are not worth a word.
const NOTICEABLE: Duration = Duration::from_secs(3);
/// An attempt has the timeout, and a second more for each so many bytes.
const LEAST_RATE: u64 = 8 << 10;
const MOST_REFUSAL_BYTES: usize = 16 << 10;

pub struct Client {
    pub address: Address,
    pub settings: Settings,
    pub bucket: rusty_s3::Bucket,
    endpoint: Endpoint,
    pub pool: Pool,
    has_answered: AtomicBool,
}

#[derive(Default)]
pub struct Request<'a> {
    /// The headers to sign and send, with their names in lower case.
    pub headers: Vec<(&'static str, String)>,
    pub body: &'a [u8],
    /// No more of a good reply than this is read.
    pub most_reply_bytes: usize,
}

pub struct Reply {
    pub status: u16,
    pub etag: Option<String>,
    pub body: Vec<u8>,
    /// Whether an earlier attempt got no clear answer, and so may have had its effect.
    pub follows_doubt: bool,
}

impl Reply {
    /// The text of one element of a refusal, such as its `Code`.
    pub fn says(&self, element: &str) -> Option<String> {
        let text = String::from_utf8_lossy(&self.body);
        let options = roxmltree::ParsingOptions { nodes_limit: 100, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(&text, options).ok()?;
        let found = document.descendants().find(|node| node.has_tag_name(element))?;
        Some(found.text()?.replace(char::is_control, " ").chars().take(300).collect())
    }

    pub fn is_no_such_key(&self) -> bool {
        self.status == 404 && self.says("Code").is_some_and(|code| code == "NoSuchKey")
    }
}

impl Client {
    pub fn new(address: Address, settings: Settings) -> Result<Self> {
        let region = &settings.region;
        if !region.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)) {
            return Err(Error::BadRegion(region.clone()).into());
        }
        // Amazon wants the bucket in the host's name, but its certificates do not cover one with dots.
        let is_in_host = settings.endpoint.is_none() && !address.bucket.contains('.');
        let style = if is_in_host { UrlStyle::VirtualHost } else { UrlStyle::Path };
        let url = settings.endpoint.clone().unwrap_or(format!("https://s3.{region}.amazonaws.com"));
        let endpoint = Endpoint::new(&url, settings.authority.as_deref(), "AWS_CA_BUNDLE")?;
        let base = format!("{}/", endpoint.url()).parse().ok();
        let bucket = base.and_then(|base| {
            rusty_s3::Bucket::new(base, style, address.bucket.clone(), region.clone()).ok()
        });
        Ok(Self {
            bucket: bucket.ok_or(remote::Error::BadUrl(url))?,
            address,
            settings,
            pool: endpoint.pool(),
            endpoint,
            has_answered: false.into(),
        })
    }

    /// The first reply that another attempt would not change. It may be a refusal.
    pub fn call<'a, A: S3Action<'a>>(&self, mut action: A, request: &Request<'_>) -> Result<Reply> {
        for (name, value) in &request.headers {
            action.headers_mut().insert(*name, value.clone());
        }
        let (mut first_failure, mut pause) = (None, Duration::ZERO);
        let (mut follows_doubt, mut has_told) = (false, false);
        loop {
            let url = action.sign(Duration::from_secs(900));
            let failure = match self.attempt(A::METHOD.to_str(), url.as_str(), request) {
                // A conflict and a rate limit both say that the request was not carried out, and should come again.
                Ok(reply) if matches!(reply.status, 409 | 429) => self.refusal(&reply),
                Ok(reply) if matches!(reply.status, 408 | 500 | 502..=504 | 520..=527) => {
                    follows_doubt = true;
                    self.refusal(&reply)
                }
                Ok(reply) => return Ok(Reply { follows_doubt, ..reply }),
                Err(error @ Error::NoReply(remote::Error::Unreachable { .. })) => {
                    follows_doubt = true;
                    error
                }
                Err(error) => return Err(error.into()),
            };
            // The first attempt's own time does not count, since a long transfer deserves a second one.
            let waited = first_failure.get_or_insert_with(Instant::now).elapsed();
            let part = if self.has_answered.load(Relaxed) { 1 } else { FIRST_CONTACT_PART };
            if waited >= self.settings.timeout / part {
                return Err(failure.into());
            }
            if waited > NOTICEABLE && !std::mem::replace(&mut has_told, true) {
                self.settings.notice.iter().for_each(|tell| tell(&format!("waiting: {failure}")));
            }
            // The first pause is none, since a kept connection may merely have been closed.
            thread::sleep(pause.mul_f32(0.5 + fastrand::f32() / 2.0));
            pause = (pause * 2).clamp(Duration::from_millis(50), Duration::from_secs(4));
        }
    }

    fn attempt(&self, method: &str, url: &str, request: &Request<'_>) -> Result<Reply, Error> {
        let mut head = http::Request::builder().method(method).uri(url);
        for (name, value) in &request.headers {
            head = head.header(*name, value);
        }
        let head = head.body(request.body).map_err(|_| self.not_s3("its ETag is no header"))?;
        let bytes = (request.body.len() + request.most_reply_bytes.min(8 << 20)) as u64;
        let transfer = Duration::from_secs(bytes / LEAST_RATE);
        let agent = self.pool.agent();
        let head = (agent.configure_request(head))
            .timeout_global(Some(self.settings.timeout + transfer))
            .timeout_recv_response(request.body.is_empty().then_some(self.settings.timeout));
        let mut response =
            agent.run(head.build()).map_err(|error| self.endpoint.explain(&error))?;
        self.has_answered.store(true, Relaxed);

        let status = response.status();
        let most = if status.is_success() { request.most_reply_bytes } else { MOST_REFUSAL_BYTES };
        let mut body = Vec::new();
        // The one byte more reaches the end of a reply of the right length, which frees its connection.
        let read = response.body_mut().as_reader().take(most as u64 + 1).read_to_end(&mut body);
        read.map_err(|error| self.endpoint.explain(&error.into()))?;
        body.truncate(most);
        let etag = response.headers().get("etag").and_then(|etag| etag.to_str().ok());
        Ok(Reply {
            status: status.as_u16(),
            etag: etag.map(str::to_owned),
            body,
            follows_doubt: false,
        })
    }

    pub fn refusal(&self, reply: &Reply) -> Error {
        let words = ["Code", "Message"].map(|element| reply.says(element));
        let words = [Some(reply.status.to_string())].into_iter().chain(words).flatten();
        let mut said = words.collect::<Vec<_>>().join(", ");
        if let Some(region) = reply.says("Region").filter(|it| *it != self.settings.region) {
            said += &format!(" (it names the region {region}, which belongs in AWS_REGION)");
        }
        Error::Refused {
            endpoint: self.endpoint.url().to_owned(),
            address: self.address.to_string(),
            said,
        }
    }

    pub fn not_s3(&self, why: &'static str) -> Error {
        Error::NotS3 { endpoint: self.endpoint.url().to_owned(), why }
    }
}
