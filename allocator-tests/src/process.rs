//! This process's memory, as the kernel reports it.

use std::fs;

/// The bytes in a line such as `VmRSS:  1024 kB`.
fn bytes(line: &str, name: &str) -> Option<usize> {
    let number = line.strip_prefix(name)?.trim().strip_suffix(" kB")?;
    Some(number.parse::<usize>().unwrap() << 10)
}

fn status(name: &str) -> usize {
    let text = fs::read_to_string("/proc/self/status").unwrap();
    text.lines().find_map(|line| bytes(line, name)).unwrap()
}

/// The bytes that are resident now.
pub fn resident() -> usize {
    status("VmRSS:")
}

/// Runs `action`, and tells how far resident memory rose at its highest.
pub fn resident_growth<R>(action: impl FnOnce() -> R) -> (R, usize) {
    // Resets the high-water mark. Where that is forbidden, only what stays resident is seen.
    let reset = fs::write("/proc/self/clear_refs", "5").is_ok();
    let before = resident();
    let result = action();
    let after = if reset { status("VmHWM:") } else { resident() };
    (result, after.saturating_sub(before))
}

/// The bytes of all mappings that have `flag`: `hg` for huge pages, and `nh` for none.
pub fn advised(flag: &str) -> usize {
    let (mut size, mut total) = (0, 0);
    for line in fs::read_to_string("/proc/self/smaps").unwrap().lines() {
        size = bytes(line, "Size:").unwrap_or(size);
        if line.starts_with("VmFlags:") && line.split(' ').any(|word| word == flag) {
            total += size;
        }
    }
    total
}
