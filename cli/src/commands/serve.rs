//! `hushdex serve`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hushdex_client::{Collection, PublicKey};
use hushdex_service::{Settings, Transport};

use crate::Outcome;

#[derive(Args)]
pub struct Serve {
    /// Port 0 picks a free one. Other than loopback, it needs TLS or --behind-proxy
    #[arg(long, value_name = "HOST:PORT", required_unless_present = "self_signed")]
    listen: Option<String>,
    /// Who may fill an empty store or upgrade one of format 1, as `hushdex public-key` prints it
    #[arg(long, value_name = "PUBLIC-KEY")]
    owner: Option<PublicKey>,
    /// The server's certificate, and any that lead to its CA, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Make those two files for this host name or IP address, unless they exist. Without --listen, do only that
    #[arg(long, value_name = "HOST", requires = "tls_cert")]
    self_signed: Option<String>,
    /// A proxy does TLS, and users call it by this name
    #[arg(long, value_name = "HOST", conflicts_with = "tls_cert")]
    behind_proxy: Option<String>,
    /// Let other machines read /metrics
    #[arg(long)]
    public_metrics: bool,
}

pub fn run(collection: Collection, serve: Serve) -> Result<Outcome> {
    let Serve { listen, owner, tls_cert, tls_key, self_signed, behind_proxy, public_metrics } =
        serve;
    if let (Some(host), Some(certificate), Some(key)) = (&self_signed, &tls_cert, &tls_key) {
        hushdex_service::make_certificate(host, certificate, key)?;
    }
    let Some(listen) = listen else { return Ok(Outcome::Done) };
    let store = collection.into_servable()?;
    let transport = match (tls_cert.zip(tls_key), behind_proxy) {
        (Some((certificates, key)), _) => Transport::Tls { certificates, key },
        (_, Some(host)) => Transport::Proxy(host),
        _ => Transport::Loopback,
    };
    let settings = Settings { listen, owner, transport, has_public_metrics: public_metrics };
    hushdex_service::serve(Box::leak(store), settings, |url| _ = writeln!(io::stdout(), "{url}"))?;
    Ok(Outcome::Done)
}
