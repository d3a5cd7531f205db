//! Files and servers that lie. What honest HBase does is tested on the real one, in `cluster`.

mod journals;
mod replies;
mod sequence_files;
mod server;
mod strays;
mod wire;

use std::fmt::Display;

#[track_caller]
fn assert_refused<T>(outcome: Result<T, impl Display>, message: &str) {
    let Err(error) = outcome else { panic!("accepted, but should say {message:?}") };
    assert!(error.to_string().contains(message), "should say {message:?}, but said {error}");
}
