//! What a server takes on. `docs/server.md` states each of these, and those of the wire.

use std::time::Duration;

/// Well within the usual limit of 1,024 files.
pub const CONNECTIONS: usize = 512;
/// But for loopback and a proxy, which stand for many.
pub const CONNECTIONS_OF_ONE_ADDRESS: usize = 64;
/// Of a request's line and headers, and of a connection's buffer.
pub const HEADER_BYTES: usize = 64 << 10;
/// For a handshake, for the next request's headers, and for any pause in a body.
pub const GRACE: Duration = Duration::from_secs(15);

/// Reads of the store at once. Of these and of the bytes below, the owner has as many again.
pub const WORKERS: usize = 6;
/// For a worker, or for room for a body.
pub const QUEUE_TIME: Duration = Duration::from_secs(20);
/// A larger body counts against the next two, and is taken only from someone who has been admitted.
pub const SMALL_BYTES: usize = 32 << 10;
pub const INBOUND_BYTES: usize = 16 << 20;
pub const OUTBOUND_BYTES: usize = 32 << 20;

pub const TICKET_LIFE: Duration = Duration::from_secs(600);
/// Beyond these, the oldest expire early.
pub const TICKETS_IN_USE: usize = 1 << 16;

/// A generation is kept for this long after its last read.
pub const KEPT_IDLE: Duration = Duration::from_secs(60);
/// A user cannot hold an old generation's space for longer.
pub const KEPT_FOR_USERS: Duration = Duration::from_secs(600);
pub const KEPT_GENERATIONS: usize = 256;
pub const KEPT_MANIFEST_BYTES: usize = 8 << 20;

/// An upload that has been silent for this long gives way to another.
pub const UPLOAD_YIELDS: Duration = Duration::from_secs(10);
pub const UPLOAD_EXPIRES: Duration = Duration::from_secs(600);
