use std::sync::atomic as real;

use raddle::sync::atomic::{Ordering::*, *};
use raddle::{Checker, FailureKind, Memory, thread};

use super::{assert_says, both, executions, fails, outcomes};

/// Applies every operation to an integer, and lists the results.
macro_rules! exercise {
    ($atomic:ty, $value:ty) => {{
        let values = [0, 1, 77, <$value>::MAX, <$value>::MIN, <$value>::MAX / 2 + 1, !2];
        let mut seen = Vec::new();
        for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
            let operations = [
                <$atomic>::swap,
                <$atomic>::fetch_add,
                <$atomic>::fetch_sub,
                <$atomic>::fetch_and,
                <$atomic>::fetch_nand,
                <$atomic>::fetch_or,
                <$atomic>::fetch_xor,
                <$atomic>::fetch_max,
                <$atomic>::fetch_min,
            ];
            for operation in operations {
                let x = Box::new(<$atomic>::new(a));
                seen.push(Ok(operation(&x, b, AcqRel)));
                seen.push(Ok(x.load(Acquire)));
                seen.push(x.compare_exchange(a, b, SeqCst, Relaxed));
                seen.push(x.fetch_update(SeqCst, SeqCst, |old| old.checked_add(b)));
                seen.push(Ok(x.into_inner()));
            }
        }
        seen
    }};
}

#[test]
fn integers_compute_and_are_laid_out_as_in_std() {
    macro_rules! compare {
        ($($name:ident $value:ty),+) => {$(
            let expected = exercise!(real::$name, $value);
            assert_eq!(exercise!($name, $value), expected);
            assert_eq!(outcomes(|| exercise!($name, $value)), [expected]);
            assert_eq!(std::alloc::Layout::new::<$name>(), std::alloc::Layout::new::<real::$name>());
        )+};
    }
    compare!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
    compare!(AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
}

#[test]
fn booleans_compute_as_in_std() {
    macro_rules! exercise {
        ($atomic:ty) => {
            [(false, false), (false, true), (true, false), (true, true)].map(|(a, b)| {
                let not = |x: &$atomic, _, order| x.fetch_not(order);
                let (and, or) = (<$atomic>::fetch_and, <$atomic>::fetch_or);
                [and, or, <$atomic>::fetch_xor, <$atomic>::fetch_nand, not].map(|operation| {
                    let x = <$atomic>::new(a);
                    (operation(&x, b, Relaxed), x.into_inner())
                })
            })
        };
    }
    assert_eq!(outcomes(|| exercise!(AtomicBool)), [exercise!(real::AtomicBool)]);
}

#[test]
fn pointers_move_by_elements_and_take_tags() {
    executions(|| {
        let mut array = [1_u32, 2, 3];
        let start = array.as_mut_ptr();
        let pointer = AtomicPtr::new(start);
        assert_eq!(pointer.fetch_ptr_add(2, Relaxed), start);
        pointer.fetch_byte_sub(4, Relaxed);
        pointer.fetch_or(1, Relaxed);
        assert_eq!(pointer.fetch_and(!1, Relaxed).addr(), start.addr() + 5);
        // SAFETY: it points to the second element.
        assert_eq!(unsafe { *pointer.load(Relaxed) }, 2);
    });
}

#[test]
fn bad_orderings_panic_as_in_std() {
    let x = AtomicU8::new(0);
    let cases: [(&(dyn Fn() + Sync), &str); 5] = [
        (&|| _ = x.load(Release), "a release load"),
        (&|| x.store(0, AcqRel), "an acquire-release store"),
        (&|| _ = x.compare_exchange(0, 1, SeqCst, Release), "a release failure ordering"),
        (&|| fence(Relaxed), "a relaxed fence"),
        (&|| compiler_fence(Relaxed), "a relaxed fence"),
    ];
    for (case, message) in cases {
        assert_says(&fails(FailureKind::Panic, case), &["no such thing as", message, file!()]);
    }
}

#[test]
fn a_static_starts_afresh_in_checks_that_run_at_once() {
    static COUNT: AtomicUsize = AtomicUsize::new(5);
    let check = || {
        let add = || (0..4).for_each(|_| _ = COUNT.fetch_add(1, Relaxed));
        outcomes(|| (both(add, add), COUNT.load(Relaxed)).1)
    };
    std::thread::scope(|scope| {
        for checker in [scope.spawn(check), scope.spawn(check)] {
            assert_eq!(checker.join().unwrap(), [13]);
        }
    });
    assert_eq!(COUNT.load(Relaxed), 5);
}

#[test]
fn an_atomic_from_before_the_check_starts_afresh() {
    let count = Box::new(AtomicU32::new(1));
    let add = || count.fetch_add(1, Relaxed);
    assert_eq!(outcomes(|| both(add, add)), [(1, 2), (2, 1)]);
}

#[test]
fn a_failed_compare_exchange_may_see_a_stale_value() {
    let seen = outcomes(|| {
        let (x, flag) = (AtomicU8::new(0), AtomicBool::new(false));
        let publish = || (x.store(1, Relaxed), flag.store(true, Relaxed));
        both(publish, || flag.load(Relaxed).then(|| x.compare_exchange(1, 2, SeqCst, Relaxed))).1
    });
    assert_eq!(seen, [None, Some(Ok(1)), Some(Err(0))]);
}

#[test]
fn weak_failures_are_bounded_and_have_a_switch() {
    let failures = || {
        let (x, mut failures) = (AtomicU8::new(0), 0);
        while x.compare_exchange_weak(0, 1, Relaxed, Relaxed).is_err() {
            failures += 1;
        }
        failures
    };
    let with = |count| Checker::new().spurious_failures(count).outcomes(failures).unwrap();
    assert_eq!(outcomes(failures), [0, 1]);
    assert!(with(0).values().iter().eq(&[0]));
    assert!(with(3).values().iter().eq(&[0, 1, 2, 3]));
    assert_says(&with(3).summary().to_string(), &["at most 3 spurious failures"]);
}

#[test]
fn a_revisited_weak_compare_exchange_may_fail_too() {
    let seen = outcomes(|| {
        let x = AtomicU8::new(0);
        both(|| x.compare_exchange_weak(1, 2, Relaxed, Relaxed), || x.store(1, Relaxed)).0
    });
    assert_eq!(seen, [Ok(1), Err(0), Err(1)]);
}

#[test]
fn the_real_bytes_hold_the_last_value() {
    let seen = outcomes(|| {
        let mut x = AtomicU16::new(0);
        both(|| x.store(1, Relaxed), || x.store(2, Relaxed));
        let last = x.load(Relaxed);
        // SAFETY: no other thread is left.
        assert_eq!(unsafe { (*x.as_ptr(), x.unsync_load()) }, (last, last));
        *x.get_mut() += 10;
        let moved = Box::new(x);
        both(|| moved.load(Relaxed), || moved.fetch_add(10, Relaxed)).0
    });
    assert_eq!(seen, [11, 12, 21, 22]);
}

#[test]
fn from_ptr_views_plain_memory() {
    let seen = outcomes(|| {
        let mut value = 3_u32;
        // SAFETY: the value is only used through this reference while that lives.
        let x = unsafe { AtomicU32::from_ptr(&raw mut value) };
        both(|| x.fetch_add(1, Relaxed), || x.swap(7, Relaxed));
        value
    });
    assert_eq!(seen, [7, 8]);
}

#[test]
fn an_atomic_made_at_a_reused_address_has_a_new_timeline() {
    let seen = outcomes(|| {
        [1, 2].map(|round| {
            let x = AtomicU8::new(0);
            both(|| x.store(round, Relaxed), || x.load(Relaxed)).1
        })
    });
    assert_eq!(seen, [[0, 0], [0, 2], [1, 0], [1, 2]]);
}

#[test]
fn an_unsynchronised_load_races_with_a_store() {
    fails(FailureKind::DataRace, || {
        let x = AtomicU8::new(0);
        // SAFETY: it is not safe, and the checker stops the execution.
        both(|| unsafe { x.unsync_load() }, || x.store(1, Release));
    });
}

#[test]
fn every_store_is_remembered() {
    let seen = outcomes(|| {
        let x = AtomicU8::new(0);
        both(|| (1..40).for_each(|value| x.store(value, Relaxed)), || x.load(Relaxed)).1
    });
    assert!(seen.into_iter().eq(0..40));
}

#[test]
fn spawning_and_joining_order_everything_in_every_model() {
    for memory in Memory::ALL {
        let outcomes = Checker::new().memory(memory).outcomes(|| {
            let (x, y) = (AtomicU8::new(0), AtomicU8::new(0));
            let apart = |mine: &AtomicU8, theirs: &AtomicU8| {
                mine.store(1, SeqCst);
                thread::scope(|scope| scope.spawn(|| theirs.load(SeqCst)).join().unwrap())
            };
            both(|| apart(&x, &y), || apart(&y, &x))
        });
        assert!(outcomes.unwrap().values().iter().eq(&[(0, 1), (1, 0), (1, 1)]), "{memory}");
    }
}
