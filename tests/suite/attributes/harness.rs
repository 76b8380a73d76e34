//! `#[raddle::test]` as a test: its options, its return value, and the harness's own attributes.

#[raddle::instrument]
fn store_buffering() -> [u8; 2] {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    let (x, y) = (AtomicU8::new(0), AtomicU8::new(0));
    let store_then_load = |mine: &AtomicU8, theirs: &AtomicU8| {
        mine.store(1, Relaxed);
        theirs.load(Relaxed)
    };
    std::thread::scope(|scope| {
        let other = scope.spawn(|| store_then_load(&x, &y));
        [store_then_load(&y, &x), other.join().unwrap()]
    })
}

#[raddle::test(memory = "sc")]
fn the_model_is_the_one_asked_for() {
    assert_ne!(store_buffering(), [0, 0]);
}

#[raddle::test]
#[should_panic(expected = "both loads were stale")]
fn the_default_model_is_weak() {
    assert_ne!(store_buffering(), [0, 0], "both loads were stale");
}

#[should_panic(expected = "both loads were stale")]
#[raddle::test(memory = ["tso", "pso", "ra", "rc11"])]
fn each_listed_model_fails() {
    assert_ne!(store_buffering(), [0, 0], "both loads were stale");
}

#[raddle::test(memory = ["sc", "tso"])]
fn each_listed_model_passes() {
    assert_ne!(store_buffering(), [2, 2]);
}

#[test]
fn a_list_makes_one_test_per_model() {
    each_listed_model_passes_sc();
    each_listed_model_passes_tso();
}

const STEPS: usize = 10_000;

#[raddle::test(
    memory = "ra",
    workers = 1,
    stack_size = 1 << 20,
    max_steps = STEPS,
    max_executions = 1_000,
    max_time = "2m",
    preemption_bound = 2,
    spurious_failures = false,
    spurious_wakeups = 2,
    spin_limit = 100,
    leaks = "deny",
)]
fn every_option_is_accepted() {
    store_buffering();
}

#[raddle::test(spurious_failures = false)]
fn spurious_failures_can_be_switched_off() {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
    AtomicU8::new(0).compare_exchange_weak(0, 1, Relaxed, Relaxed).unwrap();
}

#[raddle::test(must_reach = ["fresh", "never"])]
#[should_panic(expected = "never")]
fn each_listed_label_must_be_reached() {
    if store_buffering() == [1, 1] {
        raddle::reach("fresh");
    }
}

#[raddle::test]
fn ok_passes() -> Result<(), std::num::ParseIntError> {
    assert_eq!(std::thread::spawn(|| "1".parse::<u8>()).join().unwrap()?, 1);
    Ok(())
}

#[raddle::test]
#[should_panic(expected = "the test returned an error: \"stale\"")]
fn err_in_one_execution_fails() -> Result<(), &'static str> {
    if store_buffering() == [0, 0] { Err("stale") } else { Ok(()) }
}

#[raddle::test]
#[should_panic(expected = "assertion failed: flag.load(std::sync::atomic::Ordering::Relaxed)")]
fn an_assertion_quotes_the_source() {
    let flag = std::sync::atomic::AtomicBool::new(false);
    assert!(flag.load(std::sync::atomic::Ordering::Relaxed));
}

#[raddle::instrument]
mod nested {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    #[cfg_attr(test, raddle::instrument)]
    fn twice(counter: &AtomicU8, plain: *mut u8) {
        // SAFETY: the caller passes a pointer to a variable.
        unsafe { *plain += counter.fetch_add(1, Relaxed) + plain.read() };
    }

    #[raddle::test]
    #[raddle::instrument]
    fn attributes_nest() {
        let (counter, mut plain) = (AtomicU8::new(1), 2);
        twice(&counter, &raw mut plain);
        assert_eq!((counter.load(Relaxed), plain), (2, 5));
    }
}

macro_rules! generate {
    ($name:ident, $memory:expr) => {
        #[raddle::test(memory = $memory)]
        fn $name() {
            assert_ne!(store_buffering(), [0, 0]);
        }
    };
}

generate!(a_macro_may_write_the_test, "sc");
