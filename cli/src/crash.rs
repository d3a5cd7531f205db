//! Turns a fault in the mapped file of an older release's store into an error.
//!
//! LMDB trusts its pages. A damaged offset in one can send it outside the file, or trip one of its
//! assertions, before any checksum is looked at.

use std::path::Path;
use std::sync::OnceLock;

use hushdex_corpus::printable;

use crate::Outcome;

static MESSAGE: OnceLock<String> = OnceLock::new();

#[expect(unsafe_code, reason = "a fault in a mapped file arrives as a signal")]
pub fn blame_faults_on(store: &Path) {
    extern "C" fn report(_signal: libc::c_int) {
        let message = MESSAGE.get().map_or("", String::as_str);
        // SAFETY: both calls are async-signal-safe, and the message is never changed or freed.
        unsafe {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            libc::_exit(Outcome::Failed as libc::c_int);
        }
    }

    MESSAGE.get_or_init(|| {
        format!(
            "hushdex: error: stopped by a memory fault; unless memory ran out, {} is damaged: \
             restore it from a backup or an export\n",
            printable(&store.to_string_lossy())
        )
    });
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGFPE] {
        // SAFETY: the handler has the right signature and never returns.
        unsafe { libc::signal(signal, report as extern "C" fn(_) as libc::sighandler_t) };
    }
}
