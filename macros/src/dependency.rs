//! Finds the name under which the user's crate depends on raddle.
//!
//! A renamed dependency takes few forms, so scanning the manifest saves users a TOML parser.

use std::{env, fs, path::PathBuf};

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;

/// The `raddle` crate, as the user's crate names it.
pub(crate) struct Dependency(String);

impl Dependency {
    /// The crate under its own name.
    pub(crate) fn unrenamed() -> Self {
        Self("raddle".to_owned())
    }

    /// The name that applies to the attribute being expanded.
    pub(crate) fn find() -> Self {
        // Different targets of one package may use different names, so the attribute's own
        // spelling decides when it is one of them.
        let attribute = Span::call_site().source_text().unwrap_or_default();
        let spelled = attribute.trim_start_matches(['#', '[', ':']).split("::").next();
        if spelled == Some("raddle") {
            return Self::unrenamed();
        }
        let names = names_in_manifests();
        let name = names.iter().find(|name| Some(name.as_str()) == spelled).or(names.first());
        name.cloned().map_or_else(Self::unrenamed, Self)
    }

    /// The crate's name as one token.
    pub(crate) fn ident(&self, span: Span) -> Ident {
        Ident::new(&self.0, span)
    }

    /// The path of the support code.
    pub(crate) fn facade(&self, span: Span) -> TokenStream {
        let name = self.ident(span);
        quote_spanned!(span=> ::#name::facade)
    }
}

fn names_in_manifests() -> Vec<String> {
    let directory = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let mut manifests = directory
        .ancestors()
        .filter_map(|directory| fs::read_to_string(directory.join("Cargo.toml")).ok());
    let package = manifests.next().unwrap_or_default();
    let workspace = if package.contains("[workspace") {
        package.clone()
    } else {
        manifests.find(|manifest| manifest.contains("[workspace")).unwrap_or_default()
    };
    names(&package, &workspace)
}

/// The names that a package gives to raddle, itself or through its workspace.
fn names(package: &str, workspace: &str) -> Vec<String> {
    let renames = |entry: &&Entry| entry.value.contains("package=raddle,");
    let shared = entries(workspace);
    let own = entries(package);
    let inherits = |entry: &Entry| {
        entry.value.contains("workspace=true,")
            && shared.iter().filter(renames).any(|it| it.in_workspace && it.name == entry.name)
    };
    own.iter()
        .filter(|entry| !entry.in_workspace && (renames(entry) || inherits(entry)))
        .map(|entry| entry.name.replace('-', "_"))
        .collect()
}

/// One line about a dependency, without quotes and spaces, and with a comma after each setting.
struct Entry {
    name: String,
    value: String,
    in_workspace: bool,
}

fn entries(manifest: &str) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut table = String::new();
    let mut open_braces = 0;
    for line in manifest.lines() {
        let line = line.split('#').next().unwrap_or_default().replace([' ', '\t', '"', '\''], "");
        let settings = |text: &str| text.replace('}', ",") + ",";
        if open_braces > 0 {
            if let Some(entry) = entries.last_mut() {
                entry.value += &settings(&line);
            }
        } else if line.starts_with('[') {
            table = line.trim_matches(['[', ']']).to_owned();
        } else if let Some((_, rest)) = format!("{table}.{line}").split_once("dependencies.") {
            if let Some((name, value)) = rest.split_once(['.', '=']) {
                let in_workspace = table.starts_with("workspace");
                entries.push(Entry { name: name.to_owned(), value: settings(value), in_workspace });
            }
        }
        open_braces += line.matches('{').count();
        open_braces = open_braces.saturating_sub(line.matches('}').count());
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::names;

    #[test]
    fn finds_each_form_of_rename() {
        for manifest in [
            "[dev-dependencies]\nmy-loom = { package = \"raddle\", version = \"0.1\" }",
            "[dependencies]\nmy-loom = { path = '..', package = 'raddle' } # checker",
            "[target.'cfg(loom)'.dependencies.my-loom]\npath = \"..\"\npackage = \"raddle\"",
            "[dependencies]\nmy-loom.package = \"raddle\"\r\n",
            "[dependencies]\nmy-loom = {\n  package = \"raddle\",\n}\nother = \"1\"",
        ] {
            assert_eq!(names(manifest, ""), ["my_loom"], "{manifest}");
        }
    }

    #[test]
    fn follows_the_workspace_only_where_the_package_does() {
        let workspace = "[workspace.dependencies]\nloom = { package = \"raddle\" }";
        assert_eq!(names("[dev-dependencies]\nloom.workspace = true", workspace), ["loom"]);
        assert!(names("[dev-dependencies]\nloom = \"0.7\"", workspace).is_empty());
        assert!(names(workspace, workspace).is_empty());
    }

    #[test]
    fn ignores_other_packages_and_comments() {
        let manifest = "[dependencies]\na = { package = \"raddle-macros\" }\n\
                        # b = { package = \"raddle\" }";
        assert!(names(manifest, "").is_empty());
    }
}
