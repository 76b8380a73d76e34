//! The checks of `raddle::spec`, on crossbeam's queues as they are published and on plain std.
//!
//! The ignored tests have larger bounds. Run them with `--release -- --ignored`.

use std::cell::UnsafeCell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex};
use std::thread::scope;

use crossbeam::deque::{Steal, Stealer, Worker};
use crossbeam::queue::{ArrayQueue, SegQueue};
use raddle::spec::{Handle, Linearizability, Refinement, Tasks, determinate};
use raddle::{Checker, FailureKind, Leaks, Memory, Summary};

type Queues<Q> = Linearizability<'static, Q, VecDeque<usize>>;

fn array_queue(capacity: usize) -> Queues<ArrayQueue<usize>> {
    let push = move |items: &mut VecDeque<usize>, item| {
        if items.len() == capacity {
            return Err(item);
        }
        items.push_back(item);
        Ok(())
    };
    Linearizability::new(move || ArrayQueue::new(capacity), VecDeque::new)
        .operation_with_fresh("push", ArrayQueue::push, push)
        .operation("pop", ArrayQueue::pop, VecDeque::pop_front)
}

/// With the operations that only look.
fn whole_array_queue(capacity: usize) -> Queues<ArrayQueue<usize>> {
    array_queue(capacity)
        .operation("len", ArrayQueue::len, |items| items.len())
        .operation("is_empty", ArrayQueue::is_empty, |items| items.is_empty())
        .operation("is_full", ArrayQueue::is_full, move |items| items.len() == capacity)
}

fn with_force_push(
    capacity: usize,
    queues: Queues<ArrayQueue<usize>>,
) -> Queues<ArrayQueue<usize>> {
    let force_push = move |items: &mut VecDeque<usize>, item| {
        items.push_back(item);
        if items.len() > capacity { items.pop_front() } else { None }
    };
    queues.operation_with_fresh("force_push", ArrayQueue::force_push, force_push)
}

fn seg_queue() -> Queues<SegQueue<usize>> {
    Linearizability::new(SegQueue::new, VecDeque::new)
        .operation_with_fresh("push", SegQueue::push, VecDeque::push_back)
        .operation("pop", SegQueue::pop, VecDeque::pop_front)
}

fn whole_seg_queue() -> Queues<SegQueue<usize>> {
    seg_queue().operation("len", SegQueue::len, |items| items.len()).operation(
        "is_empty",
        SegQueue::is_empty,
        |items| items.is_empty(),
    )
}

/// Queues in which a few calls fill the first block of 31 slots, link a second, and free the first.
fn seg_queues_at_the_end_of_a_block() -> [Queues<SegQueue<usize>>; 3] {
    [(30, 30), (29, 30), (29, 31)].map(|(popped, pushed)| {
        let queue = move || {
            let queue = SegQueue::new();
            (0..pushed).for_each(|item| queue.push(100 + item));
            (0..popped).for_each(|_| _ = queue.pop());
            queue
        };
        Linearizability::new(queue, move || VecDeque::from_iter(100 + popped..100 + pushed))
            .operation_with_fresh("push", SegQueue::push, VecDeque::push_back)
            .operation("pop", SegQueue::pop, VecDeque::pop_front)
            .operation("len", SegQueue::len, |items| items.len())
    })
}

/// Checks `queues` up to these bounds, with no spurious failures.
fn up_to<Q: Sync>(threads: usize, calls: usize, queues: Queues<Q>) -> Summary {
    queues.threads(threads).calls(calls).checker(Checker::new().spurious_failures(0)).run()
}

#[test]
fn array_queues_are_linearizable() {
    for capacity in [1, 2] {
        assert!(up_to(2, 4, array_queue(capacity)).is_exhaustive());
        assert!(up_to(2, 3, with_force_push(capacity, array_queue(capacity))).is_exhaustive());
        assert!(up_to(3, 3, whole_array_queue(capacity)).is_exhaustive());
    }
}

/// `force_push` moves the head and then the tail. In between, a full queue has one item too few.
#[test]
fn the_length_of_an_array_queue_dips_during_force_push() {
    let failure = with_force_push(1, whole_array_queue(1)).check().unwrap_err();
    let scenario =
        "the scenario:\n  A: A1 push(1) = Ok(()); A2 len() = 0\n  B: B1 force_push(2) = Some(1)";
    assert_eq!((failure.kind(), failure.case()), (FailureKind::NotLinearizable, Some(scenario)));
    assert_eq!(failure.fails_under(Memory::Sc), Some(true));
}

#[test]
fn seg_queues_are_linearizable() {
    assert!(up_to(2, 4, whole_seg_queue()).is_exhaustive());
    assert!(up_to(3, 3, whole_seg_queue()).is_exhaustive());
    for queues in seg_queues_at_the_end_of_a_block() {
        assert!(up_to(2, 3, queues).is_exhaustive());
    }
}

#[test]
#[ignore = "takes minutes"]
fn array_queues_are_linearizable_in_larger_scenarios() {
    for capacity in [2, 1] {
        assert!(up_to(3, 4, array_queue(capacity)).is_exhaustive());
        assert!(up_to(2, 4, whole_array_queue(capacity)).is_exhaustive());
        assert!(up_to(2, 4, with_force_push(capacity, array_queue(capacity))).is_exhaustive());
    }
}

#[test]
#[ignore = "takes minutes"]
fn seg_queues_are_linearizable_in_larger_scenarios() {
    assert!(up_to(3, 4, seg_queue()).is_exhaustive());
    assert!(up_to(2, 5, seg_queue()).is_exhaustive());
    for queues in seg_queues_at_the_end_of_a_block() {
        assert!(up_to(3, 3, queues).is_exhaustive());
    }
}

#[test]
fn two_queues_side_by_side_are_not_one() {
    let pair = || {
        Linearizability::new(|| [SegQueue::new(), SegQueue::new()], VecDeque::new)
            .operation_with_fresh("push", |it, item| it[item % 2].push(item), VecDeque::push_back)
            .operation("pop", |it| it[0].pop().or_else(|| it[1].pop()), VecDeque::pop_front)
    };
    let failure = pair().check().unwrap_err();
    assert_eq!(failure.kind(), FailureKind::NotLinearizable, "{failure}");
    let again = pair().checker(Checker::new().replay(failure.token().unwrap())).check();
    assert_eq!(again.unwrap_err().case(), failure.case());
}

#[test]
fn a_deque_has_an_owner() {
    let ends = || {
        let worker = Worker::new_lifo();
        (worker.stealer(), Handle::new(worker))
    };
    let steal = |(stealer, _): &(Stealer<usize>, _)| loop {
        match stealer.steal() {
            Steal::Retry => {}
            stolen => break stolen.success(),
        }
    };
    let deque = Linearizability::new(ends, VecDeque::new)
        .operation_with_fresh("push", |it, n| it.1.with(|it| it.push(n)), VecDeque::push_back)
        .operation("pop", |it| it.1.with(|it| it.pop()), VecDeque::pop_back)
        .operation("steal", steal, VecDeque::pop_front)
        .role("owner", 1, ["push", "pop"])
        .role("thief", 1, ["steal"]);
    assert!(up_to(2, 3, deque).is_exhaustive());
}

#[test]
fn refinement_takes_plain_std() {
    let weakened = |from, to| {
        let store = |order| move |[x]: &[std::sync::atomic::AtomicUsize; 1]| x.store(1, order);
        Refinement::new(["x"], store(from), store(to)).values([]).check().map_err(|it| it.kind())
    };
    assert!(weakened(Relaxed, Release).unwrap().is_complete());
    assert_eq!(weakened(Release, Relaxed).unwrap_err(), FailureKind::NotARefinement);
    let twice =
        Refinement::new(["x"], |[x]| x.load(Acquire).max(x.load(Acquire)), |[x]| x.load(Acquire));
    assert!(twice.steps(2).check().unwrap().is_complete());
}

#[test]
fn a_result_may_own_memory() {
    let fill = |keys: [u8; 2]| {
        determinate(&Checker::new(), || {
            let map = Mutex::new(BTreeMap::new());
            scope(|scope| {
                scope.spawn(|| map.lock().unwrap().insert(keys[0], "first".to_owned()));
                scope.spawn(|| map.lock().unwrap().insert(keys[1], "second".to_owned()));
            });
            map.into_inner().unwrap()
        })
    };
    assert_eq!(fill([1, 2]).unwrap().value()[&2], "second");
    assert_eq!(fill([1, 1]).unwrap_err().kind(), FailureKind::NotDeterminate);
}

#[test]
fn tasks_are_recorded_in_plain_memory() {
    struct Lists([UnsafeCell<Vec<u32>>; 3]);
    // SAFETY: the tasks run one at a time.
    unsafe impl Sync for Lists {}
    let append = |from: usize, to: usize| {
        // SAFETY: as above, and the two lists differ.
        move |lists: &Lists| unsafe { (*lists.0[to].get()).extend(&*lists.0[from].get()) }
    };
    let tasks = Tasks::new(|| Lists([1, 2, 3].map(|item| vec![item].into())))
        .task("a", append(0, 1))
        .task("b", append(0, 2))
        .task("c", append(1, 0))
        .order([("a", "b"), ("a", "c")]);
    let analysis = tasks.analyse().unwrap();
    assert_eq!(analysis.interferences(), [("b", "c")]);
    assert_eq!(analysis.maximally_parallel(), [("a", "c")]);
    let failure = tasks.check().unwrap_err();
    assert!(failure.to_string().contains("write by thread 'c'"), "{failure}");
}

#[test]
fn a_result_that_is_kept_is_no_leak() {
    let strict = Checker::new().leaks(Leaks::Deny);
    let shared = || Arc::new(Mutex::new(1).lock().map(|it| *it).unwrap());
    assert_eq!(**determinate(&strict, shared).unwrap().value(), 1);
    let leaky = strict.outcomes(|| (shared(), std::mem::forget(std::hint::black_box(vec![1]))));
    assert_eq!(leaky.unwrap_err().kind(), FailureKind::Leak);
}

#[test]
fn tasks_conflict_on_a_count_only_where_they_can_tell() {
    let conflict = |other: fn(&Arc<u8>)| {
        let tasks = Tasks::new(Arc::default).task("a", |it| drop(Arc::clone(it))).task("b", other);
        !tasks.analyse().unwrap().interferences().is_empty()
    };
    assert!(conflict(|it| _ = Arc::strong_count(it)));
    assert!(!conflict(|it| drop(Arc::clone(it))));
}
