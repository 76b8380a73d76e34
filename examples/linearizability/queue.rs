//! Michael and Scott's queue: a linked list that begins with a dummy node.
//!
//! Nodes live as long as the queue. `hazard_pointers.rs` shows how to free them sooner.

pub(crate) use michael_scott::{Linking, Queue};

#[raddle::instrument]
mod michael_scott {
    use std::ptr;
    use std::sync::atomic::AtomicPtr;
    use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

    /// How a push attaches its node to the last one.
    #[derive(Clone, Copy)]
    pub(crate) enum Linking {
        CompareExchange,
        /// The planted bug: two pushes can both see no successor, and one overwrites the other.
        CheckThenStore,
    }

    struct Node {
        value: usize,
        next: AtomicPtr<Node>,
    }

    fn new_node(value: usize) -> *mut Node {
        Box::into_raw(Box::new(Node { value, next: AtomicPtr::default() }))
    }

    pub(crate) struct Queue {
        /// The dummy, whose successor is the oldest item.
        head: AtomicPtr<Node>,
        /// The last node, or the one before it.
        tail: AtomicPtr<Node>,
        first: AtomicPtr<Node>,
        linking: Linking,
    }

    impl Queue {
        pub(crate) fn new(linking: Linking) -> Self {
            let [head, tail, first] = [new_node(0); 3].map(AtomicPtr::new);
            Self { head, tail, first, linking }
        }

        pub(crate) fn push(&self, value: usize) {
            let node = new_node(value);
            loop {
                let tail = self.tail.load(Acquire);
                // SAFETY: nodes live as long as the queue.
                let linked = self.link(unsafe { &(*tail).next }, node);
                // Whoever has linked a node, the tail moves on to it.
                let _ = self.tail.compare_exchange(tail, linked, Release, Relaxed);
                if linked == node {
                    return;
                }
            }
        }

        /// Sets `next` to `node` if it is null, and returns what it holds then.
        fn link(&self, next: &AtomicPtr<Node>, node: *mut Node) -> *mut Node {
            match self.linking {
                Linking::CompareExchange => next
                    .compare_exchange(ptr::null_mut(), node, Release, Acquire)
                    .err()
                    .unwrap_or(node),
                Linking::CheckThenStore => match next.load(Acquire) {
                    other if !other.is_null() => other,
                    _ => {
                        next.store(node, Release);
                        node
                    }
                },
            }
        }

        pub(crate) fn pop(&self) -> Option<usize> {
            let mut head = self.head.load(Acquire);
            loop {
                // SAFETY: nodes live as long as the queue.
                let next = unsafe { (*head).next.load(Acquire) };
                if next.is_null() {
                    return None;
                }
                match self.head.compare_exchange(head, next, AcqRel, Acquire) {
                    // SAFETY: as above, and a value is not written once its node is linked.
                    Ok(_) => return Some(unsafe { (*next).value }),
                    Err(current) => head = current,
                }
            }
        }
    }

    impl Drop for Queue {
        fn drop(&mut self) {
            let mut node = *self.first.get_mut();
            while !node.is_null() {
                // SAFETY: each node of the list comes from a box, and no thread is left.
                node = unsafe { Box::from_raw(node) }.next.into_inner();
            }
        }
    }
}
