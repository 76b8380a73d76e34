//! The search for a sequential order that gives a history's results.

use super::history::History;
use super::orders::Calls;
use super::subject::{Returned, Subject};

/// An `order` that fits so far, after which the model does not give `call` its result.
pub(super) struct DeadEnd {
    pub(super) order: Vec<usize>,
    pub(super) call: usize,
    pub(super) expected: Box<dyn Returned>,
}

/// An order of all calls that fits, and has each after its `pasts`. Each attempt that fails goes
/// to `give_up`.
pub(super) fn find(
    subject: &dyn Subject,
    history: &History<'_>,
    pasts: &[Calls],
    give_up: &mut dyn FnMut(DeadEnd),
) -> Option<Vec<usize>> {
    let calls = history.scenario.calls;
    let mut order = Vec::with_capacity(calls.len());
    // The lowest call that has yet to be tried after `order`.
    let mut untried = 0;
    while order.len() < calls.len() {
        let done = Calls::from_iter(order.iter().copied());
        let is_ready = |&call: &usize| !done.contains(call) && pasts[call].without(done).is_empty();
        let Some(call) = (untried..calls.len()).find(is_ready) else {
            untried = order.pop()? + 1;
            continue;
        };
        let expected = subject.predict(&mut order.iter().map(|&it| calls[it]), calls[call]);
        if expected.equals(&*history.results[call]) {
            order.push(call);
            untried = 0;
        } else {
            give_up(DeadEnd { order: order.clone(), call, expected });
            untried = call + 1;
        }
    }
    Some(order)
}
