use std::cell::{Cell, RefCell};

use raddle::sync::atomic::{AtomicU32, Ordering::*};
use raddle::thread;

use super::*;

/// Calls its function when it is dropped.
struct OnDrop(fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

raddle::thread_local! {
    /// Attributes and visibilities are kept.
    pub(super) static NUMBER: Cell<u32> = const { Cell::new(1) };
    static CHECKED: raddle::cell::Cell<u32> = raddle::cell::Cell::new(1);
    static LIST: RefCell<Vec<u32>> = RefCell::new(vec![1]);
    static UNMADE: RefCell<u32> = panic!("it is only ever set")
}

/// Uses each method of a key, starting from fresh values.
fn use_the_keys() {
    assert_eq!((NUMBER.replace(2), NUMBER.take(), NUMBER.get()), (1, 2, 0));
    CHECKED.set(2);
    assert_eq!((CHECKED.replace(3), CHECKED.take(), CHECKED.get()), (2, 3, 0));
    LIST.with_borrow_mut(|list| list.push(2));
    assert_eq!((LIST.with_borrow(Vec::len), LIST.replace(vec![3])), (2, vec![1, 2]));
    UNMADE.set(4);
    UNMADE.set(5);
    assert_eq!(UNMADE.take(), 5);
}

#[test]
fn each_thread_of_each_execution_has_its_own_values() {
    let checked = strict().leaks(raddle::Leaks::Deny).check(|| {
        use_the_keys();
        let turn = AtomicU32::new(0);
        threads(2, |_| {
            turn.fetch_add(1, Relaxed);
            use_the_keys();
        });
    });
    assert_eq!(checked.unwrap().executions(), 2);
}

#[test]
fn real_threads_have_their_own_values_too() {
    use_the_keys();
    std::thread::spawn(use_the_keys).join().unwrap();
}

#[test]
fn destructors_are_explored_and_run_before_a_join() {
    static DROPS: AtomicU32 = AtomicU32::new(0);
    raddle::thread_local!(static GUARD: OnDrop = const { OnDrop(|| DROPS.store(1, Relaxed)) });
    let seen = outcomes(|| {
        let thread = thread::spawn(|| GUARD.with(|_| {}));
        let early = DROPS.load(Relaxed);
        thread.join().unwrap();
        (early, DROPS.load(Relaxed))
    });
    assert_eq!(seen, [(0, 1), (1, 1)]);
}

#[test]
fn a_destructor_cannot_reach_its_own_value_but_can_one_without_a_destructor() {
    static SEEN: AtomicU32 = AtomicU32::new(0);
    raddle::thread_local!(static GUARD: OnDrop = OnDrop(|| {
        assert_eq!(GUARD.try_with(|_| {}).unwrap_err().to_string(), "already destroyed");
        assert_says(&panic_of(|| GUARD.with(|_| {})), &["during or after destruction"]);
        SEEN.store(NUMBER.get(), Relaxed);
    }));
    let body = || {
        thread::spawn(|| GUARD.with(|_| NUMBER.set(7))).join().unwrap();
        SEEN.load(Relaxed)
    };
    assert_eq!(outcomes(body), [7]);
    assert_eq!(body(), 7);
}

#[test]
fn a_panic_in_a_destructor_fails_the_check() {
    raddle::thread_local!(static GUARD: OnDrop = OnDrop(|| panic!("on the way out")));
    assert_says(&fails(FailureKind::Panic, || GUARD.with(|_| {})), &["on the way out"]);
}
