//! [`std::future`], with loom's means of running a future in a check.

mod atomic_waker;

use std::panic::Location;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

pub use std::future::*;

pub use atomic_waker::AtomicWaker;

use crate::execution::{Format, Label};
use crate::graph::Site;
use crate::sync::Notify;

const BLOCK_ON: Label = Label { subject: "Waker", format: Format::Method("block_on") };
const WAKE: Label = Label { subject: "Waker", format: Format::Method("wake") };

/// What the wakers of one call to [`block_on`] share.
struct Task {
    notify: Notify,
    /// A waker cannot know its caller, so reports show a wake at the line of the `block_on`.
    site: Site,
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.notify.give(&WAKE, self.site);
    }
}

/// Polls `future` on the calling thread until it is ready, and sleeps while it is not woken.
///
/// A wake happens before the poll that it causes, and a lost one is a deadlock. There may also be
/// polls for no reason: see [`Checker::spurious_wakeups`](crate::Checker::spurious_wakeups).
#[track_caller]
pub fn block_on<F: Future>(future: F) -> F::Output {
    let task = Arc::new(Task { notify: Notify::new(), site: Location::caller() });
    let waker = Waker::from(Arc::clone(&task));
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        task.notify.take(&BLOCK_ON, task.site);
    }
}
