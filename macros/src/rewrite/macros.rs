//! Rewrites the arguments of the `std` macros that take expressions.
//!
//! Any other macro may give its tokens another meaning, so only its paths are redirected.

use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{parse::ParseStream, punctuated::Punctuated, visit_mut::VisitMut, Expr, Macro, Token};

use super::{places::Use, syntax, Context, Rewriter};

/// The macros that borrow their arguments.
const FORMATTING: &[&str] = &[
    "assert_eq",
    "assert_ne",
    "debug_assert_eq",
    "debug_assert_ne",
    "eprint",
    "eprintln",
    "format",
    "format_args",
    "panic",
    "print",
    "println",
    "unreachable",
];

impl Rewriter<'_> {
    /// Rewrites the arguments of a macro, if it is a known one and they parse.
    pub(super) fn macro_arguments(&mut self, call: &mut Macro) {
        let name = syntax::segment(&call.path, 0);
        if self.context == Context::Const || self.names.items.contains(&name) {
            return;
        }
        let rewritten = match name.as_str() {
            "assert" | "debug_assert" => self.assertion(call),
            "vec" | "dbg" => self.elements(call),
            "matches" => self.scrutinee(call),
            "write" | "writeln" => self.formatted(call, Use::Address),
            name if FORMATTING.contains(&name) => self.formatted(call, Use::Share),
            _ => None,
        };
        if let Some(tokens) = rewritten {
            call.tokens = tokens;
        }
    }

    fn assertion(&mut self, call: &Macro) -> Option<TokenStream> {
        let mut arguments = arguments(call)?;
        let written = arguments.first()?.to_token_stream().to_string();
        self.visit_expr_mut(&mut arguments[0]);
        arguments.iter_mut().skip(1).for_each(|argument| self.borrowed(argument));
        let condition = &arguments[0];
        let rewritten = condition.to_token_stream().to_string();
        if arguments.len() > 1 || (rewritten == written && !written.contains("std ::")) {
            return Some(arguments.into_token_stream());
        }
        // The default message quotes the condition, and must quote it as the user wrote it.
        let source = call.delimiter.span().join().source_text().filter(|it| !it.contains('$'));
        let inside = source.as_deref().and_then(|it| it.get(1..it.len().saturating_sub(1)));
        let words: Vec<_> = inside.unwrap_or(&written).split_whitespace().collect();
        let message = format!("assertion failed: {}", words.join(" ").trim_end_matches(','));
        Some(quote!(#condition, "{}", #message))
    }

    fn elements(&mut self, call: &Macro) -> Option<TokenStream> {
        match crate::names::arguments(call)? {
            Expr::Array(mut list) => {
                list.elems.iter_mut().for_each(|element| self.visit_expr_mut(element));
                Some(list.elems.into_token_stream())
            }
            Expr::Repeat(syn::ExprRepeat { mut expr, mut len, .. }) => {
                self.visit_expr_mut(&mut expr);
                self.visit_expr_mut(&mut len);
                Some(quote!(#expr; #len))
            }
            _ => None,
        }
    }

    fn scrutinee(&mut self, call: &Macro) -> Option<TokenStream> {
        let parser = |input: ParseStream<'_>| Ok((input.parse()?, input.parse()?));
        let (mut value, rest): (Expr, TokenStream) = call.parse_body_with(parser).ok()?;
        self.place(&mut value, Use::Address, &mut TokenStream::new());
        Some(quote!(#value #rest))
    }

    /// `first` is what the macro does with its first argument.
    fn formatted(&mut self, call: &Macro, first: Use) -> Option<TokenStream> {
        let mut arguments = arguments(call)?;
        for (index, argument) in arguments.iter_mut().enumerate() {
            if index == 0 && first == Use::Address {
                self.place(argument, first, &mut TokenStream::new());
            } else {
                self.borrowed(argument);
            }
        }
        Some(arguments.into_token_stream())
    }

    fn borrowed(&mut self, argument: &mut Expr) {
        // In `name = value`, only the value is an expression.
        if let Expr::Assign(named) = argument {
            return self.borrowed(&mut named.right);
        }
        let mut probe = TokenStream::new();
        self.place(argument, Use::Share, &mut probe);
        if !probe.is_empty() {
            let block = self.block(&probe, &quote!(&#argument));
            *argument = Expr::Verbatim(quote!(*(#block)));
        }
    }
}

fn arguments(call: &Macro) -> Option<Punctuated<Expr, Token![,]>> {
    call.parse_body_with(Punctuated::parse_terminated).ok()
}
