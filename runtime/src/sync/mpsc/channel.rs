//! The channel of model threads.
//!
//! A send takes the next number with an RMW on the channel's *level*, and then fills the *slot*
//! word of that number. The receiver waits on one slot after another. So it synchronises with
//! exactly the sends that it receives, and the executions of an unbounded channel differ only in
//! the order of their sends. The last sender to go marks the slot after the last message.
//!
//! What the level counts depends on the capacity:
//!
//! | Capacity | Level |
//! |---|---|
//! | unbounded | the messages ever sent |
//! | above zero | the messages not yet received |
//! | zero | one, plus the senders that wait, less the receiver if it waits |

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::mpsc::{TryRecvError, TrySendError};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::execution::{Format, Label, Unchecked};
use crate::graph::{Effect, Guard, Operation, Site};
use crate::sync::Word;

/// How reports word the accesses of one method: to the counts, and to the words of one message.
struct Labels {
    channel: Label,
    slot: Label,
}

const fn labels(method: &'static str) -> Labels {
    let format = Format::Method(method);
    let slot = Label { subject: "channel slot", format };
    Labels { channel: Label { subject: "channel", format }, slot }
}

const SEND: Labels = labels("send");
const TRY_SEND: Labels = labels("try_send");
const RECV: Labels = labels("recv");
const TRY_RECV: Labels = labels("try_recv");
const RECV_TIMEOUT: Labels = labels("recv_timeout");
const CLONE_SENDER: Labels = labels("clone_sender");
const DROP_SENDER: Labels = labels("drop_sender");
const DROP_RECEIVER: Labels = labels("drop_receiver");

/// The level once the receiver has gone. It is low, so that senders who wait for room wake up.
const CLOSED: u64 = 1;
/// One message, in the level.
const UNIT: u64 = 2;

/// The values of a slot. A receipt, which a sender without a buffer waits on, has the same.
const EMPTY: u64 = 0;
const DELIVERED: u64 = 1;
const HUNG_UP: u64 = 2;

const FILLED: Operation = Operation::load(Acquire).only_if(Guard::NotEqual, EMPTY);

/// How many messages may wait in a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Capacity {
    Unbounded,
    Bounded(u32),
    Zero,
}

/// How long an operation waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    None,
    Limited,
    Endless,
}

pub(super) struct Channel<T> {
    capacity: Capacity,
    level: Word,
    senders: Word,
    /// The lock only makes the type `Sync`, and is never held across an event.
    store: Mutex<Store<T>>,
}

/// What is kept in ordinary memory. Each use is ordered by events, so a replay finds it the same.
struct Store<T> {
    /// Changed right after an RMW on the level.
    sent: usize,
    /// Only the receiver uses this and the next.
    received: usize,
    has_seen_hang_up: bool,
    messages: BTreeMap<usize, T>,
}

impl<T> Channel<T> {
    /// A channel with one sender.
    pub(super) fn new(capacity: Capacity) -> Self {
        let level = Word::new(if capacity == Capacity::Zero { UNIT } else { 0 });
        let store =
            Store { sent: 0, received: 0, has_seen_hang_up: false, messages: BTreeMap::new() };
        Self { capacity, level, senders: Word::new(1), store: Mutex::new(store) }
    }

    fn store(&self) -> Unchecked<MutexGuard<'_, Store<T>>> {
        Unchecked::new(|| self.store.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn slot(&self, number: usize) -> &Word {
        Word::beside(std::ptr::from_ref(&self.level).addr(), number)
    }

    fn receipt(&self, number: usize) -> &Word {
        Word::beside(std::ptr::from_ref(&self.senders).addr(), number)
    }

    fn take_message(&self, number: usize) -> T {
        self.store().messages.remove(&number).expect("a message is taken once, after it is sent")
    }

    pub(super) fn send(
        &self,
        message: T,
        patience: Patience,
        site: Site,
    ) -> Result<(), TrySendError<T>> {
        let labels = if patience == Patience::None { &TRY_SEND } else { &SEND };
        let level = match self.raise_level(patience, labels, site) {
            Ok(level) => level,
            Err(level) if level & CLOSED == 0 => return Err(TrySendError::Full(message)),
            Err(_) => return Err(TrySendError::Disconnected(message)),
        };
        let number = {
            let mut store = self.store();
            let number = store.sent;
            store.sent += 1;
            store.messages.insert(number, message);
            number
        };
        fill(self.slot(number), DELIVERED, labels, site);
        let is_awaited = level == 0;
        if self.capacity == Capacity::Zero
            && !is_awaited
            && self.receipt(number).wait_at(FILLED, &labels.slot, site) == HUNG_UP
        {
            return Err(TrySendError::Disconnected(self.take_message(number)));
        }
        Ok(())
    }

    /// Makes room for a message. Returns the level that it found, as `Err` if there is none.
    fn raise_level(
        &self,
        patience: Patience,
        labels: &'static Labels,
        site: Site,
    ) -> Result<u64, u64> {
        let raise = Operation::new(Effect::Add, UNIT, Acquire);
        let below = |room: u32| raise.only_if(Guard::Below, u64::from(room) * UNIT);
        let level = match (self.capacity, patience) {
            (Capacity::Bounded(room), Patience::None) => {
                self.level.apply_at(below(room), &labels.channel, site)?
            }
            (Capacity::Bounded(room), _) => self.level.wait_at(below(room), &labels.channel, site),
            (Capacity::Zero, Patience::None) => {
                self.level.apply_at(below(1), &labels.channel, site)?
            }
            (Capacity::Zero | Capacity::Unbounded, _) => {
                let raise = raise.only_if(Guard::NotEqual, CLOSED).or_load(Acquire);
                self.level.apply_at(raise, &labels.channel, site)?
            }
        };
        if level & CLOSED != 0 {
            self.level.wait_at(Operation::new(Effect::Sub, UNIT, Relaxed), &labels.channel, site);
            return Err(level);
        }
        Ok(level)
    }

    pub(super) fn receive(&self, patience: Patience, site: Site) -> Result<T, TryRecvError> {
        let labels = match patience {
            Patience::None => &TRY_RECV,
            Patience::Limited => &RECV_TIMEOUT,
            Patience::Endless => &RECV,
        };
        let number = self.store().received;
        let filled = match self.capacity {
            Capacity::Zero if !self.store().has_seen_hang_up => {
                self.meet_sender(number, patience, labels, site)
            }
            _ => self.await_buffer(number, patience, labels, site),
        };
        match filled {
            EMPTY => return Err(TryRecvError::Empty),
            HUNG_UP => {
                self.store().has_seen_hang_up = true;
                return Err(TryRecvError::Disconnected);
            }
            _ => self.store().received += 1,
        }
        let message = self.take_message(number);
        if let Capacity::Bounded(_) = self.capacity {
            self.level.wait_at(Operation::new(Effect::Sub, UNIT, Release), &labels.channel, site);
        }
        Ok(message)
    }

    /// The value of the slot `number`, in a channel with a buffer.
    fn await_buffer(
        &self,
        number: usize,
        patience: Patience,
        labels: &'static Labels,
        site: Site,
    ) -> u64 {
        if patience != Patience::Endless {
            if let Ok(filled) = self.slot(number).apply_at(FILLED, &labels.slot, site) {
                return filled;
            }
            // A later send may have returned, and the channel must not seem empty after that.
            let gone = if self.capacity == Capacity::Unbounded { number as u64 } else { 0 };
            let later = Operation::load(Relaxed).only_if(Guard::AtLeast, (gone + 2) * UNIT);
            if self.level.apply_at(later, &labels.channel, site).is_err() {
                return EMPTY;
            }
        }
        self.slot(number).wait_at(FILLED, &labels.slot, site)
    }

    /// The value of the slot `number`, in a channel without a buffer.
    fn meet_sender(
        &self,
        number: usize,
        patience: Patience,
        labels: &'static Labels,
        site: Site,
    ) -> u64 {
        let mut lower = Operation::new(Effect::Sub, UNIT, Release);
        if patience == Patience::None {
            lower = lower.only_if(Guard::AtLeast, 2 * UNIT);
        }
        let level = self.level.apply_at(lower, &labels.channel, site);
        let sender_waits = level.is_ok_and(|level| level > UNIT);
        let withdraws = || {
            crate::execution::note_yield();
            let withdraw = Operation::new(Effect::Add, UNIT, Relaxed).only_if(Guard::Equal, 0);
            self.level.apply_at(withdraw, &labels.channel, site).is_ok()
        };
        if level.is_err() || patience == Patience::Limited && !sender_waits && withdraws() {
            let hung_up = Operation::load(Acquire).only_if(Guard::Equal, HUNG_UP);
            return self.slot(number).apply_at(hung_up, &labels.slot, site).unwrap_or(EMPTY);
        }
        let filled = self.slot(number).wait_at(FILLED, &labels.slot, site);
        if sender_waits {
            fill(self.receipt(number), DELIVERED, labels, site);
        }
        filled
    }

    pub(super) fn add_sender(&self, site: Site) {
        self.senders.wait_at(Operation::new(Effect::Add, 1, Relaxed), &CLONE_SENDER.channel, site);
    }

    pub(super) fn drop_sender(&self, site: Site) {
        if self.senders.wait_at(Operation::new(Effect::Sub, 1, AcqRel), &DROP_SENDER.channel, site)
            == 1
        {
            let sent = self.store().sent;
            fill(self.slot(sent), HUNG_UP, &DROP_SENDER, site);
        }
    }

    /// Closes the channel. The messages in it are dropped, or go back to senders that still wait.
    pub(super) fn drop_receiver(&self, site: Site) {
        self.level.wait_at(
            Operation::new(Effect::Swap, CLOSED, Release),
            &DROP_RECEIVER.channel,
            site,
        );
        let unreceived = {
            let store = self.store();
            store.received..store.sent
        };
        if self.capacity == Capacity::Zero {
            unreceived.for_each(|number| fill(self.receipt(number), HUNG_UP, &DROP_RECEIVER, site));
            return;
        }
        let messages = unreceived.map(|number| {
            self.slot(number).wait_at(FILLED, &DROP_RECEIVER.slot, site);
            self.take_message(number)
        });
        // Dropping them together drops them all, even if one panics.
        drop(messages.collect::<Vec<_>>());
    }
}

fn fill(word: &Word, value: u64, labels: &'static Labels, site: Site) {
    word.wait_at(Operation::new(Effect::Store, value, Release), &labels.slot, site);
}
