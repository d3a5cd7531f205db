//! `hushdex serve` and `hushdex web` answer over loopback.
//!
//! `docs/testing.md` says what each module holds.

mod served;
mod web;

use hushdex_tests as support;
