//! Reports the accesses that unsafe code makes to places such as `*p` and `(*p).field`.
//!
//! The place itself stays as written, so that it keeps its meaning when `p` is a reference, a
//! `Box` or a guard. Next to it goes a probe that, if `p` is a raw pointer, takes the address of
//! the same place and reports it. A pointer that is the result of a call is evaluated once and
//! bound to a variable, and the probe goes between the call and the `*`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, ToTokens};
use syn::{visit_mut::VisitMut, BinOp, Expr, Local, Pat, Stmt, UnOp};

use super::{syntax, Context, Rewriter};

/// What the code around a place does with it. All but `Address` are variants of `facade::Use`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Use {
    Read,
    Write,
    /// A shared borrow.
    Share,
    /// A call of a method whose name, on `std`'s containers, means that it changes them.
    Mutate,
    /// A call of any other method.
    Call,
    /// A read, a write or neither.
    Unknown,
    /// Only its address is taken.
    Address,
}

impl ToTokens for Use {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        Ident::new(&format!("{self:?}"), Span::call_site()).to_tokens(tokens);
    }
}

impl Rewriter<'_> {
    /// Rewrites an expression that is a place or uses one, and says whether it is such a one.
    /// `setup` gains the statements that must run just before it.
    pub(super) fn access(&mut self, expr: &mut Expr, setup: &mut TokenStream) -> bool {
        match expr {
            Expr::RawAddr(borrow) if self.is_mutable_static(syntax::root(&borrow.expr)) => {
                self.address_of_static(expr);
            }
            Expr::Macro(call) if syntax::segment(&call.mac.path, 0).starts_with("addr_of") => {
                let place = call.mac.parse_body::<Expr>();
                if place.is_ok_and(|place| self.is_mutable_static(syntax::root(&place))) {
                    self.address_of_static(expr);
                }
            }
            _ if self.context != Context::Unsafe => return false,
            Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => self.place(expr, Use::Read, setup),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                self.place(expr, Use::Read, setup);
            }
            Expr::RawAddr(borrow) => self.place(&mut borrow.expr, Use::Address, setup),
            Expr::Reference(borrow) => {
                let usage = if borrow.mutability.is_some() { Use::Write } else { Use::Share };
                self.place(&mut borrow.expr, usage, setup);
            }
            Expr::Cast(cast) if matches!(*cast.ty, syn::Type::Ptr(_)) => {
                let Expr::Reference(borrow) = bare_mut(&mut cast.expr) else { return false };
                self.place(&mut borrow.expr, Use::Unknown, setup);
            }
            Expr::Assign(it) => self.assignment(&mut it.left, &mut it.right, setup),
            Expr::Binary(it) if syntax::assigns(it.op) => {
                let slot = (has_pure_root(&it.left) && !syntax::is_inert(&it.right))
                    .then(|| self.variable());
                self.visit_expr_mut(&mut it.right);
                self.defer(&mut it.left, Use::Write, slot.zip(Some(&mut *it.right)), setup);
            }
            Expr::Binary(it) if syntax::compares(it.op) => {
                // The probe runs before the left side, which may synchronise first.
                let right = if syntax::is_inert(&it.left) || !has_pure_root(&it.right) {
                    Use::Share
                } else {
                    Use::Address
                };
                self.place(&mut it.left, Use::Share, setup);
                self.place(&mut it.right, right, setup);
            }
            Expr::Binary(it) if matches!(it.op, BinOp::And(_)) => {
                self.link(&mut it.left);
                self.link(&mut it.right);
            }
            Expr::Match(it) => {
                let usage = use_by(it.arms.iter().map(|arm| &arm.pat));
                self.place(&mut it.expr, usage, setup);
                it.arms.iter_mut().for_each(|arm| self.visit_arm_mut(arm));
            }
            Expr::Let(it) => self.place(&mut it.expr, Use::Address, setup),
            Expr::If(it) => {
                self.condition(&mut it.cond, setup);
                self.visit_block_mut(&mut it.then_branch);
                if let Some((_, branch)) = &mut it.else_branch {
                    self.visit_expr_mut(branch);
                    if !matches!(**branch, Expr::If(_) | Expr::Block(_)) {
                        **branch = syn::parse_quote!({ #branch });
                    }
                }
            }
            Expr::While(it) => {
                let mut probe = TokenStream::new();
                self.condition(&mut it.cond, &mut probe);
                self.visit_block_mut(&mut it.body);
                if !probe.is_empty() {
                    let syn::ExprWhile { attrs, label, cond, body, .. } = it;
                    let turn = self.block(&probe, &quote!(if #cond #body else { break }));
                    *expr = Expr::Verbatim(quote!(#(#attrs)* #label loop #turn));
                }
            }
            _ => return false,
        }
        true
    }

    fn condition(&mut self, condition: &mut Expr, setup: &mut TokenStream) {
        match condition {
            Expr::Let(test) => self.place(&mut test.expr, use_by([&*test.pat]), setup),
            _ => self.visit_expr_mut(condition),
        }
    }

    /// Rewrites an operand of `&&`, which may be a `let` in a chain.
    fn link(&mut self, operand: &mut Expr) {
        let mut probe = TokenStream::new();
        self.condition(operand, &mut probe);
        if !probe.is_empty() {
            let block = self.block(&probe, &true);
            *operand = Expr::Verbatim(quote!((#block) && #operand));
        }
    }

    /// Rewrites a `let`, and gives the statement that must go before it.
    pub(super) fn binding(&mut self, local: &mut Local) -> Option<Stmt> {
        let init = local.init.as_mut()?;
        if let Some((_, otherwise)) = &mut init.diverge {
            self.visit_expr_mut(otherwise);
        }
        if matches!(&local.pat, Pat::Type(it) if syntax::is_arc(&it.ty) && binds_by_value(&it.pat))
        {
            self.arc_value(&mut init.expr);
            return None;
        }
        if self.context != Context::Unsafe || binds_by_value(&local.pat) {
            self.visit_expr_mut(&mut init.expr);
            return None;
        }
        let mut probe = TokenStream::new();
        self.place(&mut init.expr, use_by([&local.pat]), &mut probe);
        let conditions = local.attrs.iter().filter(|it| it.path().is_ident("cfg"));
        let block = self.block(&probe, &quote!());
        (!probe.is_empty())
            .then(|| Stmt::Expr(Expr::Verbatim(quote!(#(#conditions)* #block)), None))
    }

    fn assignment(&mut self, target: &mut Expr, value: &mut Expr, setup: &mut TokenStream) {
        let is_inert = syntax::is_inert(value);
        self.visit_expr_mut(value);
        match target {
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) => {
                for part in elems {
                    self.place(part, Use::Address, setup);
                }
            }
            Expr::Call(_) | Expr::Struct(_) | Expr::Infer(_) => {}
            _ if is_inert || !has_pure_root(target) => self.place(target, Use::Write, setup),
            // The value is computed first, and may synchronise or even change the pointer.
            _ => {
                let mut probe = TokenStream::new();
                self.place(target, Use::Write, &mut probe);
                if !probe.is_empty() {
                    let (facade, probe) = (&self.facade, self.block(&probe, &quote!()));
                    *value = Expr::Verbatim(quote!(#facade::first(#value, #probe)));
                }
            }
        }
    }

    /// Rewrites an expression in a position where it may be a place, and reports its use.
    pub(super) fn place(&mut self, expr: &mut Expr, usage: Use, setup: &mut TokenStream) {
        self.locate(expr, usage, None, setup);
    }

    /// As [`Self::place`], but given a variable to use and an operand, reports the access only
    /// once that operand has been evaluated.
    pub(super) fn defer(
        &mut self,
        place: &mut Expr,
        usage: Use,
        until: Option<(Ident, &mut Expr)>,
        setup: &mut TokenStream,
    ) {
        let Some((slot, operand)) = until else { return self.place(place, usage, setup) };
        let mut probe = TokenStream::new();
        if let Some(star) = self.locate(place, usage, Some(&slot), &mut probe) {
            let after = syntax::tracked("after", star, operand);
            setup.extend(quote!(let #slot;));
            *operand = Expr::Verbatim(quote!(#slot #after));
        }
        setup.extend(probe);
    }

    /// As [`Self::place`], but given a `slot`, assigns the access to it instead of reporting it.
    /// Gives the span of the `*`, if there is an access.
    fn locate(
        &mut self,
        expr: &mut Expr,
        usage: Use,
        slot: Option<&Ident>,
        setup: &mut TokenStream,
    ) -> Option<Span> {
        if self.context != Context::Unsafe || !is_projection(expr) {
            self.visit_expr_mut(expr);
            return None;
        }
        let is_foreign_static = self.redirect_static(expr);
        let written = expr.clone();
        let (root, steps) = self.split(expr);
        let usage = if steps.is_whole { usage } else { usage.weakened() };
        let steps = steps.tokens;
        let finish = |site: TokenStream, span| {
            let report = syntax::tracked("report", span, &quote!());
            slot.map_or_else(|| quote!(#site #report;), |slot| quote!(#slot = #site;))
        };
        let pointer = match root {
            Expr::Unary(syn::ExprUnary { op: UnOp::Deref(star), expr: pointer, .. }) => {
                (star.span, &mut **pointer)
            }
            Expr::Path(_) if is_foreign_static && usage == Use::Write && slot.is_none() => {
                let (span, facade) = (syntax::start(root), &self.facade);
                let site = quote!((unsafe { #facade::Place::at(&raw const #root).site(#facade::Use::Write) }));
                setup.extend(finish(site, span));
                return None;
            }
            Expr::Path(_) => return None,
            _ => {
                self.visit_expr_mut(root);
                return None;
            }
        };
        let (span, pointer) = pointer;
        let Expr::Unary(syn::ExprUnary { expr: original, .. }) = syntax::root(&written) else {
            return None;
        };
        if syntax::may_be_place(original) {
            self.place(pointer, Use::Share, setup);
            let name = syntax::path(original).and_then(syn::Path::get_ident);
            let is_safe = name.is_some_and(|name| self.names.is_safe_pointer(&name.to_string()));
            if usage == Use::Address || is_safe || !syntax::is_pure(original) {
                return None;
            }
            let is_declared = matches!(syntax::bare(original), Expr::Field(_));
            let site =
                self.site(&self.type_of(original, true), original, &steps, usage, is_declared);
            setup.extend(finish(site, span));
            return Some(span);
        }
        self.visit_expr_mut(pointer);
        if usage == Use::Address
            || matches!(syntax::bare(original), Expr::Reference(_) | Expr::Lit(_))
        {
            return None;
        }
        let (value, facade) = (self.variable(), &self.facade);
        let is_declared =
            matches!(syntax::bare(original), Expr::MethodCall(it) if it.method == "get");
        let site =
            self.site(&quote!(#facade::Tag::of(&#value)), &value, &steps, usage, is_declared);
        self.inspect(pointer, &value, &finish(site, span));
        Some(span)
    }

    /// An expression for the `Site` of `(*pointer)steps`, where `tag` has the pointer's type.
    ///
    /// Asking whether a type is `Copy` would force an answer on one that is still being inferred,
    /// so it is asked only when the type `is_declared`, as that of a field or a cell is.
    fn site(
        &self,
        tag: &TokenStream,
        pointer: &dyn ToTokens,
        steps: &TokenStream,
        usage: Use,
        is_declared: bool,
    ) -> TokenStream {
        let facade = &self.facade;
        let may_ask = usage == Use::Share && (is_declared || !steps.is_empty());
        let refine = may_ask.then(|| quote!(.unless_vacant().noting_copy()));
        quote!((if #tag.is_pointer() {
            #[allow(dangerous_implicit_autorefs)]
            unsafe {
                #facade::Place::at(&raw const (*#pointer) #steps) #refine .site(#facade::Use::#usage)
            }
        } else {
            #facade::Site::NONE
        }))
    }

    /// Rewrites the indices of a place, and splits it into its root and the steps from there.
    fn split<'e>(&mut self, expr: &'e mut Expr) -> (&'e mut Expr, Steps) {
        match expr {
            Expr::Paren(inner) => self.split(&mut inner.expr),
            Expr::Group(inner) => self.split(&mut inner.expr),
            Expr::Reference(borrow) => self.split(&mut borrow.expr),
            Expr::Field(field) => {
                let (root, mut steps) = self.split(&mut field.base);
                let member = &field.member;
                steps.push(quote!(.#member));
                (root, steps)
            }
            Expr::Index(element) => {
                let (root, mut steps) = self.split(&mut element.expr);
                let index = &element.index;
                steps.is_whole &= syntax::is_pure(index);
                // A variable may hold a range, which indexing moves.
                steps.push(if syntax::may_be_place(index) {
                    quote!([::core::clone::Clone::clone(&#index)])
                } else {
                    quote!([#index])
                });
                self.visit_expr_mut(&mut element.index);
                (root, steps)
            }
            _ => (expr, Steps { tokens: TokenStream::new(), is_whole: true }),
        }
    }

    fn is_mutable_static(&self, expr: &Expr) -> bool {
        syntax::path(expr).map(|path| syntax::segment(path, 0)).is_some_and(|name| {
            self.names.mutable_statics.contains(&name)
                || (self.source.mutable_statics.contains(&name)
                    && !self.names.items.contains(&name))
        })
    }

    /// Points the address of a `static mut` at the current execution's copy.
    fn address_of_static(&self, expr: &mut Expr) {
        let span = syntax::start(expr);
        let (facade, redirect) = (&self.facade, syntax::tracked("redirect", span, &quote!()));
        *expr = Expr::Verbatim(quote!(#facade::Static(#expr) #redirect));
    }

    /// Turns a place in an instrumented `static mut` into one behind a pointer. Says whether the
    /// place is in some other static.
    fn redirect_static(&self, place: &mut Expr) -> bool {
        let root = root_mut(place);
        if !self.is_mutable_static(root) {
            return syntax::is_global(root);
        }
        let span = syntax::start(root);
        let address: Expr = syn::parse_quote!(&raw mut #root);
        let star = syn::Token![*](span);
        *root = syn::parse_quote!((#star (#address)));
        false
    }
}

/// The fields and indices that lead from the root of a place to the place.
struct Steps {
    tokens: TokenStream,
    /// False once an index that cannot be evaluated twice has cut the steps short.
    is_whole: bool,
}

impl Steps {
    fn push(&mut self, step: TokenStream) {
        if self.is_whole {
            self.tokens.extend(step);
        }
    }
}

impl Use {
    /// What can be said of a larger place that contains the one used.
    fn weakened(self) -> Self {
        if self == Self::Address {
            self
        } else {
            Self::Unknown
        }
    }
}

fn is_projection(expr: &Expr) -> bool {
    syntax::may_be_place(expr) && !matches!(syntax::bare(expr), Expr::Macro(_))
}

/// Whether the probe for a place goes before the expression that uses it, and not inside it.
fn has_pure_root(place: &Expr) -> bool {
    is_projection(place)
        && matches!(syntax::root(place), Expr::Unary(it) if syntax::may_be_place(&it.expr))
}

fn bare_mut(expr: &mut Expr) -> &mut Expr {
    match expr {
        Expr::Paren(inner) => bare_mut(&mut inner.expr),
        Expr::Group(inner) => bare_mut(&mut inner.expr),
        _ => expr,
    }
}

fn root_mut(expr: &mut Expr) -> &mut Expr {
    match bare_mut(expr) {
        Expr::Field(field) => root_mut(&mut field.base),
        Expr::Index(index) => root_mut(&mut index.expr),
        Expr::Reference(borrow) => root_mut(&mut borrow.expr),
        other => other,
    }
}

fn binds_by_value(pattern: &Pat) -> bool {
    match pattern {
        Pat::Type(typed) => binds_by_value(&typed.pat),
        Pat::Ident(name) => name.by_ref.is_none() && name.subpat.is_none(),
        _ => false,
    }
}

/// What matching against the patterns does with a place. A pattern with parts may skip some.
fn use_by<'a>(patterns: impl IntoIterator<Item = &'a Pat>) -> Use {
    let mut usage = Use::Address;
    for pattern in patterns {
        match pattern {
            Pat::Wild(_) => {}
            Pat::Struct(_) | Pat::Tuple(_) | Pat::Slice(_) | Pat::Type(_) => return Use::Unknown,
            _ => usage = Use::Share,
        }
    }
    usage
}
