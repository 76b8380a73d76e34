//! Reports the accesses that unsafe code makes by calls: `p.read()`, `ptr::write(p, v)`, and the
//! methods of a place behind a pointer.
//!
//! An access happens once the arguments have been evaluated, and they may synchronise. So the
//! pointer is noted first, and the report is wrapped around the last argument.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{visit_mut::VisitMut, Expr, ExprCall, ExprMethodCall};

use super::{places::Use, syntax, Context, Rewriter};

/// What a call does with one of its operands. A method's receiver is its first operand.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Pointer(Use),
    /// How many values each pointer covers.
    Count,
    Value,
}

const READ: Role = Role::Pointer(Use::Read);
const WRITE: Role = Role::Pointer(Use::Write);

/// The operands of a function of `std::ptr`, or of a pointer's method, by its name.
fn roles(name: &str) -> &'static [Role] {
    match name {
        "read" | "read_unaligned" | "read_volatile" => &[READ],
        "write" | "write_unaligned" | "write_volatile" | "replace" => &[WRITE, Role::Value],
        "drop_in_place" | "as_mut" | "as_mut_unchecked" => &[WRITE],
        "as_ref" | "as_ref_unchecked" => &[Role::Pointer(Use::Share)],
        "swap" => &[WRITE, WRITE],
        "swap_nonoverlapping" => &[WRITE, WRITE, Role::Count],
        "write_bytes" => &[WRITE, Role::Value, Role::Count],
        "copy" | "copy_nonoverlapping" | "copy_to" | "copy_to_nonoverlapping" => {
            &[READ, WRITE, Role::Count]
        }
        "copy_from" | "copy_from_nonoverlapping" => &[WRITE, READ, Role::Count],
        _ => &[],
    }
}

/// What calling a method does with its receiver, going by its name.
fn use_by(method: &str) -> Use {
    const MUTATORS: &[&str] = &[
        "write",
        "assume_init_mut",
        "assume_init_drop",
        "take",
        "replace",
        "insert",
        "get_or_insert",
        "get_or_insert_with",
        "remove",
        "clear",
        "truncate",
        "extend",
        "extend_from_slice",
        "append",
        "drain",
        "retain",
    ];
    if method.starts_with("push") || method.starts_with("pop") || MUTATORS.contains(&method) {
        Use::Mutate
    } else if method == "assume_init" || method == "assume_init_read" {
        Use::Read
    } else if method.ends_with("_ptr") {
        Use::Unknown
    } else {
        Use::Call
    }
}

impl Rewriter<'_> {
    /// Rewrites the operands of a method call.
    pub(super) fn receiver_and_arguments(
        &mut self,
        call: &mut ExprMethodCall,
        setup: &mut TokenStream,
    ) {
        let name = call.method.to_string();
        if self.context != Context::Unsafe {
            self.visit_expr_mut(&mut call.receiver);
            return call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        }
        let span = call.method.span();
        let written: Vec<_> = [&*call.receiver].into_iter().chain(&call.args).cloned().collect();
        let last_active = call.args.iter().rposition(|argument| !syntax::is_inert(argument));
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        let until = last_active.map(|last| (self.variable(), &mut call.args[last]));
        self.defer(&mut call.receiver, use_by(&name), until, setup);
        let operands = [&mut *call.receiver].into_iter().chain(&mut call.args).collect();
        self.operands(roles(&name), operands, &written, None, span, setup);
    }

    /// Rewrites a call that may be one of `std::ptr`'s, and says whether it is such a one.
    pub(super) fn pointer_function(
        &mut self,
        call: &mut ExprCall,
        setup: &mut TokenStream,
    ) -> bool {
        let Some(path) = syntax::path(&call.func) else { return false };
        let (owner, name) = (syntax::segment(path, 1), syntax::segment(path, 0));
        let original = self.names.imports.get(&name).and_then(|path| path.last()).unwrap_or(&name);
        let roles = roles(if owner.is_empty() { original } else { &name });
        let is_variable = owner.is_empty() && self.names.variables.contains(&name);
        let is_method = owner.starts_with(char::is_uppercase);
        if roles.is_empty() || roles.len() != call.args.len() || is_variable || is_method {
            return false;
        }
        let span = syntax::start(&call.func);
        // The call takes its place in reports from the span of this name.
        let function = Ident::new(&self.variable().to_string(), span);
        setup.extend(quote!(let #function = #path;));
        *call.func = Expr::Verbatim(quote!(#function));
        let written: Vec<_> = call.args.iter().cloned().collect();
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        self.operands(
            roles,
            call.args.iter_mut().collect(),
            &written,
            Some(&function),
            span,
            setup,
        );
        true
    }

    /// Notes the pointers among rewritten operands, and reports them after the last operand.
    fn operands(
        &mut self,
        roles: &[Role],
        mut operands: Vec<&mut Expr>,
        written: &[Expr],
        function: Option<&Ident>,
        span: Span,
        setup: &mut TokenStream,
    ) {
        // A place is looked at a second time, which a constant or an impure one does not allow.
        let is_usable = |(role, operand): (&Role, &Expr)| {
            !matches!(role, Role::Pointer(_))
                || !syntax::may_be_place(operand)
                || (syntax::is_pure(operand) && syntax::has_address(operand))
        };
        if roles.len() != operands.len() || !roles.iter().zip(written).all(is_usable) {
            return;
        }
        let facade = self.facade.clone();
        let slots: Vec<_> = roles.iter().map(|_| self.variable()).collect();
        let report = syntax::tracked("report", span, &quote!());
        let mut pointers = Vec::new();
        for (index, role) in roles.iter().enumerate() {
            let Role::Pointer(usage) = role else { continue };
            let slot = &slots[index];
            let note = |place: &dyn quote::ToTokens| {
                let look = quote!(#facade::Place::at(&raw const #place));
                let usage = quote!(#facade::Use::#usage);
                let pointer = match function {
                    Some(function) => quote!(#look.argument(&#function, #usage)),
                    None if index == 0 => quote!(#look.receiver(#usage)),
                    None => {
                        let receiver = &slots[0];
                        quote!(#look.operand(#receiver.is_pointer(), #usage))
                    }
                };
                let now = (roles.len() == 1).then(|| quote!(#slot #report;));
                quote!(#slot = unsafe { #pointer }; #now)
            };
            setup.extend(quote!(let #slot;));
            let operand = &mut *operands[index];
            if !syntax::may_be_place(&written[index]) {
                let value = self.variable();
                self.inspect(operand, &value, &note(&value));
            } else if index == 0 {
                setup.extend(note(&written[index]));
            } else {
                let note = note(&written[index]);
                *operand = Expr::Verbatim(quote!(({ #note #operand })));
            }
            pointers.push(slot);
        }
        let (Some(role), [_, .., last]) = (roles.last(), operands.as_mut_slice()) else { return };
        let wrap = |method| {
            pointers.iter().fold(quote!(#last), |operand, slot| {
                let call = syntax::tracked(method, span, &operand);
                quote!(#slot #call)
            })
        };
        let wrapped = match role {
            Role::Value if matches!(written.last(), Some(Expr::Closure(_))) => return,
            Role::Value => wrap("after"),
            Role::Count => wrap("count"),
            Role::Pointer(_) => quote!(#facade::first(#last, { #(#pointers #report;)* })),
        };
        **last = Expr::Verbatim(wrapped);
    }
}
