//! The paper's master as a service: a store over HTTP, for the holders of its keys. It has none itself.
//!
//! ```text
//! listener -> routes -> gate: is it signed, fresh, and meant for this server?
//!                    -> reading, with rights and generations: on a few threads
//!                    -> uploads: the owner's one writer, on a thread of its own
//! ```
#![warn(missing_docs)]

mod certificate;
mod connections;
mod error;
mod gate;
mod generations;
mod lane;
mod limits;
mod listener;
mod metrics;
mod pace;
mod reading;
mod rights;
mod routes;
mod transport;
mod uploads;

use std::fmt::Display;
use std::io::Write;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hushdex_scheme::{Manifest, PublicKey};
use hushdex_store::Store;
use hushdex_store::remote::wire::Refusal;
use tokio::sync::Semaphore;

pub use self::certificate::make_certificate;
pub use self::error::Error;
use self::gate::Gate;
use self::generations::Generations;
use self::lane::Lane;
use self::metrics::Metrics;
pub use self::transport::Transport;
use self::uploads::Uploads;

/// All that a server is told.
pub struct Settings {
    /// `HOST:PORT`. Port 0 picks a free one.
    pub listen: String,
    /// Needed if the store is empty or its collection names no owner. Otherwise it must be the collection's.
    pub owner: Option<PublicKey>,
    /// What protects the bytes.
    pub transport: Transport,
    /// Whether other machines may read `/metrics`.
    pub has_public_metrics: bool,
}

type Outcome<T> = Result<T, Refusal>;

/// What all requests share.
struct Service {
    store: &'static dyn Store,
    owner: PublicKey,
    gate: Gate,
    generations: Generations,
    uploads: Uploads,
    metrics: Metrics,
    has_public_metrics: bool,
    /// Apart, so that no user can hold up their own revocation.
    owners_lane: Lane,
    others_lane: Lane,
    /// One at a time, since each may hold many ids.
    exchanges: Arc<Semaphore>,
}

/// Serves until SIGTERM or SIGINT. `on_listening` is given the server's address.
pub fn serve(
    store: &'static dyn Store,
    settings: Settings,
    on_listening: impl FnOnce(&str),
) -> Result<(), Error> {
    let Settings { listen, owner, transport, has_public_metrics } = settings;
    let unusable = |error| Error::Listen { address: listen.clone(), error };
    let addresses = Vec::<SocketAddr>::from_iter(listen.to_socket_addrs().map_err(unusable)?);
    let (tls, names) = transport.prepare(&listen, &addresses)?;
    let owner = find_owner(store, owner)?;
    let service = Arc::new(Service {
        store,
        owner,
        uploads: Uploads::new(store, owner, !names.is_proxied()),
        gate: Gate::new(names)?,
        generations: Generations::default(),
        metrics: Metrics::default(),
        has_public_metrics,
        owners_lane: Lane::default(),
        others_lane: Lane::default(),
        exchanges: Semaphore::new(1).into(),
    });
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.max_blocking_threads(2 * limits::WORKERS).enable_all().build();
    let runtime = runtime.map_err(Error::System)?;
    let outcome = runtime.block_on(async {
        let socket = listener::bind(&addresses).map_err(unusable)?;
        let stop = listener::stop_signal().map_err(Error::System)?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        on_listening(&format!("{scheme}://{}", socket.local_addr().map_err(unusable)?));
        service.uploads.clear_remains();
        listener::run(socket, tls, &service, stop).await;
        service.uploads.finish().await;
        Ok(())
    });
    // A read may be waiting for HBase, and has nothing to lose.
    runtime.shutdown_background();
    outcome
}

/// The owner stays the same for as long as the server runs, also through a drop.
fn find_owner(store: &dyn Store, given: Option<PublicKey>) -> Result<PublicKey, Error> {
    let signer = |now: &Manifest| now.is_signed().then_some(now.authority.public_key);
    match (store.movable_snapshot().map(|now| signer(now.manifest())), given) {
        (Ok(None), given) => given.ok_or(Error::Unsigned),
        (Ok(Some(signer)), Some(given)) if signer != given => Err(Error::OtherOwner(signer)),
        (Ok(Some(signer)), _) => Ok(signer),
        // Its owner may come to drop what is damaged.
        (Err(error), Some(given)) if error.is_of_contents() => Ok(given),
        (Err(hushdex_store::Error::NoCollection(store)), None) => Err(Error::NoOwner(store)),
        (Err(error), _) => Err(error.into()),
    }
}

/// No line may have a tag, an id, a key or a ticket, so none has a refusal's message.
fn log(line: impl Display) {
    let _ = writeln!(std::io::stderr(), "hushdex: {line}");
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Logs what the server's keeper can mend, where its words cannot name a row.
fn refusal_of(error: hushdex_store::Error) -> Refusal {
    use hushdex_store::Error::{Io, ReadOnly};
    if matches!(error, Io { .. } | ReadOnly { .. }) {
        log(format_args!("the store failed: {error}"));
    }
    error.into()
}
