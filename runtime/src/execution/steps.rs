//! The operations that touch no location.

use std::panic::Location;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::turns::Detail;
use super::{Fault, Knob, Label, Method, Moment, Origin, Shortcut, Target, current};
use crate::graph::{EventId, Kind, Order, Site};

/// Runs a fence, or returns `false` outside a check.
pub(crate) fn fence(order: Ordering, site: Site) -> bool {
    let fenced = current::scrubbed(|current| {
        current.step(site, Kind::Fence, Detail::Order(Order::of(order)))
    });
    fenced.is_some()
}

/// As [`fence`], for one that the program has written, which a patch may change.
pub(crate) fn program_fence(order: Ordering, site: Site) -> bool {
    let knob =
        Knob { site, target: Target::Fence, written: Order::of(order), method: Method::Simple };
    current::scrubbed(|current| current.patched_fence(knob)).is_some()
}

/// Each of `0..=last` in turn, or `None` outside a check.
pub(crate) fn choose(last: u64, site: Site, label: &'static Label) -> Option<u64> {
    let mut current = current::borrow()?;
    let choice = current.choose(Detail::Last(last), site, label);
    current.thread_mut().note_progress();
    Some(choice)
}

/// Records `case` as a choice with no alternative, so that a replay token has it.
pub(crate) fn note_case(case: u64, site: Site) {
    if let Some(mut current) = current::borrow() {
        current.choose(Detail::Given(case), site, &Label::CASE);
    }
}

/// Whether the run has a fence that is not at `site`.
pub(crate) fn has_fence_besides(site: Site) -> bool {
    current::borrow().is_some_and(|current| {
        let graph = current.graph();
        let is_other = |id| graph[id].kind == Kind::Fence && graph[id].site != site;
        graph.ids_from(EventId::START).any(is_other)
    })
}

/// Where the calling model thread is.
pub(crate) fn now() -> Moment {
    current::borrow().expect("the caller is a model thread").now()
}

/// Whether `earlier` happens before `later`. Both must be of the calling thread's run.
pub(crate) fn precedes(earlier: Moment, later: Moment) -> bool {
    current::borrow().is_some_and(|current| current.precedes(earlier, later))
}

impl current::Current {
    /// Runs the fence that `knob` is set to, if any.
    pub(super) fn patched_fence(&mut self, knob: Knob) {
        let order = self.patcher.as_mut().map_or(knob.written, |patcher| patcher.order(knob));
        if order != Order::Relaxed {
            self.step(knob.site, Kind::Fence, Detail::Order(order));
            let is_written = knob.target == Target::Fence;
            self.note_origin(if is_written { Origin::Written(knob, None) } else { Origin::Added });
        }
    }

    fn choose(&mut self, range: Detail, site: Site, label: &'static Label) -> u64 {
        let Some(choice) = self.step(site, Kind::Choice, range) else { return 0 };
        self.thread_mut().trail.last_mut().into_iter().for_each(|step| step.label = label);
        self.graph()[choice].value
    }
}

/// Cuts the calling thread off, so that the run does not count. Returns `false` outside a check.
pub(crate) fn assume(condition: bool, site: Site) -> bool {
    let Some(mut current) = current::borrow() else { return false };
    if !condition {
        current.thread_mut().site = site;
        current.note_effect();
        current.give_up();
    }
    true
}

/// Records that the calling thread offers to be switched out. Returns `false` outside a check.
pub(crate) fn note_yield() -> bool {
    current::borrow().map(|mut current| current.thread_mut().has_yielded = true).is_some()
}

/// As [`note_yield`], for a thread that has slept or timed out after `time`.
pub(crate) fn pass_time(time: Duration) -> bool {
    advance_clock(time);
    note_yield()
}

/// Moves the calling thread's clock on by `time`. Only a whole program has one.
#[cfg_attr(not(raddle_whole), expect(unused_variables))]
pub(crate) fn advance_clock(time: Duration) {
    #[cfg(raddle_whole)]
    current::scrubbed(|current| _ = current.advance_clock(time));
}

/// Whether the calling thread's next wait ends for no reason. While the thread has such wake-ups
/// left, both answers are explored.
pub(crate) fn take_spurious_wakeup(site: Site) -> bool {
    wakes_spuriously(site, false)
}

/// As [`take_spurious_wakeup`], for a wait that could also time out.
pub(crate) fn take_early_wakeup(site: Site) -> bool {
    wakes_spuriously(site, true)
}

fn wakes_spuriously(site: Site, is_timed: bool) -> bool {
    let has_one_left = current::borrow().is_some_and(|mut current| {
        current.shortcuts.take(Shortcut::BoundedWakeups);
        current.thread().spurious_wakeups < current.rules.spurious_wakeups
    });
    if !has_one_left {
        return false;
    }
    let wakes = current::scrubbed(|current| {
        let wakes = current.choose(Detail::Last(1), site, &Label::WAKE_UP) == 1;
        current.thread_mut().spurious_wakeups += usize::from(wakes);
        // A loop around a wait that does not block this time must still be able to spin.
        if wakes && !is_timed {
            current.thread_mut().note_progress();
        }
        wakes
    });
    wakes == Some(true)
}

/// Fails the check with `message`, which names the cause and the remedy. Returns outside a check.
#[track_caller]
pub(crate) fn misuse(message: String) {
    let site = Some(Location::caller());
    if let Some(mut current) = current::borrow() {
        current.fail(Fault::Misuse { message, site });
    }
}

/// Has the summary own up to `shortcut`.
pub(crate) fn take_shortcut(shortcut: Shortcut) {
    if let Some(mut current) = current::borrow() {
        current.shortcuts.take(shortcut);
    }
}

/// Records that the run has come to `label`.
pub(crate) fn reach(label: &'static str) {
    if let Some(mut current) = current::borrow().filter(|it| !it.reached.contains(&label)) {
        current.reached.push(label);
    }
}
