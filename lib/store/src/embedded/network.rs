//! Recognizes file systems that another machine may share.
//!
//! LMDB's readers and writer meet in mapped memory, which no such file system keeps in step.

use std::path::Path;

use rustix::fs::{StatFs, statfs};

/// The name of the file system that holds `path`, or will once it is made, if it is one of those.
pub fn file_system(path: &Path) -> Option<&'static str> {
    let path = std::path::absolute(path).ok()?;
    name(&path.ancestors().find_map(|above| statfs(above).ok())?)
}

/// Makes the system ask the server how long a file is now. It may remember a shorter length, and a
/// mapped page beyond that is a fault.
pub fn refresh_length(file: &Path) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
        let _ = statx(CWD, file, AtFlags::STATX_FORCE_SYNC, StatxFlags::SIZE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = std::fs::File::open(file);
}

#[cfg(target_os = "linux")]
fn name(status: &StatFs) -> Option<&'static str> {
    // The field's width and sign differ between processors; the numbers all have 32 bits.
    Some(match status.f_type as u32 {
        0x0000_6969 => "NFS",
        0x0000_517b | 0xff53_4d42 | 0xfe53_4d42 => "SMB",
        // sshfs, rclone, GlusterFS and virtiofs, but local ones have the same number.
        0x6573_5546 => "FUSE",
        0x0102_1997 => "9p",
        0x00c3_6400 => "Ceph",
        0x0bd0_0bd0 => "Lustre",
        0x5346_414f | 0x6b41_4653 => "AFS",
        0x7375_7245 => "Coda",
        0x0116_1970 => "GFS2",
        0x7461_636f => "OCFS2",
        0x4750_4653 => "GPFS",
        0x1983_0326 => "BeeGFS",
        0x786f_4256 => "a VirtualBox shared folder",
        _ => return None,
    })
}

#[cfg(not(target_os = "linux"))]
fn name(status: &StatFs) -> Option<&'static str> {
    let name = status.f_fstypename.map(|letter| letter as u8);
    match name.split(|&letter| letter == 0).next()? {
        b"nfs" => Some("NFS"),
        b"smbfs" => Some("SMB"),
        b"afpfs" => Some("AFP"),
        b"webdav" => Some("WebDAV"),
        name => name.windows(4).any(|part| part == b"fuse").then_some("FUSE"),
    }
}
