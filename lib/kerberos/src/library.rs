//! The few functions of MIT's GSSAPI library that a client needs, as RFC 2744 declares them.

#![expect(unsafe_code, reason = "it calls a system library")]

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::{LazyLock, Mutex, PoisonError};

use libloading::Library;

use crate::{Context, Error, Fault, Parties, Result};

const FILE: &str = "libgssapi_krb5.so.2";

const KERBEROS: &[u8] = b"\x2a\x86\x48\x86\xf7\x12\x01\x02\x02";
const PRINCIPAL_NAME: &[u8] = b"\x2a\x86\x48\x86\xf7\x12\x01\x02\x02\x01";
const HOST_BASED_NAME: &[u8] = b"\x2a\x86\x48\x86\xf7\x12\x01\x02\x01\x04";

const MUTUAL: u32 = 2;
/// Mutual authentication, no replays, messages in order, encryption and signatures.
const WANTED: u32 = MUTUAL | 4 | 8 | 16 | 32;
const INITIATE: c_int = 1;

const COMPLETE: u32 = 0;
const CONTINUE_NEEDED: u32 = 1;
const NO_CREDENTIALS: u32 = 7 << 16;
const CREDENTIALS_EXPIRED: u32 = 11 << 16;
/// Kerberos's own errors count from here.
const KRB5: u32 = -1_765_328_384_i32 as u32;
const SERVICE_UNKNOWN: u32 = KRB5 + 7;
const TICKET_EXPIRED: u32 = KRB5 + 32;
const KDC_UNREACHABLE: u32 = KRB5 + 156;

type Handle = *mut c_void;

#[repr(C)]
struct Buffer(usize, *const u8);

#[repr(C)]
struct Oid(u32, *const u8);

#[repr(C)]
struct OidSet(usize, *const Oid);

#[repr(C)]
struct Settings(u32, *const [*const c_char; 2]);

/// Each function takes a place for its minor status first, and returns its major status.
macro_rules! functions {
    ($($name:ident($($argument:ty),*);)*) => {
        struct Gss {
            $($name: unsafe extern "C" fn(*mut u32, $($argument),*) -> u32,)*
            _library: Library,
        }

        fn load() -> std::result::Result<Gss, libloading::Error> {
            // SAFETY: loading this library has no preconditions, each type is its header's, and the
            // functions live no longer than the library beside them.
            unsafe {
                let library = Library::new(FILE)?;
                Ok(Gss { $($name: *library.get(stringify!($name))?,)* _library: library })
            }
        }
    };
}

functions! {
    gss_import_name(*const Buffer, *const Oid, *mut Handle);
    gss_acquire_cred_from(
        Handle, u32, *const OidSet, c_int, *const Settings, *mut Handle, *mut Handle, *mut u32
    );
    gss_init_sec_context(
        Handle, *mut Handle, Handle, *const Oid, u32, u32, Handle, *const Buffer, *mut Handle,
        *mut Buffer, *mut u32, *mut u32
    );
    gss_wrap(Handle, c_int, u32, *const Buffer, *mut c_int, *mut Buffer);
    gss_unwrap(Handle, *const Buffer, *mut Buffer, *mut c_int, *mut u32);
    gss_display_status(u32, c_int, *const Oid, *mut u32, *mut Buffer);
    gss_release_buffer(*mut Buffer);
    gss_release_name(*mut Handle);
    gss_release_cred(*mut Handle);
    gss_delete_sec_context(*mut Handle, *mut Buffer);
}

static GSS: LazyLock<std::result::Result<Gss, libloading::Error>> = LazyLock::new(load);
/// Threads that log in at once would reset each other's ticket cache.
static LOGIN: Mutex<()> = Mutex::new(());

fn buffer(bytes: &[u8]) -> Buffer {
    Buffer(bytes.len(), bytes.as_ptr())
}

fn oid(bytes: &'static [u8]) -> Oid {
    Oid(bytes.len() as u32, bytes.as_ptr())
}

impl Gss {
    /// Copies and frees the buffer that `fill` has the library make.
    fn output(&self, fill: impl FnOnce(&mut u32, &mut Buffer) -> u32) -> (u32, u32, Vec<u8>) {
        let (mut minor, mut out) = (0, Buffer(0, null()));
        let major = fill(&mut minor, &mut out);
        if out.1.is_null() {
            return (major, minor, Vec::new());
        }
        // SAFETY: the library made this buffer, of this length, and it is freed once.
        unsafe {
            let bytes = std::slice::from_raw_parts(out.1, out.0).to_vec();
            (self.gss_release_buffer)(&mut 0, &mut out);
            (major, minor, bytes)
        }
    }

    fn confirm(&self, major: u32, minor: u32) -> Result<()> {
        let fault = match (major, minor) {
            (COMPLETE, _) => return Ok(()),
            (CREDENTIALS_EXPIRED, _) | (_, TICKET_EXPIRED) => Fault::Expired,
            (_, SERVICE_UNKNOWN) => Fault::UnknownService,
            (_, KDC_UNREACHABLE) => Fault::NoKdc,
            (NO_CREDENTIALS, _) => Fault::NoTicket,
            _ => Fault::Other,
        };
        let (status, kind) = if minor == 0 { (major, 1) } else { (minor, 2) };
        // SAFETY: every pointer is to a live local, or is null where that is allowed.
        let (.., words) = self.output(|minor, out| unsafe {
            (self.gss_display_status)(minor, status, kind, null(), &mut 0, out)
        });
        Err(fault.saying(String::from_utf8_lossy(&words)))
    }

    fn name(&self, text: &str, kind: &'static [u8]) -> Result<Handle> {
        let (mut minor, mut name) = (0, null_mut());
        // SAFETY: the library copies the text and the kind, which outlive the call.
        let major = unsafe {
            (self.gss_import_name)(&mut minor, &buffer(text.as_bytes()), &oid(kind), &mut name)
        };
        self.confirm(major, minor).map(|()| name)
    }
}

/// A null handle is the library's default, or nothing yet.
pub struct Session {
    gss: &'static Gss,
    service: Handle,
    user: Handle,
    credentials: Handle,
    context: Handle,
}

// SAFETY: the library lets any thread use a handle, one at a time, which `&mut self` sees to.
unsafe impl Send for Session {}

impl Session {
    pub fn start(Parties { service, keytab, user }: &Parties) -> Result<Self> {
        let gss = GSS.as_ref().map_err(|_| {
            Fault::NoLibrary.saying(format_args!(
                "{FILE} cannot be loaded; install libgssapi-krb5-2 (Debian) or krb5-libs (Red Hat)"
            ))
        })?;
        let none = null_mut();
        let mut session = Self { gss, service: none, user: none, credentials: none, context: none };
        let kind = if service.contains('/') { PRINCIPAL_NAME } else { HOST_BASED_NAME };
        session.service = gss.name(service, kind)?;
        if !keytab.is_empty() {
            session.log_in(keytab, user)?;
        }
        Ok(session)
    }

    /// The tickets stay in this process's memory, where later contexts find them.
    fn log_in(&mut self, keytab: &str, user: &str) -> Result<()> {
        if !user.is_empty() {
            self.user = self.gss.name(user, PRINCIPAL_NAME)?;
        }
        let text = |text: &str| CString::new(text).map_err(|error| Fault::Other.saying(error));
        let (cache, keytab) = (text(&format!("MEMORY:hushdex {user} {keytab}"))?, text(keytab)?);
        let pairs =
            [[c"client_keytab".as_ptr(), keytab.as_ptr()], [c"ccache".as_ptr(), cache.as_ptr()]];
        let (mechanism, mut minor) = (oid(KERBEROS), 0);
        let _alone = LOGIN.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the settings and their strings outlive the call, and the last two may be null.
        let major = unsafe {
            (self.gss.gss_acquire_cred_from)(
                &mut minor,
                self.user,
                0,
                &OidSet(1, &mechanism),
                INITIATE,
                &Settings(2, pairs.as_ptr()),
                &mut self.credentials,
                null_mut(),
                null_mut(),
            )
        };
        self.gss.confirm(major, minor).map_err(|error| match error.fault {
            Fault::NoKdc => error,
            _ => Error { fault: Fault::NoTicket, ..error },
        })
    }
}

impl Context for Session {
    fn step(&mut self, token: &[u8]) -> Result<(Vec<u8>, bool)> {
        let (gss, mut granted) = (self.gss, 0);
        // SAFETY: the handles are this session's, and the rest are live locals or allowed nulls.
        let (major, minor, answer) = gss.output(|minor, out| unsafe {
            (gss.gss_init_sec_context)(
                minor,
                self.credentials,
                &mut self.context,
                self.service,
                &oid(KERBEROS),
                WANTED,
                0,
                null_mut(),
                &buffer(token),
                null_mut(),
                out,
                &mut granted,
                null_mut(),
            )
        });
        if major == CONTINUE_NEEDED {
            return Ok((answer, false));
        }
        gss.confirm(major, minor)?;
        if granted & MUTUAL == 0 {
            return Err(Fault::Other.saying("the service did not prove who it is"));
        }
        Ok((answer, true))
    }

    fn wrap(&mut self, message: &[u8], encrypt: bool) -> Result<Vec<u8>> {
        let (gss, mut is_encrypted) = (self.gss, 0);
        // SAFETY: the context is this session's, and the message outlives the call.
        let (major, minor, token) = gss.output(|minor, out| unsafe {
            let message = buffer(message);
            (gss.gss_wrap)(minor, self.context, encrypt.into(), 0, &message, &mut is_encrypted, out)
        });
        gss.confirm(major, minor)?;
        if encrypt && is_encrypted == 0 {
            return Err(Fault::Other.saying("the library would not encrypt"));
        }
        Ok(token)
    }

    fn unwrap(&mut self, token: &[u8]) -> Result<(Vec<u8>, bool)> {
        let (gss, mut was_encrypted) = (self.gss, 0);
        // MIT's library rearranges the token in place.
        let mut copy = token.to_vec();
        // SAFETY: the context is this session's, and the copy outlives the call.
        let (major, minor, message) = gss.output(|minor, out| unsafe {
            let token = Buffer(copy.len(), copy.as_mut_ptr());
            (gss.gss_unwrap)(minor, self.context, &token, out, &mut was_encrypted, null_mut())
        });
        // A message that is repeated or out of order has only a warning bit, which fails here too.
        gss.confirm(major, minor).map(|()| (message, was_encrypted != 0))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: each handle is this session's or null, which the library passes over.
        unsafe {
            (self.gss.gss_delete_sec_context)(&mut 0, &mut self.context, null_mut());
            (self.gss.gss_release_cred)(&mut 0, &mut self.credentials);
            (self.gss.gss_release_name)(&mut 0, &mut self.user);
            (self.gss.gss_release_name)(&mut 0, &mut self.service);
        }
    }
}
