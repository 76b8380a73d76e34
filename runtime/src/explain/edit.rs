//! The call in the source that a knob belongs to, and edits of its text.
//!
//! A site may also be a macro, or a `#[track_caller]` function of the user's. So a call counts only
//! if it has the name and the arguments that its knob leads one to expect.

use std::ops::Range;
use std::rc::Rc;

use super::report::{Edit, Place};
use super::source::{File, Sources};
use super::{imports, syntax};
use crate::execution::{Knob, Method, Target};
use crate::graph::Order;

/// A call of `fence`, or of a method of an atomic.
pub(super) struct AtomicCall {
    knob: Knob,
    place: Place,
    file: Rc<File>,
    offset: usize,
    /// The argument that holds the knob. For a new fence it is any ordering.
    argument: Range<usize>,
}

/// How many arguments the function `name` has besides the atomic, and which of them holds `knob`.
fn signature(name: &str, knob: Knob) -> Option<(usize, usize)> {
    use Target::{Fence, Load, Store, Update};
    let (count, orderings): (_, &[_]) = match (knob.method, name) {
        (Method::Update, "fetch_update" | "try_update" | "update") => {
            (3, &[(Update, 0), (Load, 1)])
        }
        (Method::CompareAndSwap, "compare_and_swap") => (3, &[(Update, 2)]),
        (Method::Update | Method::CompareAndSwap, _) => return None,
        (_, "compare_exchange" | "compare_exchange_weak") => (4, &[(Update, 2), (Load, 3)]),
        (_, "fence") => (1, &[(Fence, 0)]),
        (_, "load") => (1, &[(Load, 0)]),
        (_, "store") => (2, &[(Store, 1)]),
        (_, "fetch_not") => (1, &[(Update, 0)]),
        _ if name == "swap" || name.starts_with("fetch_") => (2, &[(Update, 1)]),
        _ => return None,
    };
    let holds_it = |it: &&(Target, _)| it.0 == knob.target || knob.target.is_new_fence();
    Some((count, orderings.iter().find(holds_it)?.1))
}

impl Sources {
    pub(super) fn call_of(&self, knob: Knob) -> Option<AtomicCall> {
        let place = self.place(knob.site);
        let (file, offset) = self.find(&place)?;
        let call = syntax::call_at(&file.text, offset)?;
        let (count, index) = signature(call.name, knob)?;
        let is_method = file.text[..offset].trim_end().ends_with('.');
        let arguments = call.arguments.get(usize::from(!is_method && call.name != "fence")..)?;
        let argument = arguments.get(index).filter(|_| arguments.len() == count)?.clone();
        Some(AtomicCall { knob, place, file, offset, argument })
    }

    /// Whether `knob` is seen to be that of a single call.
    pub(crate) fn is_single(&self, knob: Knob) -> bool {
        self.call_of(knob).is_some()
    }

    /// Whether `knob` is for a new fence that cannot be a statement beside that of its access.
    pub(crate) fn is_awkward(&self, knob: Knob) -> bool {
        knob.target.is_new_fence() && self.call_of(knob).and_then(|it| it.statement()).is_none()
    }
}

impl AtomicCall {
    /// The text of its argument, if that is the knob's ordering by name, or a variable or a field
    /// that the file declares to be an ordering.
    pub(super) fn ordering(&self) -> Option<String> {
        let text = &self.file.text[self.argument.clone()];
        let name = text.rsplit(['.', ':']).next()?;
        let is_path = text.chars().all(|it| syntax::is_word(it) || ".:".contains(it));
        let is_ordering = name == format!("{:?}", self.knob.written)
            || syntax::is_declared_as(&self.file.text, name, "Ordering");
        (is_path && is_ordering).then(|| text.to_owned())
    }

    /// Its statement, if a fence beside that is in the knob's place.
    pub(super) fn statement(&self) -> Option<Range<usize>> {
        let is_beside =
            self.knob.method != Method::Update || self.knob.target == Target::FenceBefore;
        syntax::statement_at(&self.file.text, self.offset).filter(|_| is_beside)
    }

    pub(super) fn set_ordering(&self, order: Order) -> Option<Edit> {
        let old = self.ordering()?;
        let text = match old.strip_suffix(&format!("::{:?}", self.knob.written)) {
            Some(path) => format!("{path}::{order:?}"),
            None => imports::order_path(&self.file.text, self.offset, order),
        };
        let place = self.file.place(&self.place, self.argument.start);
        Some(Edit { place, length: old.chars().count(), text })
    }

    pub(super) fn add_fence(&self, order: Order) -> Option<Edit> {
        let (statement, source) = (self.statement()?, &self.file.text);
        let function = imports::fence_path(source, self.offset)?;
        let fence = format!("{function}({});", imports::order_path(source, self.offset, order));
        let indent = &source[syntax::line_start(source, statement.start)..statement.start];
        let newline = if source.contains("\r\n") { "\r\n" } else { "\n" };
        let (offset, text) = match self.knob.target {
            Target::FenceBefore => (statement.start, format!("{fence}{newline}{indent}")),
            _ => (statement.end, format!("{newline}{indent}{fence}")),
        };
        Some(Edit { place: self.file.place(&self.place, offset), length: 0, text })
    }
}
