//! std's own `Arc`, as the hooks see it: the two words at the start of a block.
//!
//! It starts out [quiet](super::super::counts) like ours. The hooks cannot tell a drop from
//! `into_inner`, or a clone from one through a pointer, so it stays so only while each drop is
//! ordered with every clone, and the last drop happens after all the others.

use std::panic::Location;
use std::sync::atomic::Ordering;

use crate::execution::current::{self, Current};
use crate::execution::{self, Access, Format, Label, Lesson, Spot};
use crate::graph::{Effect, Operation};

const LABELS: [Label; 2] = [
    Label { subject: "Arc's strong count", format: Format::Unsigned },
    Label { subject: "Arc's weak count", format: Format::Unsigned },
];

/// Models `operation` if `address` is a count of an observed `Arc`. Otherwise it returns `None`,
/// and the caller is to carry it out.
#[track_caller]
pub(super) fn apply(address: Option<*mut u8>, operation: Operation) -> Option<u64> {
    let word = current::scrubbed(|current| {
        current.program.owns_fence = false;
        current.observed_count(address?, &operation)
    })??;
    // SAFETY: the caller is a model thread, and std's code is accessing this word atomically.
    let (Ok(old) | Err(old)) =
        unsafe { execution::atomic(address?, operation, &LABELS[word], Location::caller()) };
    current::borrow()?.program.owns_fence = true;
    Some(old)
}

/// Models a fence in std's code, if it belongs to an `Arc` of the program's.
pub(super) fn fence(order: Ordering) {
    if current::borrow().is_some_and(|current| current.program.owns_fence) {
        execution::fence(order, Location::caller());
    }
}

impl Current {
    /// Which count of an observed `Arc` lies at `address`. That of a quiet one is accounted for.
    fn observed_count(&mut self, address: *mut u8, operation: &Operation) -> Option<usize> {
        let place = self.heap.find(address).filter(|&place| !self.heap.is_disposable(place))?;
        let (start, size) = self.heap.extent(place)?;
        let word = [0, 8].iter().position(|&offset| start.addr() + offset == address.addr())?;
        // Nothing tells where it was made, so `Arc`s of one size are treated alike.
        let lesson = Lesson::ObservedCounts(Spot(size as u64));
        if self.lessons.has(lesson) || self.counts.observes_all {
            return Some(word);
        }
        self.program.owns_fence = true;
        self.check_plain(place, 1, Access::Touch);
        // SAFETY: the block is held until the run ends, and begins with the two counts.
        let [strong, weak] = unsafe { start.cast::<[u64; 2]>().read() };
        let is_certain = match (word, operation.effect) {
            (0, Effect::Add) => self.note_std_clone(start),
            (0, Effect::Sub) => self.note_std_drop(start, strong == 1),
            (1, Effect::Sub) => (strong, weak) == (0, 1),
            _ => false,
        };
        if !is_certain {
            self.learn(&[lesson]);
        }
        None
    }
}
