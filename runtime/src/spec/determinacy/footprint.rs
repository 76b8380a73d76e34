//! What a task reads and writes.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::execution::{JournalEntry, Use};

/// The first read and the first write of each range of bytes that a task uses.
pub(super) struct Footprint {
    reads: Vec<JournalEntry>,
    writes: Vec<JournalEntry>,
    /// The writes that commute with each other.
    counts: Vec<JournalEntry>,
}

/// Two accesses to the same bytes, of which one or both write.
pub(super) struct Conflict {
    pub(super) bytes: Range<usize>,
    pub(super) uses: [Use; 2],
}

pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

impl Footprint {
    pub(super) fn new(journal: Vec<JournalEntry>) -> Self {
        let mut firsts = BTreeMap::new();
        for entry in journal {
            let key =
                (entry.bytes.start, entry.bytes.end, entry.used.access.writes(), entry.commutes);
            firsts.entry(key).or_insert(entry);
        }
        let (counts, others): (_, Vec<_>) = firsts.into_values().partition(|it| it.commutes);
        let (writes, reads) = others.into_iter().partition(|it| it.used.access.writes());
        Self { reads, writes, counts }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.reads.is_empty() && self.writes.is_empty()
    }

    pub(super) fn reads(&self, bytes: &Range<usize>) -> bool {
        self.reads.iter().any(|it| overlap(&it.bytes, bytes))
    }

    pub(super) fn writes(&self, bytes: &Range<usize>) -> bool {
        self.writes.iter().any(|it| overlap(&it.bytes, bytes))
    }

    /// A breach of Bernstein's conditions: neither task may write what the other reads or writes.
    pub(super) fn conflict(&self, other: &Self) -> Option<Conflict> {
        let pairs = [
            (&self.writes, &other.writes),
            (&self.writes, &other.reads),
            (&self.reads, &other.writes),
            (&self.counts, &other.writes),
            (&self.counts, &other.reads),
            (&self.writes, &other.counts),
            (&self.reads, &other.counts),
        ];
        pairs.into_iter().find_map(|(ours, theirs)| first_overlap(ours, theirs))
    }
}

/// Both lists are sorted by where their bytes start.
fn first_overlap<'a>(
    mut ours: &'a [JournalEntry],
    mut theirs: &'a [JournalEntry],
) -> Option<Conflict> {
    loop {
        let (a, b) = (ours.first()?, theirs.first()?);
        if overlap(&a.bytes, &b.bytes) {
            let bytes = a.bytes.start.max(b.bytes.start)..a.bytes.end.min(b.bytes.end);
            return Some(Conflict { bytes, uses: [a.used, b.used] });
        }
        let behind = if a.bytes.start < b.bytes.start { &mut ours } else { &mut theirs };
        behind.split_off_first();
    }
}
