//! Panics in model threads.
//!
//! They unwind as they do anywhere, and may be caught. Their messages are kept for the report
//! and not printed, since a test may well cause and handle a panic in every execution.

use std::any::Any;
use std::panic::{self, PanicHookInfo};
use std::sync::Once;

use super::{Execution, Moment, current};

/// What a panic said, and where.
#[derive(Clone, Debug)]
pub(crate) struct Panic {
    pub(crate) message: String,
    /// Its file, line and column.
    pub(crate) location: Option<(String, u32, u32)>,
    pub(crate) at: Moment,
}

/// Puts our hook in front of the process's.
pub(super) fn install_hook() {
    static INSTALLED: Once = Once::new();
    // std forbids changing the hook while unwinding. The payloads then stand in for it.
    if !std::thread::panicking() {
        INSTALLED.call_once(|| {
            let outer = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !keep(info) {
                    outer(info);
                }
            }));
        });
    }
}

/// Keeps the panic for the report, and tells whether that is all it needs.
fn keep(info: &PanicHookInfo<'_>) -> bool {
    let Some(mut current) = current::borrow() else { return false };
    let message = message_of(info.payload());
    // These are std's last words before it aborts. The panic that they follow says more.
    if message.contains("panic in a destructor") || message.contains("cannot unwind") {
        return cfg!(unix);
    }
    let location = info.location().map(|it| (it.file().to_owned(), it.line(), it.column()));
    let at = current.now();
    let thread = current.thread_mut();
    thread.panic = Some(Panic { message, location, at });
    thread.is_unwinding = true;
    true
}

fn message_of(payload: &dyn Any) -> String {
    let text = payload.downcast_ref::<&str>().copied();
    let text = text.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("a panic whose payload is not a string").to_owned()
}

/// Records the panic that ended the calling thread, in case the hook did not see it.
pub(crate) fn note_payload(payload: &dyn Any) {
    let Some(mut current) = current::borrow() else { return };
    let (message, at) = (message_of(payload), current.now());
    let thread = current.thread_mut();
    thread.is_unwinding = false;
    if thread.panic.as_ref().is_none_or(|panic| panic.message != message) {
        thread.panic = Some(Panic { message, location: None, at });
    }
}

/// Records that the calling thread starts or stops unwinding, where the hook does not see it.
pub(crate) fn set_unwinding(is_unwinding: bool) {
    if let Some(mut current) = current::borrow() {
        current.thread_mut().is_unwinding = is_unwinding;
    }
}

/// Whether the calling thread, model or real, is unwinding.
pub(crate) fn panicking() -> bool {
    std::thread::panicking() && current::borrow().is_none_or(|current| current.is_unwinding())
}

impl Execution {
    /// std counts panics for each OS thread, and so cannot tell model threads apart.
    pub(super) fn is_unwinding(&self) -> bool {
        let is_another = || self.was_panicking || self.threads.iter().any(|t| t.is_unwinding);
        std::thread::panicking() && (self.thread().is_unwinding || !is_another())
    }

    /// Remembers whether the running thread is unwinding, before another one runs.
    #[inline]
    pub(super) fn note_unwinding(&mut self) {
        self.thread_mut().is_unwinding = self.is_unwinding();
    }
}
