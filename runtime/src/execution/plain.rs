//! Data races on plain memory.
//!
//! Each thread's latest read and write of every range of bytes is kept, and a new access must
//! happen after those that it conflicts with. Making a block counts as a write to all of it.

use std::panic::Location;

use super::current::{self, Current};
use super::hash::AddressMap;
use super::heap::{Claim, Place};
use super::{Execution, Fault, Phase, Use};
use crate::graph::Site;

/// How memory is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Making a reference, which may lead to either or to neither. It races only with the
    /// allocation and the free.
    Touch,
    AtomicRead,
    AtomicWrite,
    Allocate,
}

impl Access {
    fn conflicts_with(self, plain: Self) -> bool {
        match self {
            Self::Write | Self::AtomicWrite => plain != Self::Touch,
            Self::Read | Self::AtomicRead => plain == Self::Write,
            Self::Touch | Self::Allocate => false,
        }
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

    fn on_line(&self, line: usize) -> impl Iterator<Item = (usize, &Record)> {
        let mut next = self.lines.get(&line).copied().unwrap_or(END);
        std::iter::from_fn(move || {
            let index = next as usize;
            let record = self.records.get(index)?;
            next = record.next;
            Some((index, record))
        })
    }

    fn record(&mut self, line: usize, bytes: u64, used: Use) {
        let is_outdated = |(_, record): &(usize, &Record)| {
            (record.bytes, record.used.access, record.used.at.thread)
                == (bytes, used.access, used.at.thread)
        };
        let outdated = self.on_line(line).find(is_outdated).map(|(index, _)| index);
        if let Some(index) = outdated {
            self.records[index].used = used;
        } else {
            let next = self.lines.insert(line, self.records.len() as u32).unwrap_or(END);
            self.records.push(Record { bytes, used, next });
        }
    }
}

/// The lines that `size` bytes at `start` lie in, each with a mask of those bytes.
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
    fn racing_atomic_access(&self, place: Place, size: usize, access: Access) -> Option<Use> {
        let (start, end) = (place.bytes.addr(), place.bytes.addr() + size);
        (start / 8..end.div_ceil(8)).find_map(|word| {
            let from = start.max(word * 8);
            let len = end.min(word * 8 + 8) - from;
            self.atomics.overlapping(place.bytes.with_addr(from), len as u8).find_map(|location| {
                self.unseen_access(location, |event| access == Access::Write || event.writes())
            })
        })
    }
}

impl Current {
    /// Fails the run if the access is a race or a use after free, and records it if it is plain.
    pub(super) fn check_plain(&mut self, place: Place, size: usize, access: Access) {
        if self.phase != Phase::Exploring || size == 0 {
            return;
        }
        let later = Use { access, at: self.now() };
        if let Some(fault) = self.fault_of_block(place, later) {
            return self.fail(fault);
        }
        let start = place.bytes.addr();
        let is_plain = matches!(access, Access::Read | Access::Write);
        let mut racing = None;
        if self.heap.has_plain_accesses(place) {
            racing = self.unseen_plain_access(start, size, |plain| access.conflicts_with(plain));
        }
        if is_plain && self.heap.has_locations(place) {
            racing = racing.or_else(|| self.racing_atomic_access(place, size, access));
        }
        if let Some(earlier) = racing {
            return self.fail(Fault::DataRace { earlier, later });
        }
        if is_plain || access == Access::Touch {
            self.note_use_in_destructor(place);
            self.heap.note_plain_access(place);
            // A touch only has to be found by the free of its block, so one byte stands for it.
            for (line, bytes) in lines_of(start, if is_plain { size } else { 1 }) {
                self.plain.record(line, bytes, later);
            }
        }
    }
}
