use raddle::cell::Cell;
use raddle::sync::atomic::{AtomicBool, AtomicU32, Ordering, Ordering::*};

use super::*;

/// Lets threads share what they must not.
struct Shared<T>(T);

// SAFETY: it is used only in checks, which stop at a race.
unsafe impl<T> Sync for Shared<T> {}

impl<T> Shared<T> {
    fn get(&self) -> &T {
        &self.0
    }
}

fn publish(store: Ordering, load: Ordering) -> Option<u32> {
    let (data, ready) = (Plain::new(), AtomicBool::new(false));
    let write = || {
        data.set(1);
        ready.store(true, store);
    };
    both(write, || ready.load(load).then(|| data.get())).1
}

#[test]
fn publishing_needs_release_and_acquire() {
    assert_eq!(outcomes(|| publish(Release, Acquire)), [None, Some(1)]);
    for (store, load) in [(Relaxed, Acquire), (Release, Relaxed)] {
        let report = fails(FailureKind::DataRace, || _ = publish(store, load));
        assert_says(&report, &[file!()]);
    }
}

#[test]
fn a_cell_of_nothing_races_too() {
    fails(FailureKind::DataRace, || {
        let cell = Shared(UnsafeCell::new(()));
        both(|| cell.get().with(|_| {}), || cell.get().with_mut(|_| {}));
    });
    passes(|| {
        let cells = Shared([UnsafeCell::new(()), UnsafeCell::new(())]);
        threads(2, |index| cells.get()[index].with_mut(|_| {}));
    });
}

#[test]
fn an_access_lasts_as_long_as_its_pointer_or_closure() {
    type Access = fn(&UnsafeCell<u32>, &dyn Fn());
    let check = |access: Access| {
        strict().check(|| {
            let (cell, done) = (Shared(UnsafeCell::new(0)), AtomicBool::new(false));
            both(
                || access(cell.get(), &|| done.store(true, Release)),
                || done.load(Acquire).then(|| cell.get().with_mut(|_| {})),
            );
        })
    };
    let overlapping: [Access; 4] = [
        |cell, release| cell.with(|_| release()),
        |cell, release| cell.with_mut(|_| release()),
        |cell, release| drop((cell.get(), release())),
        |cell, release| drop((cell.get_mut(), release())),
    ];
    for access in overlapping {
        assert_eq!(check(access).unwrap_err().kind(), FailureKind::DataRace);
    }
    let finished = check(|cell, release| {
        drop(cell.get_mut());
        release();
    });
    finished.unwrap();
}

#[test]
fn what_is_inside_a_cell_is_checked_on_its_own() {
    passes(|| {
        let cell = Shared(UnsafeCell::new((AtomicU32::new(0), [Plain::new(), Plain::new()])));
        threads(2, |index| {
            let pointer = cell.get().get();
            // SAFETY: nothing writes to the outer cell.
            let (count, plain) = unsafe { pointer.deref() };
            count.fetch_add(1, Relaxed);
            plain[index].set(1);
        });
    });
}

#[test]
fn static_cells_start_afresh() {
    static NUMBER: Plain = Plain::new();
    static NAME: Shared<Cell<Option<String>>> = Shared(Cell::new(None));
    let checked = strict().leaks(raddle::Leaks::Deny).check(|| {
        raddle::choose(0..3);
        assert_eq!((NUMBER.get(), NAME.0.replace(Some("set".to_owned()))), (0, None));
        NUMBER.set(1);
        assert_eq!(NUMBER.get(), 1);
    });
    assert_eq!(checked.unwrap().executions(), 3);
}

#[test]
fn a_shared_cell_races_unless_it_is_only_read() {
    passes(|| {
        let cell = Shared(Cell::new(1));
        threads(2, |_| cell.get().get());
    });
    fails(FailureKind::DataRace, || {
        let cell = Shared(Cell::new(1));
        both(|| cell.get().get(), || cell.get().set(2));
    });
}

#[test]
fn cell_has_the_methods_of_std() {
    const ONE: u32 = Cell::new(1).into_inner();
    let body = || {
        let (a, mut b) = (Cell::new(ONE), Cell::from(2));
        a.swap(&b);
        a.swap(&a);
        a.update(|value| value * 10);
        *b.get_mut() += 2;
        assert!(a > b && a == a.clone());
        assert_eq!(format!("{a:?}"), "Cell { value: 20 }");
        assert_eq!((a.take(), a.get(), b.replace(4), b.into_inner()), (20, 0, 3, 4));

        let mut items = [1, 2];
        Cell::from_mut(&mut items).as_array_of_cells()[0].set(3);
        Cell::from_mut(&mut items[..]).as_slice_of_cells()[1].set(4);
        assert_eq!(items, [3, 4]);
    };
    passes(body);
    body();
}

#[test]
fn a_pointer_may_outlive_its_cell_but_a_freed_cell_gives_out_none() {
    passes(|| {
        let cell = Box::new(UnsafeCell::new(0));
        let _pointer = cell.get();
        drop(cell);
    });
    fails(FailureKind::UseAfterFree, || {
        let cell = Box::into_raw(Box::new(UnsafeCell::new(0)));
        // SAFETY: this is the bug under test. A check holds freed blocks back, so it is harmless.
        unsafe {
            drop(Box::from_raw(cell));
            (*std::hint::black_box(cell)).with(|_| {});
        }
    });
}
