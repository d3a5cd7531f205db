//! Looking names up from a static program.

/// Keeps a static program to `/etc/hosts`, DNS and `/etc/passwd`. Others are left as they are.
///
/// Its C library would otherwise load the modules that the machine's `nsswitch.conf` names, such as
/// `myhostname` or `sss`. Those need the machine's own C library, and crash beside ours.
pub fn use_built_in_name_services() {
    #[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
    #[expect(unsafe_code, reason = "only the C library can be told this")]
    {
        use std::ffi::{c_char, c_int};
        unsafe extern "C" {
            fn __nss_configure_lookup(database: *const c_char, services: *const c_char) -> c_int;
        }
        static ONCE: std::sync::Once = std::sync::Once::new();
        // SAFETY: the strings are static, and every lookup of ours waits for this to end.
        ONCE.call_once(|| unsafe {
            __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr());
            __nss_configure_lookup(c"passwd".as_ptr(), c"files".as_ptr());
        });
    }
}
