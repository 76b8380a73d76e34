use raddle::sync::atomic::{AtomicUsize, Ordering::*};
use raddle::sync::{Arc, Weak};
use raddle::{FailureKind, thread};

use super::{Plain, both, executions, fails, outcomes};

#[test]
fn clones_and_drops_add_no_executions() {
    let count = executions(|| {
        let shared = Arc::new(vec![AtomicUsize::new(0)]);
        let spawn = |shared: Arc<Vec<AtomicUsize>>| {
            thread::spawn(move || {
                drop((Arc::downgrade(&shared), shared.clone()[0].fetch_add(1, Relaxed)))
            })
        };
        let handles = [spawn(shared.clone()), spawn(shared.clone()), spawn(shared)];
        handles.into_iter().for_each(|handle| handle.join().unwrap());
    });
    assert_eq!(count, 6);
}

#[test]
fn looking_at_a_settled_count_adds_no_executions() {
    let count = executions(|| {
        let shared = Arc::new(1);
        let (a, b) = (shared.clone(), shared.clone());
        both(move || drop(a), move || drop(b));
        assert_eq!(Arc::strong_count(&shared), 1);
        assert_eq!(Arc::try_unwrap(shared), Ok(1));
    });
    assert_eq!(count, 1);
}

#[test]
fn the_destructor_happens_after_every_drop() {
    struct Halves([Plain; 2]);
    impl Drop for Halves {
        fn drop(&mut self) {
            assert_eq!(self.0[0].get() + self.0[1].get(), 2);
        }
    }
    let count = executions(|| {
        let a = Arc::new(Halves(Default::default()));
        let b = a.clone();
        both(move || a.0[0].set(1), move || b.0[1].set(1));
    });
    assert_eq!(count, 1);
}

#[test]
fn a_destructor_with_effects_runs_in_either_thread() {
    struct Signs<'a>(&'a std::sync::Mutex<Option<String>>);
    impl Drop for Signs<'_> {
        fn drop(&mut self) {
            let id = format!("{:?}", thread::current().id());
            *self.0.lock().unwrap() = Some(id);
        }
    }
    let seen = outcomes(|| {
        let signature = std::sync::Mutex::new(None);
        let a = Arc::new(Signs(&signature));
        let b = a.clone();
        both(move || drop(a), move || drop(b));
        signature.into_inner().unwrap().unwrap()
    });
    assert_eq!(seen, ["ThreadId(1)", "ThreadId(2)"]);
}

#[test]
fn the_last_drop_acquires_even_with_no_destructor() {
    let seen = outcomes(|| {
        let (x, y) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let side = |arc: Arc<()>, mine: &AtomicUsize, theirs: &AtomicUsize| {
            mine.store(1, Relaxed);
            drop(arc);
            theirs.load(Relaxed)
        };
        let a = Arc::new(());
        let b = a.clone();
        both(|| side(a, &x, &y), || side(b, &y, &x))
    });
    assert_eq!(seen, [(0, 1), (1, 0), (1, 1)]);
}

#[test]
fn a_drop_that_is_not_the_last_acquires_nothing() {
    fails(FailureKind::DataRace, || {
        let (data, arc) = (Plain::default(), Arc::new(()));
        let (a, b) = (arc.clone(), arc.clone());
        both(|| (data.set(1), drop(a)), || (drop(b), data.get()));
    });
}

#[test]
fn exactly_one_thread_gets_into_inner_and_at_most_one_try_unwrap() {
    let race = |take: fn(Arc<u8>) -> bool| {
        outcomes(|| {
            let a = Arc::new(0);
            let b = a.clone();
            both(|| take(a), || take(b))
        })
    };
    assert_eq!(race(|arc| Arc::into_inner(arc).is_some()), [(false, true), (true, false)]);
    assert_eq!(
        race(|arc| Arc::try_unwrap(arc).is_ok()),
        [(false, false), (false, true), (true, false)]
    );
}

#[test]
fn get_mut_synchronises_and_the_count_does_not() {
    let after = |is_unique: fn(&mut Arc<Plain>) -> bool| {
        let mut mine = Arc::new(Plain::default());
        let theirs = mine.clone();
        both(move || theirs.set(1), || is_unique(&mut mine).then(|| mine.get())).1
    };
    assert_eq!(outcomes(|| after(|arc| Arc::get_mut(arc).is_some())), [None, Some(1)]);
    fails(FailureKind::DataRace, || _ = after(|arc| Arc::strong_count(arc) == 1));
}

#[test]
fn an_upgrade_races_with_the_last_drop() {
    let seen = outcomes(|| {
        let strong = Arc::new(5);
        let weak = Arc::downgrade(&strong);
        let seen = both(|| weak.upgrade().map(|arc| *arc), move || drop(strong)).0;
        assert_eq!((weak.strong_count(), weak.weak_count()), (0, 0));
        seen
    });
    assert_eq!(seen, [None, Some(5)]);
}

#[test]
fn the_other_methods_act_as_in_std() {
    let body = || {
        let cyclic =
            Arc::new_cyclic(|weak: &Weak<Node>| Node(weak.clone(), weak.upgrade().is_some()));
        struct Node(Weak<Node>, bool);
        assert!(!cyclic.1 && Arc::ptr_eq(&cyclic, &cyclic.0.upgrade().unwrap()));
        assert_eq!((Arc::strong_count(&cyclic), Arc::weak_count(&cyclic)), (1, 1));

        let mut a = Arc::new(1);
        let b = a.clone();
        *Arc::make_mut(&mut a) += 1;
        let raw = Arc::into_raw(b);
        // SAFETY: `raw` stands for one reference, and then for two.
        let b = unsafe {
            Arc::increment_strong_count(raw);
            Arc::decrement_strong_count(raw);
            Arc::from_raw(raw)
        };
        assert_eq!((Arc::unwrap_or_clone(a), Arc::strong_count(&b), *b), (2, 1, 1));
        assert_eq!(&*Arc::<str>::from("text"), "text");
        assert!(Arc::<[u8]>::default().is_empty() && Weak::<u8>::new().upgrade().is_none());
    };
    body();
    assert_eq!(executions(body), 1);
}

#[test]
fn a_clone_through_a_pointer_races_with_the_last_drop() {
    use raddle::sync::atomic::AtomicPtr;
    for reader_is_first in [false, true] {
        fails(FailureKind::UseAfterFree, || {
            let slot = AtomicPtr::new(Arc::into_raw(Arc::new(1)).cast_mut());
            // SAFETY: it is not safe, and the checker stops the execution.
            let read = || unsafe { Arc::increment_strong_count(slot.load(SeqCst)) };
            let fresh = || Arc::into_raw(Arc::new(2)).cast_mut();
            // SAFETY: the slot held this reference.
            let replace = || drop(unsafe { Arc::from_raw(slot.swap(fresh(), SeqCst)) });
            if reader_is_first {
                both(read, replace)
            } else {
                both(replace, read)
            };
        });
    }
}

#[test]
fn a_count_sees_the_clone_of_a_borrower() {
    let seen = outcomes(|| {
        let shared = Arc::new(());
        both(|| Arc::strong_count(&shared), || drop(shared.clone())).0
    });
    assert_eq!(seen, [1, 2]);
}

#[test]
fn make_mut_moves_out_from_under_weak_references() {
    struct Generation(u8);
    impl Clone for Generation {
        fn clone(&self) -> Self {
            Self(self.0 + 1)
        }
    }
    let seen = outcomes(|| {
        let mut arc = Arc::new(Generation(0));
        let weak = Arc::downgrade(&arc);
        (Arc::make_mut(&mut arc).0, weak.upgrade().is_some(), Arc::strong_count(&arc))
    });
    assert_eq!(seen, [(0, false, 1)]);
}
