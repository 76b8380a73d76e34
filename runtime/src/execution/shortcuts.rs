//! The shortcuts that a search has taken. Its summary owns up to each.

/// A way in which a search explores less than everything.
///
/// Checkpoints store the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortcut {
    /// A loop came round, judging by the memory that belongs to the execution.
    CutLoop = 0,
    /// A loop was cut that did not come round, or whose iterations other threads could see.
    AssumedLoop = 1,
    /// Exits from a long bounded loop were left out.
    LongLoop = 2,
    BoundedPreemptions = 3,
    BoundedFailures = 4,
    BoundedWakeups = 5,
    SkippedRetry = 6,
    Symmetry = 7,
    VolatileRace = 8,
    AllowedRace = 9,
    /// One that is not modelled.
    SystemCall = 10,
    /// A reader of an `RwLock` is never held up by a waiting writer.
    NoWriterPriority = 11,
    /// A scope has waited for the destructors of thread-locals.
    ScopedLocals = 12,
}

impl Shortcut {
    pub(crate) const ALL: [Self; 13] = [
        Self::CutLoop,
        Self::AssumedLoop,
        Self::LongLoop,
        Self::BoundedPreemptions,
        Self::BoundedFailures,
        Self::BoundedWakeups,
        Self::SkippedRetry,
        Self::Symmetry,
        Self::VolatileRace,
        Self::AllowedRace,
        Self::SystemCall,
        Self::NoWriterPriority,
        Self::ScopedLocals,
    ];
}

/// A set of [`Shortcut`]s, one bit each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shortcuts(pub(crate) u64);

impl Shortcuts {
    #[inline]
    pub(crate) fn take(&mut self, shortcut: Shortcut) {
        self.0 |= 1 << shortcut as u32;
    }

    pub(crate) fn has(self, shortcut: Shortcut) -> bool {
        self.0 & 1 << shortcut as u32 != 0
    }
}
