//! A script, with all that it takes to run it, as one short word.
//!
//! A token is `r`, its version, some numbers, and four characters of checksum. Each character
//! of a number holds four bits, the lowest first, and a fifth that tells whether more follow.
//! [`Token::numbers`] has their order. That is a stored format: to change it, raise the version,
//! and go on reading the old one.

use std::cell::Cell;
use std::fmt;

use crate::digest::Digest;
use crate::execution::{IS_WHOLE, LeakCheck, Lesson, Lessons, Rules, Spot};
use crate::graph::{Spin, ThreadId};
use crate::memory::Memory;
use crate::search::{Action, Cue, Script};

const PREFIX: &str = "r1";
const DIGITS: &[u8; 32] = b"0123456789abcdefghijklmnopqrstuv";
const CHECKSUM: usize = 4;

/// More cues than any execution that fits in memory has events.
const MAX_CUES: usize = 1 << 28;

/// The variants of each enum, in the order of their codes.
const MODELS: [Memory; 5] = [Memory::Sc, Memory::Tso, Memory::Pso, Memory::Ra, Memory::Rc11];
const LEAKS: [LeakCheck; 3] = [LeakCheck::None, LeakCheck::Owned, LeakCheck::All];
const SPINS: [Spin; 3] = [Spin::CameRound, Spin::Assumed, Spin::Retry];
const LESSONS: [Lesson; 3] = [Lesson::Spins, Lesson::SharesStacks, Lesson::PollsThreads];

/// Tells a check from the others in its program, by nothing that moves when lines do.
///
/// Checks on threads that are no test's own can have the same owner. A token is then for the one
/// that it fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Owner {
    /// A hash of the name of its thread, which the harness names after the test.
    test: u64,
    /// How many checks that thread has begun before it.
    earlier: u64,
}

impl Owner {
    /// The check that the calling thread begins now.
    pub(super) fn next() -> Self {
        thread_local!(static BEGUN: Cell<u64> = const { Cell::new(0) });
        let name = Digest::new().bytes(std::thread::current().name().unwrap_or("").as_bytes());
        Self { test: folded(name.finish(), 16), earlier: BEGUN.replace(BEGUN.get() + 1) }
    }
}

/// One execution of one check.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Token {
    pub(super) owner: Owner,
    /// It was made under `cargo raddle test`, where a program has other events.
    pub(super) is_whole: bool,
    memory: Memory,
    leaks: LeakCheck,
    /// The rations of spurious failures and wake-ups.
    spurious: [usize; 2],
    /// Those that do not depend on lines.
    pub(super) lessons: Lessons,
    /// In place of the others: see [`Runner::observe_arcs`](crate::execution::Runner::observe_arcs).
    pub(super) arcs: Vec<usize>,
    fingerprint: u64,
    pub(super) script: Script,
}

fn folded(hash: u64, bits: u32) -> u64 {
    (hash ^ hash >> 32 ^ hash >> 48) & ((1 << bits) - 1)
}

fn code<T: PartialEq>(variants: &[T], value: T) -> u64 {
    variants.iter().position(|variant| *variant == value).unwrap_or(0) as u64
}

impl Token {
    pub(super) fn new(owner: Owner, rules: &Rules, take: &super::replay::Take) -> Self {
        let is_kept = |lesson: &Lesson| {
            LESSONS.contains(lesson) || IS_WHOLE && matches!(lesson, Lesson::ObservedCounts(_))
        };
        let mut lessons = Lessons::default();
        lessons.extend(take.lessons.iter().filter(is_kept));
        Self {
            owner,
            is_whole: IS_WHOLE,
            memory: rules.memory,
            leaks: rules.leaks,
            spurious: [rules.spurious_failures, rules.spurious_wakeups],
            lessons,
            arcs: take.arcs.clone(),
            fingerprint: folded(take.fit.fingerprint, 20),
            script: take.script.clone(),
        }
    }

    /// Puts back the settings that it was made under.
    pub(super) fn impose(&self, rules: &mut Rules) {
        (rules.memory, rules.leaks) = (self.memory, self.leaks);
        [rules.spurious_failures, rules.spurious_wakeups] = self.spurious;
    }

    /// The choice that its execution begins with.
    pub(super) fn first_choice(&self) -> u64 {
        match self.script.cues.first().map(|cue| cue.action) {
            Some(Action::Choose(choice)) => choice,
            _ => 0,
        }
    }

    pub(super) fn has_fingerprint(&self, fingerprint: u64) -> bool {
        self.fingerprint == folded(fingerprint, 20)
    }

    fn numbers(&self) -> Vec<u64> {
        let has = |lesson| self.lessons.iter().any(|it| it == lesson);
        let flags = LESSONS.map(has).into_iter().chain([self.is_whole]).rev();
        let mut out = vec![self.owner.test, self.owner.earlier, self.fingerprint];
        out.push(code(&MODELS, self.memory) + 5 * code(&LEAKS, self.leaks));
        out.push(flags.fold(0, |flags, flag| flags << 1 | u64::from(flag)));
        out.extend(self.spurious.map(|ration| ration as u64));
        // A whole program knows its `Arc`s by their sizes.
        let sizes = self.lessons.iter().filter_map(|lesson| match lesson {
            Lesson::ObservedCounts(Spot(size)) => Some(size),
            _ => None,
        });
        let arcs: Vec<_> = sizes.chain(self.arcs.iter().map(|&arc| arc as u64)).collect();
        out.push(arcs.len() as u64);
        out.extend(arcs);
        out.push(self.script.finale.index() as u64);
        for run in self.script.cues.chunk_by(|a, b| a == b && a.action == Action::Default) {
            let (tag, arguments) = match run[0].action {
                Action::Default => (0, vec![run.len() as u64]),
                Action::Access { behind, spurious } => {
                    (1, vec![u64::from(behind) << 1 | u64::from(spurious)])
                }
                Action::Choose(value) => (2, vec![value]),
                Action::Spin { events, cause } => (3, vec![events.into(), code(&SPINS, cause)]),
            };
            out.push((run[0].thread.index() as u64) << 2 | tag);
            out.extend(arguments);
        }
        out
    }

    fn from_numbers(numbers: Vec<u64>) -> Option<Self> {
        let mut numbers = numbers.into_iter();
        let mut next = || numbers.next();
        let small = |number: u64| u32::try_from(number).ok().map(|it| it as usize);
        let (owner, fingerprint) = (Owner { test: next()?, earlier: next()? }, next()?);
        let (settings, flags) = (small(next()?)?, next()?);
        let spurious = [next()?.try_into().ok()?, next()?.try_into().ok()?];
        let mut arcs = (0..next()?).map(|_| small(next()?)).collect::<Option<Vec<_>>>()?;
        let (mut lessons, is_whole) = (Lessons::default(), flags >> LESSONS.len() == 1);
        lessons.extend((0..).zip(LESSONS).filter(|(bit, _)| flags >> bit & 1 == 1).map(|it| it.1));
        if is_whole {
            lessons.extend(arcs.drain(..).map(|size| Lesson::ObservedCounts(Spot(size as u64))));
        }
        let mut script = Script { cues: Vec::new(), finale: ThreadId::new(small(next()?)?) };
        while let Some(head) = next() {
            let argument = next()?;
            let (action, count) = match head & 3 {
                0 => (Action::Default, small(argument)?),
                1 => {
                    let behind = (argument >> 1).try_into().ok()?;
                    (Action::Access { behind, spurious: argument & 1 == 1 }, 1)
                }
                2 => (Action::Choose(argument), 1),
                _ => {
                    let cause = *SPINS.get(small(next()?)?)?;
                    (Action::Spin { events: argument.try_into().ok()?, cause }, 1)
                }
            };
            let cue = Cue { thread: ThreadId::new(small(head >> 2)?), action };
            script.cues.resize(Some(script.cues.len() + count).filter(|&it| it < MAX_CUES)?, cue);
        }
        let (memory, leaks) = (MODELS[settings % 5], *LEAKS.get(settings / 5)?);
        Some(Self { owner, is_whole, memory, leaks, spurious, lessons, arcs, fingerprint, script })
    }

    /// Reads a token, or says what is wrong with it.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase();
        let start: String = text.chars().take(60).collect();
        let damaged = || {
            format!(
                "the replay token `{start}` is damaged. Copy the whole of it from the report, or \
                 unset `RADDLE_REPLAY` to search again."
            )
        };
        let split = text.len().checked_sub(CHECKSUM).and_then(|at| text.split_at_checked(at));
        let (body, _) = split.filter(|(body, sum)| checksum(body) == *sum).ok_or_else(damaged)?;
        let Some(digits) = body.strip_prefix(PREFIX) else {
            return Err(format!(
                "the replay token `{start}` is from a newer version of raddle. Upgrade, or unset \
                 `RADDLE_REPLAY` to search again."
            ));
        };
        let (mut numbers, mut number, mut shift) = (Vec::new(), 0, 0);
        for digit in digits.bytes() {
            let bits = DIGITS.iter().position(|&it| it == digit).ok_or_else(damaged)? as u64;
            number |= (bits & 15).checked_shl(shift).ok_or_else(damaged)?;
            shift += 4;
            if bits < 16 {
                numbers.push(std::mem::take(&mut number));
                shift = 0;
            }
        }
        Self::from_numbers(numbers).ok_or_else(damaged)
    }
}

/// The same in every version, so that a newer token is told from a damaged one.
fn checksum(body: &str) -> String {
    let sum = folded(Digest::new().bytes(body.as_bytes()).finish(), 5 * CHECKSUM as u32);
    (0..CHECKSUM).map(|place| DIGITS[(sum >> (5 * place) & 31) as usize] as char).collect()
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut body = PREFIX.to_owned();
        for mut number in self.numbers() {
            while number > 15 {
                body.push(DIGITS[16 + (number & 15) as usize] as char);
                number >>= 4;
            }
            body.push(DIGITS[number as usize] as char);
        }
        write!(f, "{body}{}", checksum(&body))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_version_is_told_from_damage() {
        let token = format!("r2abc{}", checksum("r2abc"));
        assert!(Token::parse(&token).unwrap_err().contains("newer version"));
    }

    #[test]
    fn nonsense_with_a_good_checksum_is_damaged() {
        for body in
            ["r1", "r1000", "r1vvvvvvvvvvvvvvvvvvvv1", "r1000f00000", "r1z", "r10000000000vvvvvvvf"]
        {
            let token = format!("{body}{}", checksum(body));
            assert!(Token::parse(&token).unwrap_err().contains("damaged"), "{body}");
        }
    }
}
