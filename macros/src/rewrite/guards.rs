//! Calls: catches `std`'s own types and functions that came in from outside the attribute, and
//! lets `Arc::new` coerce.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{visit_mut::VisitMut, Expr, ExprCall, ExprMethodCall};

use super::{places::Use, syntax, Context, Rewriter};
use crate::names;

/// The methods of `std`'s synchronising types, with their numbers of arguments.
const METHODS: &[(&str, usize)] = &[
    ("load", 1),
    ("store", 2),
    ("swap", 2),
    ("compare_and_swap", 3),
    ("compare_exchange", 4),
    ("compare_exchange_weak", 4),
    ("update", 3),
    ("try_update", 3),
    ("lock", 0),
    ("try_lock", 0),
    ("read", 0),
    ("try_read", 0),
    ("write", 0),
    ("try_write", 0),
    ("wait", 0),
    ("wait", 1),
    ("wait_while", 2),
    ("wait_timeout", 2),
    ("wait_timeout_while", 3),
    ("notify_one", 0),
    ("notify_all", 0),
    ("call_once", 1),
    ("call_once_force", 1),
    ("get_or_init", 1),
    ("send", 1),
    ("try_send", 1),
    ("recv", 0),
    ("try_recv", 0),
    ("recv_timeout", 1),
    ("spawn", 1),
    ("join", 0),
    ("unpark", 0),
];

/// The methods of `LocalKey` and `OnceLock`. Their names are so common that only a static's count.
const METHODS_OF_STATICS: &[&str] =
    &["with", "try_with", "with_borrow", "with_borrow_mut", "get", "set", "take", "replace"];

/// The functions of `std` that start threads, order memory or wait.
const FUNCTIONS: &[&str] = &[
    "spawn",
    "scope",
    "fence",
    "current",
    "park",
    "park_timeout",
    "sleep",
    "channel",
    "sync_channel",
];

const ORDERINGS: &[&str] = &["Acquire", "Release", "AcqRel", "SeqCst"];

impl Rewriter<'_> {
    /// Rewrites a call of a function.
    pub(super) fn call(&mut self, expr: &mut Expr) {
        let Expr::Call(call) = expr else { return };
        let mut setup = TokenStream::new();
        if self.context == Context::Unsafe && self.pointer_function(call, &mut setup) {
            return self.prepend(&setup, expr);
        }
        let is_watched = self.may_be_unmodelled(call);
        if syntax::path(&call.func).is_none() {
            self.place(&mut call.func, Use::Unknown, &mut setup);
        }
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        if let Some(path) = syntax::path(&call.func).filter(|_| is_watched) {
            let span = syntax::start(&call.func);
            let facade = self.raddle.facade(span);
            let checked = quote_spanned!(span=> #facade::callee(#path));
            let is_arc = syntax::segment(path, 1) == "Arc" && syntax::segment(path, 0) == "new";
            if is_arc && call.args.len() == 1 {
                let maker = self.variable();
                let facade = &self.facade;
                let (attributes, value) = (&call.attrs, &call.args);
                let finish = syntax::tracked("finish", span, &quote!(#maker.start(#value)));
                let block = self.block(
                    &quote!(let #maker = #facade::Maker::of(#checked);),
                    &quote!(#maker #finish),
                );
                *expr = Expr::Verbatim(quote!(#(#attributes)* (#block)));
                return;
            }
            *call.func = Expr::Verbatim(checked);
        }
        self.prepend(&setup, expr);
    }

    fn may_be_unmodelled(&self, call: &ExprCall) -> bool {
        let Some(path) = syntax::path(&call.func) else { return false };
        let (owner, name) = (syntax::segment(path, 1), syntax::segment(path, 0));
        // A variable may hold a closure, which passing it on would move.
        let is_variable = owner.is_empty() && self.names.variables.contains(&name);
        if is_variable || name.starts_with(char::is_uppercase) {
            return false;
        }
        if owner.starts_with(char::is_uppercase) {
            return names::is_sync_type(&owner) || owner == "Arc" || owner == "Builder";
        }
        // The shape of the call gives away a `spawn`, `scope` or `fence` under another name.
        let is_telling = |argument: &Expr| {
            let ordering = syntax::path(argument).map(|path| syntax::segment(path, 0));
            matches!(argument, Expr::Closure(_))
                || ordering.is_some_and(|it| ORDERINGS.contains(&it.as_str()))
        };
        FUNCTIONS.contains(&name.as_str()) || (call.args.len() == 1 && is_telling(&call.args[0]))
    }

    /// Rewrites `value as Arc<..>`. A cast does not tell `value` its type, but a `let` does.
    pub(super) fn arc_cast(&mut self, expr: &mut Expr) {
        let Expr::Cast(cast) = expr else { return };
        self.arc_value(&mut cast.expr);
        let (variable, value, ty) = (self.variable(), &cast.expr, &cast.ty);
        *expr = Expr::Verbatim(quote!(({ let #variable: #ty = #value; #variable })));
    }

    /// Rewrites a value that is to have a type called `Arc`, so that a variable or a clone coerces
    /// to it. Any other expression may need to be told that type.
    pub(super) fn arc_value(&mut self, expr: &mut Expr) {
        let has_own_type = match syntax::bare(expr) {
            Expr::Path(_) => true,
            Expr::MethodCall(call) => call.method == "clone",
            _ => false,
        };
        self.visit_expr_mut(expr);
        if has_own_type {
            let (value, tag, facade) = (self.variable(), self.variable(), &self.facade);
            let setup = quote!(let #value = #expr; let #tag = #facade::Tag::of(&#value););
            let block = self.block(&setup, &quote!(#tag.rewrap(#tag.unwrap(#value))));
            *expr = Expr::Verbatim(quote!((#block)));
        }
    }

    /// Rewrites a call of a method.
    pub(super) fn method_call(&mut self, expr: &mut Expr) {
        let Expr::MethodCall(call) = expr else { return };
        let span = call.method.span();
        let is_watched = is_watched(call);
        let may_open_cell = call.method == "get" && call.args.is_empty();
        let written = (is_watched || may_open_cell).then(|| (*call.receiver).clone());

        let mut setup = TokenStream::new();
        self.receiver_and_arguments(call, &mut setup);
        let Some(written) = written else { return self.prepend(&setup, expr) };

        let tag = self.variable();
        let facade = &self.facade;
        let check = is_watched.then(|| {
            let check = syntax::tracked("check", span, &quote!());
            quote!(#tag #check;)
        });
        let peel = quote!(.peel().peel().peel());
        if syntax::may_be_place(&written) {
            let type_of = self.type_of(&written, !self.is_in_closure);
            setup.extend(quote!(let #tag = #type_of #peel; #check));
        } else {
            let value = Ident::new("value", Span::mixed_site());
            setup.extend(quote!(let #tag;));
            let probe = quote!(#tag = #facade::Tag::of(&#value) #peel; #check);
            self.inspect(&mut call.receiver, &value, &probe);
        }
        if may_open_cell {
            let attributes = syntax::take_attributes(expr);
            let open = syntax::tracked("open", span, &quote!());
            let block = self.block(&setup, &quote!(#facade::Given(#expr, #tag) #open));
            *expr = Expr::Verbatim(quote!(#(#attributes)* (#block)));
        } else {
            self.prepend(&setup, expr);
        }
    }

    /// An expression for the `Tag` of a place's type. It may lack a leading `&`.
    ///
    /// The place stands in unreachable code, which is type-checked but neither run nor
    /// borrow-checked. Taking its address suits a packed field, and a method call does not; but
    /// only the call keeps a closure from capturing a reference by reference.
    pub(super) fn type_of(&self, place: &Expr, may_take_address: bool) -> TokenStream {
        let facade = &self.facade;
        let tag = Ident::new("tag", Span::mixed_site());
        let known = if may_take_address && syntax::has_address(place) {
            quote!(#facade::Tag::at(&raw const #place))
        } else {
            quote!((#place).__raddle_tag())
        };
        quote!(({
            let #tag = #facade::Tag::unknown();
            #[allow(unreachable_code)]
            if false { loop {} #tag.is(#known); }
            #tag
        }))
    }
}

fn is_watched(call: &ExprMethodCall) -> bool {
    let name = call.method.to_string();
    METHODS.contains(&(name.as_str(), call.args.len()))
        || (name.starts_with("fetch_") && call.args.len() >= 2 || name == "fetch_not")
        || (syntax::is_global(&call.receiver) && METHODS_OF_STATICS.contains(&name.as_str()))
}
