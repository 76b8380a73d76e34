//! Relations between tasks.

/// A set of pairs of numbers below some size.
#[derive(Clone, Debug)]
pub(super) struct Relation(Vec<Vec<bool>>);

impl Relation {
    /// The transitive closure of `pairs`.
    pub(super) fn closure(size: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut rows = vec![vec![false; size]; size];
        pairs.into_iter().for_each(|(from, to)| rows[from][to] = true);
        for via in 0..size {
            let onwards = rows[via].clone();
            for row in rows.iter_mut().filter(|row| row[via]) {
                row.iter_mut().zip(&onwards).for_each(|(has, onward)| *has |= onward);
            }
        }
        Self(rows)
    }

    pub(super) fn has(&self, from: usize, to: usize) -> bool {
        self.0[from][to]
    }

    /// The pairs that no others imply, sorted.
    pub(super) fn reduction(&self) -> Vec<(usize, usize)> {
        let all = || 0..self.0.len();
        let is_direct = |&(from, to): &(usize, usize)| {
            self.has(from, to) && !all().any(|via| self.has(from, via) && self.has(via, to))
        };
        all().flat_map(|from| all().map(move |to| (from, to))).filter(is_direct).collect()
    }

    /// All numbers, each after those that are related to it. `Err` has one that lies on a cycle.
    pub(super) fn sorted(&self) -> Result<Vec<usize>, usize> {
        let mut all: Vec<_> = (0..self.0.len()).collect();
        if let Some(&cyclic) = all.iter().find(|&&it| self.has(it, it)) {
            return Err(cyclic);
        }
        all.sort_by_cached_key(|&to| self.0.iter().filter(|row| row[to]).count());
        Ok(all)
    }
}
