//! Code that is not about raw pointers compiles under the attributes, and means the same.
//!
//! Each case runs once outside a check and once inside.

#![expect(clippy::undocumented_unsafe_blocks, reason = "the blocks only switch the rewriting on")]
#![allow(unused_unsafe, clippy::explicit_auto_deref)]

use std::cell::{Cell, RefCell, UnsafeCell};
use std::fmt::{Debug, Write};
use std::ptr;

macro_rules! cases {
    ($($name:ident $body:block)*) => {$(
        #[test]
        #[raddle::instrument]
        fn $name() {
            let body = || unsafe { $body };
            body();
            assert_eq!(super::executions(body), 1);
        }
    )*};
}

#[derive(Default)]
struct Pair {
    left: String,
    right: String,
}

#[repr(C, packed)]
struct Packed {
    tag: u8,
    value: u32,
    pointer: *mut u32,
}

cases! {
    moves_out_of_a_box {
        let mut whole = Box::new(String::from("a"));
        let taken = *whole;
        *whole = String::from("b");
        let parts = Box::<Pair>::default();
        let (left, right) = ((*parts).left, (*parts).right);
        let raw = *Box::from_raw(Box::into_raw(Box::new(String::from("c"))));
        assert_eq!(taken + &*whole + &left + &right + &raw, "abc");
    }
    split_borrows {
        let pair = &mut Pair::default();
        let (left, right) = (&mut (*pair).left, &mut (*pair).right);
        left.push('a');
        right.push_str(left);
        assert_eq!((*pair).right, "a");
    }
    two_phase_borrows {
        let list = &mut vec![1, 2];
        (*list).push((*list).len());
        (*list).swap(0, 2);
        assert_eq!(*list, [2, 2, 1]);
    }
    guards {
        let cell = RefCell::new(String::new());
        *cell.borrow_mut() += "a";
        let mut guard = cell.borrow_mut();
        *guard += &String::from("b");
        write!(*guard, "{}", 1).unwrap();
        drop(guard);
        let extended = &*cell.borrow();
        assert_eq!(extended, "ab1");
    }
    temporaries_last_the_whole_statement {
        let cell = RefCell::new(Some(String::from("a")));
        assert_eq!(cell.borrow().as_ref().map(String::len), Some(1));
        assert_eq!(String::from("a b").as_str().replace(' ', "").len(), 2);
        assert_eq!(UnsafeCell::new(1).get().read(), 1);
    }
    unsized_pointees {
        let (text, shown): (*const str, *const dyn Debug) = ("ab", &1);
        let slice: *mut [u8] = &mut [1, 2, 3];
        let range = 1..3;
        (*slice)[0] = 4;
        assert_eq!(format!("{}{:?}{:?}", &*text, &*shown, &(&*slice)[range]), "ab1[2, 3]");
    }
    packed_fields {
        let mut target = 1;
        let mut packed = Packed { tag: 0, value: 1, pointer: &raw mut target };
        let p = &raw mut packed;
        (*p).value += (*p).pointer.read() + *packed.pointer + ptr::read(packed.pointer);
        assert!((*p).value == 4 && (*p).tag == 0);
        assert_eq!((&raw const (*p).value).read_unaligned(), 4);
    }
    pointers_whose_type_is_inferred_late {
        let value = 7u32;
        let erased: *const () = (&raw const value).cast();
        let (late, cell) = (erased.cast(), UnsafeCell::new(None));
        let _early = &*cell.get();
        let borrowed: &u32 = &*late;
        *cell.get() = Some(String::new());
        assert_eq!(*borrowed + ptr::read::<u32>(erased as *const _), 14);
    }
    null_pointers {
        assert!(ptr::null::<u8>().as_ref().is_none());
        assert!(Cell::new(ptr::dangling_mut::<u8>()).get().is_aligned());
    }
    each_part_is_evaluated_once {
        let (mut array, calls) = ([0; 4], Cell::new(0));
        let p = &raw mut array;
        let next = || calls.replace(calls.get() + 1);
        (*p)[next()] = 1;
        (*(p, next()).0)[1] = 2;
        (*p.add(next() - 2))[2] = 3;
        assert_eq!((array, calls.get()), ([1, 2, 3, 0], 3));
    }
    assignments_coerce_and_destructure {
        let mut shown: Box<dyn Debug> = Box::new(0);
        let (mut a, mut b) = (1, 2);
        let (p, q, r) = (&raw mut shown, &raw mut a, &raw mut b);
        *p = Box::new(1);
        p.replace(Box::new("a"));
        (*q, *r) = (*r, *q);
        assert_eq!(format!("{shown:?}{a}{b}"), "\"a\"21");
    }
    references_are_reborrowed {
        let (mut value, mut other) = (1, 2);
        let borrowed = &mut value;
        ptr::write(borrowed, 3);
        ptr::swap(borrowed, &mut other);
        assert_eq!((*borrowed, other), (2, 3));
    }
    conditions_and_labels {
        let mut count = Some(3);
        let p = &raw mut count;
        'outer: while let Some(left) = *p {
            *p = Some(left - 1);
            if left == 3 {
                continue 'outer;
            } else if let Some(1) = *p && let Some(one) = *p {
                assert_eq!(one, 1);
                break 'outer;
            }
        }
        match *p {
            Some(_) => *(p.expose_provenance() as *mut Option<i32>) = Some(1),
            None => unreachable!(),
        }
        let Some(left) = *p else { unreachable!() };
        assert_eq!(left, 1);
    }
    conditional_statements {
        let p = &raw const *"a";
        #[cfg(any())]
        absent.load(*p);
        #[cfg(any())]
        let Some(_) = *absent;
        assert_eq!(&*p, "a");
    }
    constants {
        const unsafe fn second(p: *const u8) -> u8 {
            unsafe { *p.add(1) + p.read() }
        }
        const LENGTH: usize = unsafe { second([1, 2].as_ptr()) } as usize;
        let array = [const { unsafe { *[1].as_ptr() } }; unsafe { *[LENGTH].as_ptr() }];
        assert_eq!(array, [1; 3]);
    }
}

#[raddle::test]
fn closures_capture_what_they_did() {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    let atomics = [AtomicU8::new(0), AtomicU8::new(0)];
    std::thread::scope(|scope| {
        for atomic in &atomics {
            scope.spawn(|| atomic.store(1, Relaxed));
        }
    });
}

#[test]
#[raddle::instrument]
fn futures_stay_send() {
    async unsafe fn push(list: &mut Vec<u8>) {
        unsafe { (*list).push(std::future::ready(1).await) };
    }
    let mut list = Vec::new();
    let _: &dyn Send = &unsafe { push(&mut list) };
}
