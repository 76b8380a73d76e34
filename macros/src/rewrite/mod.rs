//! Adds the checks that depend on types to the expressions of an item.
//!
//! Every rewrite compiles, and means the same, whatever the types turn out to be. Names only
//! select the candidates; the compiler then picks between a check and nothing, by preferring an
//! inherent method of a facade type to the trait method that stands in for it.
//!
//! Generated tokens have the attribute's span, which keeps lints off them. The exception is a
//! call of a `#[track_caller]` method: it has the user's span, so that reports show their line.

mod guards;
mod macros;
mod places;
mod pointers;
mod syntax;

use std::mem;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, ToTokens};
use syn::{
    visit_mut::{self, VisitMut},
    Attribute, Block, Error, Expr, ImplItem, Item, Macro, Signature, Stmt, TraitItem, Type,
};

use crate::{dependency::Dependency, marker::Marker, names::Names, source::Source};

/// Rewrites an item and all that it contains.
pub(crate) fn item(raddle: &Dependency, names: &Names, source: &Source, item: &mut Item) {
    let facade = raddle.facade(Span::call_site());
    syntax::Precedence.visit_item_mut(item);
    let context = Context::Const;
    Rewriter { raddle, names, source, facade, context, is_in_closure: false, variables: 0 }
        .visit_item_mut(item);
}

/// What kind of code an expression is part of.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    /// The compiler may evaluate it, so it cannot call the facade.
    Const,
    /// It cannot reach through a raw pointer.
    Safe,
    /// It is in an `unsafe` block or function.
    Unsafe,
}

struct Rewriter<'a> {
    raddle: &'a Dependency,
    names: &'a Names,
    source: &'a Source,
    facade: TokenStream,
    context: Context,
    /// Whether the code captures variables by reference.
    is_in_closure: bool,
    /// How many variables have been made up so far.
    variables: usize,
}

impl Rewriter<'_> {
    fn within(&mut self, context: Context, visit: impl FnOnce(&mut Self)) {
        let outer = mem::replace(&mut self.context, context);
        visit(self);
        self.context = outer;
    }

    fn function(&mut self, signature: &Signature, body: &mut Block) {
        let context = match (signature.constness, signature.unsafety) {
            (Some(_), _) => Context::Const,
            (None, Some(_)) => Context::Unsafe,
            (None, None) => Context::Safe,
        };
        self.within(context, |this| this.visit_block_mut(body));
    }

    /// A variable that no other code can name.
    fn variable(&mut self) -> Ident {
        self.variables += 1;
        Ident::new(&format!("__raddle_{}", self.variables), Span::mixed_site())
    }

    /// A block that runs `setup` and then gives `value`.
    fn block(&self, setup: &TokenStream, value: &dyn ToTokens) -> TokenStream {
        let facade = &self.facade;
        quote!({ use #facade::fallbacks::*; #setup #value })
    }

    /// Makes `setup` run before `expr`, which must not be a place that is used as one.
    fn prepend(&self, setup: &TokenStream, expr: &mut Expr) {
        if !setup.is_empty() {
            let attributes = syntax::take_attributes(expr);
            let block = self.block(setup, expr);
            *expr = Expr::Verbatim(quote!(#(#attributes)* (#block)));
        }
    }

    /// Makes `probe` run once `expr`, which is not a place, has been evaluated. It finds the
    /// result in `variable`.
    fn inspect(&self, expr: &mut Expr, variable: &Ident, probe: &TokenStream) {
        // The user's parentheses would draw a lint as a scrutinee, and ours do not.
        let (value, block) = (syntax::bare(expr), self.block(probe, variable));
        *expr = Expr::Verbatim(quote!((match (#value) { #variable => #block })));
    }

    /// Rewrites an expression whose value is used.
    fn value(&mut self, expr: &mut Expr) {
        let mut setup = TokenStream::new();
        match expr {
            Expr::Unsafe(block) => {
                self.within(Context::Unsafe, |this| this.visit_block_mut(&mut block.block));
            }
            Expr::Const(block) => {
                self.within(Context::Const, |this| this.visit_block_mut(&mut block.block));
            }
            Expr::Closure(syn::ExprClosure { capture, .. })
            | Expr::Async(syn::ExprAsync { capture, .. }) => {
                let outer = mem::replace(&mut self.is_in_closure, capture.is_none());
                visit_mut::visit_expr_mut(self, expr);
                self.is_in_closure = outer;
            }
            Expr::Repeat(repeat) => self.value(&mut repeat.expr),
            Expr::Call(_) => self.call(expr),
            Expr::MethodCall(_) => self.method_call(expr),
            Expr::Cast(cast) if syntax::is_arc(&cast.ty) => self.arc_cast(expr),
            _ => {
                if !self.access(expr, &mut setup) {
                    visit_mut::visit_expr_mut(self, expr);
                }
            }
        }
        self.prepend(&setup, expr);
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_item_mut(&mut self, item: &mut Item) {
        if Marker::on_item(item).is_some() {
            return;
        }
        match item {
            Item::Mod(module) if module.content.is_none() => {
                let message = format!(
                    "raddle cannot see into `mod {0};`: write it inline as `mod {0} {{ .. }}`, or \
                     declare it outside the attribute and put `#[raddle::instrument]` on the items \
                     in its file",
                    module.ident
                );
                *item = Item::Verbatim(Error::new_spanned(&item, message).into_compile_error());
            }
            Item::Macro(call) if call.mac.path.is_ident("include") => {
                let message = "raddle cannot see into `include!`: move it outside the attribute \
                               and put `#[raddle::instrument]` on the items in the included file";
                *item = Item::Verbatim(Error::new_spanned(&item, message).into_compile_error());
            }
            Item::Macro(_) => {}
            Item::Fn(function) => self.function(&function.sig, &mut function.block),
            _ => self.within(Context::Const, |this| visit_mut::visit_item_mut(this, item)),
        }
    }

    fn visit_impl_item_mut(&mut self, item: &mut ImplItem) {
        match item {
            ImplItem::Fn(function) if Marker::among(&function.attrs).is_some() => {}
            ImplItem::Fn(function) => self.function(&function.sig, &mut function.block),
            _ => visit_mut::visit_impl_item_mut(self, item),
        }
    }

    fn visit_trait_item_mut(&mut self, item: &mut TraitItem) {
        match item {
            TraitItem::Fn(function) if Marker::among(&function.attrs).is_some() => {}
            TraitItem::Fn(syn::TraitItemFn { sig, default: Some(body), .. }) => {
                self.function(sig, body);
            }
            _ => visit_mut::visit_trait_item_mut(self, item),
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        for mut statement in mem::take(&mut block.stmts) {
            // An `if` or a `match` needs no semicolon, but what it is rewritten to may.
            if let Some(Stmt::Expr(Expr::Verbatim(_), end @ None)) = block.stmts.last_mut() {
                *end = Some(Default::default());
            }
            match &mut statement {
                Stmt::Local(local) if self.context != Context::Const => {
                    block.stmts.extend(self.binding(local));
                }
                other => self.visit_stmt_mut(other),
            }
            block.stmts.push(statement);
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            _ if self.context != Context::Const => self.value(expr),
            // A closure in the initialiser of a static runs later, as ordinary code.
            Expr::Closure(_) => self.within(Context::Safe, |this| this.value(expr)),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        self.macro_arguments(call);
    }

    // The expressions in these are all constants.
    fn visit_attribute_mut(&mut self, _: &mut Attribute) {}
    fn visit_generic_argument_mut(&mut self, _: &mut syn::GenericArgument) {}
    fn visit_pat_mut(&mut self, _: &mut syn::Pat) {}
    fn visit_type_mut(&mut self, _: &mut Type) {}
}
