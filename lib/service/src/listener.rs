//! Takes connections within the limits, until it is told to stop.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{interval, sleep, timeout};
use tokio_rustls::TlsAcceptor;

use crate::pace::Paced;
use crate::{Service, limits, log, routes};

const TOO_MANY: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nhushdex-refusal: busy\r\nconnection: close\r\n\
    content-length: 27\r\n\r\nit has too many connections";

/// Where a request came from.
#[derive(Clone)]
pub struct Peer {
    pub address: IpAddr,
    /// Lives as long as the connection.
    pub connection: Weak<()>,
}

pub fn bind(addresses: &[SocketAddr]) -> io::Result<TcpListener> {
    let listen = |&address: &SocketAddr| {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(1024)
    };
    let none = Err(io::Error::other("the name has no address"));
    addresses.iter().fold(none, |bound, address| bound.or_else(|_| listen(address)))
}

pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

pub async fn run(
    socket: TcpListener,
    tls: Option<TlsAcceptor>,
    service: &Arc<Service>,
    stop: impl Future<Output = ()>,
) {
    let (router, (stopping, is_stopping)) = (routes::router(service), watch::channel(false));
    let (mut connections, mut sources) = (JoinSet::new(), HashMap::<IpAddr, Arc<()>>::new());
    let (mut stop, mut chores) = (std::pin::pin!(stop), interval(Duration::from_secs(5)));
    loop {
        service.metrics.connections.store(connections.len() as u64, Relaxed);
        let (stream, peer) = tokio::select! {
            biased;
            () = &mut stop => break,
            Some(_) = connections.join_next() => continue,
            _ = chores.tick() => {
                service.generations.release_idle();
                sources.retain(|_, share| Arc::strong_count(share) > 1);
                continue;
            }
            accepted = socket.accept() => match accepted {
                Ok(accepted) => accepted,
                // The system is out of files, and may not be for long.
                Err(_) => {
                    sleep(Duration::from_millis(100)).await;
                    continue;
                }
            },
        };
        let address = peer.ip().to_canonical();
        let share = sources.entry(network_of(address)).or_default();
        let is_greedy = Arc::strong_count(share) > limits::CONNECTIONS_OF_ONE_ADDRESS
            && !(address.is_loopback() || service.gate.is_proxied());
        if is_greedy || connections.len() >= limits::CONNECTIONS {
            service.metrics.refused_connections.fetch_add(1, Relaxed);
            if tls.is_none() {
                let _ = stream.into_std().and_then(|mut it| io::Write::write(&mut it, TOO_MANY));
            }
            continue;
        }
        let (share, work) = (
            share.clone(),
            secure(stream, tls.clone(), address, router.clone(), is_stopping.clone()),
        );
        connections.spawn(async move {
            work.await;
            drop(share);
        });
    }
    log("stopping");
    drop(socket);
    stopping.send_replace(true);
    let _ =
        timeout(limits::GRACE, async { while connections.join_next().await.is_some() {} }).await;
}

/// One machine may have all of an IPv6 network.
fn network_of(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

async fn secure(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    address: IpAddr,
    router: Router,
    mut is_stopping: watch::Receiver<bool>,
) {
    let _ = stream.set_nodelay(true);
    let Some(tls) = tls else {
        return converse(Paced::new(stream), address, router, is_stopping).await;
    };
    let handshake = tokio::select! {
        handshake = timeout(limits::GRACE, tls.accept(Paced::new(stream))) => handshake,
        _ = is_stopping.changed() => return,
    };
    if let Ok(Ok(stream)) = handshake {
        converse(stream, address, router, is_stopping).await;
    }
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    address: IpAddr,
    router: Router,
    mut is_stopping: watch::Receiver<bool>,
) {
    let (alive, router) = (Arc::new(()), TowerToHyperService::new(router));
    let peer = Peer { address, connection: Arc::downgrade(&alive) };
    let with_peer = service_fn(move |mut request: hyper::Request<_>| {
        request.extensions_mut().insert(peer.clone());
        router.call(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(limits::GRACE)
        .max_buf_size(limits::HEADER_BYTES);
    let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), with_peer));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = is_stopping.changed() => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}
