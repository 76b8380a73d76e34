//! Keeping the state of a check in a file, so that a run that is killed can go on.
//!
//! The file is four lines of text:
//!
//! ```text
//! raddle checkpoint VERSION
//! the check that it belongs to
//! the state, as numbers
//! a checksum of the lines above
//! ```

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::shard::Coverage;
use super::state::{State, Tally};
use super::{Check, Failure};
use crate::digest::Digest;
use crate::execution::{Lesson, Lessons, Shortcuts, Spot};
use crate::search::Frame;

const MAGIC: &str = "raddle checkpoint ";
const VERSION: &str = "1";

const INTERVAL: Duration = Duration::from_secs(1);

/// The most that writing may take, as a fraction of the time between two writes.
const RESTRAINT: u32 = 100;

pub(super) struct Checkpoint {
    path: PathBuf,
    /// The second line.
    owner: String,
    due: Instant,
}

impl Checkpoint {
    /// The checkpoint that `check` is to keep, if any.
    pub(super) fn of(check: &Check<'_>) -> Result<Option<Self>, Failure> {
        let Some(path) = &check.settings.checkpoint else { return Ok(None) };
        let mut owner =
            format!("{}, first run {:016x}", check.settings.describe(), fingerprint(check));
        owner.extend(check.test.position().map(|(_, cases)| format!(", {cases} cases")));
        let name = format!("{:016x}.checkpoint", Digest::new().bytes(owner.as_bytes()).finish());
        let path = if path.is_dir() { path.join(name) } else { path.clone() };
        let checkpoint = Self { path, owner, due: Instant::now() + INTERVAL };
        // It is better to hear of a path that cannot be written now than after the first hour.
        let is_writable =
            File::create(checkpoint.draft()).and_then(|_| fs::remove_file(checkpoint.draft()));
        is_writable.map_err(|error| checkpoint.cannot("write", &error))?;
        Ok(Some(checkpoint))
    }

    pub(super) fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// The stored state, or `None` if there is no file.
    pub(super) fn load(&self) -> Result<Option<State>, Failure> {
        let bytes = match fs::read(&self.path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(self.cannot("read", &error)),
        };
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<_> = text.lines().collect();
        let damaged = || self.refuse("is damaged, or is not a checkpoint");
        let version =
            lines.first().and_then(|line| line.strip_prefix(MAGIC)).ok_or_else(damaged)?;
        if version != VERSION && version.parse::<u32>().is_ok() {
            return Err(self.refuse(&format!("has version {version}, which needs a newer raddle")));
        }
        let &[header, owner, numbers, sum] = &lines[..] else { return Err(damaged()) };
        if sum != checksum([header, owner, numbers]) {
            return Err(damaged());
        }
        if owner != self.owner {
            return Err(self.refuse(&format!(
                "belongs to another test, or to this one before it changed:\n  \
                 stored: {owner}\n  this:   {}\nTests can share a checkpoint that is a directory",
                self.owner
            )));
        }
        let mut numbers = numbers.split(' ').map_while(|number| number.parse().ok());
        decode(&mut numbers).map(Some).ok_or_else(damaged)
    }

    /// Replaces the file in one step, so that a kill leaves either the old one or the new.
    pub(super) fn save(&mut self, state: &State) -> Result<(), Failure> {
        let started = Instant::now();
        let numbers = encode(state).iter().map(u64::to_string).collect::<Vec<_>>().join(" ");
        let header = format!("{MAGIC}{VERSION}");
        let lines = [&header, &self.owner, &numbers].map(String::as_str);
        let text = format!("{}\n{}\n", lines.join("\n"), checksum(lines));
        let write = || {
            let mut file = File::create(self.draft())?;
            file.write_all(text.as_bytes())?;
            file.sync_all()?;
            fs::rename(self.draft(), &self.path)
        };
        write().map_err(|error| self.cannot("write", &error))?;
        self.due = Instant::now() + INTERVAL.max(started.elapsed() * RESTRAINT);
        Ok(())
    }

    /// Deletes the file of a search that is finished.
    pub(super) fn remove(&self) -> Result<(), Failure> {
        match fs::remove_file(&self.path) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(self.cannot("delete", &error)),
            _ => Ok(()),
        }
    }

    /// Where the next version is written. Checks that are given one file do not share it.
    fn draft(&self) -> PathBuf {
        let owner = Digest::new().bytes(self.owner.as_bytes()).finish();
        self.path.with_added_extension(format!("{owner:016x}.tmp"))
    }

    fn cannot(&self, verb: &str, error: &io::Error) -> Failure {
        Failure::misuse(format_args!(
            "cannot {verb} the checkpoint `{}`: {error}. Set `checkpoint` (RADDLE_CHECKPOINT) to a \
             file or a directory that can be written.",
            self.path.display()
        ))
    }

    fn refuse(&self, reason: &str) -> Failure {
        Failure::misuse(format_args!(
            "the checkpoint `{}` {reason}. Delete it to start afresh, or give another path.",
            self.path.display()
        ))
    }
}

fn checksum(lines: [&str; 3]) -> String {
    let digest =
        lines.iter().fold(Digest::new(), |digest, line| digest.bytes(line.as_bytes()).bytes(b"\n"));
    format!("{:016x}", digest.finish())
}

/// Tells apart the tests that start from one line, by the shape of their first run.
fn fingerprint(check: &Check<'_>) -> u64 {
    let mut runner = check.runner(Lessons::default());
    runner.run(&|| check.test.rehearse());
    Digest::new().numbers(runner.search().shape()).finish()
}

fn encode(state: &State) -> Vec<u64> {
    let Tally { executions, cut_off, redundant, shortcuts, reached, checked_memory } = &state.tally;
    let mut out = vec![*executions, *cut_off, *redundant, shortcuts.0, (*checked_memory).into()];
    out.extend([state.next_sample, state.coverage as u64, reached.len() as u64]);
    for label in reached {
        out.push(label.len() as u64);
        out.extend(label.bytes().map(u64::from));
    }
    out.push(state.lessons.iter().len() as u64);
    out.extend(state.lessons.iter().flat_map(|lesson| match lesson {
        Lesson::Spins => [0, 0],
        Lesson::PollsThreads => [1, 0],
        Lesson::EndlessLoop(Spot(spot)) => [2, spot],
        Lesson::ObservedCounts(Spot(spot)) => [3, spot],
        Lesson::SharesStacks => [4, 0],
    }));
    out.push(state.frames.len() as u64);
    out.extend(state.frames.iter().flat_map(Frame::encode));
    out
}

fn decode(numbers: &mut dyn Iterator<Item = u64>) -> Option<State> {
    let mut next = || numbers.next();
    let mut tally = Tally {
        executions: next()?,
        cut_off: next()?,
        redundant: next()?,
        shortcuts: Shortcuts(next()?),
        checked_memory: next()? == 1,
        ..Tally::default()
    };
    let next_sample = next()?;
    let coverages = [Coverage::Undivided, Coverage::Part, Coverage::WholeAfterAll];
    let coverage = *coverages.get(next()? as usize)?;
    for _ in 0..next()? {
        let bytes = (0..next()?).map(|_| next()?.try_into().ok()).collect::<Option<_>>()?;
        tally.reached.insert(String::from_utf8(bytes).ok()?);
    }
    let mut lessons = Lessons::default();
    for _ in 0..next()? {
        let (code, spot) = (next()?, Spot(next()?));
        let all = [
            Lesson::Spins,
            Lesson::PollsThreads,
            Lesson::EndlessLoop(spot),
            Lesson::ObservedCounts(spot),
            Lesson::SharesStacks,
        ];
        lessons.extend([*all.get(code as usize)?]);
    }
    let frames = (0..next()?).map(|_| Frame::decode(numbers)).collect::<Option<_>>()?;
    Some(State { lessons, tally, frames, next_sample, coverage })
}
