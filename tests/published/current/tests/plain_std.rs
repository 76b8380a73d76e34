//! Code on plain std, with no attribute on it.

#[path = "plain_std/bytes.rs"]
mod bytes;
#[path = "plain_std/clock.rs"]
mod clock;
#[path = "plain_std/streams.rs"]
mod streams;

use std::cell::{Cell, UnsafeCell};
use std::collections::{BTreeSet, HashSet};
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::*};
use std::sync::{Arc, Condvar, LazyLock, Mutex, OnceLock, mpsc};
use std::thread::{self, scope};
use std::time::{Duration, Instant};

use raddle::{Checker, FailureKind, Leaks};

#[derive(Default)]
struct Shared<T>(UnsafeCell<T>);

// SAFETY: the checker reports any two accesses that are not ordered.
unsafe impl<T> Sync for Shared<T> {}

impl<T> Shared<T> {
    #[expect(clippy::mut_from_ref, reason = "the tests race on purpose")]
    fn get(&self) -> &mut T {
        // SAFETY: where it is not safe, the checker stops the execution.
        unsafe { &mut *self.0.get() }
    }
}

fn both<A: Send, B>(a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B) -> (A, B) {
    scope(|scope| {
        let (a, b) = (scope.spawn(a), b());
        (a.join().unwrap(), b)
    })
}

#[track_caller]
fn fails(kind: FailureKind, checker: Checker, body: impl Fn() + Sync) -> String {
    let failure = checker.check(&body).unwrap_err();
    let again = checker.replay(failure.token().expect("it replays")).check(&body).unwrap_err();
    assert_eq!(again.kind(), kind, "{again}");
    assert_eq!(failure.kind(), kind, "{failure}");
    failure.to_string()
}

#[track_caller]
fn outcomes<T: Ord + Send + Clone>(body: impl Fn() -> T + Sync) -> Vec<T> {
    Checker::new().outcomes(body).unwrap().values().iter().cloned().collect()
}

fn bump(count: &mut u32) {
    *count += 1;
}

fn race() {
    let count = Box::<Shared<u32>>::default();
    both(|| bump(count.get()), || bump(count.get()));
}

#[test]
fn a_race_comes_with_both_call_paths() {
    let report = fails(FailureKind::DataRace, Checker::new(), race);
    assert_eq!(report.matches("in plain_std::bump at tests/plain_std.rs:").count(), 2, "{report}");
    assert!(report.contains("in plain_std::race"), "{report}");
}

#[test]
fn races_are_found_on_stacks_and_in_statics() {
    static COUNT: Shared<u32> = Shared(UnsafeCell::new(0));
    fails(FailureKind::DataRace, Checker::new(), || {
        _ = both(|| bump(COUNT.get()), || *COUNT.get())
    });
    fails(FailureKind::DataRace, Checker::new(), || {
        let count = Shared::<u32>::default();
        both(|| *count.get(), || bump(count.get()));
    });
}

#[raddle::test]
fn neighbouring_bytes_do_not_race() {
    let bytes = Shared([0_u8; 2].into());
    both(|| bytes.get()[0] = 1, || bytes.get()[1] = 2);
    assert_eq!(*bytes.get(), [1, 2]);
}

#[test]
fn a_race_can_be_allowed_by_its_place() {
    for place in ["plain_std::bump", "plain_std.rs"] {
        let summary = Checker::new().allow_race(place).check(race).unwrap();
        assert!(summary.to_string().contains("`allow_race`"), "{summary}");
    }
    fails(FailureKind::DataRace, Checker::new().allow_race("plain_std.rs:1"), race);
}

#[test]
fn a_volatile_race_is_a_note() {
    let summary = Checker::new().check(|| {
        let word = Shared::<u64>::default();
        // SAFETY: it is a race on purpose.
        both(
            || unsafe { (&raw mut *word.get()).write_volatile(1) },
            || unsafe { word.0.get().read_volatile() },
        );
    });
    assert!(summary.unwrap().to_string().contains("a volatile access races"));
}

#[test]
fn freed_memory_is_checked() {
    let take = |slot: &AtomicPtr<u8>| {
        let pointer = slot.load(SeqCst);
        slot.store(std::ptr::null_mut(), SeqCst);
        // SAFETY: it is not safe, and the checker stops the execution.
        drop((!pointer.is_null()).then(|| unsafe { Box::from_raw(pointer) }));
    };
    fails(FailureKind::DoubleFree, Checker::new(), || {
        let slot = AtomicPtr::new(Box::into_raw(Box::new(1)));
        both(|| take(&slot), || take(&slot));
    });
    fails(FailureKind::UseAfterFree, Checker::new(), || {
        let items = Shared(vec![1].into());
        let first = &items.get()[0];
        items.get().push(2);
        black_box(*first);
    });
}

#[test]
fn what_a_static_holds_is_no_leak() {
    static KEPT: AtomicPtr<Vec<u8>> = AtomicPtr::new(std::ptr::null_mut());
    let strict = Checker::new().leaks(Leaks::Deny);
    strict.check(|| KEPT.store(Box::into_raw(Box::new(vec![1])), Release)).unwrap();
    let report = fails(FailureKind::Leak, strict, || std::mem::forget(black_box(vec![1])));
    assert!(report.contains("allocation by main") && report.contains("std::mem::forget"), "{report}");
}

#[test]
fn a_crash_is_a_failure_with_its_execution() {
    let flag_then = |crash: fn()| {
        fails(FailureKind::Crash, Checker::new(), || {
            let flag = AtomicBool::new(false);
            both(|| flag.store(true, Relaxed), || flag.load(Relaxed).then(crash));
        })
    };
    // SAFETY: it is not safe, and the checker stops the execution.
    let report = flag_then(|| unsafe { *black_box(std::ptr::without_provenance_mut(64)) = 1_u8 });
    assert!(
        report.contains("segmentation fault") && report.contains("load(Relaxed) = true"),
        "{report}"
    );
    assert!(flag_then(|| std::process::abort()).contains("an abort"));
}

#[test]
fn statics_and_thread_locals_start_afresh() {
    static LOG: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    static LAZY: LazyLock<Mutex<u8>> = LazyLock::new(|| Mutex::new(0));
    static FIRST: OnceLock<u8> = OnceLock::new();
    static PLAIN: Shared<Vec<u8>> = Shared(UnsafeCell::new(Vec::new()));
    thread_local!(static CALLS: Cell<u8> = const { Cell::new(0) });
    let seen = outcomes(|| {
        PLAIN.get().push(1);
        let log = |id| {
            CALLS.set(CALLS.get() + 1);
            LOG.lock().unwrap().push(id);
            *LAZY.lock().unwrap() += CALLS.get();
            *FIRST.get_or_init(|| id)
        };
        let (a, b) = both(|| log(1), || log(2));
        (a == b, LOG.lock().unwrap().clone(), *LAZY.lock().unwrap(), PLAIN.get().len())
    });
    assert_eq!(seen, [(true, vec![1, 2], 2, 1), (true, vec![2, 1], 2, 1)]);
}

#[test]
fn hash_order_the_clock_and_addresses_are_the_same_in_every_execution() {
    let seen = outcomes(|| {
        let turn = AtomicUsize::new(0);
        let look = || {
            let start = Instant::now();
            turn.fetch_add(1, Relaxed);
            thread::sleep(Duration::from_secs(5));
            let order =
                (0..16).collect::<HashSet<u64>>().into_iter().fold(0, |all, it| all << 4 | it);
            (order, start.elapsed().as_secs(), (&raw const *Box::new(0)).addr())
        };
        both(look, look)
    });
    assert_eq!(seen.len(), 1, "{seen:?}");
    assert_eq!(seen[0].0.1, 5);
}

#[raddle::test]
fn channels_and_condition_variables() {
    let (sender, receiver) = mpsc::channel();
    let state = Arc::new((Mutex::new(0), Condvar::new()));
    for id in 1..=2 {
        let (sender, state) = (sender.clone(), state.clone());
        thread::spawn(move || {
            sender.send(Box::new(id)).unwrap();
            *state.0.lock().unwrap() += 1;
            state.1.notify_one();
        });
    }
    assert_eq!(*receiver.recv().unwrap() + *receiver.recv().unwrap(), 3);
    drop(state.1.wait_while(state.0.lock().unwrap(), |done| *done < 2));
}

#[test]
fn an_arc_coerces_and_adds_executions_only_where_they_show() {
    let summary = Checker::new().check(|| {
        let shared: Arc<dyn Fn() -> u8 + Send + Sync> = Arc::new(|| 1);
        let handles = [shared.clone(), shared.clone()].map(|it| thread::spawn(move || it()));
        assert_eq!(handles.map(|handle| handle.join().unwrap()), [1, 1]);
    });
    assert_eq!(summary.unwrap().executions(), 1);

    let winners = outcomes(|| {
        let a = Arc::new(());
        let b = a.clone();
        both(|| Arc::into_inner(a).is_some(), || Arc::into_inner(b).is_some())
    });
    assert_eq!(BTreeSet::from_iter(winners), [(false, true), (true, false)].into());
}
