//! Points `std::` paths at `raddle::facade::std`, which is `std` with a few modules replaced.
//!
//! The pass works on tokens, so one rule covers imports, types, expressions and the arguments of
//! every macro. New tokens take the span of the one they replace.

use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

use crate::{dependency::Dependency, marker::Marker, names::Names};

/// The keywords after which `::` starts a path. After any other word it continues one.
const KEYWORDS: &[&str] = &[
    "as", "break", "const", "dyn", "else", "for", "if", "impl", "in", "let", "match", "move",
    "mut", "pub", "return", "unsafe", "use", "where", "while",
];

/// Redirects the paths in the tokens of an item.
pub(crate) fn redirect(raddle: &Dependency, names: &Names, tokens: TokenStream) -> TokenStream {
    Paths { raddle, names }.stream(tokens, Position::Free)
}

/// What comes before a name.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// Nothing that belongs to a path.
    Free,
    /// A leading `::`.
    Global,
    /// Other segments, or the `$` of a macro variable.
    Inside,
}

struct Paths<'a> {
    raddle: &'a Dependency,
    names: &'a Names,
}

impl Paths<'_> {
    /// `start` is the position of each comma-separated part, which matters in a grouped import.
    fn stream(&self, tokens: TokenStream, start: Position) -> TokenStream {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut output = TokenStream::new();
        let mut index = 0;
        while index < tokens.len() {
            let (before, rest) = tokens.split_at(index);
            if let Some(length) = exempt(rest) {
                output.extend(rest[..length].iter().cloned());
                index += length;
                continue;
            }
            let (replacement, length) = match &rest[0] {
                TokenTree::Group(group) => (self.group(group, position(before, start)), 1),
                TokenTree::Ident(name) => self
                    .replace(name, &rest[1..], position(before, start), follows_use(before))
                    .unwrap_or_else(|| (quote!(#name), 1)),
                other => (quote!(#other), 1),
            };
            output.extend(replacement);
            index += length;
        }
        output
    }

    fn group(&self, group: &Group, position: Position) -> TokenStream {
        let start = if group.delimiter() == Delimiter::Brace { position } else { Position::Free };
        let mut rebuilt = Group::new(group.delimiter(), self.stream(group.stream(), start));
        rebuilt.set_span(group.span());
        TokenTree::Group(rebuilt).into()
    }

    /// The replacement for the tokens from `name` on, and how many it stands for.
    fn replace(
        &self,
        name: &Ident,
        after: &[TokenTree],
        position: Position,
        is_import: bool,
    ) -> Option<(TokenStream, usize)> {
        let text = name.to_string();
        let span = name.span();
        let replaced: &[&str] = match text.as_str() {
            "std" => &["sync", "thread", "hint", "cell", "panic", "thread_local"],
            "core" => &["sync", "hint", "cell"],
            "alloc" => &["sync"],
            "thread_local" | "lazy_static" => &[],
            _ => return None,
        };
        let raddle = self.raddle.ident(span);
        let root = match position {
            Position::Inside => return None,
            Position::Free if self.is_users_own(&text) => return None,
            Position::Free => quote_spanned!(span=> ::#raddle),
            Position::Global => quote!(#raddle),
        };
        let facade = || Some((quote_spanned!(span=> #root::facade::std), 1));
        match after {
            [a, b, next, ..] if is_separator(a, b) => match next {
                TokenTree::Ident(next) if text == "lazy_static" && next == name => {
                    Some((quote_spanned!(span=> #root::lazy_static), 4))
                }
                _ if replaced.is_empty() => None,
                // After `use std::alloc`, `alloc::*` is not a path into the crate of that name.
                TokenTree::Punct(glob) if glob.as_char() == '*' && text != "alloc" => facade(),
                TokenTree::Punct(variable) if variable.as_char() == '$' && text == "std" => {
                    facade()
                }
                _ if leads_to(next, replaced) => facade(),
                _ => None,
            },
            [bang, ..] if is(bang, '!') && self.names.imports.contains_key(&text) => None,
            [bang, ..] if is(bang, '!') && text == "thread_local" => {
                Some((quote_spanned!(span=> #root::#name), 1))
            }
            [bang, TokenTree::Group(body), rest @ ..] if is(bang, '!') && text == "lazy_static" => {
                let body = self.group(body, Position::Free);
                let end = rest.first().filter(|token| is(token, ';'));
                // The import keeps the user's own import of the macro, if any, in use.
                let keep = quote!(#[allow(unused_imports)] use #name as _;);
                Some((
                    quote_spanned!(span=> #root::#name #bang #body #end #keep),
                    3 + end.iter().len(),
                ))
            }
            [TokenTree::Ident(word), ..] if word == "as" && is_import && !replaced.is_empty() => {
                facade()
            }
            _ => None,
        }
    }

    fn is_users_own(&self, name: &str) -> bool {
        let is_local = |path: &Vec<String>| matches!(path[0].as_str(), "crate" | "super" | "self");
        name != "std"
            && (self.names.items.contains(name)
                || self.names.imports.get(name).is_some_and(is_local))
    }
}

/// Whether the segment or grouped import after a crate's name can reach a replaced module.
fn leads_to(next: &TokenTree, replaced: &[&str]) -> bool {
    match next {
        TokenTree::Ident(name) => name == "self" || replaced.iter().any(|module| name == module),
        TokenTree::Group(group) => group.stream().into_iter().any(|it| leads_to(&it, replaced)),
        other => is(other, '*'),
    }
}

fn position(before: &[TokenTree], start: Position) -> Position {
    match before {
        [] => start,
        [.., last] if is(last, ',') => start,
        [.., last] if is(last, '$') => Position::Inside,
        [earlier @ .., a, b] if is_separator(a, b) => match earlier {
            [.., quote, TokenTree::Ident(_)] if is(quote, '\'') => Position::Global,
            [.., TokenTree::Ident(word)] if !KEYWORDS.iter().any(|it| word == it) => {
                Position::Inside
            }
            _ => Position::Global,
        },
        _ => Position::Free,
    }
}

fn follows_use(before: &[TokenTree]) -> bool {
    let last = before.iter().rfind(|token| !is(token, ':'));
    matches!(last, Some(TokenTree::Ident(word)) if word == "use")
}

/// How many tokens at the front must stay as written: a skipped item, or text to be printed.
fn exempt(tokens: &[TokenTree]) -> Option<usize> {
    match tokens {
        [TokenTree::Ident(name), bang, _, ..] if name == "stringify" && is(bang, '!') => Some(3),
        [hash, TokenTree::Group(attribute), item @ ..] if is(hash, '#') => {
            let meta = syn::parse2(attribute.stream()).ok()?;
            let is_end = |token: &TokenTree| match token {
                TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
                other => is(other, ';'),
            };
            (Marker::of_conditional(&meta)? == Marker::Skip)
                .then(|| item.iter().position(is_end).map_or(tokens.len(), |end| end + 3))
        }
        _ => None,
    }
}

fn is(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

fn is_separator(first: &TokenTree, second: &TokenTree) -> bool {
    matches!(first, TokenTree::Punct(it) if it.as_char() == ':' && it.spacing() == Spacing::Joint)
        && is(second, ':')
}

#[cfg(test)]
mod tests {
    use quote::ToTokens;

    use super::*;

    /// The redirected item without spaces, with `@` for the facade.
    fn redirected(source: &str) -> String {
        let mut item: syn::Item = syn::parse_str(source).unwrap();
        let names = Names::of(&mut item);
        let tokens = redirect(&Dependency::unrenamed(), &names, item.into_token_stream());
        tokens.to_string().replace(' ', "").replace("raddle::facade::std", "@")
    }

    #[test]
    fn redirects_every_spelling() {
        for (source, expected) in [
            ("use std::sync::Arc;", "use::@::sync::Arc;"),
            ("use ::core::sync::atomic::*;", "use::@::sync::atomic::*;"),
            ("use std::{fmt, thread as t};", "use::@::{fmt,threadast};"),
            ("use {std::thread, alloc::sync::Arc};", "use{::@::thread,::@::sync::Arc};"),
            ("use ::{std::thread};", "use::{@::thread};"),
            ("thread_local!(static A: u8 = 0);", "::raddle::thread_local!(staticA:u8=0);"),
            ("std::thread_local!();", "::@::thread_local!();"),
            ("lazy_static::lazy_static! {}", "::raddle::lazy_static!{}"),
            ("use std::*;", "use::@::*;"),
            ("use std as s;", "use::@ass;"),
            ("type A<'a> = &'a ::std::sync::Once;", "typeA<'a>=&'a::@::sync::Once;"),
            (
                "static A: ::std::sync::Once = m!(std::sync::X);",
                "staticA:::@::sync::Once=m!(::@::sync::X);",
            ),
        ] {
            assert_eq!(redirected(source), expected);
        }
    }

    #[test]
    fn leaves_other_paths_alone() {
        for source in [
            "use std::{fmt, mem};",
            "use mine::std::sync::Arc;",
            "use crate::{a, core::sync::Lock};",
            "mod a { mod core {} use core::sync::Lock; }",
            "mod a { #[raddle::instrument(skip)] use std::{sync::Arc}; }",
            "const A: &str = stringify!(std::thread);",
        ] {
            assert_eq!(redirected(source), source.replace(' ', ""));
        }
    }
}
