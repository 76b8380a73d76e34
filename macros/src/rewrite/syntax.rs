//! Questions about expressions that their syntax alone answers.

use std::mem;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote_spanned, ToTokens};
use syn::{
    spanned::Spanned, token::Paren, visit_mut::VisitMut, Attribute, BinOp, Expr, ExprGroup,
    ExprParen, Path, Type, UnOp,
};

use crate::names;

/// Puts parentheses around the expressions that a `macro_rules!` has filled in. They come in
/// invisible groups, which the compiler ignores in an attribute's output.
pub(super) struct Precedence;

impl VisitMut for Precedence {
    fn visit_expr_group_mut(&mut self, group: &mut ExprGroup) {
        use Expr::{Binary, Cast, Closure, Range, RawAddr, Reference, Unary};
        let inner = &mut *group.expr;
        self.visit_expr_mut(inner);
        if let Binary(_) | Cast(_) | Closure(_) | Range(_) | RawAddr(_) | Reference(_) | Unary(_) =
            inner
        {
            let expr = Box::new(mem::replace(inner, Expr::PLACEHOLDER));
            *inner =
                Expr::Paren(ExprParen { attrs: Vec::new(), paren_token: Paren::default(), expr });
        }
    }
}

/// The expression inside any parentheses.
pub(super) fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

/// The path, if the expression is one.
pub(super) fn path(expr: &Expr) -> Option<&Path> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => Some(&path.path),
        _ => None,
    }
}

/// The segment of a path that is `back` places from its end, or nothing.
pub(super) fn segment(path: &Path, back: usize) -> String {
    path.segments.iter().rev().nth(back).map(|it| it.ident.to_string()).unwrap_or_default()
}

/// Whether the expression names a static or a constant, going by its spelling.
pub(super) fn is_global(expr: &Expr) -> bool {
    path(expr).is_some_and(|path| names::is_screaming(&segment(path, 0)))
}

/// Whether the type is called `Arc`.
pub(super) fn is_arc(ty: &Type) -> bool {
    matches!(ty, Type::Path(ty) if segment(&ty.path, 0) == "Arc")
}

/// Whether the expression may be a place, so that binding it to a variable may move out of it.
pub(super) fn may_be_place(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => true,
        Expr::Macro(call) => !segment(&call.mac.path, 0).starts_with("addr_of"),
        Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)),
        _ => false,
    }
}

/// What a place is a field or an element of. In `(&mut *p)[i]`, as in `(*p)[i]`, that is `*p`.
pub(super) fn root(expr: &Expr) -> &Expr {
    match bare(expr) {
        Expr::Field(field) => root(&field.base),
        Expr::Index(index) => root(&index.expr),
        Expr::Reference(borrow) => root(&borrow.expr),
        other => other,
    }
}

/// Whether a place is surely not in a temporary, whose address cannot be taken.
pub(super) fn has_address(place: &Expr) -> bool {
    match root(place) {
        Expr::Path(root) => {
            root.path.get_ident().is_some_and(|it| !it.to_string().starts_with(char::is_uppercase))
        }
        Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)),
        _ => false,
    }
}

/// Whether the operator is one such as `+=`.
pub(super) fn assigns(op: BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

/// Whether the operator borrows its operands.
pub(super) fn compares(op: BinOp) -> bool {
    use BinOp::*;
    matches!(op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// Whether evaluating the expression twice is as good as once.
pub(super) fn is_pure(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Field(field) => is_pure(&field.base),
        Expr::Index(index) => is_pure(&index.expr) && is_pure(&index.index),
        Expr::Unary(unary) => is_pure(&unary.expr),
        Expr::Cast(cast) => is_pure(&cast.expr),
        Expr::Reference(borrow) => borrow.mutability.is_none() && is_pure(&borrow.expr),
        Expr::Binary(it) => !assigns(it.op) && is_pure(&it.left) && is_pure(&it.right),
        Expr::Range(range) => range.start.iter().chain(&range.end).all(|end| is_pure(end)),
        _ => false,
    }
}

/// Whether evaluating the expression cannot synchronise with another thread.
pub(super) fn is_inert(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Closure(_) => true,
        Expr::Reference(borrow) => is_inert(&borrow.expr),
        other => is_pure(other),
    }
}

/// A span on the line where the expression starts.
pub(super) fn start(expr: &Expr) -> Span {
    match expr {
        Expr::Path(path) => {
            path.path.segments.first().map_or_else(|| path.span(), |it| it.ident.span())
        }
        _ => expr.span(),
    }
}

/// A call of a `#[track_caller]` method, from the dot on, that counts as made at `span`.
pub(super) fn tracked(method: &str, span: Span, arguments: &dyn ToTokens) -> TokenStream {
    let method = Ident::new(method, span);
    quote_spanned!(span=> .#method(#arguments))
}

/// Removes the outer attributes of an expression, so that they can go on one that wraps it.
pub(super) fn take_attributes(expr: &mut Expr) -> Vec<Attribute> {
    let attributes = match expr {
        Expr::Call(expr) => &mut expr.attrs,
        Expr::If(expr) => &mut expr.attrs,
        Expr::Match(expr) => &mut expr.attrs,
        Expr::MethodCall(expr) => &mut expr.attrs,
        Expr::Reference(expr) => &mut expr.attrs,
        Expr::Unary(expr) => &mut expr.attrs,
        _ => return Vec::new(),
    };
    let is_outer = |it: &Attribute| matches!(it.style, syn::AttrStyle::Outer);
    let (outer, inner) = mem::take(attributes).into_iter().partition(is_outer);
    *attributes = inner;
    outer
}
