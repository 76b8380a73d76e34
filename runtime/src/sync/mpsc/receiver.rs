//! The receiving end, and its iterators.

use std::fmt;
use std::panic::Location;
use std::sync::mpsc;
use std::time::Duration;

use super::channel::{Channel, Patience};
use super::{End, Link, RecvError, RecvTimeoutError, TryRecvError};
use crate::execution;
use crate::graph::Site;

/// [`std::sync::mpsc::Receiver`], checked.
pub struct Receiver<T>(End<mpsc::Receiver<T>, ModelReceiver<T>>);

struct ModelReceiver<T>(Link<T>);

impl<T> Drop for ModelReceiver<T> {
    fn drop(&mut self) {
        self.0.hang_up(Channel::drop_receiver);
    }
}

impl<T> Receiver<T> {
    pub(super) fn real(receiver: mpsc::Receiver<T>) -> Self {
        Self(End::Real(receiver))
    }

    pub(super) fn model(link: Link<T>) -> Self {
        Self(End::Model(ModelReceiver(link)))
    }

    /// Waits for the next message.
    ///
    /// # Errors
    ///
    /// If there is none, and every sender has gone.
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_at(Location::caller())
    }

    fn recv_at(&self, site: Site) -> Result<T, RecvError> {
        match &self.0 {
            End::Real(receiver) => receiver.recv(),
            End::Model(it) => it.0.channel.receive(Patience::Endless, site).map_err(|_| RecvError),
        }
    }

    /// The next message, if that takes no waiting.
    ///
    /// # Errors
    ///
    /// If there is none. A check may miss any send that does not happen before the call.
    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.try_recv_at(Location::caller())
    }

    fn try_recv_at(&self, site: Site) -> Result<T, TryRecvError> {
        match &self.0 {
            End::Real(receiver) => receiver.try_recv(),
            End::Model(receiver) => receiver.0.channel.receive(Patience::None, site),
        }
    }

    /// As [`recv`](Self::recv), but it may time out. In a check no time passes, and both are
    /// explored.
    ///
    /// # Errors
    ///
    /// If it times out, or there is no message and every sender has gone.
    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let channel = match &self.0 {
            End::Real(receiver) => return receiver.recv_timeout(timeout),
            End::Model(receiver) => &receiver.0.channel,
        };
        execution::note_yield();
        channel.receive(Patience::Limited, Location::caller()).map_err(|error| match error {
            TryRecvError::Empty => {
                execution::advance_clock(timeout);
                RecvTimeoutError::Timeout
            }
            TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
        })
    }

    /// Waits for each message in turn, until every sender has gone.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { receiver: self, site: Location::caller() }
    }

    /// The messages that take no waiting.
    #[track_caller]
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter { receiver: self, site: Location::caller() }
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").finish_non_exhaustive()
    }
}

// An iterator keeps the line that made it, since the caller of `next` is often an adapter in std.

/// The iterator of [`Receiver::iter`].
#[derive(Debug)]
pub struct Iter<'a, T: 'a> {
    receiver: &'a Receiver<T>,
    site: Site,
}

/// The iterator of [`Receiver::try_iter`].
#[derive(Debug)]
pub struct TryIter<'a, T: 'a> {
    receiver: &'a Receiver<T>,
    site: Site,
}

/// As [`Iter`], but it owns the receiver.
#[derive(Debug)]
pub struct IntoIter<T> {
    receiver: Receiver<T>,
    site: Site,
}

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.receiver.recv_at(self.site).ok()
    }
}

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.receiver.try_recv_at(self.site).ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.receiver.recv_at(self.site).ok()
    }
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    #[track_caller]
    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    #[track_caller]
    fn into_iter(self) -> IntoIter<T> {
        IntoIter { receiver: self, site: Location::caller() }
    }
}
