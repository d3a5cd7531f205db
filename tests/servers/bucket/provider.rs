//! Starts a real S3 server on loopback, with one bucket.

use std::net::TcpListener;
use std::process::Child;
use std::thread;
use std::time::Duration;

use hushdex_s3::{Bucket, Settings};
use hushdex_store::files::FileStore;
use rusty_s3::{Credentials, S3Action, UrlStyle};

use crate::support::Sandbox;
use crate::support::served::agent;

/// Garage demands this form of both.
const KEY_ID: &str = "GK000000000000000000000001";
pub const SECRET: &str = "00000000000000000000000000000000000000000000000000000000000000ff";

/// It is killed when this is dropped.
pub struct Provider {
    pub address: String,
    process: Child,
    home: Sandbox,
}

impl Provider {
    pub fn minio() -> Self {
        Self::start(
            "MINIO_ROOT_USER=$ID MINIO_ROOT_PASSWORD=$SECRET MINIO_UPDATE=off MINIO_BROWSER=off \
             MINIO_CALLHOME_ENABLE=off exec minio server --address $ADDRESS --certs-dir certs data",
            "true",
        )
    }

    pub fn garage() -> Self {
        Self::start(
            r#"printf '%s\n' "metadata_dir = '$PWD/meta'" "data_dir = '$PWD/data'" 'replication_factor = 1' \
                "rpc_secret = '$SECRET'" "rpc_bind_addr = '$SECOND_ADDRESS'" "rpc_public_addr = '$SECOND_ADDRESS'" \
                '[s3_api]' "s3_region = 'us-east-1'" "api_bind_addr = '$ADDRESS'" > garage.toml
            exec garage -c garage.toml server"#,
            "garage() { command garage -c garage.toml \"$@\"; }; garage status
            garage layout assign -z here -c 1G $(garage node id -q | cut -c -16); garage layout apply --version 1
            garage key import --yes $ID $SECRET; garage key allow --create-bucket $ID",
        )
    }

    /// `prepare` is run until it succeeds, once the server has been started.
    fn start(line: &str, prepare: &str) -> Self {
        // Another test may take a port between its choice and its use, and the server then exits.
        for _ in 0..5 {
            let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
            let [address, second] = listeners.map(|it| it.local_addr().unwrap().to_string());
            let mut home = Sandbox::new();
            home.variables = vec![
                ("ADDRESS", address.clone().into()),
                ("SECOND_ADDRESS", second.into()),
                ("ID", KEY_ID.into()),
                ("SECRET", SECRET.into()),
            ];
            let process = home.command(&format!("exec &> log; {line}")).spawn().unwrap();
            let (mut provider, mut is_prepared) = (Self { address, process, home }, false);
            for _ in 0..600 {
                if provider.process.try_wait().unwrap().is_some() {
                    break;
                }
                is_prepared = is_prepared || provider.home.run(prepare).code == Some(0);
                if is_prepared && provider.make_bucket() {
                    return provider;
                }
                thread::sleep(Duration::from_millis(200));
            }
            eprintln!("{}", provider.home.ok("cat log"));
        }
        panic!("the server did not start");
    }

    fn make_bucket(&self) -> bool {
        let url = self.url().parse().unwrap();
        let bucket = rusty_s3::Bucket::new(url, UrlStyle::Path, "mail", "us-east-1").unwrap();
        let credentials = Credentials::new(KEY_ID, SECRET);
        let url = bucket.create_bucket(&credentials).sign(Duration::from_secs(600));
        let request =
            agent().put(url.as_str()).config().timeout_global(Some(Duration::from_secs(30)));
        request.build().send_empty().is_ok_and(|reply| reply.status() == 200)
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn bucket(&self, prefix: &str) -> Bucket {
        Self::bucket_at(self.url(), prefix)
    }

    /// The bucket of the provider or the relay of this address.
    pub fn bucket_at(url: String, prefix: &str) -> Bucket {
        let settings = Settings {
            endpoint: Some(url),
            region: "us-east-1".to_owned(),
            credentials: Credentials::new(KEY_ID, SECRET),
            authority: None,
            timeout: Duration::from_secs(120),
            is_single_writer: false,
            notice: None,
        };
        Bucket::at(&format!("s3://mail/{prefix}"), settings).unwrap()
    }

    pub fn store(&self, prefix: &str) -> FileStore {
        FileStore::on(self.bucket(prefix))
    }
}

impl Drop for Provider {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A sandbox whose store is `s3://mail/store`, at the provider or the relay of this address.
pub fn sandbox_for(url: &str) -> Sandbox {
    let mut sandbox = Sandbox::new();
    // The empty ones keep the settings of whoever runs the tests out of them.
    let variables = [
        ("HUSHDEX_STORE", "s3://mail/store"),
        ("AWS_ENDPOINT_URL", url),
        ("AWS_ACCESS_KEY_ID", KEY_ID),
        ("AWS_SECRET_ACCESS_KEY", SECRET),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ENDPOINT_URL_S3", ""),
        ("AWS_SESSION_TOKEN", ""),
        ("AWS_CA_BUNDLE", ""),
    ];
    sandbox.variables.extend(variables.map(|(name, value)| (name, value.into())));
    sandbox
}
