//! What a lock is, and the test that each is put to.

use crate::plain::Plain;

/// A lock for two threads, in which `me` is 0 or 1.
pub(crate) trait Lock: Default + Sync {
    fn lock(&self, me: usize);
    fn unlock(&self, me: usize);
}

/// A thread that comes back meets states that a first attempt does not.
const ROUNDS: u32 = 2;

/// Two threads increment a plain counter under the lock.
///
/// It is a data race if both get in at once, and also if they take turns but one's increment does
/// not happen before the other's. It is a livelock if one waits for ever.
#[raddle::instrument]
pub(crate) fn contend<L: Lock>() {
    let (lock, count) = (L::default(), Plain::default());
    let work = |me| {
        for _ in 0..ROUNDS {
            lock.lock(me);
            // SAFETY: this thread holds the lock.
            unsafe { count.set(count.get() + 1) };
            lock.unlock(me);
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| work(1));
        work(0);
    });
    // SAFETY: the other thread has been joined.
    assert_eq!(unsafe { count.get() }, 2 * ROUNDS);
}
