//! Names for threads, locations and pointers, taken from the source where it has them.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::source::Sources;
use super::syntax::{self, Receiver};
use crate::execution::{Evidence, Format, Label};
use crate::graph::{Event, EventId, LocationId, Site, ThreadId};

pub(super) struct Names {
    threads: BTreeMap<ThreadId, String>,
    locations: BTreeMap<LocationId, String>,
    /// What each line calls the channel, the `Condvar` or the like that it uses.
    objects: BTreeMap<(Site, &'static str), Option<String>>,
    /// The addresses that have been shown, each with its number.
    pointers: RefCell<HashMap<u64, usize>>,
}

impl Names {
    /// Names all threads, and the locations of `events`.
    pub(super) fn new(evidence: &Evidence, sources: &Sources, events: &[EventId]) -> Self {
        let mut objects = BTreeMap::new();
        for &id in events.iter().filter(|&&id| evidence.graph[id].is_access()) {
            let (site, label) = (evidence.graph[id].site, evidence.label(id));
            if !is_one_word(label) {
                let name = || Some(receiver(sources, site, label)?.name);
                objects.entry((site, label.owner())).or_insert_with(name);
            }
        }
        Self {
            objects,
            threads: name_threads(evidence, sources),
            locations: name_locations(evidence, sources, events),
            pointers: RefCell::default(),
        }
    }

    pub(super) fn thread(&self, thread: ThreadId) -> &str {
        self.threads.get(&thread).map_or("a thread", String::as_str)
    }

    pub(super) fn location(&self, location: LocationId) -> &str {
        self.locations.get(&location).map_or("an atomic", String::as_str)
    }

    /// What `access`, which has this `label`, acts on.
    pub(super) fn object(&self, access: &Event, label: &Label) -> &str {
        let at_site = self.objects.get(&(access.site, label.owner())).and_then(Option::as_deref);
        at_site.unwrap_or_else(|| self.location(access.location))
    }

    /// `value`, as an access of `size` bytes with this `format` takes it.
    pub(super) fn value(&self, format: Format, size: u8, value: u64) -> String {
        /// Where 64-bit systems put heaps and stacks. An integer in there is a pointer.
        const ADDRESSES: std::ops::Range<u64> = 0x5500_0000_0000..0x8000_0000_0000;
        const TAG: u64 = 0b111;
        let unused_bits = 64 - 8 * u32::from(size);
        match format {
            Format::Method(_) | Format::Lock(_) => String::new(),
            Format::Bool => (value != 0).to_string(),
            Format::Pointer if value == 0 => "null".to_owned(),
            Format::Pointer if value <= TAG => format!("null+{value}"),
            _ if format == Format::Pointer || ADDRESSES.contains(&value) => {
                let mut pointers = self.pointers.borrow_mut();
                let next = pointers.len() + 1;
                match (pointers.entry(value & !TAG).or_insert(next), value & TAG) {
                    (number, 0) => format!("ptr{number}"),
                    (number, tag) => format!("ptr{number}+{tag}"),
                }
            }
            Format::Signed => ((value << unused_bits) as i64 >> unused_bits).to_string(),
            _ => value.to_string(),
        }
    }
}

/// A thread goes by the name that it was given, or by the variable that holds its handle.
fn name_threads(evidence: &Evidence, sources: &Sources) -> BTreeMap<ThreadId, String> {
    let own_name = |thread: ThreadId| {
        evidence.threads[thread.index()].name.clone().or_else(|| {
            let spawn = &evidence.graph[evidence.graph.spawn_of(thread)];
            let (file, offset) = sources.find(&sources.place(spawn.site))?;
            syntax::binding_at(&file.text, offset).map(str::to_owned)
        })
    };
    let spawned = evidence.thread_ids().filter(|&thread| thread != ThreadId::MAIN);
    let names: Vec<_> = spawned.map(|thread| (thread, own_name(thread))).collect();
    let is_unique = |name| names.iter().filter(|(_, other)| other == name).count() == 1;
    let named = names.iter().map(|(thread, name)| match name {
        Some(text) if is_unique(name) => {
            (*thread, format!("thread '{}'", text.replace(char::is_control, " ")))
        }
        _ => (*thread, format!("thread {}", thread.index())),
    });
    named.chain([(ThreadId::MAIN, "main".to_owned())]).collect()
}

/// A location goes by the name that it was given, by what the source calls it, or else by its type.
/// Namesakes get letters.
fn name_locations(
    evidence: &Evidence,
    sources: &Sources,
    events: &[EventId],
) -> BTreeMap<LocationId, String> {
    let (mut seen, mut order) = (BTreeSet::new(), Vec::new());
    let mut receivers = BTreeMap::<LocationId, Vec<Receiver>>::new();
    for &id in events.iter().filter(|&&id| evidence.graph[id].is_access()) {
        let (event, label) = (&evidence.graph[id], evidence.label(id));
        let known = receivers.entry(event.location).or_insert_with(|| {
            order.push((event.location, label));
            Vec::new()
        });
        if seen.insert((event.location, event.site.line(), event.site.column())) {
            known.extend(
                receiver(sources, event.site, label).filter(|_| label.owner() != "channel"),
            );
        }
    }
    let mut bearers = HashMap::<&str, BTreeSet<LocationId>>::new();
    for (&location, known) in &receivers {
        known.iter().for_each(|it| _ = bearers.entry(&it.name).or_default().insert(location));
    }
    let best = |location: &LocationId| {
        let merit = |it: &&Receiver| {
            (it.is_declared, bearers[&*it.name].len() == 1, Reverse(it.name.len()))
        };
        let given = evidence.names.iter().find(|it| it.0 == *location).map(|it| &it.1);
        let written = || receivers[location].iter().rev().max_by_key(merit).map(|it| &it.name);
        given.or_else(written).map(String::as_str)
    };
    let names: Vec<_> = order.iter().map(|(at, label)| best(at).unwrap_or(label.owner())).collect();
    let mut totals = HashMap::<&str, usize>::new();
    let main_names = names.iter().zip(&order).filter(|(_, (_, label))| is_one_word(label));
    main_names.for_each(|(name, _)| *totals.entry(name).or_default() += 1);
    let mut counts = HashMap::<String, usize>::new();
    let tell_apart = |(&(location, label), name): (&(LocationId, &Label), &str)| {
        if !is_one_word(label) {
            return (location, name.to_owned());
        }
        let count = *counts.entry(name.to_owned()).and_modify(|count| *count += 1).or_insert(1);
        (
            location,
            if totals[name] > 1 { format!("{name}#{}", letters(count)) } else { name.to_owned() },
        )
    };
    order.iter().zip(names).map(tell_apart).collect()
}

/// `a` for 1, and `aa` for 27. A number could be taken for an index.
fn letters(number: usize) -> String {
    match number.checked_sub(1) {
        Some(index) => format!("{}{}", letters(index / 26), char::from(b'a' + (index % 26) as u8)),
        None => String::new(),
    }
}

/// Whether the location is all that there is to its object, so that another is another object.
fn is_one_word(label: &Label) -> bool {
    label.is_atomic() || ["Mutex", "RwLock"].contains(&label.subject)
}

/// What the source calls the object that is accessed at `site`, if that is the location itself.
fn receiver(sources: &Sources, site: Site, label: &Label) -> Option<Receiver> {
    let (file, offset) = sources.find(&sources.place(site))?;
    let called = syntax::call_at(&file.text, offset)?.name;
    let is_its_own = match label.format {
        Format::Method(method) | Format::Lock(method) => called.starts_with(method),
        _ => label.is_atomic(),
    };
    syntax::receiver_at(&file.text, offset).filter(|_| is_its_own)
}
