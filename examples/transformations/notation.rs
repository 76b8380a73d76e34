//! The paper's notation, as Rust. Every access acquires or releases, and none is `SeqCst`.

pub(crate) use operations::*;

#[raddle::instrument]
mod operations {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
    use std::thread;

    /// `x?`
    #[track_caller]
    pub(crate) fn load(x: &AtomicUsize) -> usize {
        x.load(Acquire)
    }

    /// `x := v`
    #[track_caller]
    pub(crate) fn store(x: &AtomicUsize, v: usize) {
        x.store(v, Release);
    }

    /// `FAA(x, v)`. Like the next two, it gives the old value.
    #[track_caller]
    pub(crate) fn faa(x: &AtomicUsize, v: usize) -> usize {
        x.fetch_add(v, AcqRel)
    }

    /// `XCHG(x, v)`
    #[track_caller]
    pub(crate) fn xchg(x: &AtomicUsize, v: usize) -> usize {
        x.swap(v, AcqRel)
    }

    /// `CAS(x, v, w)`
    #[track_caller]
    pub(crate) fn cas(x: &AtomicUsize, v: usize, w: usize) -> usize {
        let (Ok(old) | Err(old)) = x.compare_exchange(v, w, AcqRel, Acquire);
        old
    }

    /// `M ‖ N`
    pub(crate) fn parallel<A: Send, B: Send>(
        m: impl FnOnce() -> A + Send,
        n: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        thread::scope(|scope| {
            let (m, n) = (scope.spawn(m), scope.spawn(n));
            (m.join().unwrap(), n.join().unwrap())
        })
    }
}
