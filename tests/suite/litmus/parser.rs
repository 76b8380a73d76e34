//! Turns the text of a litmus program into its syntax tree. Malformed text panics.

use super::program::{Cas, Location, Needs, Operation, Pause, Program, Spin, Statement, Test};
use std::str::SplitWhitespace;
use std::sync::atomic::Ordering;

const ATOMICS: [(&str, Location); 3] = [("x", Location::X), ("y", Location::Y), ("z", Location::Z)];

impl Program {
    /// Parses one list of statements per thread.
    pub(crate) fn parse(source: Vec<Vec<String>>) -> Self {
        let is_named = |name| {
            let mut lines = source.iter().flatten();
            lines.any(|line| line.split_whitespace().any(|word| word == name))
        };
        let named = ATOMICS.into_iter().filter(|&(name, _)| is_named(name));
        let parse_thread = |lines: &Vec<String>| lines.iter().map(|line| statement(line)).collect();
        Self {
            threads: source.iter().map(parse_thread).collect(),
            atomics: named.map(|(_, location)| location).collect(),
            source,
        }
    }
}

fn statement(line: &str) -> Statement {
    let rest = line.split_whitespace();
    let mut words = Words { line, rest };
    let guard = line.starts_with("if ").then(|| {
        words.word();
        words.value()
    });
    let operation = words.operation();
    if let Some(extra) = words.rest.next() {
        words.reject(extra);
    }
    Statement { guard, operation }
}

struct Words<'a> {
    line: &'a str,
    rest: SplitWhitespace<'a>,
}

impl<'a> Words<'a> {
    fn operation(&mut self) -> Operation {
        match self.word() {
            "load" => Operation::Load(self.atomic(), self.ordering()),
            "store" => Operation::Store(self.atomic(), self.value(), self.ordering()),
            "swap" => Operation::Swap(self.atomic(), self.value(), self.ordering()),
            "add" => Operation::Add(self.atomic(), self.value(), self.ordering()),
            "cas" => Operation::Cas(self.cas()),
            "fence" => Operation::Fence(self.ordering()),
            "read" => self.one_of(&[("d", Operation::Read)]),
            "write" => {
                self.one_of(&[("d", ())]);
                Operation::Write(self.value())
            }
            "lock" => Operation::Lock(self.mutex()),
            "trylock" => Operation::TryLock(self.mutex()),
            "unlock" => Operation::Unlock(self.mutex()),
            "spin" => {
                let pause = self.one_of(&[("hint", Pause::Hint), ("bare", Pause::Bare)]);
                Operation::Spin(pause, self.spin())
            }
            other => self.reject(other),
        }
    }

    fn spin(&mut self) -> Spin {
        match self.word() {
            "load" => Spin::Load(self.test(), self.ordering()),
            "cas" => Spin::Cas(self.cas()),
            "swap" => Spin::Swap(self.atomic(), self.value(), self.ordering()),
            "both" => Spin::Pair(Needs::Both, [self.test(), self.test()], self.ordering()),
            "either" => Spin::Pair(Needs::Either, [self.test(), self.test()], self.ordering()),
            other => self.reject(other),
        }
    }

    fn cas(&mut self) -> Cas {
        Cas {
            location: self.atomic(),
            old: self.value(),
            new: self.value(),
            success: self.ordering(),
            failure: self.ordering(),
        }
    }

    fn test(&mut self) -> Test {
        let location = self.atomic();
        match self.word() {
            "==" => Test::Is(location, self.value()),
            "!=" => Test::IsNot(location, self.value()),
            other => self.reject(other),
        }
    }

    fn atomic(&mut self) -> Location {
        self.one_of(&ATOMICS)
    }

    fn mutex(&mut self) -> Location {
        self.one_of(&[("m", Location::M), ("n", Location::N)])
    }

    fn ordering(&mut self) -> Ordering {
        self.one_of(&[
            ("relaxed", Ordering::Relaxed),
            ("acquire", Ordering::Acquire),
            ("release", Ordering::Release),
            ("acqrel", Ordering::AcqRel),
            ("seqcst", Ordering::SeqCst),
        ])
    }

    fn value(&mut self) -> u8 {
        let word = self.word();
        word.parse().unwrap_or_else(|_| self.reject(word))
    }

    fn one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> T {
        let word = self.word();
        match choices.iter().find(|(name, _)| *name == word) {
            Some(&(_, choice)) => choice,
            None => self.reject(word),
        }
    }

    fn word(&mut self) -> &'a str {
        let word = self.rest.next();
        word.unwrap_or_else(|| panic!("`{}` ends too soon", self.line))
    }

    fn reject(&self, word: &str) -> ! {
        panic!("unexpected `{word}` in `{}`", self.line)
    }
}
