//! Chooses the connection that gives way when there are too many: the oldest of the strangers', or of the users' if
//! they have more. So neither can shut anybody out by holding connections open, and a new one has time to show its key.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use tokio::task::AbortHandle;

use crate::limits;

/// Whose requests a connection has carried. One that has carried no key holder's stands below both.
#[derive(Clone, Copy)]
pub enum Standing {
    User = 1,
    Owner,
}

/// Where a request came from.
#[derive(Clone)]
pub struct Peer {
    pub address: IpAddr,
    /// The connection's standing. It lives as long as the connection.
    pub connection: Weak<AtomicU8>,
}

impl Peer {
    /// Notes that the connection has carried a request of this standing.
    pub fn has_shown(&self, standing: Standing) {
        if let Some(highest) = self.connection.upgrade() {
            highest.fetch_max(standing as u8, Relaxed);
        }
    }

    fn standing(&self) -> u8 {
        self.connection.upgrade().map_or(0, |highest| highest.load(Relaxed))
    }
}

/// The open connections with their tasks, the oldest first.
#[derive(Default)]
pub struct Connections(Vec<(Peer, AbortHandle)>);

impl Connections {
    /// Closes a connection if one more from this address would exceed a limit, and returns whether it did. An
    /// address that `stands_for_many` has no limit of its own.
    pub fn make_room(&mut self, address: IpAddr, stands_for_many: bool) -> bool {
        self.0.retain(|(_, task)| !task.is_finished());
        let is_neighbour = |peer: &Peer| network_of(peer.address) == network_of(address);
        let neighbours = self.0.iter().filter(|(peer, _)| is_neighbour(peer)).count();
        let is_greedy = !stands_for_many && neighbours >= limits::CONNECTIONS_OF_ONE_ADDRESS;
        let is_full = self.0.len() >= limits::CONNECTIONS;
        let may_go = |peer: &Peer| if is_greedy { is_neighbour(peer) } else { is_full };
        let with_standing = |standing: u8| {
            let is_candidate = |peer: &Peer| may_go(peer) && peer.standing() == standing;
            Vec::from_iter((0..self.0.len()).filter(|&at| is_candidate(&self.0[at].0)))
        };
        let [strangers, users, owners] =
            [0, Standing::User as u8, Standing::Owner as u8].map(with_standing);
        let crowd = if users.len() > strangers.len() { users } else { strangers };
        crowd.first().or(owners.first()).map(|&at| self.0.remove(at).1.abort()).is_some()
    }

    /// Adds the connection that `spawn` makes a task for. That task must keep what it is given.
    pub fn add(&mut self, address: IpAddr, spawn: impl FnOnce(Peer, Arc<AtomicU8>) -> AbortHandle) {
        let alive = Arc::default();
        let peer = Peer { address, connection: Arc::downgrade(&alive) };
        self.0.push((peer.clone(), spawn(peer, alive)));
    }
}

/// One machine may have all of an IPv6 network.
fn network_of(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}
