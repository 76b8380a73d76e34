//! Verdicts and advice claim no more than their searches show.

use raddle::sync::atomic::AtomicUsize;
use raddle::sync::atomic::Ordering::*;
use raddle::{Advice, Checker, Memory};

use super::{checker, programs};
use crate::engine::{Plain, assert_says, both};

#[test]
fn a_bounded_search_leaves_a_model_undecided() {
    let body = || {
        let [data, flag, last] = [0; 3].map(AtomicUsize::new);
        let writer = || {
            data.store(1, Relaxed);
            flag.store(1, Relaxed);
            last.store(1, SeqCst);
            assert_eq!(last.load(SeqCst), 1);
        };
        both(writer, || {
            assert!(flag.load(Relaxed) == 0 || data.load(Relaxed) == 1);
            if last.load(SeqCst) == 1 {
                last.store(2, SeqCst);
            }
        });
    };
    assert!(checker(Memory::Sc).check(body).is_err());
    let failure = checker(Memory::Rc11).preemption_bound(0).check(body).unwrap_err();
    assert_eq!(failure.fails_under(Memory::Sc), None, "{failure}");
}

#[test]
fn a_fix_says_which_labels_it_puts_out_of_reach() {
    let result = checker(Memory::Rc11).must_reach("stale").must_reach("end").check(|| {
        let (data, [early, late]) = (Plain::default(), [0; 2].map(AtomicUsize::new));
        let reader = || {
            if late.load(Relaxed) == 1 {
                if early.load(Relaxed) == 0 {
                    raddle::reach("stale");
                }
                data.get();
            }
        };
        both(|| (data.set(1), early.store(1, Relaxed), late.store(1, Relaxed)), reader);
        raddle::reach("end");
    });
    let failure = result.unwrap_err();
    let Some(Advice::Fix { unreached, .. }) = failure.advice() else { panic!("{failure}") };
    assert_eq!(unreached, &["stale"]);
    assert_says(&failure.to_string(), &["but `must_reach` then misses `reach(\"stale\")`"]);
}

#[test]
fn a_fix_that_leaves_no_execution_says_so() {
    let result = checker(Memory::Rc11).check(|| {
        let [data, flag] = [0; 2].map(AtomicUsize::new);
        let writer = || (data.store(1, Relaxed), flag.store(1, Relaxed));
        both(writer, || {
            raddle::assume(flag.load(Relaxed) == 1 && data.load(Relaxed) == 0);
            panic!("the data is stale");
        });
    });
    let failure = result.unwrap_err();
    assert!(matches!(failure.advice(), Some(Advice::Fix { executions: 0, .. })), "{failure}");
    assert_says(&failure.to_string(), &["nothing fails, but `assume` then cuts off every run"]);
}

fn weakener() -> Checker {
    checker(Memory::Rc11).weaken(true)
}

#[test]
fn compare_and_swap_has_one_ordering() {
    let weakenings = |order| {
        let summary = weakener().run(|| {
            let (data, flag) = (Plain::default(), AtomicUsize::new(0));
            both(
                || (data.set(1), flag.store(1, Release)),
                || flag.compare_and_swap(5, 6, order) == 1 && data.get() == 1,
            );
        });
        Vec::from_iter(summary.weakenings().unwrap().iter().map(|it| it.new_ordering()))
    };
    assert_eq!(weakenings(Acquire), []);
    assert_eq!(weakenings(SeqCst), [Acquire]);
}

#[test]
fn samples_weaken_nothing() {
    let summary = weakener().memory(Memory::Sc).samples(3).run(programs::store_buffering);
    assert_eq!(summary.weakenings(), None);
    assert_says(&summary.to_string(), &["`weaken` needs the whole search"]);
}

#[test]
fn weakening_under_a_bound_is_no_proof() {
    let summary = weakener().preemption_bound(0).run(|| {
        let count = AtomicUsize::new(0);
        let add = || (0..2).for_each(|_| _ = count.fetch_add(1, SeqCst));
        both(add, add);
    });
    assert_says(&summary.to_string(), &["these changes are NOT fully checked"]);
}

#[test]
fn the_accesses_of_a_macro_are_not_said_to_be_weakest() {
    macro_rules! publish {
        ($data:ident, $flag:ident) => {
            ($data.store(1, Release), $flag.store(1, Release))
        };
    }
    let summary = weakener().run(|| {
        let [data, flag] = [0; 2].map(AtomicUsize::new);
        let reader = || flag.load(Acquire) == 0 || data.load(Relaxed) == 1;
        assert!(both(|| publish!(data, flag), reader).1);
    });
    assert_says(&summary.to_string(), &["no weaker ordering was found", "change together"]);
}
