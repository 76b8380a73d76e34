//! [`std::panic`](mod@std::panic), for model threads too.
//!
//! std counts panics for each OS thread. While one model thread is suspended in the middle of
//! unwinding, that cannot tell whether another is, and these two functions can.

use std::any::Any;
pub use std::panic::*;

use crate::execution;

/// Runs `f`, and returns the payload if it panics: see [`std::panic::catch_unwind`].
pub fn catch_unwind<F: FnOnce() -> R + UnwindSafe, R>(f: F) -> std::thread::Result<R> {
    let was_unwinding = execution::panicking();
    std::panic::catch_unwind(f).inspect_err(|_| execution::set_unwinding(was_unwinding))
}

/// Unwinds with `payload`: see [`std::panic::resume_unwind`].
pub fn resume_unwind(payload: Box<dyn Any + Send>) -> ! {
    execution::set_unwinding(true);
    std::panic::resume_unwind(payload)
}
