//! What an annotated item declares and imports. Scopes are ignored: each set covers the whole item.

use std::collections::{HashMap, HashSet};

use syn::{
    visit_mut::{self, VisitMut},
    Expr, ExprPath, Ident, Item, ItemUse, Local, Macro, Pat, PatIdent, PatType, Path,
    StaticMutability, Type, UseTree,
};

use crate::marker::Marker;

/// The names that are introduced anywhere inside one item.
#[derive(Default)]
pub(crate) struct Names {
    /// Variables and parameters.
    pub(crate) variables: HashSet<String>,
    /// For each variable, how many of its bindings may be of a raw pointer.
    doubts: HashMap<String, isize>,
    /// Functions, types, modules, statics and constants.
    pub(crate) items: HashSet<String>,
    /// Each `static mut`.
    pub(crate) mutable_statics: HashSet<String>,
    /// The full path of each import.
    pub(crate) imports: HashMap<String, Vec<String>>,
}

impl Names {
    /// Collects the names. The item is not changed; borrowing it mutably lets one visitor of
    /// syn's serve the whole crate.
    pub(crate) fn of(item: &mut Item) -> Self {
        let mut names = Self::default();
        names.visit_item_mut(item);
        names
    }

    /// Whether every variable of this name is visibly a reference or a `Box`.
    pub(crate) fn is_safe_pointer(&self, name: &str) -> bool {
        name == "self" || self.doubts.get(name) == Some(&0)
    }

    fn note_safe_pointer(&mut self, pattern: &Pat) {
        if let Pat::Ident(variable) = pattern {
            *self.doubts.entry(variable.ident.to_string()).or_default() -= 1;
        }
    }
}

impl VisitMut for Names {
    fn visit_item_mut(&mut self, item: &mut Item) {
        self.items.extend(declared(item).map(Ident::to_string));
        if Marker::on_item(item) != Some(Marker::Skip) {
            self.mutable_statics.extend(mutable_static(item));
            visit_mut::visit_item_mut(self, item);
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if let Some(mut arguments) = arguments(call) {
            self.visit_expr_mut(&mut arguments);
        }
    }

    fn visit_item_use_mut(&mut self, item: &mut ItemUse) {
        self.imports.extend(imports(&item.tree));
    }

    fn visit_pat_ident_mut(&mut self, pattern: &mut PatIdent) {
        self.variables.insert(pattern.ident.to_string());
        *self.doubts.entry(pattern.ident.to_string()).or_default() += 1;
        visit_mut::visit_pat_ident_mut(self, pattern);
    }

    fn visit_pat_type_mut(&mut self, typed: &mut PatType) {
        match &*typed.ty {
            Type::Reference(_) => self.note_safe_pointer(&typed.pat),
            Type::Path(ty) if starts_with_box(&ty.path) => self.note_safe_pointer(&typed.pat),
            _ => {}
        }
        visit_mut::visit_pat_type_mut(self, typed);
    }

    fn visit_local_mut(&mut self, local: &mut Local) {
        if local.init.as_ref().is_some_and(|init| makes_box(&init.expr)) {
            self.note_safe_pointer(&local.pat);
        }
        visit_mut::visit_local_mut(self, local);
    }
}

/// The arguments of a macro as an array expression, if they read as one.
pub(crate) fn arguments(call: &Macro) -> Option<Expr> {
    let tokens = &call.tokens;
    syn::parse2(quote::quote!([#tokens])).ok()
}

fn starts_with_box(path: &Path) -> bool {
    path.segments.first().is_some_and(|first| first.ident == "Box")
}

fn makes_box(expr: &Expr) -> bool {
    let Expr::Call(call) = expr else { return false };
    let Expr::Path(ExprPath { path, .. }) = &*call.func else { return false };
    let is_named = |name| path.segments.last().is_some_and(|last| last.ident == name);
    starts_with_box(path) && ["new", "from", "from_raw", "default"].into_iter().any(is_named)
}

/// The name that an item declares.
pub(crate) fn declared(item: &Item) -> Option<&Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Mod(item) => Some(&item.ident),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

/// The name of an item that is a `static mut`.
pub(crate) fn mutable_static(item: &Item) -> Option<String> {
    match item {
        Item::Static(item) if matches!(item.mutability, StaticMutability::Mut(_)) => {
            Some(item.ident.to_string())
        }
        _ => None,
    }
}

/// Each name that a `use` brings in, with its full path. A glob has the name `*`.
pub(crate) fn imports(tree: &UseTree) -> Vec<(String, Vec<String>)> {
    match tree {
        UseTree::Name(leaf) => vec![(leaf.ident.to_string(), vec![leaf.ident.to_string()])],
        UseTree::Rename(leaf) => vec![(leaf.rename.to_string(), vec![leaf.ident.to_string()])],
        UseTree::Glob(_) => vec![("*".to_owned(), Vec::new())],
        UseTree::Group(group) => group.items.iter().flat_map(imports).collect(),
        UseTree::Path(parent) => {
            let mut found = imports(&parent.tree);
            for (name, path) in &mut found {
                path.retain(|segment| segment != "self");
                path.insert(0, parent.ident.to_string());
                if name == "self" {
                    *name = parent.ident.to_string();
                }
            }
            found
        }
    }
}

/// Whether a name is that of one of the standard library's crates.
pub(crate) fn is_standard_crate(name: &str) -> bool {
    matches!(name, "std" | "core" | "alloc")
}

/// Whether a name is that of a type through which `std` lets threads synchronise, `Arc` aside.
pub(crate) fn is_sync_type(name: &str) -> bool {
    const TYPES: &[&str] =
        &["Mutex", "RwLock", "Condvar", "Barrier", "Once", "OnceLock", "LazyLock"];
    name.starts_with("Atomic") || TYPES.contains(&name)
}

/// Whether a name is written as those of statics and constants are.
pub(crate) fn is_screaming(name: &str) -> bool {
    name.starts_with(char::is_uppercase) && !name.contains(char::is_lowercase)
}
