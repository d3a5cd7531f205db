//! Opening a store with the settings of a user, or with those that a job hands its tasks.

#![warn(missing_docs)]

use std::path::Path;
use std::time::Duration;

use hushdex_hbase::{self as hbase, Notice, Security};
use hushdex_streaming::credentials;

use super::HBase;
use crate::{AtPath, Error, Result};

/// As long as HBase's own client waits. It takes 90 s only to declare a silent server dead.
const DEFAULT_SECONDS: u16 = 1200;
/// The name of the secret in a job's credentials.
const ALIAS: &str = "hushdex.hbase";

impl HBase {
    /// With the user's [settings](Security::of_user), or in a task with the job's. An operation fails
    /// after `HUSHDEX_HBASE_TIMEOUT` seconds without progress, or 1,200.
    pub fn open(address: &str, notice: Option<Notice>) -> Result<Self> {
        let seconds = std::env::var("HUSHDEX_HBASE_TIMEOUT")
            .map_or(Ok(DEFAULT_SECONDS), |text| text.parse())
            .map_err(|_| Error::BadTimeout)?;
        let mut store = Self::at(address.parse()?, Duration::from_secs(seconds.into()));
        let secret = match credentials::of_job(ALIAS) {
            // Hadoop itself passes over a token file that is gone.
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => None,
            secret => secret.at(Path::new("the job's credentials"))?,
        };
        let security = match secret {
            Some(secret) => Security::of_task(&secret),
            None => Security::of_user(),
        };
        store.client = store.client.with_security(security.map_err(hbase::Error::from)?);
        if let Some(notice) = notice {
            store.client = store.client.with_notice(notice);
        }
        Ok(store)
    }

    /// JSON for `mapreduce.job.credentials.json`, with which a job's tasks reach HBase as this user.
    pub fn credentials_for_tasks(&self) -> Result<String> {
        Ok(format!("{{\"{ALIAS}\":\"{}\"}}\n", self.client.delegate()?))
    }
}
