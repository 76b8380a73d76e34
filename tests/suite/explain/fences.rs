//! Minimal fences for the classic locks. The tests put the fences in by themselves, and so do not
//! rest on the machinery that finds them.

use std::panic::Location;

use raddle::sync::atomic::Ordering::Relaxed;
use raddle::sync::atomic::{AtomicUsize, fence};
use raddle::{Change, FailureKind, Memory, Target};

use super::{checker, fix, line_of};
use crate::engine::{Plain, both};

/// A variable that has a fence beside its access wherever a change says so.
struct Variable<'a>(AtomicUsize, &'a [Change]);

impl Variable<'_> {
    #[track_caller]
    fn fence(&self, target: Target) {
        let here = Location::caller();
        for change in self.1.iter().filter(|it| (it.location(), it.target()) == (here, target)) {
            fence(change.new_ordering());
        }
    }

    #[track_caller]
    fn get(&self) -> usize {
        self.fence(Target::FenceBefore);
        let value = self.0.load(Relaxed);
        self.fence(Target::FenceAfter);
        value
    }

    #[track_caller]
    fn set(&self, value: usize) {
        self.fence(Target::FenceBefore);
        self.0.store(value, Relaxed);
        self.fence(Target::FenceAfter);
    }
}

struct Shared<'a> {
    wants: [Variable<'a>; 2],
    turn: Variable<'a>,
    count: Plain,
}

type Lock = fn(&Shared<'_>, usize);

fn peterson(Shared { wants, turn, count }: &Shared<'_>, me: usize) {
    wants[me].set(1);
    turn.set(1 - me);
    while wants[1 - me].get() == 1 && turn.get() != me {}
    count.set(count.get() + 1);
    wants[me].set(0);
}

fn dekker(Shared { wants, turn, count }: &Shared<'_>, me: usize) {
    wants[me].set(1);
    while wants[1 - me].get() == 1 {
        if turn.get() != me {
            wants[me].set(0);
            while turn.get() != me {}
            wants[me].set(1);
        }
    }
    count.set(count.get() + 1);
    turn.set(1 - me);
    wants[me].set(0);
}

/// One thread comes back, since Dekker's second attempt is safe against one that does not.
fn count_to_three(lock: Lock, fences: &[Change]) {
    let variable = || Variable(AtomicUsize::new(0), fences);
    let shared =
        Shared { wants: [variable(), variable()], turn: variable(), count: Plain::default() };
    both(|| (0..2).for_each(|_| lock(&shared, 0)), || lock(&shared, 1));
    assert_eq!(shared.count.get(), 3);
}

/// The fences that `lock` needs under `memory`, once they are seen to be enough and all needed.
fn minimal_fences(lock: Lock, memory: Memory) -> Vec<String> {
    let check =
        |fences: &[Change]| checker(memory).advice(false).check(|| count_to_three(lock, fences));
    let search = checker(memory).fences_only(true).check(|| count_to_three(lock, &[]));
    let fences = fix(&search.unwrap_err());
    assert!(check(&fences).unwrap().is_exhaustive());
    for index in 0..fences.len() {
        let mut fewer = fences.clone();
        fewer.remove(index);
        assert_eq!(check(&fewer).unwrap_err().kind(), FailureKind::DataRace);
    }
    let describe =
        |it: &Change| format!("{:?} {:?} {}", it.new_ordering(), it.target(), line_of(it));
    fences.iter().map(describe).collect()
}

#[test]
fn peterson_under_tso() {
    assert_eq!(minimal_fences(peterson, Memory::Tso), ["SeqCst FenceAfter turn.set(1 - me);"]);
}

#[test]
fn peterson_under_pso() {
    assert_eq!(
        minimal_fences(peterson, Memory::Pso),
        [
            "Release FenceBefore turn.set(1 - me);",
            "SeqCst FenceAfter turn.set(1 - me);",
            "Release FenceBefore wants[me].set(0);"
        ]
    );
}

#[test]
fn dekker_under_tso() {
    assert_eq!(
        minimal_fences(dekker, Memory::Tso),
        ["SeqCst FenceBefore while wants[1 - me].get() == 1 {"]
    );
}

#[test]
fn dekker_under_pso() {
    assert_eq!(
        minimal_fences(dekker, Memory::Pso),
        [
            "SeqCst FenceBefore while wants[1 - me].get() == 1 {",
            "Release FenceBefore wants[me].set(0);"
        ]
    );
}
