//! Random litmus programs of two to four threads, small enough for brute force.

use crate::litmus::program::Program;
use fastrand::Rng;

const ATOMICS: [&str; 3] = ["x", "y", "z"];

/// Which operations a program draws from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// Atomics, fences and plain data. Nothing waits.
    Straight,
    /// Those, and mutexes.
    Locks,
    /// Those, and waiting loops.
    Loops,
}

pub(crate) fn program(family: Family, seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator {
        atomics: rng.choice([1, 2, 2, 2, 2, 3]).unwrap(),
        seqcst_percent: rng.choice([0, 0, 20, 50, 85]).unwrap(),
        update_percent: rng.choice([0, 15, 30, 60]).unwrap(),
        plain_percent: rng.choice([0, 0, 0, 35]).unwrap(),
        fence_percent: rng.choice([0, 0, 25, 70]).unwrap(),
        rng,
    };
    Program::parse(generator.threads(family))
}

/// The rates differ from program to program, because a uniform mix seldom has, say, the four
/// SeqCst accesses that one `psc` cycle needs.
struct Generator {
    rng: Rng,
    atomics: usize,
    seqcst_percent: u8,
    update_percent: u8,
    plain_percent: u8,
    fence_percent: u8,
}

impl Generator {
    fn threads(&mut self, family: Family) -> Vec<Vec<String>> {
        let mut threads = match family {
            Family::Straight if self.percent(60) => self.ring(&[2, 2, 3, 3, 4], 2),
            Family::Straight => self.scatter(8),
            Family::Locks | Family::Loops if self.percent(40) => self.ring(&[2], 1),
            Family::Locks | Family::Loops => self.scatter(5),
        };
        match family {
            Family::Straight => {}
            Family::Locks => self.add_locks(&mut threads, 4),
            Family::Loops => {
                self.add_loops(&mut threads);
                if self.percent(30) {
                    self.add_locks(&mut threads, 2);
                }
            }
        }
        threads
    }

    /// Up to `most` accesses of any kind, dealt out at random.
    fn scatter(&mut self, most: usize) -> Vec<Vec<String>> {
        let count = self.pick(&[2, 2, 3, 3, 3, 4]);
        let mut threads = vec![Vec::new(); count];
        for index in 0..self.rng.usize(4..=most) {
            let id = if index < count { index } else { self.rng.usize(..count) };
            let access = self.any_access();
            self.insert(&mut threads[id], access);
        }
        threads.into_iter().map(|accesses| self.decorate(accesses)).collect()
    }

    /// Each thread ends on the atomic with which the next begins, and one of the two writes it.
    /// Every weak behaviour has such a cycle in it, and `scatter` seldom makes one.
    fn ring(&mut self, counts: &[usize], most_extras: usize) -> Vec<Vec<String>> {
        let count = self.pick(counts);
        let mut threads = vec![Vec::new(); count];
        self.atomics = if count == 3 { 3 } else { 2 };
        for id in 0..count {
            let at = ATOMICS[id % self.atomics];
            let other = if self.percent(75) { self.load(at) } else { self.store(at) };
            let mut pair = [self.store(at), other].map(|access| self.maybe_update(at, access));
            self.rng.shuffle(&mut pair);
            let [last, first] = pair;
            threads[id].push(last);
            threads[(id + 1) % count].insert(0, first);
        }
        for _ in 0..self.rng.usize(..=most_extras).min(9 - 2 * count) {
            let (id, access) = (self.rng.usize(..count), self.any_access());
            self.insert(&mut threads[id], access);
        }
        threads.into_iter().map(|accesses| self.decorate(accesses)).collect()
    }

    /// Adds fences and conditions to a thread's accesses.
    fn decorate(&mut self, accesses: Vec<String>) -> Vec<String> {
        let mut lines = Vec::new();
        let mut has_yielded = false;
        for (index, access) in accesses.into_iter().enumerate() {
            if (1..=3).contains(&index) && self.percent(self.fence_percent) {
                let order = self.ordering(&["acquire", "release", "acqrel", "seqcst"]);
                lines.push(format!("fence {order}"));
            }
            let guard_percent = if access.contains(" d") { 80 } else { 10 };
            let yields = !access.starts_with("store") && !access.starts_with("write");
            if has_yielded && self.percent(guard_percent) {
                lines.push(format!("if {} {access}", self.rng.u8(0..=2)));
            } else {
                lines.push(access);
            }
            has_yielded |= yields;
        }
        lines
    }

    fn any_access(&mut self) -> String {
        if self.percent(self.plain_percent) {
            return self.pick(&["read d", "write d 1", "write d 2"]).into();
        }
        let at = self.atomic();
        let access = if self.rng.bool() { self.load(at) } else { self.store(at) };
        self.maybe_update(at, access)
    }

    fn load(&mut self, at: &str) -> String {
        format!("load {at} {}", self.load_ordering())
    }

    fn store(&mut self, at: &str) -> String {
        format!("store {at} {} {}", self.rng.u8(1..=3), self.store_ordering())
    }

    fn maybe_update(&mut self, at: &str, otherwise: String) -> String {
        if !self.percent(self.update_percent) {
            return otherwise;
        }
        let value = self.rng.u8(1..=3);
        match self.rng.u8(..3) {
            0 => format!("swap {at} {value} {}", self.update_ordering()),
            1 => format!("add {at} 1 {}", self.update_ordering()),
            _ => format!("cas {at} {} {value} {}", self.rng.u8(0..=2), self.cas_orderings()),
        }
    }

    /// Adds up to `most` critical sections. A thread takes each mutex at most once.
    fn add_locks(&mut self, threads: &mut [Vec<String>], most: usize) {
        let mutexes = self.pick(&[&["m"][..], &["m", "n"], &["m", "n"]]);
        let mut sections: Vec<_> = (0..threads.len())
            .flat_map(|id| mutexes.iter().map(move |mutex| (id, mutex)))
            .collect();
        if self.percent(30) {
            self.rng.shuffle(&mut sections);
        }
        for (id, mutex) in sections.into_iter().take(most) {
            let take = self.pick(&["lock", "lock", "lock", "trylock"]);
            self.enclose(&mut threads[id], format!("{take} {mutex}"), format!("unlock {mutex}"));
        }
    }

    fn add_loops(&mut self, threads: &mut [Vec<String>]) {
        if self.percent(30) {
            let users = self.rng.usize(2..=threads.len().min(3));
            for thread in &mut threads[..users] {
                self.add_spin_lock(thread);
            }
            return;
        }
        for _ in 0..self.rng.usize(1..=2) {
            let waiter = self.rng.usize(..threads.len());
            let (body, wake) = self.waiting_loop();
            let spin = format!("spin {} {body}", self.pause());
            self.insert(&mut threads[waiter], spin);
            // Without a write that is meant for the loop, nearly every program hangs.
            if self.percent(85) {
                let waker = (waiter + self.rng.usize(1..threads.len())) % threads.len();
                self.insert(&mut threads[waker], wake);
            }
        }
    }

    fn add_spin_lock(&mut self, thread: &mut Vec<String>) {
        let attempt = if self.rng.bool() {
            format!("swap z 1 {}", self.update_ordering())
        } else {
            format!("cas z 0 1 {}", self.cas_orderings())
        };
        let take = format!("spin {} {attempt}", self.pause());
        let release = format!("store z 0 {}", self.store_ordering());
        self.enclose(thread, take, release);
    }

    /// The body of a loop, and a store that may let it leave.
    fn waiting_loop(&mut self) -> (String, String) {
        let (at, value) = (self.atomic(), self.rng.u8(1..=2));
        let test = if self.rng.bool() { format!("{at} == {value}") } else { format!("{at} != 0") };
        let body = match self.rng.u8(..6) {
            0 | 1 => format!("load {test} {}", self.load_ordering()),
            2 => format!("cas {at} {value} {} {}", self.rng.u8(0..=3), self.cas_orderings()),
            3 => format!("swap {at} 0 {}", self.update_ordering()),
            _ => {
                let needs = self.pick(&["both", "either"]);
                let other = if at == "x" { "y" } else { "x" };
                let mut tests = [test, format!("{other} {}", self.pick(&["!= 0", "!= 1", "== 1"]))];
                self.rng.shuffle(&mut tests);
                format!("{needs} {} {}", tests.join(" "), self.load_ordering())
            }
        };
        (body, format!("store {at} {value} {}", self.store_ordering()))
    }

    fn insert(&mut self, thread: &mut Vec<String>, line: String) {
        thread.insert(self.rng.usize(..=thread.len()), line);
    }

    fn enclose(&mut self, thread: &mut Vec<String>, open: String, close: String) {
        let start = self.rng.usize(..thread.len());
        thread.insert(self.rng.usize(start + 1..=thread.len()), close);
        thread.insert(start, open);
    }

    fn atomic(&mut self) -> &'static str {
        self.pick(&ATOMICS[..self.atomics])
    }

    fn pause(&mut self) -> &'static str {
        self.pick(&["hint", "bare"])
    }

    fn load_ordering(&mut self) -> &'static str {
        self.ordering(&["relaxed", "acquire"])
    }

    fn store_ordering(&mut self) -> &'static str {
        self.ordering(&["relaxed", "release"])
    }

    fn update_ordering(&mut self) -> &'static str {
        self.ordering(&["relaxed", "acquire", "release", "acqrel"])
    }

    fn cas_orderings(&mut self) -> String {
        format!("{} {}", self.update_ordering(), self.load_ordering())
    }

    fn ordering(&mut self, usual: &[&'static str]) -> &'static str {
        if self.percent(self.seqcst_percent) { "seqcst" } else { self.pick(usual) }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn percent(&mut self, chance: u8) -> bool {
        self.rng.u8(..100) < chance
    }
}
