//! The attributes of the raddle model checker. Use them through the `raddle` crate.
//!
//! An annotated item goes through two passes. `rewrite` works on the syntax tree, and adds the
//! checks that depend on types, which a macro cannot see: it emits code that lets the compiler
//! choose. `paths` then works on tokens, so that it reaches into the arguments of any macro, and
//! points `std::` paths at raddle's own types. Both call into `raddle::facade`.

mod dependency;
mod marker;
mod names;
mod options;
mod paths;
mod rewrite;
mod source;
mod test_fn;

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;
use quote::ToTokens;
use syn::{Error, Item, Result};

use crate::{dependency::Dependency, marker::Marker};

/// Runs a test in every execution that the memory model allows.
///
/// The function is instrumented as by [`macro@instrument`]. It takes no parameters, and returns
/// `()` or a `Result`. `#[should_panic]` and `#[ignore]` work as on any test.
///
/// Each argument sets the `Checker` option of the same name, as in
/// `#[raddle::test(memory = "tso", max_time = "30s")]`. A list of models, such as
/// `memory = ["sc", "tso"]`, makes one test for each, named `NAME_sc` and `NAME_tso`.
#[proc_macro_attribute]
pub fn test(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let expansion = test_fn::expand(&Dependency::find(), arguments.into(), item.into());
    expansion.unwrap_or_else(Error::into_compile_error).into()
}

/// Makes the `std` atomics, threads, locks and raw pointers of an item visible to the checker.
///
/// It goes on an inline module, a function, an impl, a type, a static or a `use`. Outside a check
/// the item behaves as it does without the attribute. A library writes
/// `#[cfg_attr(test, raddle::instrument)]`.
///
/// `#[raddle::instrument(skip)]` leaves an item as it is, also inside an instrumented one.
#[proc_macro_attribute]
pub fn instrument(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let item = Tokens::from(item);
    match expand_instrument(&Dependency::find(), arguments.into(), item.clone()) {
        Ok(expansion) => expansion.into(),
        // Keeping the item spares the user an error at each of its uses.
        Err(error) => Tokens::from_iter([error.into_compile_error(), item]).into(),
    }
}

fn expand_instrument(raddle: &Dependency, arguments: Tokens, item: Tokens) -> Result<Tokens> {
    match arguments.to_string().as_str() {
        "" => {}
        "skip" => return Ok(item),
        _ => {
            let message = "the only argument of `instrument` is `skip`; \
                           the checker's options go on `#[raddle::test]`";
            return Err(Error::new_spanned(arguments, message));
        }
    }
    let mut parsed: Item = syn::parse2(item.clone())?;
    // In a whole program, every item is checked as it is.
    if Marker::on_item(&parsed).is_some() || cfg!(raddle_whole) {
        return Ok(item);
    }
    let names = names::Names::of(&mut parsed);
    rewrite::item(raddle, &names, &source::Source::read(), &mut parsed);
    Ok(paths::redirect(raddle, &names, parsed.into_token_stream()))
}
