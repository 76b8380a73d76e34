//! Finding the range that an address lies in.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

/// How many ranges are searched one by one. Most runs have no more.
const RECENT: usize = 32;

const HINTS: usize = 256;

/// A list of disjoint ranges of addresses.
pub(super) struct Ranges {
    /// The start and the length of each.
    all: Vec<(usize, usize)>,
    /// The positions of the first `indexed` ranges, by their starts.
    older: BTreeMap<usize, u32>,
    indexed: usize,
    /// Where a similar address was last found. One run is much like the last, so these are kept.
    hints: [Cell<u32>; HINTS],
}

impl Default for Ranges {
    fn default() -> Self {
        Self {
            all: Vec::new(),
            older: BTreeMap::new(),
            indexed: 0,
            hints: [const { Cell::new(0) }; HINTS],
        }
    }
}

impl Ranges {
    #[inline]
    fn hint(&self, address: usize) -> &Cell<u32> {
        &self.hints[(address >> 4 ^ address >> 12) % HINTS]
    }

    #[inline]
    pub(super) fn push(&mut self, range: Range<usize>) {
        if self.all.len() - self.indexed == RECENT {
            self.index_recent();
        }
        self.hint(range.start).set(self.all.len() as u32);
        self.all.push((range.start, range.end - range.start));
    }

    #[cold]
    fn index_recent(&mut self) {
        let recent = self.all.iter().zip(0..).skip(self.indexed);
        self.older.extend(recent.map(|(&(start, _), position)| (start, position)));
        self.indexed = self.all.len();
    }

    #[inline]
    fn is_in(&self, position: u32, address: usize) -> bool {
        self.all
            .get(position as usize)
            .is_some_and(|&(start, len)| address.wrapping_sub(start) < len)
    }

    /// The position of the range that `address` lies in.
    #[inline]
    pub(super) fn find(&self, address: usize) -> Option<u32> {
        self.guess(address).or_else(|| self.search(address))
    }

    /// As [`find`](Self::find), if the hint is right.
    #[inline]
    pub(super) fn guess(&self, address: usize) -> Option<u32> {
        Some(self.hint(address).get()).filter(|&hint| self.is_in(hint, address))
    }

    fn search(&self, address: usize) -> Option<u32> {
        let older = || self.older.range(..=address).next_back().map(|(_, &position)| position);
        let is_in = |&position: &u32| self.is_in(position, address);
        let recent = (self.indexed as u32..self.all.len() as u32).rfind(is_in);
        let position = recent.or_else(|| older().filter(is_in))?;
        self.hint(address).set(position);
        Some(position)
    }

    /// Empties the range that `address` lies in. The others keep their positions.
    pub(super) fn remove(&mut self, address: usize) {
        if let Some(position) = self.find(address) {
            let (start, _) = std::mem::take(&mut self.all[position as usize]);
            self.older.remove(&start);
        }
    }

    /// Removes the range that begins at `start`. The others move.
    pub(super) fn take_out(&mut self, start: usize) {
        let others: Vec<_> = self.all.iter().copied().filter(|range| range.0 != start).collect();
        self.clear();
        others.into_iter().for_each(|(start, len)| self.push(start..start + len));
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.all.clear();
        if std::mem::take(&mut self.indexed) > 0 {
            self.older.clear();
        }
    }
}
