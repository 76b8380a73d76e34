//! The reference counts of `Arc`s.
//!
//! As atomics, the counts would multiply the executions by every order of clones and drops, which
//! few programs can tell apart. So an `Arc` starts out *quiet*: its clones and drops are no
//! events, and its destructor merely happens after all of the drops. The search starts again,
//! with the counts of the `Arc`s from that line as real atomics, as soon as the order could show:
//!
//! - The program looks at a count that another thread may have changed.
//! - It is remade from a pointer, and a clone races with a drop.
//! - Several threads could be last, and the destructor has an effect.
//! - Several threads could be last, and what the last one acquires could matter afterwards.

use std::cell::UnsafeCell;

use super::current::{self, Current};
use super::hash::AddressMap;
use super::heap::Place;
use super::{Execution, IS_WHOLE, Lesson, Moment, Spot};
use crate::graph::{Kind, Pool, Site};

/// The counts of an `Arc` as words for [`atomic`](super::atomic) to act on.
#[derive(Default)]
pub(crate) struct Counts {
    pub(crate) strong: UnsafeCell<u64>,
    /// The strong references together hold one weak one, as in std.
    pub(crate) weak: UnsafeCell<u64>,
}

/// How an `Arc` is counted.
#[derive(Clone, Copy)]
pub(crate) enum Counting {
    /// By the std `Arc` inside it alone.
    Quiet,
    /// Also by these, which last until the run ends.
    Observed(&'static Counts),
}

#[derive(Default)]
struct Entry {
    site: Option<Site>,
    counts: Box<Counts>,
    is_observed: bool,
    has_weak: bool,
    /// Each thread's latest drop.
    drops: Vec<Moment>,
    /// Each thread's latest look at a count, which a clone must not race with.
    looks: Vec<Moment>,
    /// It has been remade from a pointer, so nothing but the program vouches for its clones.
    is_raw: bool,
    /// Since then, each thread's latest clone, which a drop must not race with.
    clones: Vec<Moment>,
}

impl Entry {
    fn reset(&mut self, site: Option<Site>) {
        (self.site, self.is_observed, self.has_weak, self.is_raw) = (site, false, false, false);
        for moments in [&mut self.drops, &mut self.looks, &mut self.clones] {
            moments.clear();
        }
    }

    fn lesson(&self) -> Option<Lesson> {
        self.site.map(|site| Lesson::ObservedCounts(Spot::new(site, 0)))
    }
}

/// The `Arc`s of one run.
#[derive(Default)]
pub(super) struct Table {
    entries: Pool<Entry>,
    /// By the address of the contents.
    index: AddressMap<usize>,
    /// The entries whose last drop did not happen after all of the others.
    contested: Vec<usize>,
    /// The one of those whose destructor is running, and the address of its contents.
    destroying: Option<(usize, *mut u8)>,
    /// The entries whose lines a replay is to observe.
    pub(super) to_observe: Vec<usize>,
    /// No `Arc` of this run is quiet.
    pub(super) observes_all: bool,
}

impl Table {
    pub(super) fn reset(&mut self) {
        self.entries.truncate(0);
        self.index.clear();
        self.contested.clear();
        (self.destroying, self.observes_all) = (None, false);
    }

    /// Of each line that is observed, the first entry.
    pub(super) fn first_observed(&self) -> Vec<usize> {
        let mut sites = std::collections::BTreeSet::new();
        let is_first = |entry: &Entry| entry.is_observed && sites.insert(entry.site);
        let firsts = self.entries.iter().map(is_first).enumerate();
        firsts.filter_map(|(index, is_first)| is_first.then_some(index)).collect()
    }

    fn counting(&self, index: usize) -> Counting {
        let entry = &self.entries[index];
        // SAFETY: the box lives as long as the worker, and no `Arc` finds it after this run.
        let counts = unsafe { &*std::ptr::from_ref::<Counts>(&entry.counts) };
        if entry.is_observed { Counting::Observed(counts) } else { Counting::Quiet }
    }
}

impl Execution {
    /// The lessons, if the sync that a quiet `Arc` left out could have changed this run.
    pub(super) fn doubt_counts(&self, has_failed: bool) -> Vec<Lesson> {
        let contested = self.counts.contested.iter().map(|&index| &self.counts.entries[index]);
        let is_harmless = |entry: &Entry| {
            entry.drops.iter().any(|&last| self.is_harmless_as_last(last, &entry.drops))
        };
        contested
            .filter(|entry| has_failed || !is_harmless(entry))
            .filter_map(Entry::lesson)
            .collect()
    }

    /// Whether `last` can be the last of `drops`, and tell no access anything new by that.
    fn is_harmless_as_last(&self, last: Moment, drops: &[Moment]) -> bool {
        let graph = self.graph();
        let has_in_past = |drop: &Moment| {
            let tip = self.tip_at(*drop);
            drop.thread != last.thread && last.after < graph.past(tip, last.thread)
        };
        let follows = |id, drop: &Moment| drop.after < graph.view(id, drop.thread);
        !drops.iter().any(has_in_past)
            && graph.ids_from(graph.first_spawn()).all(|id| {
                let is_affected = graph[id].is_access() || graph[id].kind == Kind::Fence;
                !is_affected || !follows(id, &last) || drops.iter().all(|drop| follows(id, drop))
            })
    }
}

impl Current {
    fn observe(&mut self, index: usize) {
        self.learn(self.counts.entries[index].lesson().as_slice());
    }

    /// Notes that the running thread does something whose author others could tell.
    #[inline]
    pub(super) fn note_effect(&mut self) {
        if let Some((index, _)) = self.counts.destroying.take() {
            self.observe(index);
        }
    }

    /// Notes a plain access, which is an effect unless it is to the `Arc` being destroyed.
    #[inline]
    pub(super) fn note_use_in_destructor(&mut self, place: Place) {
        if self.counts.destroying.is_some_and(|(_, arc)| !self.heap.is_same_block(place, arc)) {
            self.note_effect();
        }
    }

    fn has_seen_all(&self, moments: &[Moment]) -> bool {
        moments.iter().all(|&moment| self.has_seen(moment))
    }

    /// Puts now in the place of the running thread's moment in one of an entry's lists.
    fn note(&mut self, index: usize, list: fn(&mut Entry) -> &mut Vec<Moment>) {
        let now = self.now();
        let moments = list(&mut self.counts.entries[index]);
        moments.retain(|moment| moment.thread != now.thread);
        moments.push(now);
    }

    /// Records a new reference, strong or weak, to a quiet `Arc`.
    #[inline]
    fn note_clone(&mut self, index: usize) {
        let entry = &self.counts.entries[index];
        if !self.has_seen_all(&entry.looks) || entry.is_raw && !self.has_seen_all(&entry.drops) {
            self.observe(index);
        } else if entry.is_raw {
            self.note(index, |entry| &mut entry.clones);
        }
    }

    /// Records a drop. Returns whether it is the last one, and does not happen after all others.
    fn note_drop(&mut self, index: usize, is_last: bool) -> bool {
        if !self.has_seen_all(&self.counts.entries[index].clones) {
            self.observe(index);
        }
        let now = self.now();
        self.thread_mut().ticks += 1;
        let mut drops = std::mem::take(&mut self.counts.entries[index].drops);
        drops.retain(|&drop| !self.has_seen(drop));
        let is_contested = is_last && !drops.is_empty();
        drops.push(now);
        self.counts.entries[index].drops = drops;
        if !is_last || is_contested {
            // Within a contested destructor, another thread could have made this drop.
            self.note_effect();
        }
        is_contested
    }
}

/// What an `Arc` tells the run. It is known by the address of its contents.
pub(crate) mod api {
    use super::*;

    /// Enters a new `Arc`, which was made at `site` and has these counts.
    pub(crate) fn register(arc: *const u8, strong: usize, weak: usize, site: Site) {
        let Some(mut current) = current::borrow() else { return };
        // In a whole program, the hooks see the std `Arc` inside ours.
        if IS_WHOLE || current.counts.index.contains_key(&arc.addr()) {
            return;
        }
        if current.counts.to_observe.contains(&current.counts.entries.len()) {
            current.lessons.extend([Lesson::ObservedCounts(Spot::new(site, 0))]);
        }
        let is_observed =
            current.counts.observes_all || current.lessons.has_at(Lesson::ObservedCounts, site, 0);
        let Table { entries, index, .. } = &mut current.counts;
        index.insert(arc.addr(), entries.len());
        let entry = entries.recycle();
        entry.reset(Some(site));
        (entry.is_observed, entry.has_weak) = (is_observed, weak > 0);
        if is_observed {
            *entry.counts =
                Counts { strong: (strong as u64).into(), weak: (weak as u64 + 1).into() };
            let start = (&raw const *entry.counts).expose_provenance();
            current.heap.adopt(start..start + size_of::<Counts>());
        }
    }

    /// Notes that a reference to `arc` is made from a pointer.
    pub(crate) fn note_raw(arc: *const u8) {
        let Some(mut current) = current::borrow() else { return };
        let Some(&index) = current.counts.index.get(&arc.addr()) else { return };
        current.counts.entries[index].is_raw = true;
    }

    /// Fails the run, because `arc` is used although its strong count is zero.
    pub(crate) fn reject_dead(arc: *const u8) {
        let Some(mut current) = current::borrow() else { return };
        let index = current.counts.index.get(&arc.addr());
        let last_drop =
            index.and_then(|&index| current.counts.entries[index].drops.last().copied());
        if let Some(place) = current.heap.find(arc.cast_mut().wrapping_sub(1)) {
            current.reject_dead_arc(place, last_drop);
        }
    }

    /// How `arc` is counted, for a clone.
    pub(crate) fn counting_clone(arc: *const u8) -> Counting {
        let Some(mut current) = current::borrow() else { return Counting::Quiet };
        let Some(&index) = current.counts.index.get(&arc.addr()) else { return Counting::Quiet };
        if !current.counts.entries[index].is_observed {
            current.note_clone(index);
        }
        current.counts.counting(index)
    }

    /// How `arc` is counted.
    pub(crate) fn counting(arc: *const u8) -> Counting {
        let Some(current) = current::borrow() else { return Counting::Quiet };
        let index = current.counts.index.get(&arc.addr());
        index.map_or(Counting::Quiet, |&index| current.counts.counting(index))
    }

    /// How `arc` is counted, for making a `Weak`.
    pub(crate) fn counting_weak(arc: *const u8) -> Counting {
        let Some(mut current) = current::borrow() else { return Counting::Quiet };
        let Some(&index) = current.counts.index.get(&arc.addr()) else { return Counting::Quiet };
        current.counts.entries[index].has_weak = true;
        drop(current);
        counting_clone(arc)
    }

    /// How `arc` is counted, for an operation whose result depends on a count. `is_alone` tells
    /// whether the caller holds the only strong reference.
    pub(crate) fn counting_to_observe(arc: *const u8, is_alone: bool) -> Counting {
        let Some(mut current) = current::borrow() else { return Counting::Quiet };
        let Some(&index) = current.counts.index.get(&arc.addr()) else { return Counting::Quiet };
        let entry = &current.counts.entries[index];
        let is_certain =
            is_alone && !entry.has_weak && entry.drops.iter().all(|&drop| current.has_seen(drop));
        if !entry.is_observed && !is_certain {
            current.observe(index);
        } else if !entry.is_observed {
            current.note(index, |entry| &mut entry.looks);
        }
        current.counts.counting(index)
    }

    /// Accounts for `drop`, which drops a strong reference to a quiet `arc`.
    pub(crate) fn drop_quietly(arc: *const u8, is_last: bool, drop: &mut dyn FnMut()) {
        let is_contested = current::borrow().is_some_and(|mut current| {
            let Some(&index) = current.counts.index.get(&arc.addr()) else { return false };
            let is_contested = current.note_drop(index, is_last);
            if is_contested {
                current.thread_mut().acquired = current.counts.entries[index].drops.clone();
                current.counts.contested.push(index);
                current.counts.destroying = Some((index, arc.cast_mut().wrapping_sub(1)));
            }
            is_contested
        });
        drop();
        if let Some(mut current) = current::borrow().filter(|_| is_contested) {
            current.thread_mut().acquired.clear();
            current.counts.destroying = None;
        }
    }
}

/// std's own `Arc`, which is known by the start of its block.
#[cfg(raddle_whole)]
impl Current {
    fn std_entry(&mut self, block: *mut u8) -> usize {
        let Table { entries, index, .. } = &mut self.counts;
        *index.entry(block.addr()).or_insert_with(|| {
            entries.recycle().reset(None);
            entries.len() - 1
        })
    }

    /// Records a clone, and tells whether it happens after every drop so far.
    pub(super) fn note_std_clone(&mut self, block: *mut u8) -> bool {
        let index = self.std_entry(block);
        self.note(index, |entry| &mut entry.clones);
        self.has_seen_all(&self.counts.entries[index].drops)
    }

    /// Records a drop, and tells whether it happens after all that it has to.
    pub(super) fn note_std_drop(&mut self, block: *mut u8, is_last: bool) -> bool {
        let index = self.std_entry(block);
        self.note(index, |entry| &mut entry.drops);
        let Entry { clones, drops, .. } = &self.counts.entries[index];
        self.has_seen_all(clones) && (!is_last || self.has_seen_all(drops))
    }
}
