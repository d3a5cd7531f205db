//! Tells a folder on this machine's own disks from one whose reads another machine may see.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Whether a folder, which need not exist yet, lies on a file system that is known to be local. Any other
/// counts as remote, and so does FUSE, which is what sshfs and rclone mount with.
pub fn is_on_local_disk(folder: &Path) -> bool {
    rustix::fs::statfs(nearest_existing(folder)).is_ok_and(|found| is_local(&found))
}

/// Whether two folders, which need not exist yet, lie on the same mounted file system.
pub fn are_on_one_device(first: &Path, second: &Path) -> bool {
    let device = |folder| nearest_existing(folder).metadata().ok().map(|found| found.dev());
    device(first).is_some_and(|first| device(second) == Some(first))
}

fn nearest_existing(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.to_owned());
    path.ancestors().find(|above| above.exists()).unwrap_or(&path).to_owned()
}

#[cfg(target_os = "linux")]
fn is_local(file_system: &rustix::fs::StatFs) -> bool {
    const LOCAL: [u32; 21] = [
        0xef53,      // ext2, ext3 and ext4
        0x5846_5342, // XFS
        0x9123_683e, // Btrfs
        0x2fc1_2fc1, // ZFS
        0xca45_1a4e, // bcachefs
        0xf2f5_2010, // F2FS
        0x3153_464a, // JFS
        0x5265_4973, // ReiserFS
        0x3434,      // NILFS
        0x0102_1994, // tmpfs
        0x8584_58f6, // ramfs
        0x794c_7630, // overlayfs
        0xf15f,      // eCryptfs
        0x4d44,      // FAT
        0x2011_bab0, // exFAT
        0x7366_746e, // NTFS, by the driver ntfs3
        0x482b,      // HFS+
        0x9660,      // ISO 9660
        0x1501_3346, // UDF
        0x7371_7368, // SquashFS
        0xe0f5_e1e2, // EROFS
    ];
    LOCAL.contains(&(file_system.f_type as u32))
}

#[cfg(not(target_os = "linux"))]
fn is_local(file_system: &rustix::fs::StatFs) -> bool {
    const MNT_LOCAL: u64 = 0x1000;
    file_system.f_flags as u64 & MNT_LOCAL != 0
}
