//! What the rest of the attribute's source file declares.
//!
//! No type can tell whether a struct hides `std` atomics behind methods of its own, but the file
//! that declares it can. Nothing here is needed for an expansion to compile: a file that cannot be
//! read gives no facts.

use std::{
    collections::{HashMap, HashSet},
    fs,
    sync::{Arc, Mutex, PoisonError},
};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Attribute, Item};

use crate::{marker, names};

/// Facts about one file.
#[derive(Default)]
pub(crate) struct Source {
    /// Each type outside the attributes that holds one of `std`'s own atomics or locks, and which.
    pub(crate) unmodelled: HashMap<String, String>,
    /// Each `static mut` under `#[raddle::instrument]`.
    pub(crate) mutable_statics: HashSet<String>,
}

impl Source {
    /// The facts about the file in which the attribute stands.
    pub(crate) fn read() -> Arc<Self> {
        // The attributes of one file expand in a row, and parsing it once is enough.
        static LAST: Mutex<Option<(String, Arc<Source>)>> = Mutex::new(None);

        let path = proc_macro::Span::call_site().local_file();
        let text = path.and_then(|path| fs::read_to_string(path).ok()).unwrap_or_default();
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|(parsed, _)| *parsed != text);
        Arc::clone(&last.get_or_insert_with(|| (text.clone(), Arc::new(Self::parse(&text)))).1)
    }

    fn parse(text: &str) -> Self {
        let mut scan = Scan::default();
        if let Ok(file) = syn::parse_file(text) {
            scan.module(&file.items, &HashSet::new(), false);
        }
        // Two declarations of one name leave open which of them a test means.
        scan.source.unmodelled.retain(|name, _| scan.declarations[name] == 1);
        scan.source
    }
}

#[derive(Default)]
struct Scan {
    source: Source,
    declarations: HashMap<String, usize>,
}

impl Scan {
    /// `inherited` holds the names that stand for something of `std`'s in the parent module.
    fn module(&mut self, items: &[Item], inherited: &HashSet<String>, is_instrumented: bool) {
        let standard = standard_names(items, inherited);
        for item in items {
            let is_instrumented = is_instrumented || is_annotated(marker::attributes(item));
            if let Some(name) = names::declared(item) {
                *self.declarations.entry(name.to_string()).or_default() += 1;
            }
            match item {
                Item::Mod(module) => {
                    if let Some((_, items)) = &module.content {
                        self.module(items, &standard, is_instrumented);
                    }
                }
                Item::Static(_) if is_instrumented => {
                    self.source.mutable_statics.extend(names::mutable_static(item));
                }
                Item::Struct(item) if !is_instrumented => {
                    let mut words = Vec::new();
                    for field in &item.fields {
                        collect_words(field.ty.to_token_stream(), &mut words);
                    }
                    if let Some(held) = held_by(&words, &standard) {
                        self.source.unmodelled.insert(item.ident.to_string(), held);
                    }
                }
                _ => {}
            }
        }
    }
}

/// The names that a module's plain, unconditional imports give to things of `std`'s.
fn standard_names(items: &[Item], inherited: &HashSet<String>) -> HashSet<String> {
    let mut standard = HashSet::from(["std".to_owned(), "core".to_owned()]);
    let mut own = Vec::new();
    for item in items {
        let Item::Use(import) = item else {
            own.extend(names::declared(item).map(Ident::to_string));
            continue;
        };
        for (name, path) in names::imports(&import.tree) {
            let from_std = path.first().is_some_and(|root| names::is_standard_crate(root));
            match (name.as_str(), import.attrs.is_empty()) {
                ("*", true) if path == ["super"] => standard.extend(inherited.iter().cloned()),
                (_, true) if from_std => drop(standard.insert(name)),
                _ => own.push(name),
            }
        }
    }
    standard.retain(|name| !own.contains(name));
    standard
}

/// The first of `std`'s synchronising types among the words of a struct's fields.
fn held_by(words: &[Word], standard: &HashSet<String>) -> Option<String> {
    let found =
        words.iter().find(|it| names::is_sync_type(&it.name) && standard.contains(&it.root));
    found.map(|word| word.name.clone())
}

fn is_annotated(attributes: &[Attribute]) -> bool {
    attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")).any(|attribute| {
        let mut words = Vec::new();
        collect_words(attribute.meta.to_token_stream(), &mut words);
        words.iter().any(|word| word.name == "instrument")
    })
}

/// An identifier, and the first segment of the path that it is part of.
pub(crate) struct Word {
    /// The identifier.
    pub(crate) name: String,
    /// The first segment.
    pub(crate) root: String,
    /// Where the identifier stands.
    pub(crate) span: Span,
}

/// Appends every identifier in `tokens`.
pub(crate) fn collect_words(tokens: TokenStream, words: &mut Vec<Word>) {
    let mut root = None;
    let mut colons = 0;
    for token in tokens {
        match token {
            TokenTree::Punct(punct) if punct.as_char() == ':' => colons += 1,
            TokenTree::Ident(ident) => {
                let name = ident.to_string();
                root = root.filter(|_| colons == 2).or_else(|| Some(name.clone()));
                colons = 0;
                words.extend(root.clone().map(|root| Word { name, root, span: ident.span() }));
            }
            other => {
                root = None;
                if let TokenTree::Group(group) = other {
                    collect_words(group.stream(), words);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Source;

    fn unmodelled(text: &str) -> Vec<String> {
        Source::parse(text).unmodelled.into_keys().collect()
    }

    #[test]
    fn finds_a_struct_with_std_atomics() {
        for text in [
            "struct A(std::sync::atomic::AtomicU8);",
            "use std::sync::atomic; struct A { a: [atomic::AtomicU8; 2] }",
            "use std::sync::Mutex; mod m { use super::*; struct A(Box<Mutex<u8>>); }",
        ] {
            assert_eq!(unmodelled(text), ["A"], "{text}");
        }
    }

    #[test]
    fn stays_silent_unless_it_is_sure() {
        for text in [
            "#[cfg_attr(test, raddle::instrument)] struct A(std::sync::Mutex<u8>);",
            "#[raddle::instrument] mod m { struct A(std::sync::Mutex<u8>); }",
            "#[raddle::instrument] use std::sync::Mutex; struct A(Mutex<u8>);",
            "#[cfg(not(test))] use std::sync::Mutex; struct A(Mutex<u8>);",
            "use std::sync::Mutex; mod m { use super::*; struct Mutex; struct A(Mutex); }",
            "struct A(std::sync::Mutex<u8>); mod m { struct A; }",
        ] {
            assert!(unmodelled(text).is_empty(), "{text}");
        }
    }
}
