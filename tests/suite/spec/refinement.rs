//! Fragments against their replacements.

use std::time::Duration;

use raddle::spec::Refinement;
use raddle::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use raddle::sync::atomic::{AtomicUsize, fence};
use raddle::{Checker, FailureKind, Memory};

use super::{fails, is_refused};
use crate::engine::{assert_says, both};
use crate::explain::checker;

/// A store of one location, and then a load of the other.
fn store_then_load([x, y]: &[AtomicUsize; 2], store: Ordering, load: Ordering) -> usize {
    x.store(1, store);
    y.load(load)
}

fn reorder<'a>() -> Refinement<'a, usize> {
    let load_first = |[x, y]: &[AtomicUsize; 2]| (y.load(Acquire), x.store(1, Release)).0;
    Refinement::new(["x", "y"], |it| store_then_load(it, Release, Acquire), load_first).steps(2)
}

#[test]
fn the_answer_depends_on_the_model_and_is_never_a_proof() {
    let none = reorder().checker(checker(Memory::Ra)).check().unwrap();
    assert!(none.is_complete());
    assert_says(&none.to_string(), &["under ra: none up to this bound", "the bound is 2 steps"]);
    assert!(!["prov", "proof", "exhaustive"].iter().any(|it| none.to_string().contains(it)));

    let failure =
        fails(Memory::Sc, FailureKind::NotARefinement, |it| reorder().checker(it).check());
    let case = "the context:\n  main: FRAGMENT\n  A: y.store(100, Release); r1 = x.load(Acquire)\n\
                the outcome:\n  FRAGMENT = 0, r1 = 0, x = 1, y = 100";
    assert_eq!(failure.case(), Some(case));
}

#[test]
fn a_weaker_ordering_takes_a_seq_cst_context_to_notice() {
    let weakened = || {
        let with = |store, load| move |it: &_| store_then_load(it, store, load);
        Refinement::new(["x", "y"], with(SeqCst, SeqCst), with(Release, Acquire)).steps(2)
    };
    assert_says(&weakened().seq_cst(false).check().unwrap().to_string(), &["with no SeqCst"]);
    let failure =
        fails(Memory::Rc11, FailureKind::NotARefinement, |it| weakened().checker(it).check());
    assert_says(failure.case().unwrap(), &["y.store(100, SeqCst); r1 = x.load(SeqCst)"]);
}

#[test]
fn a_lost_release_is_noticed_through_the_contexts_own_location() {
    let weakened = || Refinement::new(["x"], |[x]| x.store(1, Release), |[x]| x.store(1, Relaxed));
    weakened().steps(2).check().unwrap();
    let failure =
        fails(Memory::Rc11, FailureKind::NotARefinement, |it| weakened().checker(it).check());
    let context =
        "main: z.store(100, Relaxed); FRAGMENT\n  A: r1 = x.load(Acquire); r2 = z.load(Relaxed)";
    assert_says(failure.case().unwrap(), &[context]);
}

#[test]
fn a_lost_fence_is_noticed_by_the_code_after() {
    let failure = fails(Memory::Rc11, FailureKind::NotARefinement, |checker| {
        let store = |[x]: &[AtomicUsize; 1]| x.store(1, Relaxed);
        Refinement::new(["x"], |it| (store(it), fence(Release)).0, store).checker(checker).check()
    });
    assert_says(failure.case().unwrap(), &["main: FRAGMENT; z.store(100, Relaxed)"]);
}

#[test]
fn a_fence_of_stds_own_is_refused() {
    use std::sync::atomic::fence;
    let store = |[x]: &[AtomicUsize; 1], order| x.store(1, order);
    let dropped = Refinement::new(
        ["x"],
        |it| (fence(Release), store(it, Relaxed)).1,
        |it| store(it, Relaxed),
    );
    is_refused(dropped.steps(1).check(), "not intercepted: a fragment calls `fence`");
    let added = Refinement::new(
        ["x"],
        |it| store(it, Release),
        |it| (fence(Release), store(it, Relaxed)).1,
    );
    is_refused(added.values([]).checker(checker(Memory::Rc11)).check(), "not intercepted:");
}

#[test]
fn a_fence_that_only_some_contexts_reach_is_seen() {
    let load = |[x]: &[AtomicUsize; 1]| x.load(Relaxed);
    let fenced = Refinement::new(["x"], load, |it| {
        Some(load(it)).filter(|&it| it > 0).inspect(|_| fence(Acquire)).unwrap_or(0)
    });
    assert!(fenced.steps(2).check().unwrap().is_complete());
}

#[test]
fn contexts_write_the_values_that_are_given() {
    let wrong_at_seven = || {
        let reset = |[x]: &[AtomicUsize; 1]| _ = x.compare_exchange(7, 0, AcqRel, Acquire);
        Refinement::new(["x"], |_| (), reset).steps(1)
    };
    assert_says(&wrong_at_seven().check().unwrap().to_string(), &["fresh values, 0 and 1"]);
    fails(Memory::Rc11, FailureKind::NotARefinement, |it| {
        wrong_at_seven().values([7]).checker(it).check()
    });
}

#[test]
fn fragments_may_spawn_threads() {
    let parallel =
        |[x, y]: &[AtomicUsize; 2]| _ = both(|| x.store(1, Release), || y.store(1, Release));
    let serial = |[x, y]: &[AtomicUsize; 2]| _ = (x.store(1, Release), y.store(1, Release));
    assert!(Refinement::new(["x", "y"], parallel, serial).steps(2).check().unwrap().is_complete());
    fails(Memory::Rc11, FailureKind::NotARefinement, |checker| {
        Refinement::new(["x", "y"], serial, parallel).checker(checker).check()
    });
}

#[test]
fn a_replacement_must_not_fail_where_the_original_does_not() {
    let careless = |[x]: &[AtomicUsize; 1]| assert_eq!(x.load(Relaxed), 0);
    let failure = fails(Memory::Rc11, FailureKind::Panic, |checker| {
        Refinement::new(["x"], |_| (), careless).checker(checker).check()
    });
    assert_says(failure.case().unwrap(), &["x.store(100, Relaxed)"]);

    let none = Refinement::new(["x"], careless, |_| ()).steps(1).check().unwrap();
    assert!(!none.is_complete());
    assert_says(&none.to_string(), &["NOT all were tried", "the original itself can fail"]);
}

#[test]
fn an_original_that_always_fails_is_reported() {
    let failure = fails(Memory::Rc11, FailureKind::Panic, |checker| {
        Refinement::new(["x"], |_| panic!("always"), |_| ()).steps(1).checker(checker).check()
    });
    assert_says(&failure.to_string(), &["always", "this is the original"]);
}

#[test]
fn a_waiting_loop_is_compared_where_it_ends() {
    let wait = |order| {
        move |[flag, data]: &[AtomicUsize; 2]| {
            while flag.load(order) == 0 {}
            data.load(Relaxed)
        }
    };
    fails(Memory::Rc11, FailureKind::NotARefinement, |checker| {
        Refinement::new(["flag", "data"], wait(Acquire), wait(Relaxed)).checker(checker).check()
    });
}

#[test]
fn options_that_lose_outcomes_raise_no_alarm() {
    let lossy = Checker::new().memory(Memory::Ra).samples(1).max_executions(1).preemption_bound(0);
    assert!(reorder().checker(lossy).check().unwrap().is_complete());
    let hurried = reorder().checker(Checker::new().max_time(Duration::ZERO)).check().unwrap();
    assert!(!hurried.is_complete());
    assert_says(&hurried.to_string(), &["`max_time` stopped"]);
}

#[test]
fn the_original_does_not_run_out_of_spurious_failures() {
    let claim = |attempts| {
        move |[x]: &[AtomicUsize; 1]| {
            (0..attempts).any(|_| x.compare_exchange_weak(0, 1, AcqRel, Acquire).is_ok())
        }
    };
    Refinement::new(["x"], claim(3), claim(1)).steps(1).check().unwrap();
    let failure = fails(Memory::Rc11, FailureKind::NotARefinement, |checker| {
        Refinement::new(["x"], claim(9), claim(1)).checker(checker).check()
    });
    assert_says(&failure.to_string(), &["raise `spurious_failures`"]);
}

#[test]
fn retries_are_not_skipped() {
    let increment = |tells_retries: bool| {
        move |[x]: &[AtomicUsize; 1]| {
            let (mut old, mut has_retried) = (0, false);
            while let Err(new) = x.compare_exchange(old, old + 1, AcqRel, Acquire) {
                (old, has_retried) = (new, true);
            }
            has_retried && tells_retries
        }
    };
    fails(Memory::Rc11, FailureKind::NotARefinement, |checker| {
        Refinement::new(["x"], increment(false), increment(true))
            .checker(checker.skip_retries(true))
            .check()
    });
}

#[test]
fn workers_find_the_same_smallest_context() {
    let check = |workers| {
        let weakened =
            Refinement::new(["x", "y"], |[_, y]| y.store(1, Release), |[_, y]| y.store(1, Relaxed));
        let failure =
            weakened.checker(Checker::new().workers(workers).page(false)).check().unwrap_err();
        failure.case().unwrap().to_owned()
    };
    assert_eq!(check(3), check(1));
}

/// Raising an ordering is always safe. Lowering one shows, unless the model raises it again.
#[test]
fn orderings_refine_each_other_as_the_models_say() {
    for memory in Memory::ALL {
        let is_refuted = |from, to| {
            let with = |order| {
                move |[x, y]: &[AtomicUsize; 2]| _ = (x.store(1, Relaxed), y.store(1, order))
            };
            let refinement = Refinement::new(["x", "y"], with(from), with(to)).steps(2).values([]);
            refinement.checker(checker(memory)).check().map_err(|it| it.kind()).err()
        };
        assert_eq!(is_refuted(Relaxed, Release), None);
        let is_weak = matches!(memory, Memory::Pso | Memory::Rc11);
        assert_eq!(is_refuted(Release, Relaxed), is_weak.then_some(FailureKind::NotARefinement));
    }
}

/// A token holds the number of its context, so that numbering must stay as it is.
#[test]
fn a_stored_token_still_replays() {
    let replay = Checker::new().page(false).replay("r1njl60pmrpf4011002vtlf0341524102cnnf");
    let weakened = Refinement::new(["x"], |[x]| x.store(1, Release), |[x]| x.store(1, Relaxed));
    let failure = weakened.checker(replay).check().unwrap_err();
    assert_says(failure.case().unwrap(), &["r1 = 1, r2 = 0, x = 1, z = 100"]);
}

#[test]
fn misuse_is_refused() {
    is_refused(Refinement::new(["x", "x"], |_| (), |_| ()).check(), "two locations are called `x`");
    is_refused(reorder().steps(usize::MAX).check(), "too many contexts");
    let failure = reorder().checker(checker(Memory::Sc)).check().unwrap_err();
    let replay = Checker::new().replay(failure.token().unwrap());
    is_refused(reorder().steps(0).checker(replay).check(), "no longer fits");
}
