//! The memory that the system lets this process have. Past it, an allocation aborts or the kernel kills.

use std::path::Path;
use std::sync::OnceLock;

use crate::{Error, Result};

/// The program itself, its threads' stacks, and small tables.
const OVERHEAD: f64 = (192 << 20) as f64;

#[derive(Clone, Copy)]
struct Limit {
    bytes: f64,
    source: &'static str,
}

/// Refuses work that needs more `bytes` than the process may have. `reduce` names what makes it large.
///
/// # Errors
///
/// [`Error::Input`], which names the need and the tightest limit on the process's memory.
pub fn require(bytes: f64, place: impl Into<String>, reduce: &str) -> Result<()> {
    let gib = |bytes: f64| bytes / f64::from(1 << 30);
    match tightest().filter(|limit| bytes + OVERHEAD > limit.bytes) {
        Some(Limit { bytes: limit, source }) => Err(Error::input(
            place,
            format!(
                "this needs about {:.2} GiB of memory, and {source} allows {:.2} GiB",
                gib(bytes + OVERHEAD),
                gib(limit)
            ),
            format!("reduce {reduce}, or give the process more memory"),
        )),
        None => Ok(()),
    }
}

/// The bytes that are left for optional work while `used` are taken.
pub fn spare(used: f64) -> usize {
    tightest().map_or(usize::MAX, |limit| (limit.bytes - used - OVERHEAD) as usize)
}

/// Only Linux shows its limits in these files. Elsewhere none is known.
fn tightest() -> Option<Limit> {
    // Read once, so that a controller's step touches no file.
    static TIGHTEST: OnceLock<Option<Limit>> = OnceLock::new();
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    *TIGHTEST.get_or_init(|| limits(&read).into_iter().min_by(|a, b| a.bytes.total_cmp(&b.bytes)))
}

fn limits(read: &dyn Fn(&Path) -> Option<String>) -> Vec<Limit> {
    // "unlimited" and "max" are no numbers, and so no limits.
    let first_number = |text: &str| text.split_whitespace().next()?.parse::<f64>().ok();
    let process = read("/proc/self/limits".as_ref()).unwrap_or_default();
    let rows = [("Max address space", "`ulimit -v`"), ("Max data size", "`ulimit -d`")];
    let mut found = Vec::from_iter(rows.into_iter().filter_map(|(row, source)| {
        Some(Limit { bytes: first_number(process.split_once(row)?.1)?, source })
    }));
    for line in read("/proc/self/cgroup".as_ref()).unwrap_or_default().lines() {
        let (root, file, group) = match Vec::from_iter(line.splitn(3, ':'))[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        // A group is held to its ancestors' limits too.
        found.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(|group| {
            let bytes = first_number(&read(&Path::new(root).join(group).join(file))?)?;
            Some(Limit { bytes, source: "the container's or job's control group" })
        }));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn soft_limits_and_those_of_all_enclosing_groups_are_read() {
        let files = [
            (
                "/proc/self/limits",
                "Max data size  unlimited  unlimited  bytes\nMax address space  900  unlimited",
            ),
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/old\n0::/job/step"),
            ("/sys/fs/cgroup/memory/old/memory.limit_in_bytes", "800\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "700\n"),
        ];
        let read =
            |path: &Path| files.iter().find(|file| path == Path::new(file.0)).map(|file| file.1.to_owned());
        assert_eq!(Vec::from_iter(limits(&read).iter().map(|limit| limit.bytes)), [900.0, 800.0, 700.0]);
    }
}
