use raddle::alloc::Track;
use raddle::model::Builder;
use raddle::sync::Arc;
use raddle::sync::atomic::{AtomicUsize, Ordering::*};
use raddle::{model, thread};

use super::both;

#[test]
fn nothing_is_spurious() {
    model(|| {
        assert!(AtomicUsize::new(0).compare_exchange_weak(0, 1, Relaxed, Relaxed).is_ok());
        let (flag, main) = (Arc::new(AtomicUsize::new(0)), thread::current());
        let raised = flag.clone();
        thread::spawn(move || (raised.store(1, Relaxed), main.unpark()));
        thread::park();
        assert_eq!(flag.load(Relaxed), 1);
    });
}

#[test]
#[should_panic(expected = "collected or not")]
fn a_panic_in_any_thread_fails() {
    model(|| assert!(thread::spawn(|| panic!("collected or not")).join().is_err()));
}

#[test]
#[should_panic(expected = "Arc leaked")]
fn a_leaked_arc_fails() {
    model(|| std::mem::forget(Arc::new(())));
}

#[test]
#[should_panic(expected = "Allocation leaked")]
fn a_leaked_track_fails() {
    model(|| std::mem::forget(Track::new(())));
}

#[test]
fn other_leaks_pass() {
    model(|| assert_eq!(*Box::leak(Box::new(Track::new(1).into_inner())), 1));
}

#[test]
#[should_panic(expected = "deadlock")]
fn a_deadlock_has_looms_word() {
    model(thread::park);
}

#[test]
fn the_builders_fields_bound_the_search() {
    let runs = |configure: fn(&mut Builder)| {
        let runs = std::sync::atomic::AtomicUsize::new(0);
        let mut builder = Builder::new();
        configure(&mut builder);
        builder.check(|| {
            runs.fetch_add(1, Relaxed);
            let x = AtomicUsize::new(0);
            let add = || (0..5).for_each(|_| _ = x.fetch_add(1, Relaxed));
            both(add, add);
        });
        runs.into_inner()
    };
    assert_eq!(runs(|_| ()), 252);
    assert_eq!(runs(|builder| builder.max_permutations = Some(9)), 9);
    assert!(runs(|builder| builder.preemption_bound = Some(1)) < 252 / 2);
}
