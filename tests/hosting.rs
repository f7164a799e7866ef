//! What loaded modules leave behind in their host. It measures the whole process, so it is the only test in its binary.
#![cfg(target_os = "linux")]

use motif::{Engine, Program};
use std::time::Duration;

// This would not compile if the library had one too.
#[global_allocator]
static ALLOCATOR: std::alloc::System = std::alloc::System;

fn status(key: &str) -> String {
    let text = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.split_whitespace().next().unwrap().to_owned()
}

/// The resident and the reserved memory, in KiB, and the number of mappings.
fn usage() -> [usize; 3] {
    let mappings = std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
    [status("VmRSS:").parse().unwrap(), status("VmSize:").parse().unwrap(), mappings]
}

#[test]
fn ten_thousand_modules_leave_no_memory_and_no_signal_handler() {
    let source = "let kept = Array.make 10_000 0
        let cycle = ref (fun () -> 0)
        let () = cycle := (fun () -> !cycle () + Array.length kept)
        let share n = Array.length kept / n";
    // The C library takes two signals above these for itself, when it first starts a thread.
    let caught = || u64::from_str_radix(&status("SigCgt:"), 16).unwrap() % (1 << 31);
    let handled = caught();
    let cycle = |count: i64| {
        for n in 0..count {
            let engine = if n % 2 == 0 { Engine::default() } else { Engine::Interpreter };
            let program =
                Program::new("a.motif", source).engine(engine).time_limit(Duration::from_secs(60));
            let mut module = program.load().unwrap();
            // A module is dropped after a call that has returned, or after one that has failed.
            assert_eq!(
                module.call::<_, i64>("share", (n % 3,)).ok(),
                10_000_i64.checked_div(n % 3)
            );
        }
    };
    cycle(100);
    let before = usage();
    cycle(10_000);
    let after = usage();
    // One leaked stack is over 256 MiB of reserved memory, and a leak of 1 KiB for each module is 10 MiB.
    let allowed = [8 << 10, 256 << 10, 20];
    assert!((0..3).all(|it| after[it] <= before[it] + allowed[it]), "{before:?} {after:?}");
    assert_eq!(caught(), handled);
}
