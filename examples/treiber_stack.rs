//! A Treiber stack in plain `std` code, checked as written and with one ordering weakened.
//!
//! Popped nodes are kept until the stack is dropped. `hazard_pointers.rs` frees them sooner.
//!
//! Run it with `cargo run --example treiber_stack`.

use std::sync::atomic::Ordering;

use raddle::{Checker, Failure, Summary};

#[raddle::instrument]
mod stack {
    use std::mem::ManuallyDrop;
    use std::ptr;
    use std::sync::atomic::Ordering::{Acquire, Relaxed};
    use std::sync::atomic::{AtomicPtr, Ordering};

    struct Node<T> {
        value: ManuallyDrop<T>,
        next: *mut Node<T>,
        next_popped: *mut Node<T>,
    }

    pub(crate) struct Stack<T> {
        head: AtomicPtr<Node<T>>,
        popped: AtomicPtr<Node<T>>,
        /// The ordering with which `push` publishes a node. It must release.
        publish: Ordering,
    }

    impl<T: Send> Stack<T> {
        pub(crate) fn new(publish: Ordering) -> Self {
            Self { head: AtomicPtr::default(), popped: AtomicPtr::default(), publish }
        }

        pub(crate) fn push(&self, value: T) {
            let value = ManuallyDrop::new(value);
            let node = Node { value, next: ptr::null_mut(), next_popped: ptr::null_mut() };
            let node = Box::into_raw(Box::new(node));
            let mut head = self.head.load(Relaxed);
            loop {
                // SAFETY: no other thread knows of the node yet.
                unsafe { (*node).next = head };
                match self.head.compare_exchange(head, node, self.publish, Relaxed) {
                    Ok(_) => return,
                    Err(current) => head = current,
                }
            }
        }

        pub(crate) fn pop(&self) -> Option<T> {
            let mut head = self.head.load(Acquire);
            while !head.is_null() {
                // SAFETY: nodes live as long as the stack, and `next` is fixed once published.
                let next = unsafe { (*head).next };
                match self.head.compare_exchange(head, next, Acquire, Acquire) {
                    // SAFETY: only the thread that unlinks a node touches its other fields.
                    Ok(_) => unsafe {
                        (*head).next_popped = self.popped.swap(head, Relaxed);
                        return Some(ManuallyDrop::take(&mut (*head).value));
                    },
                    Err(current) => head = current,
                }
            }
            None
        }
    }

    impl<T> Drop for Stack<T> {
        fn drop(&mut self) {
            let (mut pushed, mut popped) = (*self.head.get_mut(), *self.popped.get_mut());
            // SAFETY: each node is in exactly one of the two lists, and no thread is left.
            unsafe {
                while !pushed.is_null() {
                    let node = *Box::from_raw(pushed);
                    pushed = node.next;
                    drop(ManuallyDrop::into_inner(node.value));
                }
                while !popped.is_null() {
                    popped = Box::from_raw(popped).next_popped;
                }
            }
        }
    }
}

/// Two threads each push a value and pop one. Between them they must get both.
#[raddle::instrument]
pub(crate) fn check(publish: Ordering) -> Result<Summary, Failure> {
    Checker::new().check(|| {
        let stack = stack::Stack::new(publish);
        let push_and_pop = |value| {
            stack.push(value);
            stack.pop()
        };
        let mut popped = std::thread::scope(|scope| {
            let other = scope.spawn(|| push_and_pop(1));
            [push_and_pop(2), other.join().unwrap()]
        });
        popped.sort();
        assert_eq!(popped, [Some(1), Some(2)]);
    })
}

fn main() {
    let summary = check(Ordering::Release).expect("the stack is right");
    println!("With a Release push:\n\n{summary}\n");
    let failure = check(Ordering::Relaxed).expect_err("a node is read before it is published");
    println!("With a Relaxed push:\n\n{failure}");
}
