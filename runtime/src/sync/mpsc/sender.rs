//! The sending ends.

use std::fmt;
use std::panic::Location;
use std::sync::{Arc, mpsc};

use super::channel::{Channel, Patience};
use super::{End, Link, SendError, TrySendError};

/// [`std::sync::mpsc::Sender`], checked.
pub struct Sender<T>(End<mpsc::Sender<T>, ModelSender<T>>);

/// [`std::sync::mpsc::SyncSender`], checked.
pub struct SyncSender<T>(End<mpsc::SyncSender<T>, ModelSender<T>>);

struct ModelSender<T>(Link<T>);

impl<T> ModelSender<T> {
    #[track_caller]
    fn send(&self, message: T) -> Result<(), SendError<T>> {
        let result = self.0.channel.send(message, Patience::Endless, Location::caller());
        result.map_err(|(TrySendError::Full(it) | TrySendError::Disconnected(it))| SendError(it))
    }
}

impl<T> Clone for ModelSender<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        let site = Location::caller();
        self.0.channel.add_sender(site);
        Self(Link { channel: Arc::clone(&self.0.channel), site })
    }
}

impl<T> Drop for ModelSender<T> {
    fn drop(&mut self) {
        self.0.hang_up(Channel::drop_sender);
    }
}

macro_rules! sender {
    ($name:ident, $send_doc:literal) => {
        impl<T> $name<T> {
            pub(super) fn real(sender: mpsc::$name<T>) -> Self {
                Self(End::Real(sender))
            }

            pub(super) fn model(link: Link<T>) -> Self {
                Self(End::Model(ModelSender(link)))
            }

            #[doc = $send_doc]
            ///
            /// # Errors
            ///
            /// Gives the message back if the receiver has gone.
            #[track_caller]
            pub fn send(&self, message: T) -> Result<(), SendError<T>> {
                match &self.0 {
                    End::Real(sender) => sender.send(message),
                    End::Model(sender) => sender.send(message),
                }
            }
        }

        impl<T> Clone for $name<T> {
            #[track_caller]
            fn clone(&self) -> Self {
                Self(match &self.0 {
                    End::Real(sender) => End::Real(sender.clone()),
                    End::Model(sender) => End::Model(sender.clone()),
                })
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

sender!(Sender, "Sends `message`, and never waits.");
sender!(SyncSender, "Waits for room, or without a buffer for the receiver, and sends `message`.");

impl<T> SyncSender<T> {
    /// Sends `message` if that takes no waiting.
    ///
    /// # Errors
    ///
    /// Gives the message back if there is no room, or the receiver has gone. Without a buffer,
    /// there is room only while the receiver waits.
    #[track_caller]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match &self.0 {
            End::Real(sender) => sender.try_send(message),
            End::Model(sender) => {
                sender.0.channel.send(message, Patience::None, Location::caller())
            }
        }
    }
}
