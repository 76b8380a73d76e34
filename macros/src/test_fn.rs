//! Expands `#[raddle::test]`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned, ToTokens};
use syn::{
    spanned::Spanned,
    visit_mut::{self, VisitMut},
    AttrStyle, Attribute, Error, Expr, Item, ItemFn, Macro, Path, Result, Signature,
};

use crate::{
    dependency::Dependency,
    marker::Marker,
    names::{self, Names},
    options::Options,
    paths, rewrite,
    source::{self, Source},
};

/// The instrumented function, and a `#[test]` that checks it for each memory model.
pub(crate) fn expand(
    raddle: &Dependency,
    arguments: TokenStream,
    item: TokenStream,
) -> Result<TokenStream> {
    let krate = raddle.ident(Span::call_site());
    let options = Options::parse(&krate, arguments)?;
    let mut function = function(item)?;
    let name = function.sig.ident.clone();
    let visibility = function.vis.clone();
    let (outer, inner): (Vec<_>, _) =
        function.attrs.drain(..).partition(|it| matches!(it.style, AttrStyle::Outer));
    function.attrs = inner;
    let attributes: Vec<_> = outer.into_iter().filter(|it| !is_redundant(it)).collect();

    let mut item = Item::Fn(function);
    let names = Names::of(&mut item);
    let source = Source::read();
    let facade = raddle.facade(Span::call_site());
    // In a whole program, every item is checked as it is.
    let rewrites = !cfg!(raddle_whole);
    let refusal = refuse_unmodelled_type(raddle, &names, &source, &item).filter(|_| rewrites);
    let mut foreign = Foreign { names: &names, krate: krate.to_string(), found: None };
    foreign.visit_item_mut(&mut item);
    let foreign = foreign.found.filter(|_| rewrites).unwrap_or_default();
    let accepts_any_panic = attributes
        .iter()
        .any(|it| matches!(&it.meta, syn::Meta::Path(path) if path.is_ident("should_panic")));
    let test = quote!(#facade::Test { foreign: #foreign, accepts_any_panic: #accepts_any_panic });
    let body = if rewrites {
        rewrite::item(raddle, &names, &source, &mut item);
        paths::redirect(raddle, &names, item.into_token_stream())
    } else {
        item.into_token_stream()
    };

    let calls = &options.calls;
    let check = |model: &TokenStream| {
        let arguments = quote!(::#krate::Checker::new() #calls #model, || { #refusal #name() });
        let run = quote_spanned!(name.span()=> .run(#arguments));
        quote!(#test #run;)
    };
    // The harness takes the place of a test from the tokens that declare it.
    let declare = |name, inside: TokenStream| {
        let block = quote!({ #inside });
        quote_spanned!(syn::Ident::span(&name)=> #visibility fn #name() #block)
    };
    if options.models.is_empty() {
        let check = check(&TokenStream::new());
        let test = declare(name.clone(), quote!(#body #check));
        return Ok(quote!(#[::core::prelude::v1::test] #(#attributes)* #test));
    }
    let is_one_of =
        |it: &Attribute, names: &[&str]| names.iter().any(|name| it.path().is_ident(name));
    let on_body = attributes.iter().filter(|it| is_one_of(it, &["cfg", "allow", "expect"]));
    let on_tests: Vec<_> = attributes.iter().filter(|it| !is_one_of(it, &["expect"])).collect();
    let tests = options.models.iter().map(|(model, call)| {
        let test = declare(format_ident!("{}_{}", name, model), check(call));
        quote!(#[::core::prelude::v1::test] #(#on_tests)* #test)
    });
    Ok(quote!(#[cfg(test)] #(#on_body)* #body #(#tests)*))
}

fn function(item: TokenStream) -> Result<ItemFn> {
    let Item::Fn(function) = syn::parse2(item)? else {
        let message = "`#[raddle::test]` goes on a function; other items take \
                       `#[raddle::instrument]`";
        return Err(Error::new(Span::call_site(), message));
    };
    let Signature { asyncness, unsafety, generics, inputs, .. } = &function.sig;
    let (span, message) = if asyncness.is_some() {
        (asyncness.span(), "a test cannot be `async`; call `raddle::future::block_on` in it")
    } else if unsafety.is_some() {
        (unsafety.span(), "a test cannot be `unsafe`; put an `unsafe` block in it")
    } else if !generics.params.is_empty() {
        (generics.span(), "a test cannot be generic")
    } else if !inputs.is_empty() {
        (inputs.span(), "a test takes no parameters")
    } else {
        return Ok(function);
    };
    Err(Error::new(span, message))
}

fn is_redundant(attribute: &Attribute) -> bool {
    attribute.path().is_ident("test") || Marker::of(&attribute.meta) == Some(Marker::Instrument)
}

/// A statement that fails the check, if the test names a type that hides `std`'s own atomics.
fn refuse_unmodelled_type(
    raddle: &Dependency,
    names: &Names,
    source: &Source,
    item: &Item,
) -> Option<TokenStream> {
    let mut words = Vec::new();
    source::collect_words(item.to_token_stream(), &mut words);
    let word = words.iter().find(|word| {
        source.unmodelled.contains_key(&word.name)
            && !names.items.contains(&word.name)
            && (word.root == word.name || !word.root.starts_with(char::is_uppercase))
    })?;
    let (owner, held) = (&word.name, &source.unmodelled[&word.name]);
    let facade = raddle.facade(word.span);
    Some(quote_spanned!(word.span=> #facade::refuse_holder(#owner, #held);))
}

/// Finds the first use of code that is neither in the test nor, by its name, in `std` or raddle.
struct Foreign<'a> {
    names: &'a Names,
    krate: String,
    found: Option<String>,
}

impl Foreign<'_> {
    /// First segments that stand for `std`'s prelude, or commonly for imports from `std`.
    const STANDARD: &'static str = "Some None Ok Err Option Result Box Vec String Default Clone \
        From Into Self drop size_of align_of u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize \
        f32 f64 bool char str thread sync atomic mpsc hint mem ptr panic iter array slice Arc Weak \
        Rc Builder Duration Cell RefCell UnsafeCell VecDeque BTreeMap BTreeSet HashMap HashSet \
        spawn scope current yield_now spin_loop fence catch_unwind AssertUnwindSafe Ordering \
        Relaxed Acquire Release AcqRel SeqCst";

    fn note(&mut self, path: &Path) {
        let Some(first) = path.segments.first().map(|it| it.ident.to_string()) else { return };
        let root = self.names.imports.get(&first).and_then(|path| path.first()).unwrap_or(&first);
        let is_known = names::is_standard_crate(root)
            || *root == self.krate
            || self.names.variables.contains(&first)
            || self.names.items.contains(&first)
            || names::is_sync_type(&first)
            || Self::STANDARD.split(' ').any(|name| name == first);
        if !is_known && self.found.is_none() {
            let segments: Vec<_> = path.segments.iter().map(|it| it.ident.to_string()).collect();
            self.found = Some(segments.join("::"));
        }
    }
}

impl VisitMut for Foreign<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_constant = |path: &Path| {
            path.segments.last().is_some_and(|it| names::is_screaming(&it.ident.to_string()))
        };
        match expr {
            // A constant that is merely read runs no code, but a static's method does.
            Expr::Path(value) if !is_constant(&value.path) => self.note(&value.path),
            Expr::MethodCall(syn::ExprMethodCall { receiver: value, .. })
            | Expr::Reference(syn::ExprReference { expr: value, .. }) => {
                if let Expr::Path(value) = &**value {
                    self.note(&value.path);
                }
            }
            Expr::Struct(value) => self.note(&value.path),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if let Some(mut arguments) = names::arguments(call) {
            self.visit_expr_mut(&mut arguments);
        }
    }
}
