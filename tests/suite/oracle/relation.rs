//! Binary relations over the events of one small graph, as bit matrices.

use std::ops::{BitAnd, BitOr};

type Row = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Relation {
    size: usize,
    rows: [Row; Row::BITS as usize],
}

impl Relation {
    pub(super) fn from_fn(size: usize, related: impl Fn(usize, usize) -> bool) -> Self {
        Self::from_rows(size, |a| (0..size).fold(0, |row, b| row | Row::from(related(a, b)) << b))
    }

    /// Relates each member of a set to itself.
    pub(super) fn identity_on(size: usize, is_member: impl Fn(usize) -> bool) -> Self {
        Self::from_rows(size, |a| Row::from(is_member(a)) << a)
    }

    fn from_rows(size: usize, row: impl Fn(usize) -> Row) -> Self {
        let mut rows = [0; Row::BITS as usize];
        for (a, slot) in rows[..size].iter_mut().enumerate() {
            *slot = row(a);
        }
        Self { size, rows }
    }

    pub(super) fn holds(&self, a: usize, b: usize) -> bool {
        self.rows[a] >> b & 1 == 1
    }

    /// The composition `self ; next`.
    pub(super) fn then(self, next: Self) -> Self {
        Self::from_rows(self.size, |a| {
            let (mut middles, mut row) = (self.rows[a], 0);
            while middles != 0 {
                row |= next.rows[middles.trailing_zeros() as usize];
                middles &= middles - 1;
            }
            row
        })
    }

    /// The transitive closure.
    pub(super) fn plus(self) -> Self {
        let longer = self | self.then(self);
        if longer == self { self } else { longer.plus() }
    }

    /// The reflexive closure.
    pub(super) fn optional(self) -> Self {
        self | Self::identity_on(self.size, |_| true)
    }

    pub(super) fn has_cycle(self) -> bool {
        let closure = self.plus();
        (0..self.size).any(|a| closure.holds(a, a))
    }
}

impl BitOr for Relation {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::from_rows(self.size, |a| self.rows[a] | other.rows[a])
    }
}

impl BitAnd for Relation {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::from_rows(self.size, |a| self.rows[a] & other.rows[a])
    }
}
