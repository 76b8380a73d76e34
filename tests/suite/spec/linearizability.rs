//! Structures against their sequential twins.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Mutex as RealMutex;

use raddle::spec::{Handle, Linearizability};
use raddle::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use raddle::sync::atomic::{AtomicBool, AtomicUsize};
use raddle::sync::{Arc, Mutex, mpsc};
use raddle::{Checker, FailureKind, Memory};

use super::{fails, is_refused};
use crate::engine::{Plain, assert_says, report_of};
use crate::explain::{checker, fix, json};

fn register<'a>() -> Linearizability<'a, AtomicUsize, usize> {
    Linearizability::new(AtomicUsize::default, || 0)
        .operation_with_fresh("set", |it, new| it.store(new, Relaxed), |model, new| *model = new)
        .operation("get", |it| it.load(Relaxed), |model| *model)
}

/// A set of the keys 0 and 1.
fn set<'a>(store: Ordering, load: Ordering) -> Linearizability<'a, [AtomicBool; 2], [bool; 2]> {
    Linearizability::new(<[AtomicBool; 2]>::default, || [false; 2])
        .operation_with(
            "add",
            0..2,
            move |it, key| it[key].store(true, store),
            |it, key| it[key] = true,
        )
        .operation_with("has", 0..2, move |it, key| it[key].load(load), |it, key| it[key])
        .threads(2)
}

#[test]
fn a_stale_read_is_no_alarm_unless_the_calls_are_ordered() {
    for memory in Memory::ALL {
        let summary = register().checker(checker(memory)).check().unwrap();
        assert!(summary.is_exhaustive());
        assert_says(&summary.to_string(), &["the bound is 3 threads and 4 calls"]);
    }
}

#[test]
fn two_locations_need_seq_cst() {
    set(SeqCst, SeqCst).check().unwrap();
    set(Release, Acquire).checker(checker(Memory::Sc)).check().unwrap();
    let check = |checker| set(Release, Acquire).checker(checker).check();
    let failure = fails(Memory::Tso, FailureKind::NotLinearizable, check);
    let scenario =
        "the scenario:\n  A: A1 add(0); A2 has(1) = false\n  B: B1 add(1); B2 has(0) = false";
    assert_eq!(failure.case(), Some(scenario));
    assert_eq!(json(&failure)["case"], scenario);
    assert_eq!(
        Memory::ALL.map(|it| failure.fails_under(it).unwrap()),
        [false, true, true, true, true]
    );
    assert_eq!(fix(&failure).iter().map(|it| it.new_ordering()).collect::<Vec<_>>(), [SeqCst]);
}

/// Each thread adds to a lane of its own, and `take` looks at the lanes in a fixed order.
#[test]
fn a_bug_that_needs_the_client_to_order_two_calls_is_found() {
    let failure = fails(Memory::Rc11, FailureKind::NotLinearizable, |checker| {
        let put = |lanes: &[AtomicUsize; 2], lane: usize| lanes[lane].store(lane + 1, SeqCst);
        let first =
            |lanes: &[AtomicUsize; 2]| lanes.iter().map(|it| it.load(SeqCst)).find(|&it| it > 0);
        Linearizability::new(Default::default, || None)
            .operation("left", move |it| put(it, 0), |model| _ = model.get_or_insert(1))
            .operation("right", move |it| put(it, 1), |model| _ = model.get_or_insert(2))
            .operation("first", first, |model| *model)
            .role("left", 1, ["left"])
            .role("right", 1, ["right"])
            .calls(3)
            .checker(checker)
            .check()
    });
    assert_says(&failure.to_string(), &["wait for ", "would fit, but the return of"]);
}

/// Each program is written down as the operations of its threads.
#[test]
fn roles_limit_who_calls_what() {
    let seen = RealMutex::new(BTreeSet::new());
    struct Log<'a>(RealMutex<Vec<(String, char)>>, AtomicUsize, &'a RealMutex<BTreeSet<String>>);
    impl Log<'_> {
        fn note(&self, operation: char) {
            self.1.load(Relaxed);
            let thread = raddle::thread::current().name().unwrap().to_owned();
            self.0.lock().unwrap().push((thread, operation));
        }
    }
    impl Drop for Log<'_> {
        fn drop(&mut self) {
            let mut calls = self.0.lock().unwrap().clone();
            calls.sort_by_key(|call| call.0.clone());
            let threads = calls.chunk_by(|a, b| a.0 == b.0);
            let mut threads: Vec<String> =
                threads.map(|it| it.iter().map(|call| call.1).collect()).collect();
            threads.sort();
            self.2.lock().unwrap().insert(threads.join("|"));
        }
    }
    Linearizability::new(|| Log(RealMutex::default(), AtomicUsize::new(0), &seen), || ())
        .operation("own", |log| log.note('o'), |()| ())
        .operation("any", |log| log.note('a'), |()| ())
        .role("owner", 1, ["own"])
        .calls(3)
        .threads(2)
        .checker(Checker::new().workers(1))
        .check()
        .unwrap();
    let expected =
        "a o aa ao oa oo a|a a|o aaa aao aoa aoo oaa oao ooa ooo a|aa aa|o a|ao a|oa a|oo";
    assert_eq!(seen.into_inner().unwrap(), expected.split(' ').map(str::to_owned).collect());
}

#[test]
fn the_client_adds_no_executions() {
    // Alone, two threads unordered, and two threads in either order. Only unordered adds race.
    let summary = Linearizability::new(AtomicUsize::default, || 0..)
        .operation("next", |it| it.fetch_add(1, Relaxed), |model| model.next().unwrap())
        .calls(2)
        .check()
        .unwrap();
    assert_says(&summary.to_string(), &["5 scenarios"]);
    assert_eq!((summary.executions(), summary.runs()), (6, 6));
}

#[test]
fn workers_find_the_same_smallest_scenario() {
    let check = |workers| {
        let checker = Checker::new().workers(workers).advice(false).page(false);
        let failure = set(Release, Acquire).calls(5).checker(checker).check().unwrap_err();
        failure.case().unwrap().to_owned()
    };
    assert_eq!(check(4), check(1));
}

#[test]
fn other_failures_name_their_scenario() {
    let failure = fails(Memory::Rc11, FailureKind::DataRace, |checker| {
        Linearizability::new(|| (Plain::default(), AtomicBool::default()), || 0)
            .operation_with_fresh("set", |it, new| it.0.set(new), |model, new| *model = new)
            .checker(checker)
            .check()
    });
    assert_eq!(failure.case(), Some("the scenario:\n  A: A1 set(1)\n  B: B1 set(2)"));

    let failure = fails(Memory::Rc11, FailureKind::Panic, |checker| {
        let once = |it: &AtomicBool| assert!(!it.swap(true, Relaxed), "twice");
        Linearizability::new(AtomicBool::default, || ())
            .operation("once", once, |()| ())
            .checker(checker)
            .check()
    });
    assert_says(&failure.to_string(), &["thread 'A' panicked", "twice", "A: A1 once(); A2 once()"]);
}

#[test]
fn a_call_that_blocks_is_a_deadlock() {
    let failure = fails(Memory::Rc11, FailureKind::Deadlock, |checker| {
        let ends = || {
            let (sender, receiver) = mpsc::channel::<usize>();
            (sender, Handle::new(receiver))
        };
        Linearizability::new(ends, VecDeque::new)
            .operation("recv", |it| it.1.with(|end| end.recv().ok()), VecDeque::pop_front)
            .checker(checker)
            .check()
    });
    assert_eq!(failure.case(), Some("the scenario:\n  A: A1 recv()"));
    assert_says(&failure.to_string(), &["give its `try_` form"]);
    assert!(!failure.to_string().contains("runtime/src"), "{failure}");
}

#[test]
fn a_handle_needs_a_role() {
    let spec = || {
        Linearizability::new(|| Handle::new(AtomicUsize::new(0)), || 0..).operation(
            "next",
            |it| it.with(|it| it.fetch_add(1, Relaxed)),
            |it| it.next().unwrap(),
        )
    };
    spec().role("owner", 1, ["next"]).check().unwrap();
    fails(Memory::Rc11, FailureKind::DataRace, |checker| spec().checker(checker).check());
}

#[test]
#[should_panic(expected = "this `Handle` is in use already")]
fn a_handle_is_lent_once() {
    let handle = Handle::new(0);
    handle.with(|_| handle.with(|_| ()));
}

#[test]
fn a_wrong_model_fails_in_one_thread() {
    let failure = fails(Memory::Rc11, FailureKind::NotLinearizable, |checker| {
        Linearizability::new(Mutex::<Vec<usize>>::default, VecDeque::new)
            .operation_with_fresh("push", |it, n| it.lock().unwrap().push(n), VecDeque::push_back)
            .operation("pop", |it| it.lock().unwrap().pop(), VecDeque::pop_front)
            .checker(checker)
            .check()
    });
    assert_eq!(
        failure.case(),
        Some("the scenario:\n  A: A1 push(1); A2 push(2); A3 pop() = Some(2)")
    );
}

#[test]
fn results_last_as_long_on_the_model_as_on_the_structure() {
    let share = |it: &Arc<()>| Arc::clone(it);
    Linearizability::new(Arc::default, Arc::default)
        .operation("share", share, |it| share(it))
        .operation("count", Arc::strong_count, |it| Arc::strong_count(it))
        .threads(1)
        .check()
        .unwrap();
}

#[test]
fn a_checkpoint_belongs_to_its_bound() {
    let path = format!("{}/bound-{}.checkpoint", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    let check = |calls, checker: Checker| {
        register().calls(calls).checker(checker.checkpoint(&path)).check()
    };
    check(3, Checker::new().max_executions(10)).unwrap();
    is_refused(check(4, Checker::new()), "belongs to another test");
    assert_eq!(
        check(3, Checker::new()).unwrap().executions(),
        register().calls(3).check().unwrap().executions()
    );
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    for checker in [Checker::new().max_executions(10), Checker::new().samples(10)] {
        assert!(!register().checker(checker).check().unwrap().is_exhaustive());
    }
    let shard =
        |number| register().checker(Checker::new().shard(number, 2)).check().unwrap().executions();
    assert_eq!(shard(1) + shard(2), register().check().unwrap().executions());
}

/// A token holds the number of its scenario, so that numbering must stay as it is.
#[test]
fn a_stored_token_still_replays() {
    let replay = Checker::new().page(false).replay("r1ksq62htjp71011002ii4024381928104ar1k");
    let failure = set(Release, Acquire).checker(replay).check().unwrap_err();
    assert_says(
        failure.case().unwrap(),
        &["A1 add(0); A2 has(1) = false", "B1 add(1); B2 has(0) = false"],
    );
}

#[test]
fn misuse_is_refused() {
    is_refused(Linearizability::new(|| (), || ()).check(), "no operation");
    is_refused(register().threads(0).check(), "at least 1 thread");
    is_refused(register().calls(usize::MAX).check(), "from 1 to 16 calls");
    is_refused(register().threads(usize::MAX).calls(16).check(), "too many scenarios");
    is_refused(register().role("reader", 1, ["read"]).check(), "`read`, which is no operation");
    is_refused(register().role("reader", 0, ["get"]).check(), "at least 1 thread");
    let unseen = Linearizability::new(std::sync::atomic::AtomicUsize::default, || 0..).operation(
        "next",
        |it| it.fetch_add(1, Relaxed),
        |model| model.next().unwrap(),
    );
    is_refused(unseen.check(), "not intercepted:");
    let never = register().operation_with("never", 0..0, |_, _: u8| (), |_, _| ());
    is_refused(never.check(), "`never` has no arguments");
    let nan = register().operation("nan", |_| f32::NAN, |_| f32::NAN);
    is_refused(nan.checker(checker(Memory::Sc)).check(), "NaN is not equal to itself");
    let nested = Checker::new().page(false).check(|| drop(register().check()));
    assert_says(&report_of(nested, FailureKind::Misuse), &["put `#[test]` in the place"]);
}
