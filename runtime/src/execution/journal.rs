//! A list of all that a run reads and writes, kept on request.

use std::ops::Range;

use super::{Access, Execution, Format, Label, Moment, Status, Use, current};
use crate::graph::{Effect, Event, Guard, Kind};

/// One access, atomic or plain.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) bytes: Range<usize>,
    pub(crate) used: Use,
    /// It clones an `Arc`, or drops one that is not the last. No order of those can be told from
    /// another.
    pub(crate) commutes: bool,
}

impl Execution {
    /// Records a plain access that the running thread makes now.
    #[cold]
    pub(super) fn journal_plain(&mut self, start: usize, size: usize, access: Access) {
        let (bytes, used) = (start..start + size, Use { access, at: self.now() });
        let is_plain = !matches!(access, Access::AtomicRead | Access::AtomicWrite | Access::Touch);
        if let Some(journal) = self.journal.as_mut().filter(|_| is_plain) {
            journal.push(Entry { bytes, used, commutes: false });
        }
    }

    /// Records `event`, which is the running thread's next and finds the value `old` at `start`.
    #[cold]
    pub(super) fn journal_atomic(&mut self, start: usize, event: Event, label: &Label, old: u64) {
        let Event { kind, operation, .. } = event;
        let commutes = label.subject.starts_with("Arc")
            && operation.guard == Guard::Always
            && (operation.effect == Effect::Add || operation.effect == Effect::Sub && old > 1);
        // Readers share an `RwLock`, though each changes its word.
        let is_shared = label.subject == "RwLock"
            && !matches!(label.format, Format::Lock(method) if method.ends_with("write"));
        let accesses: &[_] = match kind {
            Kind::Write => &[Access::AtomicWrite],
            Kind::Update if commutes => &[Access::AtomicWrite],
            Kind::Update if !is_shared => &[Access::AtomicRead, Access::AtomicWrite],
            _ => &[Access::AtomicRead],
        };
        let bytes = start..start + usize::from(operation.size);
        let at = Moment { ticks: u32::MAX, ..self.now() };
        let entry = |&access| Entry { bytes: bytes.clone(), used: Use { access, at }, commutes };
        self.journal.iter_mut().for_each(|journal| journal.extend(accesses.iter().map(entry)));
    }
}

/// Makes the counts of all further `Arc`s in the run atomics, so that a journal has them.
pub(crate) fn observe_all_counts() {
    if let Some(mut current) = current::borrow() {
        current.counts.observes_all = true;
    }
}

/// The accesses that other threads make while `work` runs, or `None` if one of them goes on.
pub(crate) fn journal_of(work: &mut dyn FnMut()) -> Option<Vec<Entry>> {
    current::borrow()?.journal = Some(Vec::new());
    work();
    let mut current = current::borrow()?;
    let (entries, own) = (current.journal.take()?, current.running);
    let is_joined = current.thread_ids().filter(|&thread| thread != own).all(|id| {
        let thread = &current.threads[id.index()];
        thread.status == Status::Finished
            && current.graph().view(current.tip(), id) >= thread.done()
    });
    // The list is the runtime's memory, and the caller needs some of the run's.
    let others = || entries.iter().filter(|entry| entry.used.at.thread != own).cloned().collect();
    let copy = is_joined.then(|| current.lend(others));
    drop(entries);
    copy
}
