//! Takes connections within the limits, until it is told to stop.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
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

use crate::connections::{Connections, Peer};
use crate::pace::Paced;
use crate::{Service, limits, log, routes};

/// The address `[::]` stands for all addresses of both kinds, also on a system that has no IPv6.
pub fn bind(addresses: &[SocketAddr]) -> io::Result<TcpListener> {
    let listen = |mut address: SocketAddr| {
        if address.ip().is_unspecified() && TcpSocket::new_v6().is_err() {
            address.set_ip(Ipv4Addr::UNSPECIFIED.into());
        }
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        if address.is_ipv6() {
            socket2::SockRef::from(&socket).set_only_v6(false)?;
        }
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(1024)
    };
    let none = Err(io::Error::other("the name has no address"));
    addresses.iter().fold(none, |bound, &address| bound.or_else(|_| listen(address)))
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
    let (mut tasks, mut connections) = (JoinSet::new(), Connections::default());
    let (mut stop, mut chores) = (std::pin::pin!(stop), interval(Duration::from_secs(5)));
    loop {
        service.metrics.connections.store(tasks.len() as u64, Relaxed);
        let (stream, peer) = tokio::select! {
            biased;
            () = &mut stop => break,
            Some(_) = tasks.join_next() => continue,
            _ = chores.tick() => {
                service.generations.release_idle();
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
        if connections.make_room(address, address.is_loopback() || service.gate.is_proxied()) {
            service.metrics.refused_connections.fetch_add(1, Relaxed);
        }
        connections.add(address, |peer, alive| {
            let work = secure(stream, tls.clone(), peer, router.clone(), is_stopping.clone());
            tasks.spawn(async move {
                work.await;
                drop(alive);
            })
        });
    }
    log("stopping");
    drop(socket);
    stopping.send_replace(true);
    let _ = timeout(limits::GRACE, async { while tasks.join_next().await.is_some() {} }).await;
}

async fn secure(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    peer: Peer,
    router: Router,
    mut is_stopping: watch::Receiver<bool>,
) {
    let _ = stream.set_nodelay(true);
    let Some(tls) = tls else {
        return converse(Paced::new(stream), peer, router, is_stopping).await;
    };
    let handshake = tokio::select! {
        handshake = timeout(limits::GRACE, tls.accept(Paced::new(stream))) => handshake,
        _ = is_stopping.changed() => return,
    };
    if let Ok(Ok(stream)) = handshake {
        converse(stream, peer, router, is_stopping).await;
    }
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    router: Router,
    mut is_stopping: watch::Receiver<bool>,
) {
    let router = TowerToHyperService::new(router);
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
