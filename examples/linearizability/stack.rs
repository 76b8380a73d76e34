//! A Treiber stack that uses its nodes again, and so has to guard against ABA.

pub(crate) use treiber::{Stack, Tags};

#[raddle::instrument]
mod treiber {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

    /// Nodes are known by their indices, from 1. The head has a tag above its index.
    const NODES: usize = 8;
    const NIL: usize = 0;

    /// Whether each change of the head gives it a new tag.
    #[derive(Clone, Copy, PartialEq)]
    pub(crate) enum Tags {
        Counted,
        /// The planted bug: a node that has left and come back looks as if it had never left.
        Omitted,
    }

    #[derive(Default)]
    struct Node {
        value: AtomicUsize,
        next: AtomicUsize,
    }

    pub(crate) struct Stack {
        head: AtomicUsize,
        nodes: [Node; NODES],
        /// The node that was popped last, for the next push.
        spare: AtomicUsize,
        used: AtomicUsize,
        tags: Tags,
    }

    impl Stack {
        pub(crate) fn new(tags: Tags) -> Self {
            let [head, spare, used] = [NIL, NIL, 0].map(AtomicUsize::new);
            Self { head, nodes: Default::default(), spare, used, tags }
        }

        /// The head that follows `head`, with `node` on top.
        fn successor(&self, head: usize, node: usize) -> usize {
            let tag = head / NODES + usize::from(self.tags == Tags::Counted);
            tag * NODES + node
        }

        pub(crate) fn push(&self, value: usize) {
            let node = match self.spare.swap(NIL, Acquire) {
                NIL => self.used.fetch_add(1, Relaxed) + 1,
                spare => spare,
            };
            self.nodes[node].value.store(value, Relaxed);
            let mut head = self.head.load(Relaxed);
            loop {
                self.nodes[node].next.store(head % NODES, Relaxed);
                match self.head.compare_exchange(head, self.successor(head, node), Release, Relaxed)
                {
                    Ok(_) => return,
                    Err(current) => head = current,
                }
            }
        }

        pub(crate) fn pop(&self) -> Option<usize> {
            let mut head = self.head.load(Acquire);
            while head % NODES != NIL {
                let node = &self.nodes[head % NODES];
                let (value, next) = (node.value.load(Relaxed), node.next.load(Relaxed));
                match self.head.compare_exchange(head, self.successor(head, next), AcqRel, Acquire)
                {
                    Ok(_) => {
                        self.spare.store(head % NODES, Release);
                        return Some(value);
                    }
                    Err(current) => head = current,
                }
            }
            None
        }
    }
}
