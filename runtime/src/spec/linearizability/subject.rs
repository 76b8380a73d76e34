//! The structure and its model, with their types erased.

use std::any::Any;
use std::fmt::Debug;
use std::panic::Location;

use crate::graph::Site;

/// What a call returns.
pub(super) trait Returned: Any + Debug + Send {
    fn equals(&self, other: &dyn Returned) -> bool;
}

impl<T: PartialEq + Debug + Send + 'static> Returned for T {
    fn equals(&self, other: &dyn Returned) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }
}

/// An operation, with one of its arguments.
pub(super) struct Operation {
    pub(super) name: String,
    /// As it is shown. `None` stands for a fresh number in each call.
    pub(super) argument: Option<String>,
    /// Where it was declared.
    pub(super) site: Site,
}

impl Operation {
    #[track_caller]
    pub(super) fn new(name: &str, argument: Option<String>) -> Self {
        Self { name: name.to_owned(), argument, site: Location::caller() }
    }
}

/// One use of an operation.
#[derive(Clone, Copy)]
pub(super) struct Call {
    /// An index into the operations.
    pub(super) operation: usize,
    /// Its number, if the operation takes a fresh one.
    pub(super) fresh: usize,
    pub(super) thread: usize,
}

/// Makes calls on one structure.
pub(super) type Client<'a> = dyn Fn(Call) -> Box<dyn Returned> + Sync + 'a;

/// What a run needs of the structure and of its model.
pub(super) trait Subject: Sync {
    /// Lends a new structure to `work`.
    fn with_structure(&self, work: &mut dyn FnMut(&Client<'_>));

    /// What a new model returns from `call`, after the `earlier` ones.
    fn predict(&self, earlier: &mut dyn Iterator<Item = Call>, call: Call) -> Box<dyn Returned>;
}

type OnStructure<'a, S> = Box<dyn Fn(&S, usize) -> Box<dyn Returned> + Sync + 'a>;
type OnModel<'a, M> = Box<dyn Fn(&mut M, usize) -> Box<dyn Returned> + Sync + 'a>;

pub(super) struct Twins<'a, S, M> {
    new_structure: Box<dyn Fn() -> S + Sync + 'a>,
    new_model: Box<dyn Fn() -> M + Sync + 'a>,
    operations: Vec<Operation>,
    /// For each of the operations.
    code: Vec<(OnStructure<'a, S>, OnModel<'a, M>)>,
}

impl<'a, S, M> Twins<'a, S, M> {
    pub(super) fn new(
        structure: impl Fn() -> S + Sync + 'a,
        model: impl Fn() -> M + Sync + 'a,
    ) -> Self {
        let (new_structure, new_model) = (Box::new(structure), Box::new(model));
        Self { new_structure, new_model, operations: Vec::new(), code: Vec::new() }
    }

    pub(super) fn add<R: Returned>(
        &mut self,
        operation: Operation,
        structure: impl Fn(&S, usize) -> R + Sync + 'a,
        model: impl Fn(&mut M, usize) -> R + Sync + 'a,
    ) {
        self.operations.push(operation);
        self.code.push((
            Box::new(move |it, fresh| Box::new(structure(it, fresh))),
            Box::new(move |it, fresh| Box::new(model(it, fresh))),
        ));
    }

    pub(super) fn operations(&self) -> &[Operation] {
        &self.operations
    }
}

impl<S: Sync, M> Subject for Twins<'_, S, M> {
    fn with_structure(&self, work: &mut dyn FnMut(&Client<'_>)) {
        let structure = (self.new_structure)();
        work(&|call| self.code[call.operation].0(&structure, call.fresh));
    }

    fn predict(&self, earlier: &mut dyn Iterator<Item = Call>, call: Call) -> Box<dyn Returned> {
        let mut model = (self.new_model)();
        let mut make = |call: Call| self.code[call.operation].1(&mut model, call.fresh);
        // The structure's results last until the end too, which a guard or an `Arc` can tell.
        let _results: Vec<_> = earlier.map(&mut make).collect();
        make(call)
    }
}
