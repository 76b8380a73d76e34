//! An access to plain memory that is about to happen, and what kind of access it is.

use std::ptr;

use super::guards::NOT_INTERCEPTED;
use crate::execution::{self, Access};

/// What the code does with a place, as far as its syntax tells.
#[derive(Clone, Copy)]
pub enum Use {
    /// Copies it.
    Read,
    /// Assigns to it, or borrows it mutably.
    Write,
    /// Borrows it, which reads it unless it holds atomics or cells.
    Share,
    /// Calls a method with the name of one that changes a container of `std`'s.
    Mutate,
    /// Calls any other method.
    Call,
    /// Needs it to be allocated, and no more is known.
    Unknown,
}

impl Use {
    /// The strongest access that is certain, for a place of the named type.
    pub(super) fn access(self, type_name: &str) -> Access {
        match self {
            Self::Read => Access::Read,
            Self::Write => Access::Write,
            Self::Mutate if is_container(type_name) => Access::Write,
            Self::Share if is_frozen(type_name) => Access::Read,
            // A method of an array may use just one element, or none.
            Self::Mutate | Self::Call if is_frozen(type_name) && !type_name.starts_with('[') => {
                Access::Read
            }
            _ => Access::Touch,
        }
    }
}

/// The name and the generic arguments of a type of the standard library.
fn standard_type(type_name: &str) -> Option<(&str, &str)> {
    let (path, arguments) = type_name.split_once('<').unwrap_or((type_name, ""));
    let (root, _) = path.split_once(':')?;
    let (_, name) = path.rsplit_once(':')?;
    matches!(root, "core" | "alloc" | "std").then_some((name, arguments))
}

fn is_collection(name: &str) -> bool {
    matches!(name, "Vec" | "VecDeque" | "String" | "BTreeMap" | "BTreeSet" | "HashMap" | "HashSet")
}

fn is_container(type_name: &str) -> bool {
    standard_type(type_name)
        .is_some_and(|(name, _)| is_collection(name) || matches!(name, "Option" | "MaybeUninit"))
}

/// Whether no byte of the named type can change behind a shared reference.
///
/// Stable Rust has no bound for this, and generic code could not ask for one anyway. A name that
/// is not recognised only weakens the check.
fn is_frozen(type_name: &str) -> bool {
    let name = type_name.trim_start_matches('[');
    if name.starts_with(['&', '*']) || !name.contains(':') {
        return true;
    }
    standard_type(name).is_some_and(|(name, arguments)| match name {
        "Option" | "MaybeUninit" | "ManuallyDrop" => is_frozen(arguments),
        _ => {
            let name = name.trim_end_matches(|it: char| !it.is_alphabetic());
            is_collection(name) || matches!(name, "Box" | "NonNull")
        }
    })
}

/// An access that has yet to be reported. It holds no pointer, so a future that holds it is `Send`.
#[derive(Clone, Copy)]
pub struct Site {
    address: usize,
    size: usize,
    access: Access,
}

impl Site {
    /// No access at all.
    pub const NONE: Self = Self { address: 0, size: 0, access: Access::Touch };

    #[inline]
    pub(super) fn new(address: *const u8, size: usize, access: Access) -> Self {
        Self { address: address.expose_provenance(), size, access }
    }

    /// Checks the access.
    #[inline]
    #[track_caller]
    pub fn report(self) {
        if self.size != 0 && self.address != 0 {
            self.check();
        }
    }

    #[track_caller]
    fn check(self) {
        let address = ptr::with_exposed_provenance_mut(self.address);
        let copy = execution::plain_access(address, self.size, self.access);
        // The access goes to `address` regardless, which only a read can afford.
        if copy != address && self.access == Access::Write {
            execution::misuse(format!(
                "{NOT_INTERCEPTED} this writes to memory that outlives the execution, and raddle \
                 cannot undo it. Allocate the memory inside the test. For a `static mut`, put \
                 `#[raddle::instrument]` on it, or on a module around it and its users. For an \
                 `UnsafeCell` in a static, call its `get` under the attribute."
            ));
        }
    }

    /// Checks the access once the last argument of its call has been evaluated.
    #[inline]
    #[track_caller]
    pub fn after<T>(self, argument: T) -> T {
        self.report();
        argument
    }

    /// As [`Site::after`], where the argument says how many values are accessed.
    #[inline]
    #[track_caller]
    pub fn count(self, count: usize) -> usize {
        Self { size: self.size.saturating_mul(count), ..self }.after(count)
    }

    /// Whether the operand is a pointer that is accessed.
    #[inline]
    pub fn is_pointer(self) -> bool {
        self.address != 0
    }
}

#[cfg(test)]
mod tests {
    use std::any::type_name;
    use std::cell::UnsafeCell;
    use std::mem::MaybeUninit;
    use std::sync::atomic::AtomicU8;

    use super::is_frozen;

    #[test]
    fn only_types_without_cells_are_frozen() {
        assert!(is_frozen(type_name::<(u8, [f32; 2])>()));
        assert!(is_frozen(type_name::<Option<String>>()));
        assert!(is_frozen(type_name::<[MaybeUninit<*mut AtomicU8>; 2]>()));
        assert!(is_frozen(type_name::<Vec<AtomicU8>>()));
        assert!(!is_frozen(type_name::<Option<AtomicU8>>()));
        assert!(!is_frozen(type_name::<[UnsafeCell<Vec<u8>>]>()));
        assert!(!is_frozen(type_name::<(&u8, AtomicU8)>()));
        assert!(!is_frozen(type_name::<dyn Send>()));
    }
}
