use raddle::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*, fence};
use raddle::sync::{Arc, Mutex};
use raddle::{Checker, FailureKind, Memory, hint, thread};

use super::{Plain, assert_says, both, executions, fails, outcomes};

/// What `wait` returns, when another thread raises the flag that it is given.
fn beside_a_signal<T: Send>(wait: impl FnOnce(&AtomicBool) -> T + Send) -> T {
    let flag = AtomicBool::new(false);
    both(|| wait(&flag), || flag.store(true, Release)).0
}

#[test]
fn a_wait_loses_no_outcome_whatever_its_hint() {
    for pause in [|| (), hint::spin_loop, thread::yield_now, || fence(SeqCst)] {
        let seen = outcomes(|| {
            let (data, flag) = (AtomicUsize::new(0), AtomicBool::new(false));
            let wait = || {
                let mut has_waited = false;
                while !flag.load(Relaxed) {
                    has_waited = true;
                    pause();
                }
                (has_waited, data.load(Relaxed))
            };
            both(wait, || (data.store(1, Relaxed), flag.store(true, Relaxed))).0
        });
        assert_eq!(seen, [(false, 0), (false, 1), (true, 0), (true, 1)]);
    }
}

#[test]
fn spin_locks_admit_every_order() {
    let locks: [fn(&AtomicBool); 3] = [
        |lock| while lock.swap(true, Acquire) {},
        |lock| while lock.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() {},
        |lock| {
            while lock.swap(true, Acquire) {
                while lock.load(Relaxed) {
                    hint::spin_loop();
                }
            }
        },
    ];
    for (acquire, memory) in locks.into_iter().zip([Memory::Rc11, Memory::Tso, Memory::Rc11]) {
        let orders = Checker::new().memory(memory).outcomes(|| {
            let (lock, order) = (AtomicBool::new(false), Plain::default());
            thread::scope(|scope| {
                for id in 1..=3 {
                    let (lock, order) = (&lock, &order);
                    scope.spawn(move || {
                        acquire(lock);
                        order.set(order.get() * 10 + id);
                        lock.store(false, Release);
                    });
                }
            });
            order.get()
        });
        let orders = orders.unwrap();
        assert!(orders.summary().is_exhaustive());
        assert!(orders.values().iter().eq(&[123, 132, 213, 231, 312, 321]));
    }
}

#[test]
fn a_loop_that_cannot_leave_is_a_livelock() {
    let report = fails(FailureKind::Livelock, || {
        let x = AtomicUsize::new(0);
        both(|| while x.load(Acquire) != 2 {}, || x.store(1, Release));
    });
    assert_says(&report, &["thread 1 spins", file!(), "reading `x = 1`, written by thread 2"]);
}

#[test]
fn swaps_that_only_feed_each_other_are_a_livelock() {
    fails(FailureKind::Livelock, || {
        let lock = AtomicBool::new(true);
        let wait = || while lock.swap(true, Acquire) {};
        both(wait, wait);
    });
}

#[test]
fn a_missed_value_is_a_livelock() {
    fails(FailureKind::Livelock, || {
        let x = AtomicUsize::new(0);
        both(|| while x.load(SeqCst) != 1 {}, || (x.store(1, SeqCst), x.store(2, SeqCst)));
    });
}

#[test]
fn a_bounded_loop_leaves_at_every_iteration_and_at_its_end() {
    let seen = outcomes(|| {
        beside_a_signal(|flag| (0..40).find(|_| (hint::spin_loop(), flag.load(Acquire)).1))
    });
    assert!(seen.into_iter().eq([None].into_iter().chain((0..40).map(Some))));
}

#[test]
fn a_counter_on_the_heap_bounds_a_loop_too() {
    #[inline(never)]
    fn count_down(left: &mut usize) -> bool {
        *left -= 1;
        *left > 0
    }
    let seen = outcomes(|| {
        beside_a_signal(|flag| {
            let mut left = std::hint::black_box(Box::new(6));
            while !flag.load(Acquire) && count_down(&mut left) {}
            *left
        })
    });
    assert!(seen.into_iter().eq(0..=6));
}

#[test]
fn a_long_bounded_loop_reaches_its_fallback_and_says_what_it_left_out() {
    let gave_up = || beside_a_signal(|flag| !(0..5000).any(|_| flag.load(Acquire)));
    let outcomes = Checker::new().spin_limit(16).outcomes(gave_up).unwrap();
    assert!(outcomes.values().iter().eq(&[false, true]));
    assert!(!outcomes.summary().is_exhaustive());
    assert_says(&outcomes.summary().to_string(), &["first 16 events", "spin_limit"]);
}

#[test]
fn a_backoff_is_followed_until_it_saturates() {
    let seen = outcomes(|| {
        beside_a_signal(|flag| {
            let mut step = 0;
            while !flag.load(Acquire) {
                step = 10.min(step + 1);
            }
            step
        })
    });
    assert!(seen.into_iter().eq(0..=10));
}

fn count_spins(flag: &AtomicBool) -> u64 {
    let mut spins = 0;
    while !flag.load(Acquire) {
        spins += 1;
    }
    spins
}

#[test]
fn a_loop_that_counts_is_cut_on_an_assumption() {
    let checker = Checker::new().max_steps(20_000);
    let outcomes = checker.outcomes(|| beside_a_signal(count_spins)).unwrap();
    assert!(outcomes.values().iter().eq(&[0, 1]));
    assert!(!outcomes.summary().is_exhaustive());
    assert_says(&outcomes.summary().to_string(), &["is assumed"]);

    let forever = checker.outcomes(|| count_spins(&AtomicBool::new(false)));
    assert_says(&super::report_of(forever, FailureKind::Livelock), &["max_steps"]);
}

#[test]
fn a_loop_that_ends_by_unseen_state_is_no_livelock() {
    thread_local!(static LEFT: std::cell::Cell<u8> = const { std::cell::Cell::new(0) });
    #[inline(never)]
    fn count_down() -> bool {
        LEFT.replace(LEFT.get() - 1) > 1
    }
    let summary = Checker::new().check(|| {
        LEFT.set(50);
        let flag = AtomicBool::new(false);
        while !flag.load(Acquire) && count_down() {}
    });
    assert_eq!(summary.unwrap().executions(), 1);
}

#[test]
fn polling_under_a_lock_ends() {
    let outcomes = Checker::new().outcomes(|| {
        let queue = Mutex::new(Vec::new());
        let take_three = || {
            let mut sum = 0;
            while sum < 6 {
                sum += queue.lock().unwrap().pop().unwrap_or(0);
            }
            sum
        };
        both(take_three, || queue.lock().unwrap().extend([1, 2, 3])).0
    });
    assert!(outcomes.unwrap().values().iter().eq(&[6]));
}

#[test]
fn a_count_can_be_waited_on() {
    executions(|| {
        let shared = Arc::new(());
        let clone = shared.clone();
        thread::spawn(move || drop(clone));
        while Arc::strong_count(&shared) > 1 {}
    });
}

#[test]
fn revisits_do_not_unroll_a_loop_of_swaps_for_ever() {
    let beside_an_add = |wait: fn(&AtomicUsize) -> usize| {
        let outcomes = Checker::new().max_steps(4000).outcomes(|| {
            let x = AtomicUsize::new(0);
            both(|| x.fetch_add(1, Relaxed), || wait(&x)).1
        });
        outcomes.unwrap().values().iter().copied().collect::<Vec<_>>()
    };
    assert_eq!(
        beside_an_add(|x| loop {
            if x.swap(0, Relaxed) != 0 {
                break 0;
            }
        }),
        [0]
    );
    assert_eq!(beside_an_add(|x| (0..).find(|_| x.swap(0, Relaxed) != 0).unwrap()), [0, 1]);
    let bounded = beside_an_add(|x| (0..30).take_while(|_| x.swap(0, Relaxed) == 0).count());
    assert!(bounded.into_iter().eq(0..=30));
}

#[test]
fn a_loop_that_counts_keeps_an_exit_that_it_seldom_checks() {
    let outcomes = Checker::new().max_steps(20_000).outcomes(|| {
        let never = AtomicBool::new(false);
        beside_a_signal(|flag| {
            (1..).find(|n| never.load(Acquire) || n % 50 == 0 && flag.load(Acquire))
        })
    });
    assert!(outcomes.unwrap().values().iter().eq(&[Some(50), Some(100)]));
}

#[test]
fn a_loop_that_is_endless_for_one_caller_still_ends_for_another() {
    #[inline(never)]
    fn wait(flag: &AtomicBool, limit: u64) -> bool {
        (0..limit).any(|_| flag.load(Acquire))
    }
    let outcomes = Checker::new()
        .max_steps(20_000)
        .outcomes(|| [u64::MAX, 10].map(|limit| beside_a_signal(|flag| wait(flag, limit))));
    assert!(outcomes.unwrap().values().iter().eq(&[[true, false], [true, true]]));
}
