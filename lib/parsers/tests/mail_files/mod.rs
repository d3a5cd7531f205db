//! Builds tiny Outlook, S/MIME and OpenPGP files. Needs `base64`, `cfb` and `flate2`.

// Each test program uses only some of these.
#![allow(dead_code)]

pub mod outlook;
pub mod pst;
pub mod signed;
