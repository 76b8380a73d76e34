//! The messages of one location.

use super::EventId;

/// A location's messages in coherence order.
#[derive(Debug)]
pub(crate) struct Timeline {
    /// Begins with [`EventId::START`], which stands for the initial value.
    pub(super) messages: Vec<EventId>,
    /// The newest read or write, from which [`Links::older`](super::event::Links) leads to the rest.
    pub(super) newest_access: EventId,
    pub(super) initial: u64,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { messages: Vec::new(), newest_access: EventId::START, initial: 0 }
    }
}

impl Timeline {
    #[inline]
    pub(crate) fn messages(&self) -> &[EventId] {
        &self.messages
    }

    #[inline]
    pub(crate) fn last(&self) -> EventId {
        self.messages[self.messages.len() - 1]
    }

    #[inline]
    pub(crate) fn newest_access(&self) -> EventId {
        self.newest_access
    }
}
