//! Every spelling of a `std` path reaches the checker, and nothing else is touched.

use super::{executions, failure};

/// Makes a test of a body whose two threads have two executions if both are intercepted.
macro_rules! spellings {
    ($($name:ident $body:block)*) => {$(
        #[test]
        #[raddle::instrument]
        fn $name() {
            assert_eq!(executions(|| $body), 2);
        }
    )*};
}

spellings! {
    grouped {
        use std::{sync::{Arc, atomic::{self, Ordering::SeqCst}}, thread};
        let x = Arc::new(atomic::AtomicU8::new(0));
        let y = Arc::clone(&x);
        thread::spawn(move || y.store(1, SeqCst));
        x.load(SeqCst);
    }
    globs {
        use core::sync::atomic::*;
        use std::*;
        static X: AtomicU8 = AtomicU8::new(0);
        thread::spawn(|| X.store(1, Ordering::SeqCst));
        X.load(Ordering::SeqCst);
    }
    renamed {
        use std as standard;
        use std::sync::atomic::{AtomicU8 as Byte, Ordering::SeqCst};
        static X: Byte = Byte::new(0);
        standard::thread::spawn(|| X.store(1, SeqCst));
        X.load(SeqCst);
    }
    absolute {
        static X: ::core::sync::atomic::AtomicU8 = <::std::sync::atomic::AtomicU8>::new(0);
        ::std::thread::spawn(|| X.store(1, ::std::sync::atomic::Ordering::SeqCst));
        X.load(::core::sync::atomic::Ordering::SeqCst);
    }
    in_macros {
        use std::sync::atomic::Ordering::SeqCst;
        macro_rules! fork {
            ($code:expr) => { std::thread::spawn(move || $code) };
        }
        let mut x = vec![std::sync::Arc::new(std::sync::atomic::AtomicU8::new(0)); 2];
        let y = x.pop().unwrap();
        fork!(y.store(1, SeqCst));
        assert!(x[0].load(SeqCst) <= std::sync::atomic::AtomicU8::new(1).into_inner());
    }
}

mod item_by_item {
    #[raddle::instrument]
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    #[raddle::instrument]
    static STARTED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

    #[raddle::instrument]
    #[derive(Default)]
    struct Counter(std::sync::atomic::AtomicU8);

    #[raddle::instrument]
    impl Counter {
        fn bump(&self) {
            std::sync::atomic::fence(SeqCst);
            self.0.store(self.0.load(SeqCst) + 1, SeqCst);
        }
    }

    /// Needs no attribute, because the import has one.
    fn read(atomic: &AtomicU8) -> u8 {
        atomic.load(SeqCst)
    }

    #[raddle::test]
    #[should_panic(expected = "an update was lost")]
    fn each_kind_of_item_is_instrumented() {
        assert!(!STARTED.swap(true, SeqCst));
        let counter = Counter::default();
        crate::attributes::race(|| counter.bump(), || counter.bump());
        assert_eq!(read(&counter.0), 2, "an update was lost");
    }

    #[test]
    fn outside_a_check_they_behave_as_std() {
        let counter = Counter::default();
        counter.bump();
        assert_eq!(read(&counter.0), 1);
    }
}

#[raddle::test]
fn thread_locals_belong_to_model_threads() {
    use std::cell::Cell;
    thread_local!(static BARE: Cell<u8> = const { Cell::new(0) });
    std::thread_local! { static QUALIFIED: Cell<u8> = const { Cell::new(0) }; }

    let bump = || {
        assert_eq!(BARE.with(|it| it.replace(1)), 0);
        assert_eq!(QUALIFIED.with(|it| it.replace(1)), 0);
    };
    std::thread::spawn(bump).join().unwrap();
    bump();
}

mod imported_macro {
    use raddle::lazy_static;

    #[raddle::test]
    fn stays_in_use() {
        lazy_static! {
            static ref ONE: u8 = 1;
        }
        assert_eq!(*ONE, 1);
    }
}

#[raddle::test]
fn a_lazy_static_starts_afresh() {
    use std::sync::Mutex;
    lazy_static::lazy_static! {
        static ref LIST: Mutex<Vec<u8>> = Mutex::new(vec![0]);
    }

    super::race(|| LIST.lock().unwrap().push(1), || LIST.lock().unwrap().push(2));
    assert_eq!(LIST.lock().unwrap().len(), 3);
}

#[raddle::test]
fn a_new_arc_coerces() {
    use std::fmt::Display;
    use std::sync::Arc;

    let shown: Arc<dyn Display> = Arc::new(1);
    let slice: Arc<[u8]> = std::sync::Arc::new([1, 2]);
    let closure: Arc<dyn Fn(&str) -> &str> = Arc::new(|text| text.trim());
    let boxed: Arc<Option<Box<dyn Display>>> = Arc::new(Some(Box::new(3)));
    let cast = Arc::new(4) as Arc<dyn Display>;
    let boxed = boxed.as_deref().unwrap();
    assert_eq!(format!("{shown} {} {} {boxed} {cast}", slice[1], closure(" a ")), "1 2 a 3 4");
}

#[raddle::test(leaks = "deny")]
fn a_variable_or_a_clone_coerces_where_the_type_is_written() {
    use std::sync::Arc;

    let array = Arc::new([1, 2]);
    let cast = array.clone() as Arc<[u8]>;
    let moved: Arc<[u8]> = array;
    let collected: Arc<[u8]> = (1..3).collect();
    assert_eq!((Arc::strong_count(&cast), moved), (2, collected));
}

#[test]
#[raddle::instrument]
fn reports_point_at_the_users_lines() {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    let line = line!();
    let report = failure(|| {
        let x = AtomicU8::new(0);
        x.store(1, Relaxed);
        std::sync::atomic::fence(std::sync::atomic::Ordering::SeqCst);
        AtomicU8::store(&x, 2, Relaxed);
        assert!(x.load(Relaxed) == 0);
    });
    for line in line + 3..=line + 6 {
        assert!(report.to_string().contains(&format!("paths.rs:{line}")), "{line}: {report}");
    }
}
