//! [`std::sync::mpsc`], checked.
//!
//! A send happens before the receipt of its message, and a hang-up before the error that reports
//! it. In a bounded channel, a receipt also happens before the send that takes its place returns.
//! Nothing else is ordered: `Empty` and `Full` may be stale.
//!
//! A channel that is made outside a check is std's, wherever it is used.

mod channel;
mod receiver;
mod sender;

use std::panic::Location;
use std::sync::{Arc, mpsc};

pub use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError};

use channel::{Capacity, Channel};
pub use receiver::{IntoIter, Iter, Receiver, TryIter};
pub use sender::{Sender, SyncSender};

use crate::execution;
use crate::graph::Site;

/// One end of a channel: std's `R`, or else the model's `M`.
enum End<R, M> {
    Real(R),
    Model(M),
}

/// A share in a model channel.
struct Link<T> {
    channel: Arc<Channel<T>>,
    /// Where the end was made, which is the line that reports show for its drop.
    site: Site,
}

impl<T> Link<T> {
    #[track_caller]
    fn pair(capacity: Capacity) -> (Self, Self) {
        execution::mark_site();
        let (channel, site) = (Arc::new(Channel::new(capacity)), Location::caller());
        (Self { channel: Arc::clone(&channel), site }, Self { channel, site })
    }

    /// Tells the channel that this end has gone, unless it has left its check.
    fn hang_up(&self, how: fn(&Channel<T>, Site)) {
        if execution::is_active() {
            how(&self.channel, self.site);
        } else {
            execution::note_foreign_use(&*self.channel);
        }
    }
}

/// An unbounded channel: see [`std::sync::mpsc::channel`].
#[track_caller]
#[must_use]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    if execution::is_active() {
        let (sender, receiver) = Link::pair(Capacity::Unbounded);
        (Sender::model(sender), Receiver::model(receiver))
    } else {
        let (sender, receiver) = mpsc::channel();
        (Sender::real(sender), Receiver::real(receiver))
    }
}

/// A channel that holds up to `bound` messages: see [`std::sync::mpsc::sync_channel`]. If that is
/// zero, each send waits for its receipt.
#[track_caller]
#[must_use]
pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
    if execution::is_active() {
        let (sender, receiver) = Link::pair(match bound {
            0 => Capacity::Zero,
            _ => Capacity::Bounded(bound.try_into().unwrap_or(u32::MAX)),
        });
        (SyncSender::model(sender), Receiver::model(receiver))
    } else {
        let (sender, receiver) = mpsc::sync_channel(bound);
        (SyncSender::real(sender), Receiver::real(receiver))
    }
}
