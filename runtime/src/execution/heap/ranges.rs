//! Finding the range that an address lies in.

use std::collections::BTreeMap;
use std::ops::Range;

/// How many ranges are searched one by one. Most runs have no more.
const RECENT: usize = 32;

/// Disjoint ranges of addresses, each with a value.
pub(super) struct RangeMap<V> {
    recent: Vec<(Range<usize>, V)>,
    /// The end and the value, by the start.
    older: BTreeMap<usize, (usize, V)>,
}

impl<V> Default for RangeMap<V> {
    fn default() -> Self {
        Self { recent: Vec::new(), older: BTreeMap::new() }
    }
}

impl<V: Copy> RangeMap<V> {
    #[inline]
    pub(super) fn insert(&mut self, range: Range<usize>, value: V) {
        if self.recent.len() == RECENT {
            let recent = self.recent.drain(..);
            self.older.extend(recent.map(|(range, value)| (range.start, (range.end, value))));
        }
        self.recent.push((range, value));
    }

    #[inline]
    pub(super) fn get(&self, address: usize) -> Option<V> {
        let is_in =
            |range: &Range<usize>| address.wrapping_sub(range.start) < range.end - range.start;
        if let Some(&(_, value)) = self.recent.iter().rfind(|(range, _)| is_in(range)) {
            return Some(value);
        }
        let (_, &(end, value)) = self.older.range(..=address).next_back()?;
        (address < end).then_some(value)
    }

    pub(super) fn remove(&mut self, start: usize) {
        self.recent.retain(|(range, _)| range.start != start);
        self.older.remove(&start);
    }

    pub(super) fn len(&self) -> usize {
        self.recent.len() + self.older.len()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.recent.clear();
        if !self.older.is_empty() {
            self.older.clear();
        }
    }
}
