//! `hushdex serve`, `hushdex web` and real S3 and IMAP servers answer over loopback.
//!
//! `docs/testing.md` says what each module holds.

mod bucket;
mod imap;
mod private;
mod served;
mod web;

use hushdex_tests as support;
