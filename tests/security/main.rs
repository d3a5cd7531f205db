//! The untrusted side learns no secret and can forge nothing, and old formats still open.
//!
//! `docs/testing.md` says what each module holds.

mod beyond;
mod compatibility;
mod dishonest;
mod known_answers;
mod leakage;
mod signed_state;
mod trust_line;

use hushdex_tests as support;
