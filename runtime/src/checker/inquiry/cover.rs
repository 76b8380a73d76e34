//! A cheapest set that has an item from each of some sets, by branch and bound.

/// After this many branches, the best so far has to do.
const EFFORT: usize = 100_000;

struct Solver<'a> {
    sets: Vec<Vec<usize>>,
    costs: &'a [u32],
    chosen: Vec<usize>,
    /// By item: an earlier branch has dealt with every choice that has it.
    is_barred: Vec<bool>,
    best: Option<(u32, Vec<usize>)>,
    effort: usize,
}

/// Items are indices into `costs`. No set may be empty.
pub(super) fn cheapest(sets: &[Vec<usize>], costs: &[u32]) -> Vec<usize> {
    let mut sets = sets.to_vec();
    sets.sort_by_key(Vec::len);
    sets.iter_mut().for_each(|set| set.sort_by_key(|&item| (costs[item], item)));
    let is_barred = vec![false; costs.len()];
    let mut solver = Solver { sets, costs, chosen: Vec::new(), is_barred, best: None, effort: 0 };
    solver.branch(0);
    solver.best.map_or(Vec::new(), |(_, items)| items)
}

impl Solver<'_> {
    fn branch(&mut self, cost: u32) {
        self.effort += 1;
        let is_open = |set: &&Vec<usize>| !set.iter().any(|item| self.chosen.contains(item));
        let allowed =
            |set: &Vec<usize>| set.iter().copied().filter(|&it| !self.is_barred[it]).collect();
        let open: Vec<Vec<usize>> = self.sets.iter().filter(is_open).map(allowed).collect();
        let Some(floor) = self.floor(&open) else { return };
        if self.best.as_ref().is_some_and(|best| cost + floor >= best.0 || self.effort > EFFORT) {
            return;
        }
        let Some(smallest) = open.iter().min_by_key(|set| set.len()) else {
            self.best = Some((cost, self.chosen.clone()));
            return;
        };
        for &item in smallest {
            self.chosen.push(item);
            self.branch(cost + self.costs[item]);
            self.chosen.pop();
            self.is_barred[item] = true;
        }
        smallest.iter().for_each(|&item| self.is_barred[item] = false);
    }

    /// The least that `open` can cost: sets that share no item each need one of their own.
    fn floor(&self, open: &[Vec<usize>]) -> Option<u32> {
        let (mut is_counted, mut floor) = (vec![false; self.costs.len()], 0);
        for set in open {
            let least = self.costs[*set.first()?];
            if !set.iter().any(|&item| is_counted[item]) {
                floor += least;
                set.iter().for_each(|&item| is_counted[item] = true);
            }
        }
        Some(floor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::Dice;

    #[test]
    fn it_agrees_with_brute_force() {
        const ITEMS: usize = 8;
        let mut dice = Dice::new(0, 0);
        for _ in 0..300 {
            let costs: Vec<_> = (0..ITEMS).map(|_| 1 + dice.below(9) as u32).collect();
            let items = |mask: u64| Vec::from_iter((0..ITEMS).filter(|item| mask >> item & 1 == 1));
            let masks: Vec<_> =
                (0..6).map(|_| dice.below(256) & dice.below(256) | 1 << dice.below(8)).collect();
            let cost = |items: Vec<usize>| items.iter().map(|&item| costs[item]).sum::<u32>();
            let covers = (0..256).filter(|choice| masks.iter().all(|mask| mask & choice != 0));
            let sets: Vec<_> = masks.iter().map(|&mask| items(mask)).collect();
            let found = cheapest(&sets, &costs);
            assert!(sets.iter().all(|set| set.iter().any(|item| found.contains(item))));
            assert_eq!(Some(cost(found)), covers.map(items).map(cost).min());
        }
    }
}
