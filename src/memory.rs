//! Keeps freed frames in the process, for the next upload.
//!
//! By default glibc hands each upload's megabytes back to the kernel and faults them in again,
//! which costs about as much as checking them.
#![allow(unsafe_code, reason = "the allocator's settings have no safe interface")]

/// Call it before any thread starts.
pub(crate) fn keep_freed_frames() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (setting, megabytes) in
        [(libc::M_MMAP_THRESHOLD, 16), (libc::M_TRIM_THRESHOLD, 64), (libc::M_TOP_PAD, 16)]
    {
        // SAFETY: these settings take any size, and one that is refused stays as it was.
        unsafe { libc::mallopt(setting, megabytes << 20) };
    }
}
