//! Data races on plain memory.
//!
//! Each thread's latest read and write of every range of bytes is kept, and a new access must
//! happen after those that it conflicts with. Making a block counts as a write to all of it.

use std::panic::Location;

use super::current::{self, Current};
use super::hash::AddressMap;
use super::heap::{Claim, Place};
use super::{Execution, Fault, IS_WHOLE, Phase, Shortcut, Use};
use crate::graph::Site;

/// How memory is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Making a reference, which may lead to either or to neither. It races only with the
    /// allocation and the free.
    Touch,
    VolatileRead,
    VolatileWrite,
    AtomicRead,
    AtomicWrite,
    Allocate,
}

impl Access {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::VolatileRead => "volatile read",
            Self::VolatileWrite => "volatile write",
            Self::Touch => "borrow",
            Self::AtomicRead => "atomic read",
            Self::AtomicWrite => "atomic write",
            Self::Allocate => "allocation (a write)",
        }
    }

    #[inline]
    pub(crate) fn writes(self) -> bool {
        matches!(self, Self::Write | Self::VolatileWrite | Self::AtomicWrite)
    }

    #[inline]
    fn conflicts_with(self, plain: Self) -> bool {
        self != Self::Touch && plain != Self::Touch && (self.writes() || plain.writes())
    }

    /// Whether a race between the two is taken to be on purpose. A volatile read that may race is
    /// how programs read a value that they will validate afterwards.
    fn may_race_with(self, other: Self) -> bool {
        [self, other].contains(&Self::VolatileRead) || [self, other] == [Self::VolatileWrite; 2]
    }
}

/// Records are found by the line of this many bytes that they lie in.
const LINE: usize = 64;

/// The end of a chain of records.
const END: u32 = u32::MAX;

/// An access to some of the bytes of one line.
struct Record {
    bytes: u64,
    used: Use,
    next: u32,
}

/// The plain accesses of one run.
#[derive(Default)]
pub(super) struct History {
    records: Vec<Record>,
    lines: AddressMap<u32>,
}

impl History {
    pub(super) fn reset(&mut self) {
        self.records.clear();
        self.lines.clear();
    }

    pub(super) fn has_reads_or_writes(&self) -> bool {
        self.records.iter().any(|record| record.used.access != Access::Touch)
    }

    #[inline]
    fn on_line(&self, line: usize) -> impl Iterator<Item = (usize, &Record)> {
        let mut next = self.lines.get(&line).copied().unwrap_or(END);
        std::iter::from_fn(move || {
            let index = next as usize;
            let record = self.records.get(index)?;
            next = record.next;
            Some((index, record))
        })
    }

    /// Whether any of the `size` bytes at `start` have been read or written.
    pub(super) fn has_access(&self, start: usize, size: usize) -> bool {
        lines_of(start, size).any(|(line, bytes)| {
            self.on_line(line)
                .any(|(_, it)| it.bytes & bytes != 0 && it.used.access != Access::Touch)
        })
    }
}

/// The lines that `size` bytes at `start` lie in, each with a mask of those bytes.
#[inline]
pub(super) fn lines_of(start: usize, size: usize) -> impl Iterator<Item = (usize, u64)> {
    let end = start + size;
    (start / LINE..end.div_ceil(LINE)).map(move |line| {
        let from = start.saturating_sub(line * LINE);
        let to = (end - line * LINE).min(LINE);
        (line, (u64::MAX << from) & (u64::MAX >> (LINE - to)))
    })
}

/// Checks an access through a raw pointer, and returns the address to use for it.
#[track_caller]
pub(crate) fn plain_access(address: *mut u8, size: usize, access: Access) -> *mut u8 {
    let site = Location::caller();
    let checked = current::scrubbed(|current| {
        current.thread_mut().site = site;
        let place = current.heap.place_of_pointer(address, size, access);
        current.heap.claim(place, Claim::Raw);
        current.check_plain(place, size, access);
        place.bytes
    });
    checked.unwrap_or(address)
}

/// Checks a plain access to one of our own types, and returns the address to use for it.
pub(crate) fn object_access(address: *mut u8, size: usize, access: Access, site: Site) -> *mut u8 {
    let checked = current::scrubbed(|current| {
        current.thread_mut().site = site;
        let place = current.place_of_object(address, size);
        current.check_plain(place, size, access);
        place.bytes
    });
    checked.unwrap_or(address)
}

impl Execution {
    /// A plain access to the `size` bytes at `start` that `conflicts`, and does not happen before
    /// now.
    pub(super) fn unseen_plain_access(
        &self,
        start: usize,
        size: usize,
        conflicts: impl Fn(Access) -> bool,
    ) -> Option<Use> {
        lines_of(start, size).find_map(|(line, bytes)| {
            let records = self.plain.on_line(line).map(|(_, record)| record);
            let mut uses = records.filter(|record| record.bytes & bytes != 0).map(|it| it.used);
            uses.find(|used| conflicts(used.access) && !self.has_seen(used.at))
        })
    }

    /// An atomic access to the same bytes that races with a plain one.
    fn racing_atomic_access(&mut self, start: usize, size: usize, access: Access) -> Option<Use> {
        let end = start + size;
        if !lines_of(start, size).any(|(line, _)| self.bindings.may_lie_in(line)) {
            return None;
        }
        for word in start / 8..end.div_ceil(8) {
            let from = start.max(word * 8);
            for location in self.bindings.overlapping(from, end.min(word * 8 + 8) - from) {
                let Some(binding) = self.bindings.get_mut(location) else { continue };
                binding.is_suspect = true;
                let racing = self.unseen_access(location, |it| access.writes() || it.writes());
                if racing.is_some() {
                    return racing;
                }
            }
        }
        None
    }

    /// Records an access to the `bytes` of one `line`, unless it races with one that is returned.
    #[inline]
    fn record(&mut self, line: usize, bytes: u64, access: Access) -> Option<Use> {
        let (thread, mut outdated) = (self.running, None);
        for (index, record) in self.plain.on_line(line).filter(|(_, it)| it.bytes & bytes != 0) {
            if record.used.at.thread == thread {
                // A write stands for the thread's earlier accesses to the same bytes.
                if record.bytes & !bytes == 0
                    && (record.used.access == access || access == Access::Write)
                {
                    outdated = Some(index);
                }
            } else if access.conflicts_with(record.used.access) && !self.has_seen(record.used.at) {
                if !access.may_race_with(record.used.access) {
                    return Some(record.used);
                }
                self.shortcuts.take(Shortcut::VolatileRace);
            }
        }
        let used = Use { access, at: self.now() };
        let History { records, lines } = &mut self.plain;
        match outdated {
            Some(index) => (records[index].bytes, records[index].used) = (bytes, used),
            None => {
                let next = lines.insert(line, records.len() as u32).unwrap_or(END);
                records.push(Record { bytes, used, next });
            }
        }
        None
    }
}

impl Current {
    /// Fails the run if the access is a race or a use after free, and records it if it is plain.
    #[inline]
    pub(super) fn check_plain(&mut self, place: Place, size: usize, access: Access) {
        if self.phase != Phase::Exploring || size == 0 {
            return;
        }
        self.tick();
        if self.journal.is_some() {
            self.journal_plain(place.bytes.addr(), size, access);
        }
        if self.heap.is_freed(place) || !self.has_seen_allocation(place) {
            let fault = self.fault_of_block(place, Use { access, at: self.now() });
            return fault.into_iter().for_each(|fault| self.fail(fault));
        }
        let start = place.bytes.addr();
        let racing = match access {
            Access::AtomicRead | Access::AtomicWrite => {
                self.unseen_plain_access(start, size, |plain| {
                    access.conflicts_with(plain) && !access.may_race_with(plain)
                })
            }
            _ => self.check_and_record(place, size, access),
        };
        #[cfg(raddle_whole)]
        let racing = racing.filter(|_| !self.is_allowed_race());
        if let Some(earlier) = racing {
            let later = Use { access, at: self.now() };
            self.fail(Fault::DataRace { earlier, later });
        }
    }

    #[inline]
    fn check_and_record(&mut self, place: Place, size: usize, access: Access) -> Option<Use> {
        self.note_use_in_destructor(place);
        self.heap.note_plain_access(place);
        // Whatever comes before the first spawn happens before all that other threads do.
        if IS_WHOLE && self.threads.len() == 1 {
            return None;
        }
        let start = place.bytes.addr();
        // A touch only has to be found by the free of its block, so one byte stands for it.
        for (line, bytes) in lines_of(start, if access == Access::Touch { 1 } else { size }) {
            if let Some(racing) = self.record(line, bytes, access) {
                return Some(racing);
            }
        }
        let may_race = !matches!(access, Access::Touch | Access::VolatileRead)
            && self.heap.has_locations(place);
        may_race.then(|| self.racing_atomic_access(start, size, access)).flatten()
    }
}

/// How many events the calling model thread has run. While that stays the same, an access that it
/// has made need not be checked again.
#[inline]
pub(crate) fn events_run() -> u32 {
    current::borrow().map_or(0, |current| current.thread().done())
}
