//! The binary's allocator. It is no part of the library, whose users choose their own.
//!
//! It aborts as soon as the system's fails, and `cli/memory.rs` makes an error of that. Rust would
//! first print a backtrace if one is asked for, which needs memory and overwrites `errno`.

use std::alloc::{GlobalAlloc, Layout, System};

struct AbortOnFailure;

#[global_allocator]
static ALLOCATOR: AbortOnFailure = AbortOnFailure;

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { std::process::abort() } else { memory }
}

// SAFETY: each call goes unchanged to the system's allocator, whose contract is the same.
unsafe impl GlobalAlloc for AbortOnFailure {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
