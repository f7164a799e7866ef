//! What this process has been given: how much stack and heap a program gets, and which signals.

use std::cell::Cell;
use std::path::Path;

const STACK_BYTES: usize = 1 << 30;
/// Below the limit there is still room for the runtime, which may compile a matcher there.
const STACK_MARGIN: usize = 8 << 20;
const MAX_HEAP: usize = 4 << 30;

thread_local! {
    static STACK_LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs `work` on a thread with a stack large enough for the compiler and for deep recursion.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    let bytes =
        STACK_BYTES.min(address_space() / 4).min(container_memory() / 4).max(4 * STACK_MARGIN);
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, || {
            let local = 0u8;
            let top = std::ptr::from_ref(std::hint::black_box(&local)).addr();
            STACK_LIMIT.set(Some(top - bytes + STACK_MARGIN));
            work()
        })?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// The address below which generated code must not push, if this is a thread of [`on_large_stack`].
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), expect(dead_code))]
pub fn stack_limit() -> Option<usize> {
    STACK_LIMIT.get()
}

/// A quarter of the memory of the machine or the container, since collecting needs room too, and at most 4 GiB.
pub fn default_max_heap() -> usize {
    MAX_HEAP.min(physical_memory().min(container_memory()) / 4).min(address_space() / 6)
}

/// The least limit on the memory of this process's control group and those above it.
fn container_memory() -> usize {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    least_limit(&groups, Path::new("/sys/fs/cgroup"))
}

fn least_limit(groups: &str, root: &Path) -> usize {
    let mut least = usize::MAX;
    for line in groups.lines() {
        let (folder, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("", "memory.max", group),
            [_, "memory", group] => ("memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let limit = |group: &Path| {
            std::fs::read_to_string(root.join(folder).join(group).join(file))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        least = Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(limit)
            .fold(least, usize::min);
    }
    least
}

/// What `ulimit -v` and `ulimit -d` allow. Both count what is only reserved.
#[cfg(unix)]
pub fn address_space() -> usize {
    let allowed = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit =
            libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the pointer is to a live `rlimit`, which a failure leaves as it is.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur.try_into().unwrap_or(usize::MAX)
    });
    allowed[0].min(allowed[1])
}

#[cfg(unix)]
pub fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(unix)]
fn physical_memory() -> usize {
    // SAFETY: `sysconf` only reads its argument.
    let [pages, page] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    usize::try_from(pages).map_or(usize::MAX, |pages| pages.saturating_mul(page as usize))
}

#[cfg(not(unix))]
fn address_space() -> usize {
    usize::MAX
}

#[cfg(not(unix))]
use address_space as physical_memory;

#[test]
fn a_container_has_the_least_limit_of_its_groups() {
    let root = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(root.path().join("pod/app")).unwrap();
    std::fs::create_dir_all(root.path().join("memory")).unwrap();
    for (file, text) in [
        ("pod/memory.max", "5000\n"),
        ("pod/app/memory.max", "max\n"),
        ("memory/memory.limit_in_bytes", "70\n"),
    ] {
        std::fs::write(root.path().join(file), text).unwrap();
    }
    assert_eq!(least_limit("0::/pod/app\n", root.path()), 5000);
    assert_eq!(least_limit("3:cpu:/\n4:memory:/docker/1\n", root.path()), 70);
    assert_eq!(least_limit("0::/\n", root.path()), usize::MAX);
}
