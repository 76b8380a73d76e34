//! A stack that frees its nodes under hazard pointers, in plain `std` code, checked as written and
//! with a fence removed.
//!
//! A thread announces the node that it is about to read, and then makes sure that the node is
//! still in the stack. A thread that has unlinked a node frees it only if nobody has announced it.
//! Without a SeqCst fence on both sides, each can miss the other's write.
//!
//! Run it with `cargo run --example hazard_pointers`.

use raddle::{Checker, Failure, Summary};

/// Whether a fence follows the announcement of a hazard.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fence {
    Kept,
    Removed,
}

#[raddle::instrument]
mod stack {
    use std::ptr;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
    use std::sync::atomic::{AtomicPtr, fence};

    use super::Fence;

    struct Node {
        value: u32,
        next: *mut Node,
    }

    pub(crate) struct Stack {
        head: AtomicPtr<Node>,
        /// For each thread, the node that it may be reading.
        hazards: [AtomicPtr<Node>; 2],
        fence: Fence,
    }

    /// A node that was still a hazard when it was popped.
    pub(crate) struct Retired(*mut Node);

    // SAFETY: the node is unlinked, and this is the only handle with which it is freed.
    unsafe impl Send for Retired {}

    impl Stack {
        pub(crate) fn new(fence: Fence) -> Self {
            Self { head: AtomicPtr::default(), hazards: Default::default(), fence }
        }

        pub(crate) fn push(&self, value: u32) {
            let node = Box::into_raw(Box::new(Node { value, next: self.head.load(Relaxed) }));
            // SAFETY: no other thread knows of the node until the exchange succeeds.
            unsafe {
                while let Err(head) =
                    self.head.compare_exchange((*node).next, node, Release, Relaxed)
                {
                    (*node).next = head;
                }
            }
        }

        /// Announces the first node, which then stays allocated.
        fn protect(&self, hazard: &AtomicPtr<Node>) -> *mut Node {
            let mut node = self.head.load(Relaxed);
            loop {
                hazard.store(node, Release);
                if self.fence == Fence::Kept {
                    fence(SeqCst);
                }
                match self.head.load(Acquire) {
                    head if head == node => return node,
                    head => node = head,
                }
            }
        }

        /// Each thread passes a number of its own, and a list for the nodes that it cannot free.
        pub(crate) fn pop(&self, thread: usize, retired: &mut Vec<Retired>) -> Option<u32> {
            let hazard = &self.hazards[thread];
            loop {
                let node = self.protect(hazard);
                if node.is_null() {
                    return None;
                }
                // SAFETY: the hazard keeps the node allocated, and nothing writes to it.
                let (value, next) = unsafe { ((*node).value, (*node).next) };
                if self.head.compare_exchange(node, next, Relaxed, Relaxed).is_ok() {
                    hazard.store(ptr::null_mut(), Release);
                    retired.push(Retired(node));
                    self.reclaim(retired);
                    return Some(value);
                }
            }
        }

        /// Frees the retired nodes that are no longer hazards.
        pub(crate) fn reclaim(&self, retired: &mut Vec<Retired>) {
            fence(SeqCst);
            let hazards = self.hazards.each_ref().map(|hazard| hazard.load(Acquire));
            for Retired(node) in retired.extract_if(.., |node| !hazards.contains(&node.0)) {
                // SAFETY: the node is unlinked, and no thread has announced it.
                drop(unsafe { Box::from_raw(node) });
            }
        }
    }

    impl Drop for Stack {
        fn drop(&mut self) {
            let mut node = *self.head.get_mut();
            while !node.is_null() {
                // SAFETY: the stack owns the nodes that are linked, and no thread is left.
                node = unsafe { Box::from_raw(node) }.next;
            }
        }
    }
}

/// Two threads each pop one of two values. Every node must be freed, and none too soon.
#[raddle::instrument]
pub(crate) fn check(fence: Fence) -> Result<Summary, Failure> {
    Checker::new().leaks(raddle::Leaks::Deny).check(|| {
        let stack = stack::Stack::new(fence);
        stack.push(1);
        stack.push(2);
        let mut retired = [Vec::new(), Vec::new()];
        let [mine, theirs] = &mut retired;
        let mut popped = std::thread::scope(|scope| {
            let other = scope.spawn(|| stack.pop(1, theirs));
            [stack.pop(0, mine), other.join().unwrap()]
        });
        retired.iter_mut().for_each(|nodes| stack.reclaim(nodes));
        popped.sort();
        assert_eq!(popped, [Some(1), Some(2)]);
    })
}

fn main() {
    let summary = check(Fence::Kept).expect("the stack is right");
    println!("With the fence:\n\n{summary}\n");
    let failure = check(Fence::Removed).expect_err("a node is freed while it is read");
    println!("Without the fence:\n\n{failure}");
}
