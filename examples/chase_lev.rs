//! A Chase-Lev work-stealing deque in plain `std` code, checked as written and with its fences
//! weakened.
//!
//! The owner pushes and pops at the bottom, and thieves steal from the top. Each side announces
//! itself and then looks at the other, which only a SeqCst fence keeps in order. The buffer has a
//! fixed size.
//!
//! Run it with `cargo run --example chase_lev`.

use std::sync::atomic::Ordering;

use raddle::{Checker, Failure, Summary};

#[raddle::instrument]
mod deque {
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
    use std::sync::atomic::{AtomicIsize, AtomicU32, Ordering, fence};

    const CAPACITY: isize = 4;

    pub(crate) struct Deque {
        top: AtomicIsize,
        bottom: AtomicIsize,
        tasks: [AtomicU32; CAPACITY as usize],
        /// The ordering of the fence in `pop`. It must be SeqCst.
        pop_fence: Ordering,
    }

    impl Deque {
        pub(crate) fn new(pop_fence: Ordering) -> Self {
            let (top, bottom, tasks) = Default::default();
            Self { top, bottom, tasks, pop_fence }
        }

        fn slot(&self, index: isize) -> &AtomicU32 {
            &self.tasks[index.rem_euclid(CAPACITY) as usize]
        }

        /// For the owner alone.
        pub(crate) fn push(&self, task: u32) {
            let bottom = self.bottom.load(Relaxed);
            assert!(bottom - self.top.load(Acquire) < CAPACITY, "the deque is full");
            self.slot(bottom).store(task, Relaxed);
            fence(Release);
            self.bottom.store(bottom + 1, Relaxed);
        }

        /// For the owner alone.
        pub(crate) fn pop(&self) -> Option<u32> {
            let bottom = self.bottom.load(Relaxed) - 1;
            self.bottom.store(bottom, Relaxed);
            fence(self.pop_fence);
            let top = self.top.load(Relaxed);
            if top < bottom {
                return Some(self.slot(bottom).load(Relaxed));
            }
            // The last task goes to whoever moves the top past it.
            let task = if top == bottom { self.claim(top) } else { None };
            self.bottom.store(bottom + 1, Relaxed);
            task
        }

        /// Gives nothing if the deque is empty, or another thread is quicker.
        pub(crate) fn steal(&self) -> Option<u32> {
            let top = self.top.load(Acquire);
            fence(SeqCst);
            if top < self.bottom.load(Acquire) { self.claim(top) } else { None }
        }

        fn claim(&self, top: isize) -> Option<u32> {
            let task = self.slot(top).load(Relaxed);
            self.top.compare_exchange(top, top + 1, SeqCst, Relaxed).ok().map(|_| task)
        }
    }
}

/// The owner pushes two tasks and pops the rest while a thief steals. Each must run exactly once.
#[raddle::instrument]
pub(crate) fn check(pop_fence: Ordering) -> Result<Summary, Failure> {
    Checker::new().check(|| {
        let deque = deque::Deque::new(pop_fence);
        let taken = std::thread::scope(|scope| {
            let thief = scope.spawn(|| [deque.steal(), deque.steal()]);
            deque.push(1);
            deque.push(2);
            [[deque.pop(), deque.pop()], thief.join().unwrap()]
        });
        let mut tasks: Vec<u32> = taken.into_iter().flatten().flatten().collect();
        tasks.sort();
        assert_eq!(tasks, [1, 2], "each task runs once");
    })
}

fn main() {
    let summary = check(Ordering::SeqCst).expect("the deque is right");
    println!("With a SeqCst fence in pop:\n\n{summary}\n");
    let failure = check(Ordering::AcqRel).expect_err("a task is both popped and stolen");
    println!("With an AcqRel fence in pop:\n\n{failure}");
}
