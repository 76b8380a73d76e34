//! The ways in which a client can order calls: the partial orders that extend program order.

use std::collections::BTreeSet;

/// A set of calls. They are numbered thread by thread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Calls(u32);

impl Calls {
    /// How many calls can be told apart.
    pub(super) const CAPACITY: usize = 16;

    pub(super) fn with(self, call: usize) -> Self {
        Self(self.0 | 1 << call)
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(super) fn contains(self, call: usize) -> bool {
        self.0 >> call & 1 == 1
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        (0..(u32::BITS - self.0.leading_zeros()) as usize).filter(move |&call| self.contains(call))
    }
}

impl FromIterator<usize> for Calls {
    fn from_iter<I: IntoIterator<Item = usize>>(calls: I) -> Self {
        calls.into_iter().fold(Self::default(), Self::with)
    }
}

/// For each call, the calls of other threads that it waits for. None is implied by the others.
pub(super) type Order = Vec<Calls>;

/// Every order of threads with these `lengths`, unless there are more than `limit`.
pub(super) fn all(lengths: &[usize], limit: usize) -> Option<Vec<Order>> {
    let threads: Vec<_> =
        lengths.iter().zip(0..).flat_map(|(&length, it)| vec![it; length]).collect();
    let previous = |call: usize| call.checked_sub(1).filter(|&it| threads[it] == threads[call]);
    // The orders grow by one last call at a time. Each has the whole past of the calls so far.
    let mut orders = BTreeSet::from([vec![None::<Calls>; threads.len()]]);
    for _ in &threads {
        let mut longer = BTreeSet::new();
        for pasts in &orders {
            let up_to = |call: usize| Some(pasts[call]?.with(call));
            for call in (0..pasts.len()).filter(|&call| pasts[call].is_none()) {
                let Some(own) = previous(call).map_or(Some(Calls::default()), up_to) else {
                    continue;
                };
                for past in unions(own, (0..pasts.len()).filter_map(up_to)) {
                    let mut pasts = pasts.clone();
                    pasts[call] = Some(past);
                    longer.insert(pasts);
                }
            }
            if longer.len() > limit {
                return None;
            }
        }
        orders = longer;
    }
    let waits = |pasts: Vec<Option<Calls>>| {
        let past = |call: usize| pasts[call].unwrap_or_default();
        let implied =
            |call| past(call).iter().map(past).fold(Calls::from_iter(previous(call)), Calls::union);
        (0..pasts.len()).map(|call| past(call).without(implied(call))).collect()
    };
    Some(orders.into_iter().map(waits).collect())
}

/// `base`, joined with each selection of `parts`.
fn unions(base: Calls, parts: impl Iterator<Item = Calls>) -> BTreeSet<Calls> {
    parts.fold(BTreeSet::from([base]), |sets, part| {
        sets.iter().flat_map(|&set| [set, set.union(part)]).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(lengths: &[usize]) -> usize {
        all(lengths, usize::MAX).unwrap().len()
    }

    #[test]
    fn single_calls_give_the_labelled_partial_orders() {
        assert_eq!([1, 2, 3, 4].map(|threads| count(&vec![1; threads])), [1, 3, 19, 219]);
    }

    /// An order of two chains is a pair of lattice paths that do not cross.
    #[test]
    fn two_threads_give_the_narayana_numbers() {
        assert_eq!(
            [[2, 1], [2, 2], [3, 2], [3, 3]].map(|lengths| count(&lengths)),
            [6, 20, 50, 175]
        );
    }

    #[test]
    fn a_limit_stops_the_enumeration() {
        assert!(all(&[4, 4, 4, 4], 1000).is_none());
    }
}
