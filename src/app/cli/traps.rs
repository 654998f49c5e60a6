//! The ways in which the system refuses memory, each of which would abort the process: a failed allocation in Rust
//! or in the SAT solver's C++, a stack or a thread that cannot be had, and a stack that overflows.
//!
//! The thread that is refused can do next to nothing. So it notes the cause and sleeps, and the watchdog ends the
//! process, with memory that was put aside for it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

pub use self::os::{exit, exit_after, save_address_space, write};
use super::Status;
use crate::base::system::{Exhausted, Usage};

/// Smaller blocks cannot fill the memory between two looks of the watchdog.
const LARGE_BLOCK: usize = 1 << 20;
const SPARE_BYTES: usize = 4 << 20;
/// Ends the process if even the watchdog is stuck.
const LAST_RESORT: Duration = Duration::from_secs(3);
const CAUSES: [Exhausted; 3] = [Exhausted::Memory, Exhausted::System, Exhausted::Stack];

/// The resident bytes that no new block may pass. 0 until the traps are set.
static CEILING: AtomicU64 = AtomicU64::new(0);
/// A position in `CAUSES`, once a trap is sprung.
static CAUSE: AtomicU8 = AtomicU8::new(u8::MAX);
static SPARE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

thread_local! {
    static IS_WATCHDOG: Cell<bool> = const { Cell::new(false) };
}

#[derive(Clone, Copy)]
pub enum Stream {
    Output = 1,
    Error = 2,
}

/// Call it only once the watchdog runs.
pub fn set(ceiling: u64) {
    let _ = SPARE.lock().unwrap_or_else(PoisonError::into_inner).try_reserve_exact(SPARE_BYTES);
    CEILING.store(ceiling, Relaxed);
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if crate::base::error::is_refusal(panic.payload()) { spring(Exhausted::System) } else { usual(panic) }
    }));
    os::set();
}

pub fn become_watchdog() {
    IS_WATCHDOG.set(true);
}

pub fn sprung() -> Option<Exhausted> {
    CAUSES.get(usize::from(CAUSE.load(Relaxed))).copied()
}

pub fn prepare_to_end() {
    exit_after(LAST_RESORT);
    *SPARE.lock().unwrap_or_else(PoisonError::into_inner) = Vec::new();
}

/// It neither allocates nor locks, so a signal handler may call it.
#[cold]
fn spring(cause: Exhausted) -> ! {
    let position = CAUSES.iter().position(|&known| known == cause).unwrap_or_default();
    CAUSE.fetch_min(position as u8, Relaxed);
    exit_after(LAST_RESORT);
    wait_for_the_end()
}

pub fn wait_for_the_end() -> ! {
    loop {
        std::thread::sleep(LAST_RESORT);
    }
}

/// The system's allocator, but running out of memory gives UNKNOWN. It keeps no count, so it costs nothing.
#[derive(Debug)]
pub struct Allocator;

// SAFETY: every block comes from `System` and goes back to it, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() >= LARGE_BLOCK {
            make_sure_of(layout.size());
        }
        granted(|| unsafe { System.alloc(layout) })
    }

    // Zeroed blocks and the spare room of a growing vector often stay untouched, so they count only once they are used.
    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(|| unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[cold]
fn make_sure_of(bytes: usize) {
    let ceiling = CEILING.load(Relaxed);
    if ceiling != 0 && !IS_WATCHDOG.get() && Usage::now().resident.saturating_add(bytes as u64) > ceiling {
        spring(Exhausted::Memory);
    }
}

#[inline]
fn granted(request: impl Fn() -> *mut u8) -> *mut u8 {
    let block = request();
    if block.is_null() { refused(&request) } else { block }
}

#[cold]
fn refused(request: &dyn Fn() -> *mut u8) -> *mut u8 {
    if CEILING.load(Relaxed) == 0 {
        return std::ptr::null_mut();
    }
    if !IS_WATCHDOG.get() {
        spring(Exhausted::System);
    }
    CAUSE.fetch_min(1, Relaxed);
    *SPARE.lock().unwrap_or_else(PoisonError::into_inner) = Vec::new();
    let block = request();
    if block.is_null() {
        write(Stream::Error, "error: the memory limit of the system is reached\n");
        exit(Status::Unknown as u8);
    }
    block
}

#[cfg(unix)]
mod os {
    use std::io::Write;
    use std::os::fd::FromRawFd;
    use std::time::Duration;

    use super::{Exhausted, Status, Stream, spring};

    unsafe extern "C" {
        /// `std::set_new_handler`, which has this name in both libstdc++ and libc++.
        #[link_name = "_ZSt15set_new_handlerPFvvE"]
        fn set_new_handler(handler: extern "C" fn()) -> Option<extern "C" fn()>;
    }

    pub fn set() {
        extern "C" fn on_failed_new() {
            spring(Exhausted::System)
        }
        // SAFETY: the handlers call only what is async-signal-safe. The standard library gives each thread a second
        // stack for signals, and all zeros are a valid `sigaction`.
        unsafe {
            set_new_handler(on_failed_new);
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_fault as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
        }
    }

    /// A page that is mapped and yet forbidden is the guard of a stack. Any other fault is a crash, and stays one.
    extern "C" fn on_fault(signal: i32, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
        const SEGV_ACCERR: i32 = 2;
        // SAFETY: the kernel passes a valid `info`, and both calls are async-signal-safe.
        unsafe {
            if (*info).si_code == SEGV_ACCERR {
                spring(Exhausted::Stack);
            }
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }

    /// glibc maps 64 MB for each thread's arena, so under a cap the threads share. Call it before the first starts.
    pub fn save_address_space() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        if let Some(cap) = crate::base::system::address_space() {
            // SAFETY: the call only sets a parameter.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, (cap >> 29).clamp(1, 64) as i32) };
        }
    }

    /// Writes past the lock and the buffer of the standard library, which the command may hold.
    pub fn write(stream: Stream, text: &str) {
        // SAFETY: the standard descriptors are open, and the file is never dropped.
        let mut file = std::mem::ManuallyDrop::new(unsafe { std::fs::File::from_raw_fd(stream as i32) });
        let _ = file.write_all(text.as_bytes());
    }

    /// Runs no destructor, since other threads are still at work.
    pub fn exit(code: u8) -> ! {
        // SAFETY: `_exit` is always safe to call.
        unsafe { libc::_exit(code.into()) }
    }

    pub fn exit_after(delay: Duration) {
        extern "C" fn on_alarm(_: i32) {
            exit(Status::Unknown as u8)
        }
        // SAFETY: all zeros are a valid timer, and the handler is async-signal-safe.
        unsafe {
            let mut timer: libc::itimerval = std::mem::zeroed();
            (timer.it_value.tv_sec, timer.it_value.tv_usec) = (delay.as_secs() as _, delay.subsec_micros() as _);
            libc::signal(libc::SIGALRM, on_alarm as *const () as usize);
            libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut());
        }
    }
}

#[cfg(not(unix))]
mod os {
    use std::io::Write;
    use std::time::Duration;

    use super::{Status, Stream};

    pub fn set() {}

    pub fn save_address_space() {}

    pub fn write(stream: Stream, text: &str) {
        let _ = match stream {
            Stream::Output => std::io::stdout().write_all(text.as_bytes()),
            Stream::Error => std::io::stderr().write_all(text.as_bytes()),
        };
    }

    pub fn exit(code: u8) -> ! {
        std::process::exit(code.into())
    }

    pub fn exit_after(delay: Duration) {
        let _ = std::thread::Builder::new().spawn(move || {
            std::thread::sleep(delay);
            exit(Status::Unknown as u8)
        });
    }
}
