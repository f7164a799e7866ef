//! x86-64. Cranelift keeps the heap pointer in r15, and gives a result in rax or xmm0.

use super::Landing;
use std::arch::{asm, naked_asm};

pub const HAS_JIT: bool = true;
/// How far a direct call reaches.
pub const CALL_RANGE: usize = 1 << 31;
/// The settings of Cranelift's back end that must be off.
pub const REFUSED_SETTINGS: &[&str] = &[];

/// What a function returns to in place of a marked frame. It goes on where [`super::marks::take`] says.
// SAFETY: it is only reached by a return to a site that expects the caller-saved registers to be
// lost, but for the result. The stack is aligned there, and 16 bytes keep it so.
#[unsafe(naked)]
pub unsafe extern "C" fn return_barrier() {
    naked_asm!(
        "sub rsp, 16",
        "mov [rsp], rax",
        "movsd [rsp + 8], xmm0",
        "call {}",
        "mov r11, rax",
        "mov rax, [rsp]",
        "movsd xmm0, [rsp + 8]",
        "add rsp, 16",
        "jmp r11",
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
    // SAFETY: a handler expects the exception in rax, the heap pointer in r15, and nothing else.
    unsafe {
        asm!(
            "mov rbp, rsi", "mov rsp, rdi", "jmp rcx",
            in("rsi") landing.frame, in("rdi") landing.stack, in("rcx") landing.code,
            in("rax") exception, in("r15") heap_pointer,
            options(noreturn),
        )
    }
}

/// Takes `mov rsp, rbp` out of the code of a return or a tail call. The two are equal by then, but
/// `rbp` has been through memory in each callee, so every later use of the stack would wait for that.
pub fn improve_exit(code: &mut [u8]) {
    const MOVE_AND_POP: [u8; 4] = [0x48, 0x89, 0xec, 0x5d];
    /// The same `pop rbp`, after prefixes that mean nothing.
    const POP: [u8; 4] = [0x2e, 0x2e, 0x2e, 0x5d];
    // An earlier one could be a part of a constant.
    if let Some(at) = code.windows(POP.len()).rposition(|bytes| bytes == MOVE_AND_POP) {
        code[at..at + POP.len()].copy_from_slice(&POP);
    }
}

/// This processor fetches new code with no help.
pub fn make_code_visible(_: std::ops::Range<usize>) {}

#[inline(always)]
pub fn prefetch(address: usize) {
    // SAFETY: a prefetch changes nothing, and cannot fault.
    unsafe { asm!("prefetcht0 [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}
