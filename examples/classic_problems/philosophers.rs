//! The dining philosophers: five sit at a round table with a fork between each two, and each needs
//! both of the forks at hand to eat.

pub(crate) use table::{FirstFork, dine};

#[raddle::instrument]
mod table {
    use std::sync::Mutex;
    use std::thread;

    const SEATS: usize = 5;

    #[derive(Clone, Copy)]
    pub(crate) enum FirstFork {
        /// This deadlocks: all can take their left fork, and then wait for their right.
        Left,
        /// This cannot. Whoever waits, waits for a higher fork than any in hand, so those who wait
        /// cannot form a circle.
        Lower,
    }

    /// Each eats once. A fork counts the meals that it has served.
    pub(crate) fn dine(rule: FirstFork) {
        let forks: &[Mutex<u32>; SEATS] = &Default::default();
        thread::scope(|scope| {
            for seat in 0..SEATS {
                let (left, right) = (seat, (seat + 1) % SEATS);
                let (first, second) = match rule {
                    FirstFork::Left => (left, right),
                    FirstFork::Lower => (left.min(right), left.max(right)),
                };
                scope.spawn(move || {
                    let mut first = forks[first].lock().unwrap();
                    let mut second = forks[second].lock().unwrap();
                    *first += 1;
                    *second += 1;
                });
            }
        });
        assert!(forks.iter().all(|fork| *fork.lock().unwrap() == 2));
    }
}
