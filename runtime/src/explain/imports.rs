//! How a file can name an ordering and `fence`, going by its `use` items.

use super::syntax::{is_word, line_start, words};
use crate::graph::Order;

/// A `use` item that has to do with atomics.
struct Import<'a> {
    /// All between the keyword and the semicolon.
    tree: &'a str,
    is_in_scope: bool,
}

impl<'a> Import<'a> {
    /// Those of `text`, as seen from `offset`.
    fn all(text: &'a str, offset: usize) -> Vec<Self> {
        let import = |(at, keyword): (usize, &str)| {
            let before = text[line_start(text, at)..at].trim();
            let tree = text[at + keyword.len()..].split(';').next()?.trim();
            let is_item = before.is_empty() || before.starts_with("pub");
            let is_in_scope = text.get(at..offset).is_some_and(stays_in_scope);
            (is_item && tree.to_lowercase().contains("atomic"))
                .then_some(Self { tree, is_in_scope })
        };
        text.match_indices("use ").filter_map(import).collect()
    }

    /// Whether it may be where the file's atomic types come from.
    fn has_types(&self) -> bool {
        let is_other = |word| ["Ordering", "fence", "compiler_fence"].contains(&word);
        self.tree.contains("Atomic") || !words(self.tree).any(is_other)
    }

    fn root(&self) -> &'a str {
        self.tree.split(|it| !is_word(it)).find(|it| !it.is_empty()).unwrap_or_default()
    }
}

/// Whether `code` neither leaves the block that it begins in, nor may enter a module.
fn stays_in_scope(code: &str) -> bool {
    let step = |depth: usize, character| match character {
        '{' => Some(depth + 1),
        '}' => depth.checked_sub(1),
        _ => Some(depth),
    };
    let opens_module = |line: &str| line.contains('{') && words(line).any(|word| word == "mod");
    code.chars().try_fold(0, step).is_some() && !code.lines().any(opens_module)
}

/// A way to write `order` at `offset`.
pub(super) fn order_path(text: &str, offset: usize, order: Order) -> String {
    let has_all = |it: &Import<'_>| it.is_in_scope && it.tree.contains("Ordering::*");
    match Import::all(text, offset).iter().any(has_all) {
        true => format!("{order:?}"),
        false => format!("core::sync::atomic::Ordering::{order:?}"),
    }
}

/// A way to name, at `offset`, the `fence` that goes with the file's atomics. Another might not be
/// there, or not be checked.
pub(super) fn fence_path(text: &str, offset: usize) -> Option<String> {
    let imports = Import::all(text, offset);
    let roots: Vec<_> = imports.iter().filter(|it| it.has_types()).map(Import::root).collect();
    let has_fence = |it: &Import<'_>| {
        let is_named = words(it.tree).any(|word| word == "fence") && !it.tree.contains("fence as");
        is_named && it.is_in_scope && roots.contains(&it.root())
    };
    if imports.iter().any(has_fence) {
        return Some("fence".to_owned());
    }
    let root = roots.first().filter(|&first| roots.iter().all(|root| root == first))?;
    ["std", "core", "loom", "raddle"].contains(root).then(|| format!("{root}::sync::atomic::fence"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fence_comes_from_where_the_atomics_do() {
        let cases = [
            ("use std::sync::atomic::{AtomicU8, fence};", Some("fence")),
            ("use loom::{sync::{atomic::{AtomicU8, compiler_fence}}};", Some("loom::")),
            ("use std::sync::atomic::{AtomicU8, fence as barrier};", Some("std::")),
            (
                "use std::sync::atomic::{Ordering, fence};\nuse loom::sync::atomic::*;",
                Some("loom::"),
            ),
            ("mod a {\nuse core::sync::atomic::{AtomicU8, fence};\n}", Some("core::")),
            ("use core::sync::atomic::{AtomicU8, fence};\nmod a {", Some("core::")),
            ("use loom::sync::atomic::AtomicU8;\nuse std::sync::atomic::AtomicU8;", None),
            ("use crate::sync::AtomicU8;", None),
            ("// use std::sync::atomic::{AtomicU8, fence};", None),
        ];
        for (text, expected) in cases {
            let path = fence_path(text, text.len());
            let start = path.as_deref().map(|it| it.trim_end_matches("sync::atomic::fence"));
            assert_eq!(start, expected, "{text}");
        }
    }
}
