//! Tells a folder of this machine from what was meant as the address of another.

use std::path::Path;

use crate::{Error, Result};

/// Fails if a path has a colon before its first slash, as `host:8443` and `remote:mail` have. scp and
/// rclone take those for other machines, so the user would believe that their mail has left this one.
pub fn confirm_local(path: &Path) -> Result<()> {
    let text = path.to_string_lossy();
    let first = text.split('/').next().unwrap_or_default();
    if first.contains(':') { Err(Error::LooksRemote(text.into())) } else { Ok(()) }
}

/// As [`confirm_local`], for a folder such as a backup's, whose name may have a time of day.
pub fn confirm_local_unless_timed(path: &Path) -> Result<()> {
    let text = path.to_string_lossy();
    let Some((before, after)) = text.split_once(':') else { return Ok(()) };
    let is_hour = matches!(before.as_bytes(), [.., b'0'..=b'2', b'0'..=b'9']);
    let minutes = after.bytes().take_while(u8::is_ascii_digit).count();
    let is_time = is_hour && minutes == 2 && before.parse::<std::net::IpAddr>().is_err();
    if is_time { Ok(()) } else { confirm_local(path) }
}
