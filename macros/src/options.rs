//! The arguments of `#[raddle::test]`.

use std::time::Duration;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{parse::Parser, punctuated::Punctuated, Error, Expr, Lit, Meta, Result, Token};

/// Every option, under the name of its method on `Checker`.
const OPTIONS: &[(&str, Kind)] = &[
    ("memory", Kind::Models),
    ("workers", Kind::Number),
    ("stack_size", Kind::Number),
    ("max_steps", Kind::Number),
    ("max_executions", Kind::Number),
    ("max_time", Kind::Duration),
    ("preemption_bound", Kind::Number),
    ("spurious_failures", Kind::NumberOrSwitch),
    ("spurious_wakeups", Kind::NumberOrSwitch),
    ("spin_limit", Kind::Number),
    ("leaks", Kind::Variant("Leaks", &["allow", "deny"])),
    ("must_reach", Kind::Labels),
    ("skip_retries", Kind::Switch),
    ("symmetry", Kind::Switch),
    ("shard", Kind::Fraction),
    ("samples", Kind::Number),
    ("seed", Kind::Number),
    ("checkpoint", Kind::Text("a path")),
    ("progress", Kind::Switch),
    ("allow_race", Kind::Labels),
    ("replay", Kind::Text("a token")),
    ("advice", Kind::Switch),
    ("advice_time", Kind::Duration),
    ("fences_only", Kind::Switch),
    ("weaken", Kind::Switch),
    ("json", Kind::Switch),
    ("page", Kind::Switch),
    ("page_dir", Kind::Text("a path")),
];

const MODELS: &[&str] = &["sc", "tso", "pso", "ra", "rc11"];

/// What an option accepts.
#[derive(Clone, Copy)]
enum Kind {
    /// An integer, or an expression that gives one.
    Number,
    /// As `Number`, with `true` for 1 and `false` for 0.
    NumberOrSwitch,
    /// `true` or `false`.
    Switch,
    /// A string such as `"2/4"`.
    Fraction,
    /// A string, and what it stands for.
    Text(&'static str),
    /// A string such as `"30s"`.
    Duration,
    /// The name of an enum of raddle's, and its variants in lower case.
    Variant(&'static str, &'static [&'static str]),
    /// A memory model, or a list of them.
    Models,
    /// A string, or a list of them for which the method is called in turn.
    Labels,
}

/// The parsed arguments.
#[derive(Default)]
pub(crate) struct Options {
    /// Method calls that apply the options to a `Checker`.
    pub(crate) calls: TokenStream,
    /// For a list of memory models, the name of each and the call that selects it.
    pub(crate) models: Vec<(String, TokenStream)>,
}

impl Options {
    /// Parses the arguments. `raddle` is the name of the crate.
    pub(crate) fn parse(raddle: &Ident, arguments: TokenStream) -> Result<Self> {
        let arguments = Punctuated::<Meta, Token![,]>::parse_terminated
            .parse2(arguments)
            .map_err(|error| Error::new(error.span(), usage("expected `option = value`")))?;
        let mut options = Self::default();
        let mut seen = Vec::new();
        for argument in &arguments {
            let path = argument.path();
            let Some(&(name, kind)) = OPTIONS.iter().find(|(name, _)| path.is_ident(name)) else {
                let problem = format!("unknown option `{}`", quote!(#path));
                return Err(Error::new_spanned(path, usage(&problem)));
            };
            if seen.contains(&name) {
                return Err(Error::new_spanned(path, format!("`{name}` is given twice")));
            }
            seen.push(name);
            let wrong = |place: &dyn quote::ToTokens| {
                Error::new_spanned(place, format!("`{name}` takes {}", kind.describe()))
            };
            let Meta::NameValue(pair) = argument else { return Err(wrong(argument)) };
            match (kind, ungrouped(&pair.value)) {
                (Kind::Models, Expr::Array(list)) if !list.elems.is_empty() => {
                    for element in &list.elems {
                        let value = kind.value(raddle, element).ok_or_else(|| wrong(element))?;
                        let model = string(element).unwrap_or_default();
                        if options.models.iter().any(|(listed, _)| *listed == model) {
                            let message = format!("\"{model}\" is listed twice");
                            return Err(Error::new_spanned(element, message));
                        }
                        options.models.push((model, quote!(.#path(#value))));
                    }
                }
                (Kind::Labels, Expr::Array(list)) => {
                    for element in &list.elems {
                        let value = kind.value(raddle, element).ok_or_else(|| wrong(element))?;
                        options.calls.extend(quote!(.#path(#value)));
                    }
                }
                (_, given) => {
                    let value = kind.value(raddle, given).ok_or_else(|| wrong(given))?;
                    options.calls.extend(quote!(.#path(#value)));
                }
            }
        }
        Ok(options)
    }
}

impl Kind {
    fn describe(self) -> String {
        let one_of = |names: &[&str]| format!("one of \"{}\"", names.join("\", \""));
        match self {
            Self::Number => "a whole number".to_owned(),
            Self::NumberOrSwitch => "a whole number, `true` or `false`".to_owned(),
            Self::Switch => "`true` or `false`".to_owned(),
            Self::Fraction => "\"i/n\" with i from 1 to n, such as \"1/4\"".to_owned(),
            Self::Text(what) => format!("{what}, as a string"),
            Self::Duration => "a duration such as \"500ms\", \"30s\", \"2m\" or \"1h\"".to_owned(),
            Self::Variant(_, names) => one_of(names),
            Self::Models => one_of(MODELS) + ", or a list of them",
            Self::Labels => "a string, or a list of them".to_owned(),
        }
    }

    /// The argument for the builder's method, if `given` is acceptable.
    fn value(self, raddle: &Ident, given: &Expr) -> Option<TokenStream> {
        match self {
            Self::Number | Self::NumberOrSwitch => match (self, ungrouped(given)) {
                (_, Expr::Array(_) | Expr::Unary(_)) => None,
                (_, Expr::Lit(literal)) => match (self, &literal.lit) {
                    (_, Lit::Int(number)) if number.base10_parse::<u64>().is_ok() => {
                        Some(quote!(#number))
                    }
                    (Self::NumberOrSwitch, Lit::Bool(switch)) => {
                        Some(if switch.value { quote!(1) } else { quote!(0) })
                    }
                    _ => None,
                },
                _ => Some(quote!(#given)),
            },
            Self::Duration => {
                let time = duration(&string(given)?)?;
                let (seconds, nanoseconds) = (time.as_secs(), time.subsec_nanos());
                Some(quote!(::core::time::Duration::new(#seconds, #nanoseconds)))
            }
            Self::Variant(owner, names) => {
                let name = string(given).filter(|name| names.contains(&name.as_str()))?;
                let variant = name[..1].to_uppercase() + &name[1..];
                let [owner, variant] =
                    [owner, &variant].map(|it| Ident::new(it, Span::call_site()));
                Some(quote!(::#raddle::#owner::#variant))
            }
            Self::Models => Self::Variant("Memory", MODELS).value(raddle, given),
            Self::Switch => match ungrouped(given) {
                Expr::Lit(syn::ExprLit { lit: Lit::Bool(switch), .. }) => Some(quote!(#switch)),
                _ => None,
            },
            Self::Fraction => {
                let text = string(given)?;
                let (number, count) = text.split_once('/')?;
                let (number, count): (u64, u64) = (number.parse().ok()?, count.parse().ok()?);
                (1..=count).contains(&number).then(|| quote!(#number, #count))
            }
            Self::Labels | Self::Text(_) => string(given).map(|label| quote!(#label)),
        }
    }
}

fn usage(problem: &str) -> String {
    let names: Vec<_> = OPTIONS.iter().map(|(name, _)| *name).collect();
    format!("{problem}; the options are `{}`", names.join("`, `"))
}

/// Looks through the invisible group that `macro_rules!` puts around an expression.
fn ungrouped(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(group) => ungrouped(&group.expr),
        _ => expr,
    }
}

fn string(expr: &Expr) -> Option<String> {
    match ungrouped(expr) {
        Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
        _ => None,
    }
}

fn duration(text: &str) -> Option<Duration> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let seconds = match unit {
        "ms" => 0.001,
        "s" => 1.0,
        "m" => 60.0,
        "h" => 3600.0,
        _ => return None,
    };
    Duration::try_from_secs_f64(number.trim().parse::<f64>().ok()? * seconds).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_need_a_number_and_a_unit() {
        assert_eq!(duration("500ms"), Some(Duration::from_millis(500)));
        assert_eq!(duration("1.5s"), Some(Duration::from_millis(1500)));
        assert_eq!(duration("2m"), Some(Duration::from_secs(120)));
        for wrong in ["", "30", "s", "-1s", "3 days"] {
            assert_eq!(duration(wrong), None, "{wrong}");
        }
    }
}
