//! A list of all that a run reads and writes, kept on request.

use std::ops::Range;

use super::{Access, Execution, Format, Label, Moment, Use, current};
use crate::graph::Kind;

/// One access, atomic or plain.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) bytes: Range<usize>,
    pub(crate) used: Use,
}

impl Execution {
    /// Records a plain access that the running thread makes now.
    #[cold]
    pub(super) fn journal_plain(&mut self, start: usize, size: usize, access: Access) {
        if !matches!(access, Access::AtomicRead | Access::AtomicWrite | Access::Touch) {
            let used = Use { access, at: self.now() };
            self.journal
                .iter_mut()
                .for_each(|it| it.push(Entry { bytes: start..start + size, used }));
        }
    }

    /// Records the access that is the running thread's next event.
    #[cold]
    pub(super) fn journal_atomic(&mut self, bytes: Range<usize>, label: &Label, kind: Kind) {
        // Readers share an `RwLock`, though each changes its word.
        let is_shared = label.subject == "RwLock"
            && !matches!(label.format, Format::Lock(method) if method.ends_with("write"));
        let accesses: &[_] = match kind {
            _ if label.is_upkeep() => &[],
            Kind::Write => &[Access::AtomicWrite],
            Kind::Update if !is_shared => &[Access::AtomicRead, Access::AtomicWrite],
            _ => &[Access::AtomicRead],
        };
        let at = Moment { ticks: u32::MAX, ..self.now() };
        let entry = |&access| Entry { bytes: bytes.clone(), used: Use { access, at } };
        self.journal.iter_mut().for_each(|journal| journal.extend(accesses.iter().map(entry)));
    }
}

/// The accesses that any thread makes while `work` runs. It must wait for the threads that it spawns.
pub(crate) fn journal_of(work: &mut dyn FnMut()) -> Vec<Entry> {
    let swap =
        |journal| current::borrow().and_then(|mut it| std::mem::replace(&mut it.journal, journal));
    swap(Some(Vec::new()));
    work();
    let entries = swap(None).unwrap_or_default();
    // The list is the runtime's memory, and the caller needs some of the run's.
    let copy = entries.clone();
    let _runtime = current::borrow();
    drop(entries);
    copy
}
