//! Locks made of loads and stores alone.
//!
//! In each, a thread announces itself with a store and then looks for its rival with a load. That
//! is store buffering: under every model but `sc` both can miss the other, and both get in. So each
//! needs a `SeqCst` fence between the two. Under `pso` it also needs a `Release` fence as it
//! unlocks, or that store overtakes those of the critical section.

pub(crate) use locks::{Bakery, Dekker, HastyBakery, Peterson, Szymanski};

#[raddle::instrument]
mod locks {
    use std::hint::spin_loop;
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

    use crate::lock::Lock;

    /// Dekker's lock: if both want in, the one whose turn it is not withdraws until it is.
    ///
    /// A thread announces itself in two places, and one fence before the load serves both.
    #[derive(Default)]
    pub(crate) struct Dekker {
        wants: [AtomicBool; 2],
        turn: AtomicUsize,
    }

    impl Lock for Dekker {
        fn lock(&self, me: usize) {
            self.wants[me].store(true, Relaxed);
            while self.wants[1 - me].load(Relaxed) {
                if self.turn.load(Relaxed) != me {
                    self.wants[me].store(false, Relaxed);
                    while self.turn.load(Relaxed) != me {
                        spin_loop();
                    }
                    self.wants[me].store(true, Relaxed);
                }
            }
        }

        fn unlock(&self, me: usize) {
            self.turn.store(1 - me, Relaxed);
            self.wants[me].store(false, Relaxed);
        }
    }

    /// Peterson's lock: each offers the turn to the other, and the last to offer waits.
    ///
    /// One fence covers both stores under `tso`. Under `pso` another must keep them in order, or a
    /// thread can be seen to offer the turn before it is seen to want in.
    #[derive(Default)]
    pub(crate) struct Peterson {
        wants: [AtomicBool; 2],
        turn: AtomicUsize,
    }

    impl Lock for Peterson {
        fn lock(&self, me: usize) {
            self.wants[me].store(true, Relaxed);
            self.turn.store(1 - me, Relaxed);
            while self.wants[1 - me].load(Relaxed) && self.turn.load(Relaxed) != me {
                spin_loop();
            }
        }

        fn unlock(&self, me: usize) {
            self.wants[me].store(false, Relaxed);
        }
    }

    const OUTSIDE: u8 = 0;
    const KNOCKING: u8 = 1;
    const WAITING: u8 = 2;
    const IN_DOORWAY: u8 = 3;
    const DOOR_SHUT: u8 = 4;

    /// Szymanski's lock: those who knock together gather in a waiting room. The last one in shuts
    /// the door, and they go on in the order of their numbers.
    ///
    /// `KNOCKING` and `IN_DOORWAY` are announcements, and need a fence each. Without them a thread
    /// can also be left `WAITING` for a rival that has come and gone, which is a livelock.
    #[derive(Default)]
    pub(crate) struct Szymanski {
        state: [AtomicU8; 2],
    }

    impl Lock for Szymanski {
        fn lock(&self, me: usize) {
            let (mine, theirs) = (&self.state[me], &self.state[1 - me]);
            mine.store(KNOCKING, Relaxed);
            while theirs.load(Relaxed) >= IN_DOORWAY {
                spin_loop();
            }
            mine.store(IN_DOORWAY, Relaxed);
            if theirs.load(Relaxed) == KNOCKING {
                mine.store(WAITING, Relaxed);
                while theirs.load(Relaxed) != DOOR_SHUT {
                    spin_loop();
                }
            }
            mine.store(DOOR_SHUT, Relaxed);
            while me == 1 && theirs.load(Relaxed) >= WAITING {
                spin_loop();
            }
        }

        fn unlock(&self, me: usize) {
            let (mine, theirs) = (&self.state[me], &self.state[1 - me]);
            // A thread that comes later must first learn that the door is shut.
            while me == 0 && (WAITING..=IN_DOORWAY).contains(&theirs.load(Relaxed)) {
                spin_loop();
            }
            mine.store(OUTSIDE, Relaxed);
        }
    }

    /// Lamport's bakery: each draws a number above the other's, and the lower number goes first.
    /// A tie goes to thread 0.
    ///
    /// Both `choosing` and `number` are announcements, and need a fence each. Under `pso` the
    /// second fence also keeps the number ahead of the end of `choosing`.
    #[derive(Default)]
    pub(crate) struct Bakery {
        choosing: [AtomicBool; 2],
        /// It is 0 for a thread that does not want in.
        number: [AtomicUsize; 2],
    }

    impl Lock for Bakery {
        fn lock(&self, me: usize) {
            self.choosing[me].store(true, Relaxed);
            let mine = self.number[1 - me].load(Relaxed) + 1;
            self.number[me].store(mine, Relaxed);
            self.choosing[me].store(false, Relaxed);
            while self.choosing[1 - me].load(Relaxed) {
                spin_loop();
            }
            while must_wait(me, mine, self.number[1 - me].load(Relaxed)) {
                spin_loop();
            }
        }

        fn unlock(&self, me: usize) {
            self.number[me].store(0, Relaxed);
        }
    }

    fn must_wait(me: usize, mine: usize, theirs: usize) -> bool {
        theirs != 0 && (theirs, 1 - me) < (mine, me)
    }

    /// The bakery without `choosing`, which is wrong even under `sc`, so that no fence helps.
    ///
    /// Both draw 1. Thread 1 goes in before thread 0 has stored its number, and thread 0 then wins
    /// the tie and follows.
    #[derive(Default)]
    pub(crate) struct HastyBakery {
        number: [AtomicUsize; 2],
    }

    impl Lock for HastyBakery {
        fn lock(&self, me: usize) {
            let mine = self.number[1 - me].load(Relaxed) + 1;
            self.number[me].store(mine, Relaxed);
            while must_wait(me, mine, self.number[1 - me].load(Relaxed)) {
                spin_loop();
            }
        }

        fn unlock(&self, me: usize) {
            self.number[me].store(0, Relaxed);
        }
    }
}
