//! Whether a job fits the memory that is available.
//!
//! Linux grants more memory than it has and kills the process that then uses it, so a failed
//! allocation is no guide: a job has to ask first. On other systems nothing is known, and every
//! job passes.

use std::fs::read_to_string;
use std::path::Path;

use crate::Error;

/// Asking costs about 0.1 ms, which a job under this size would notice.
const SMALL_BYTES: f64 = 1e6;
/// What a job has to leave free, for the small ones that do not ask.
const RESERVE_BYTES: f64 = 32e6;

/// The bytes that this process can still take: the least that the machine's free memory and swap,
/// its control groups and its limits on address space and data leave.
pub fn available_bytes() -> Option<u64> {
    available_by(&|path| read_to_string(path).ok())
}

/// Passes a job that will take `needed_bytes` beyond what the process holds now.
///
/// `job` is a noun such as "the analysis", and `remedy` says what to narrow. The size is a float
/// so that a huge request cannot wrap.
///
/// # Errors
/// [`Error::OutOfMemory`] if less is available.
pub fn ensure(job: &str, needed_bytes: f64, remedy: &str) -> Result<(), Error> {
    if needed_bytes < SMALL_BYTES {
        return Ok(());
    }
    let needed_bytes = needed_bytes + RESERVE_BYTES;
    match available_bytes().map(|bytes| bytes as f64) {
        Some(available_bytes) if available_bytes < needed_bytes => Err(Error::OutOfMemory {
            job: job.to_owned(),
            needed_bytes,
            available_bytes,
            remedy: remedy.to_owned(),
        }),
        _ => Ok(()),
    }
}

/// As [`ensure`], for a step that makes `values` more taps or tones.
///
/// # Errors
/// As [`ensure`].
pub fn ensure_values(job: &str, values: usize) -> Result<(), Error> {
    let remedy = "take fewer responses, a narrower band or a shorter span of delays";
    ensure(job, values as f64 * size_of::<crate::Complex64>() as f64, remedy)
}

/// Runs two jobs side by side if `bytes` are available for both, and otherwise one after the other: what
/// one job has asked for, it could lose to the other.
#[doc(hidden)]
pub fn join<A: Send, B: Send>(
    bytes: f64,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let is_shared = rayon::current_num_threads() > 1 && ensure("", bytes, "").is_ok();
    if is_shared { rayon::join(first, second) } else { (first(), second()) }
}

type Reader<'a> = &'a dyn Fn(&Path) -> Option<String>;

fn available_by(read: Reader) -> Option<u64> {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let kibibytes = |text: &str, key: &str| number_after(text, key).map(|count| count.saturating_mul(1024));
    let machine = text("/proc/meminfo");
    let free = kibibytes(&machine, "MemAvailable:")
        .map(|memory| memory.saturating_add(kibibytes(&machine, "SwapFree:").unwrap_or(0)));

    let (limits, status) = (text("/proc/self/limits"), text("/proc/self/status"));
    let under_limits = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .map(|(limit, used)| Some(number_after(&limits, limit)?.saturating_sub(kibibytes(&status, used)?)));

    let groups = text("/proc/self/cgroup");
    let in_groups = groups.lines().map(|line| left_in_group(line, read));
    in_groups.chain(under_limits).chain([free]).flatten().min()
}

/// Where one version of Linux's control groups keeps its figures.
struct Hierarchy {
    root: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The keys of `memory.stat` for cached files, which count as used but give way.
    caches: [&'static str; 2],
}

const VERSION_1: Hierarchy = Hierarchy {
    root: "/sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    caches: ["total_active_file ", "total_inactive_file "],
};
const VERSION_2: Hierarchy = Hierarchy {
    root: "/sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    caches: ["active_file ", "inactive_file "],
};

/// What the group on a line of `/proc/self/cgroup` leaves. Any group above it may set the limit,
/// as a Slurm job does for its steps.
fn left_in_group(line: &str, read: Reader) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let hierarchy = match controllers {
        "" => VERSION_2,
        _ if controllers.split(',').any(|name| name == "memory") => VERSION_1,
        _ => return None,
    };
    let left_in = |group: &Path| {
        let file = |name: &str| read(&Path::new(hierarchy.root).join(group).join(name));
        let limit = number_after(&file(hierarchy.limit)?, "")?;
        let usage = number_after(&file(hierarchy.usage)?, "")?;
        let statistics = file("memory.stat").unwrap_or_default();
        let cached: u64 = hierarchy.caches.iter().filter_map(|key| number_after(&statistics, key)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(left_in).min()
}

/// The first word after `key` at the start of a line; `None` for "max" and "unlimited".
fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) =
        ("/proc/meminfo", "MemFree: 1 kB\nMemAvailable:  900 kB\nSwapFree: 100 kB\n");

    fn available(files: &[(&str, &str)]) -> Option<u64> {
        available_by(&|path| {
            files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned())
        })
    }

    #[test]
    fn the_tightest_limit_counts() {
        assert_eq!(available(&[]), None);
        assert_eq!(available(&[MACHINE]), Some(1_024_000));

        let limits =
            "Max data size  unlimited  unlimited  bytes\nMax address space  500000  unlimited  bytes\n";
        let status = ("/proc/self/status", "VmSize:\t 100 kB\nVmData:\t 50 kB\n");
        assert_eq!(available(&[MACHINE, ("/proc/self/limits", limits), status]), Some(397_600));

        let limited_above = [
            MACHINE,
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "9000\n"),
            ("/sys/fs/cgroup/job/memory.current", "5000\n"),
            ("/sys/fs/cgroup/job/memory.stat", "inactive_file 700\nactive_file 300\n"),
        ];
        assert_eq!(available(&limited_above), Some(5000));

        // A container sees its own group as the root, whatever the host calls it.
        let container = [
            MACHINE,
            ("/proc/self/cgroup", "5:cpu:/\n4:memory:/docker/1f\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9000\n"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "2000\n"),
        ];
        assert_eq!(available(&container), Some(7000));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn an_impossible_job_is_refused_with_its_remedy() {
        assert_eq!(ensure("the job", 1e7, "narrow it"), Ok(()));
        let message = ensure("the job", 2.5e14, "narrow it").unwrap_err().to_string();
        assert!(
            message.starts_with("the job needs about 250 TB of memory") && message.ends_with("narrow it")
        );
    }
}
