//! `std`'s `UnsafeCell` and raw pointers are checked for races and for use after free.

#![expect(clippy::undocumented_unsafe_blocks, reason = "these programs are unsound on purpose")]

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use raddle::FailureKind::{DataRace, UseAfterFree};
use raddle::sync::atomic::AtomicBool;
use raddle::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{assert_fails, executions, failure, race};

#[derive(Default)]
struct Node {
    first: u32,
    second: u32,
    array: [u32; 2],
    list: Vec<u32>,
    option: Option<u32>,
    next: Option<NonNull<Node>>,
    flag: AtomicBool,
}

/// Makes tests that race two pieces of code over a `Node` behind `$p`.
macro_rules! pairs {
    ($p:ident, $verdict:expr; $($name:ident: $first:block $second:block)*) => {$(
        #[test]
        #[raddle::instrument]
        fn $name() {
            $verdict(|| {
                let mut node = Node { list: vec![0, 0], ..Node::default() };
                let $p = &raw mut node;
                unsafe {
                    (*$p).next = NonNull::new($p);
                    race(|| { let _used = $first; }, || { let _used = $second; });
                }
            });
        }
    )*};
}

pairs! {
    p, |body| assert_fails(DataRace, body);
    write_and_read: { (*p).first = 1; 0 } { (*p).first }
    compound_assignment: { (*p).first += 1; 0 } { (*p).first + 1 }
    whole_and_part: { *p = Node::default(); 0 } { (*p).second }
    borrows: { &mut (*p).first } { &(*p).first }
    comparison: { (*p).first = 1; 0 } { (*p).first == 1 }
    in_a_macro: { (*p).first = 1; 0 } { format!("{}", (*p).first) }
    in_a_match: { (*p).first = 1; 0 } { match (*p).first { 0 => 1, 1 => 0, _ => 2 } }
    in_an_if_let: { (*p).option = None; 0 } { if let Some(it) = (*p).option { it + 1 } else { 0 } }
    in_a_while_let: { (*p).option = None; 0 } { while let Some(1) = (*p).option {} 0 }
    an_element: { (*p).array[1] = 1; 0 } { (*p).array[1] }
    an_element_of_a_vec: { (&mut (*p).list)[1] = 1; 0 } { (&(*p).list)[1] }
    through_two_pointers: { (*(*p).next.unwrap().as_ptr()).first = 1; 0 } { (*p).first }
    methods_of_a_container: { (*p).list.push(u32::from(1u8)); 0 } { (*p).list.len() }
    methods_of_a_pointer: { p.write(Node::default()); 0 } { (&raw const (*p).first).read() }
    non_null: { NonNull::new_unchecked(p).as_mut() } { (*p).first }
    functions: { ptr::write(&raw mut (*p).first, 1); 0 } { std::ptr::read(&(*p).first) }
    a_copy: { ptr::copy([1, 2].as_ptr(), (&raw mut (*p).array).cast(), 2); 0 } { (*p).array[1] }
    a_fill: { (&raw mut (*p).array).cast::<u32>().write_bytes(0, 2); 0 } { (*p).array[1] }
    a_swap: { ptr::swap(&raw mut (*p).first, &raw mut (*p).second); 0 } { (*p).second }
    a_slice: { (*p).array[1] = 1; 0 } { &*ptr::slice_from_raw_parts(&raw const (*p).array[0], 2) }
}

pairs! {
    p, executions;
    two_reads: { (*p).first } { &(*p).first }
    two_fields: { (*p).first = 1; 0 } { (*p).second = 1; 0 }
    two_elements: { (*p).array[0] = 1; 0 } { (*p).array[1] = 1; 0 }
    two_elements_of_a_vec: { (&mut (*p).list)[0] = 1; 0 } { (&mut (*p).list)[1] = 1; 0 }
    an_address_alone: { (*p).first = 1; 0 } { (&raw mut (*p).first, ptr::addr_of!((*p).first)) }
    a_borrow_around_an_atomic: { (*p).flag.store(true, Relaxed); 0 } { &*p }
    a_pattern_that_skips: { (*p).first = 1; 0 } { let Node { second, .. } = *p; second }
    a_short_copy: { p.cast::<u8>().copy_from([0u8].as_ptr(), 0); 0 } { (*p).first }
    a_value_that_synchronises:
        { (*p).first = 1; (*p).flag.store(true, Release); 0 }
        { (*p).first = { while !(*p).flag.load(Acquire) {} 2 }; 0 }
    an_argument_that_synchronises:
        { (*p).list.clear(); (*p).flag.store(true, Release); 0 }
        { (*p).list.push({ while !(*p).flag.load(Acquire) {} 2 }); 0 }
    an_operand_that_synchronises:
        { (*p).first = 1; (*p).flag.store(true, Release); 0 }
        { (&raw mut (*p).first).write({ while !(*p).flag.load(Acquire) {} 2 }); 0 }
}

#[raddle::instrument]
fn message_passing<T: Clone>(value: T, store: raddle::sync::atomic::Ordering) {
    let (cell, ready) = (UnsafeCell::new(value.clone()), AtomicBool::new(false));
    let send = || {
        unsafe { *cell.get() = value };
        ready.store(true, store);
    };
    race(send, || _ = ready.load(Acquire).then(|| unsafe { &*cell.get() }));
}

#[test]
fn a_cell_in_generic_code() {
    assert_eq!(executions(|| message_passing(1, Release)), 2);
    assert_fails(DataRace, || message_passing(1, Relaxed));
    assert_fails(DataRace, || message_passing(String::new(), Relaxed));
}

#[test]
#[raddle::instrument]
fn a_borrow_of_a_copy_type_is_a_read() {
    #[derive(Clone, Copy)]
    struct Unit(#[expect(dead_code)] u8);

    assert_fails(DataRace, || {
        let cell = UnsafeCell::new(Unit(0));
        race(|| unsafe { *cell.get() = Unit(1) }, || _ = unsafe { &*cell.get() });
    });
}

#[test]
#[raddle::instrument]
fn a_slot_of_a_queue() {
    assert_fails(DataRace, || {
        let slot = UnsafeCell::new(MaybeUninit::new(0));
        let write = || _ = unsafe { (*slot.get()).write(1) };
        race(write, || _ = unsafe { (*slot.get()).assume_init_read() });
    });
}

#[test]
#[raddle::instrument]
fn a_race_shows_both_lines() {
    let line = line!();
    let report = failure(|| {
        let cell = UnsafeCell::new(0);
        let write = || unsafe { *cell.get() = 1 };
        let read = || _ = unsafe { ptr::read(cell.get()) };
        race(write, read);
    });
    for line in [line + 3, line + 4] {
        assert!(report.to_string().contains(&format!("pointers.rs:{line}")), "{line}: {report}");
    }
}

#[test]
#[raddle::instrument]
fn freed_memory() {
    let freed = || {
        let node = Box::into_raw(Box::<Node>::default());
        drop(unsafe { Box::from_raw(node) });
        node
    };
    assert_fails(UseAfterFree, || _ = unsafe { (*freed()).first });
    assert_fails(UseAfterFree, || _ = unsafe { &*freed() });
    assert_fails(UseAfterFree, || _ = unsafe { freed().as_ref() });
    assert_fails(UseAfterFree, || unsafe { freed().drop_in_place() });
}

struct Shared(UnsafeCell<u32>);

unsafe impl Sync for Shared {}

#[test]
#[raddle::instrument]
fn statics_start_afresh() {
    static CELL: Shared = Shared(UnsafeCell::new(0));
    static mut PLAIN: [u32; 2] = [0; 2];

    let executions = executions(|| {
        let flag = AtomicBool::new(false);
        race(|| flag.store(true, Relaxed), || _ = flag.load(Relaxed));
        let (cell, plain) = (CELL.0.get(), &raw mut PLAIN);
        unsafe {
            *cell += 1;
            PLAIN[1] += 1;
            (*plain)[1] += 1;
            assert_eq!((CELL.0.get().read(), PLAIN), (1, [0, 2]));
        }
    });
    assert_eq!(executions, 2);
    assert_fails(DataRace, || race(|| unsafe { PLAIN[0] = 1 }, || _ = unsafe { PLAIN[0] }));
}

#[raddle::instrument]
static mut INSTRUMENTED: u32 = 0;
static mut UNINSTRUMENTED: u32 = 0;

#[test]
#[raddle::instrument]
fn a_mutable_static_needs_the_attribute() {
    let bump = || unsafe { INSTRUMENTED += 1 };
    assert_fails(DataRace, || race(bump, bump));
    let report = failure(|| unsafe { UNINSTRUMENTED += 1 }).to_string();
    assert!(report.contains("For a `static mut`, put `#[raddle::instrument]` on it"), "{report}");
}
