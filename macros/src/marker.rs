//! Recognises raddle's own attributes on nested items, which expand later and by themselves.

use syn::{Attribute, Item, Meta};

/// One of raddle's attributes, under any name for the crate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Marker {
    /// `#[raddle::instrument]`.
    Instrument,
    /// `#[raddle::instrument(skip)]`.
    Skip,
    /// `#[raddle::test]`.
    Test,
}

impl Marker {
    /// Reads the inside of one attribute.
    pub(crate) fn of(meta: &Meta) -> Option<Self> {
        let segments = &meta.path().segments;
        let name = &segments.last()?.ident;
        // Other crates have a `test` and an `instrument` too. An item that is not recognised is
        // instrumented twice, which is harmless.
        let is_ours =
            segments.len() == 2 && (segments[0].ident == "raddle" || segments[0].ident == "loom");
        match meta {
            Meta::List(list) if name == "instrument" && list.tokens.to_string() == "skip" => {
                Some(Self::Skip)
            }
            _ if is_ours && name == "instrument" => Some(Self::Instrument),
            _ if is_ours && name == "test" => Some(Self::Test),
            _ => None,
        }
    }

    /// Like [`Marker::of`], but also finds a `skip` under `cfg_attr`.
    pub(crate) fn of_conditional(meta: &Meta) -> Option<Self> {
        match meta {
            Meta::List(list) if list.path.is_ident("cfg_attr") => {
                let text = list.tokens.to_string().replace(char::is_whitespace, "");
                text.contains("instrument(skip)").then_some(Self::Skip)
            }
            _ => Self::of(meta),
        }
    }

    /// The first of raddle's attributes in a list.
    pub(crate) fn among(attributes: &[Attribute]) -> Option<Self> {
        attributes.iter().find_map(|attribute| Self::of_conditional(&attribute.meta))
    }

    /// The first of raddle's attributes on an item.
    pub(crate) fn on_item(item: &Item) -> Option<Self> {
        Self::among(attributes(item))
    }
}

/// The attributes of an item.
pub(crate) fn attributes(item: &Item) -> &[Attribute] {
    match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Fn(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Static(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Trait(item) => &item.attrs,
        Item::Type(item) => &item.attrs,
        Item::Union(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => &[],
    }
}
