//! AArch64. Cranelift keeps the heap pointer in x21, and gives a result in x2 or d0.

use super::Landing;
use std::arch::{asm, naked_asm};

pub const HAS_JIT: bool = true;
/// How far a direct call reaches.
pub const CALL_RANGE: usize = 1 << 27;
/// The settings of Cranelift's back end that must be off: the collector reads and replaces return addresses.
pub const REFUSED_SETTINGS: &[&str] = &["sign_return_address", "sign_return_address_with_bkey"];

/// What a function returns to in place of a marked frame. It goes on where [`super::marks::take`] says.
// SAFETY: it is only reached by a return to a site that expects the caller-saved registers to be
// lost, but for the result. The stack is always aligned, and 16 bytes keep it so.
#[unsafe(naked)]
pub unsafe extern "C" fn return_barrier() {
    naked_asm!(
        "sub sp, sp, #16",
        "str x2, [sp]",
        "str d0, [sp, #8]",
        "bl {}",
        "mov x30, x0",
        "ldr x2, [sp]",
        "ldr d0, [sp, #8]",
        "add sp, sp, #16",
        "ret",
        sym super::marks::take,
    )
}

/// Goes on at a handler.
///
/// # Safety
/// `landing` must come from the site of a frame that is still on this stack, and no Rust frame
/// above that one may own anything that needs dropping.
#[inline(always)]
pub unsafe fn land(landing: Landing, exception: u64, heap_pointer: u64) -> ! {
    // SAFETY: a handler expects the exception in x0, the heap pointer in x21, and nothing else.
    unsafe {
        asm!(
            "mov x29, x9", "mov sp, x10", "br x11",
            in("x9") landing.frame, in("x10") landing.stack, in("x11") landing.code,
            in("x0") exception, in("x21") heap_pointer,
            options(noreturn),
        )
    }
}

/// A return or a tail call is good as Cranelift makes it.
pub fn improve_exit(_: &mut [u8]) {}

/// The instruction cache does not see stores. Code runs on the thread that wrote it, so no other needs telling.
pub fn make_code_visible(code: std::ops::Range<usize>) {
    cfg_select! {
        target_os = "macos" => {
            unsafe extern "C" {
                fn sys_icache_invalidate(start: usize, length: usize);
            }
            // SAFETY: the range is mapped, and the call changes no memory.
            unsafe { sys_icache_invalidate(code.start, code.len()) }
        }
        _ => {
            unsafe extern "C" {
                fn __clear_cache(start: usize, end: usize);
            }
            // SAFETY: the range is mapped, and the call changes no memory.
            unsafe { __clear_cache(code.start, code.end) }
        }
    }
}

#[inline(always)]
pub fn prefetch(address: usize) {
    // SAFETY: a prefetch changes nothing, and cannot fault.
    unsafe {
        asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
    }
}
