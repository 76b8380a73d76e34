//! Readers and writers: any number of readers may be in together, and a writer only alone.
//!
//! That leaves open who goes first when both kinds wait. Either answer can starve the other kind.

pub(crate) use lock::{Role, excludes, goes_first, shares};

#[raddle::instrument]
mod lock {
    use std::sync::{Condvar, Mutex};
    use std::thread;

    use crate::plain::Plain;

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub(crate) enum Role {
        Reader,
        Writer,
    }

    use Role::{Reader, Writer};

    /// The counts are indexed by role.
    #[derive(Default)]
    struct State {
        waiting: [u32; 2],
        active: [u32; 2],
        arrivals: u32,
    }

    struct Lock {
        /// While a thread of this role waits, none of the other gets in.
        priority: Option<Role>,
        state: Mutex<State>,
        left: Condvar,
        arrived: Condvar,
    }

    impl Lock {
        fn new(priority: Option<Role>) -> Self {
            Self {
                priority,
                state: Mutex::default(),
                left: Condvar::new(),
                arrived: Condvar::new(),
            }
        }

        fn must_wait(&self, role: Role, state: &State) -> bool {
            let is_taken = match role {
                Reader => state.active[Writer as usize] > 0,
                Writer => state.active != [0, 0],
            };
            let goes_before = |first| first != role && state.waiting[first as usize] > 0;
            is_taken || self.priority.is_some_and(goes_before)
        }

        /// Runs `section` with the lock held in `role`.
        fn hold<R>(&self, role: Role, section: impl FnOnce() -> R) -> R {
            let mut state = self.state.lock().unwrap();
            state.arrivals += 1;
            self.arrived.notify_all();
            state.waiting[role as usize] += 1;
            state = self.left.wait_while(state, |state| self.must_wait(role, state)).unwrap();
            state.waiting[role as usize] -= 1;
            state.active[role as usize] += 1;
            drop(state);

            let result = section();

            self.state.lock().unwrap().active[role as usize] -= 1;
            self.left.notify_all();
            result
        }

        /// Waits until the lock has been asked for `count` times. With this a test can line
        /// threads up.
        fn await_arrivals(&self, count: u32) {
            let state = self.state.lock().unwrap();
            drop(self.arrived.wait_while(state, |state| state.arrivals < count).unwrap());
        }
    }

    /// A number under a lock.
    struct Shared {
        lock: Lock,
        value: Plain,
    }

    impl Shared {
        fn new(priority: Option<Role>) -> Self {
            Self { lock: Lock::new(priority), value: Plain::default() }
        }

        fn read(&self) -> u32 {
            // SAFETY: no writer is in while a reader is.
            self.lock.hold(Reader, || unsafe { self.value.get() })
        }

        fn increment(&self) {
            // SAFETY: a writer is in alone.
            self.lock.hold(Writer, || unsafe { self.value.set(self.value.get() + 1) });
        }
    }

    /// Two writers and a reader. It is a data race if a writer is ever in with another thread.
    pub(crate) fn excludes(priority: Role) {
        let shared = Shared::new(Some(priority));
        thread::scope(|scope| {
            scope.spawn(|| shared.increment());
            scope.spawn(|| shared.increment());
            shared.read();
        });
        assert_eq!(shared.read(), 2);
    }

    /// A reader stays in until another has come and gone. It is a deadlock if they cannot share.
    pub(crate) fn shares(priority: Role) {
        let shared = Shared::new(Some(priority));
        thread::scope(|scope| {
            shared.lock.hold(Reader, || scope.spawn(|| shared.read()).join().unwrap());
        });
    }

    /// A reader and a writer both ask for the lock while a third thread has it, in either role.
    /// The one in the role `first` must go first, even if it has asked last.
    ///
    /// A lock with no priority fails: both are woken, and either can win.
    pub(crate) fn goes_first(first: Role, priority: Option<Role>) {
        let shared = &Shared::new(priority);
        let holder = [Reader, Writer][raddle::choose(0..2)];
        let second = if first == Reader { Writer } else { Reader };
        let act = move |role| match role {
            Reader => {
                let winner = if shared.read() == 0 { Reader } else { Writer };
                assert_eq!(winner, first);
            }
            Writer => shared.increment(),
        };
        // A reader that finds only a reader goes straight in, so there the writer has to ask first.
        let order = if holder == Reader { [Writer, Reader] } else { [second, first] };
        thread::scope(|scope| {
            shared.lock.hold(holder, || {
                for (role, arrivals) in order.into_iter().zip(2..) {
                    scope.spawn(move || act(role));
                    shared.lock.await_arrivals(arrivals);
                }
            });
        });
    }
}
