//! Indices into a [`Graph`](super::Graph).

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl $name {
            #[inline]
            pub(crate) const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub(crate) const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type! {
    /// An event's place in the order in which events were added: a greater one is newer.
    EventId
}

index_type! {
    /// A model thread, and its slot in every clock.
    ThreadId
}

index_type! {
    /// An atomic. Its address differs from run to run, and its id does not.
    LocationId
}

impl EventId {
    /// The start of the main thread. It is in the past of everything, stands for the first
    /// message of every timeline, and ends every chain of events.
    pub(crate) const START: Self = Self(0);
}

impl ThreadId {
    /// The thread that runs the test's body.
    pub(crate) const MAIN: Self = Self(0);
}

impl LocationId {
    /// The location of an event that is not an access.
    pub(crate) const NONE: Self = Self(u32::MAX);
}
