//! What `cargo metadata` says about the user's workspace and the raddle in it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::arguments::Arguments;
use crate::error::{Context, Error, Result};
use crate::toolchain::{self, TARGET};

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Debug)]
pub(crate) struct Workspace {
    pub(crate) root: PathBuf,
    pub(crate) target_directory: PathBuf,
    /// The directories of its packages.
    pub(crate) members: Vec<PathBuf>,
    pub(crate) raddle: Raddle,
    /// The packages that only raddle needs, raddle among them, each as `name-version`.
    pub(crate) unused: BTreeSet<String>,
}

/// The source of the runtime.
#[derive(Debug)]
pub(crate) struct Raddle {
    pub(crate) directory: PathBuf,
    pub(crate) features: Vec<String>,
    /// Where `raddle-macros` is, if the workspace patches it in place of the published one.
    pub(crate) patched_macros: Option<PathBuf>,
}

impl Workspace {
    pub(crate) fn load(arguments: &Arguments) -> Result<Self> {
        let mut cargo = toolchain::cargo();
        // With every feature, the graph holds all that any selection of tests can need.
        cargo.args([
            "metadata",
            "--format-version=1",
            "--all-features",
            "--filter-platform",
            TARGET,
        ]);
        cargo.args(&arguments.workspace).args(&arguments.general);
        let action = "read the workspace with `cargo metadata`";
        Self::new(&serde_json::from_str(&toolchain::output(&mut cargo, action)?).context(action)?)
    }

    fn new(metadata: &Value) -> Result<Self> {
        let graph = Graph::new(metadata);
        let raddle = graph.raddle()?;
        let members: Vec<_> = list(&metadata["workspace_members"]).iter().map(text).collect();
        let is_published = |dependency: &Value| {
            dependency["name"] == "raddle-macros" && dependency["path"].is_null()
        };
        let patched_macros = graph
            .dependencies(raddle)
            .map(|(id, _)| graph.packages[id])
            .find(|it| {
                it["name"] == "raddle-macros" && !text(&it["source"]).starts_with("registry")
            })
            .filter(|_| list(&graph.packages[raddle]["dependencies"]).iter().any(is_published));
        Ok(Self {
            root: text(&metadata["workspace_root"]).into(),
            target_directory: text(&metadata["target_directory"]).into(),
            members: members.iter().map(|id| directory(graph.packages[id])).collect(),
            raddle: Raddle {
                directory: directory(graph.packages[raddle]),
                features: list(&graph.nodes[raddle]["features"])
                    .iter()
                    .map(|feature| text(feature).to_owned())
                    .collect(),
                patched_macros: patched_macros.map(directory),
            },
            unused: graph.only_needed_by(raddle, &members),
        })
    }
}

/// Where a package's code runs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Side {
    Tests,
    /// In a build script or a macro.
    Build,
}

/// The resolved packages, by their ids.
struct Graph<'a> {
    packages: BTreeMap<&'a str, &'a Value>,
    nodes: BTreeMap<&'a str, &'a Value>,
}

impl<'a> Graph<'a> {
    fn new(metadata: &'a Value) -> Self {
        let by_id = |all: &'a Value| list(all).iter().map(|it| (text(&it["id"]), it)).collect();
        Self { packages: by_id(&metadata["packages"]), nodes: by_id(&metadata["resolve"]["nodes"]) }
    }

    fn raddle(&self) -> Result<&'a str> {
        let ids = self.nodes.keys().copied();
        match ids.filter(|id| self.packages[id]["name"] == "raddle").collect::<Vec<_>>()[..] {
            [] => Err(Error::new(format!(
                "no package in this workspace depends on raddle. Add it with \
                 `cargo add --dev raddle@{VERSION}`, and mark a test with `#[raddle::test]`."
            ))),
            [id] => match text(&self.packages[id]["version"]) {
                VERSION => Ok(id),
                other => Err(Error::new(format!(
                    "this workspace uses raddle {other}, but cargo-raddle is {VERSION}, and the two \
                     must match. Run `cargo install cargo-raddle@{other}`, or depend on raddle \
                     {VERSION}."
                ))),
            },
            ref several => Err(Error::new(format!(
                "this workspace uses more than one raddle, and a program can have only one:\n  {}",
                several.join("\n  ")
            ))),
        }
    }

    /// Each dependency of `id`, once for each side on which it is used.
    fn dependencies(&self, id: &str) -> impl Iterator<Item = (&'a str, Side)> {
        list(&self.nodes[id]["deps"]).iter().flat_map(|edge| {
            list(&edge["dep_kinds"]).iter().map(|kind| {
                (
                    text(&edge["pkg"]),
                    if kind["kind"] == "build" { Side::Build } else { Side::Tests },
                )
            })
        })
    }

    /// What `roots` need, without what lies behind `barrier`.
    fn reach(&self, roots: &[&'a str], barrier: Option<&str>) -> BTreeSet<(&'a str, Side)> {
        let mut reached = BTreeSet::new();
        let mut pending: Vec<_> = roots.iter().map(|&id| (id, Side::Tests)).collect();
        while let Some((id, side)) = pending.pop() {
            let targets = list(&self.packages[id]["targets"]);
            let is_macro = targets.iter().any(|target| target["kind"][0] == "proc-macro");
            let side = if is_macro { Side::Build } else { side };
            if reached.insert((id, side)) && Some(id) != barrier {
                pending.extend(self.dependencies(id).map(|(id, edge)| (id, side.max(edge))));
            }
        }
        reached
    }

    /// The packages that nothing is linked to once the runtime takes the place of `raddle`.
    fn only_needed_by(&self, raddle: &'a str, members: &[&'a str]) -> BTreeSet<String> {
        let is_users = |id: &&str| self.packages[id]["name"] != "raddle-macros";
        let roots: Vec<_> = members.iter().copied().filter(is_users).collect();
        let needed = self.reach(&roots, Some(raddle));
        if needed.contains(&(raddle, Side::Build)) {
            return BTreeSet::new();
        }
        let label = |(id, _): (&str, Side)| {
            let package = self.packages[id];
            format!("{}-{}", text(&package["name"]), text(&package["version"]))
        };
        let needed = needed.into_iter().filter(|&(id, _)| id != raddle).map(label).collect();
        &self.reach(&[raddle], None).into_iter().map(label).collect::<BTreeSet<_>>() - &needed
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn directory(package: &Value) -> PathBuf {
    Path::new(text(&package["manifest_path"])).parent().map(Path::to_owned).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// The workspace of one package, `app`. An edge is `from kind to`, and an id `name[@version]`.
    fn workspace(edges: &[&str]) -> Result<Workspace> {
        let edges: Vec<Vec<_>> = edges.iter().map(|edge| edge.split(' ').collect()).collect();
        let ids: BTreeSet<_> = edges.iter().flat_map(|edge| [edge[0], edge[2]]).collect();
        let packages = ids.iter().map(|id| {
            let (name, version) = id.split_once('@').unwrap_or((id, VERSION));
            let path = format!("/{name}/Cargo.toml");
            json!({ "id": id, "name": name, "version": version, "manifest_path": path })
        });
        let nodes = ids.iter().map(|id| {
            let own = edges.iter().filter(|edge| edge[0] == *id);
            let deps =
                own.map(|edge| json!({ "pkg": edge[2], "dep_kinds": [{ "kind": edge[1] }] }));
            json!({ "id": id, "deps": Vec::from_iter(deps) })
        });
        Workspace::new(&json!({
            "packages": Vec::from_iter(packages),
            "resolve": { "nodes": Vec::from_iter(nodes) },
            "workspace_members": ["app"],
        }))
    }

    #[test]
    fn what_the_program_shares_with_raddle_is_not_unused() {
        let edges = ["app dev raddle", "app dev libc", "raddle normal libc", "raddle normal syn"];
        let workspace = workspace(&edges).unwrap();
        assert_eq!(workspace.raddle.directory, Path::new("/raddle"));
        assert_eq!(workspace.unused, ["raddle", "syn"].map(|it| format!("{it}-{VERSION}")).into());
    }

    #[test]
    fn a_build_script_that_uses_raddle_gets_the_real_one() {
        let edges = ["app dev raddle", "app build tool", "tool normal raddle", "raddle normal syn"];
        assert!(workspace(&edges).unwrap().unused.is_empty());
    }

    #[test]
    fn needs_exactly_one_raddle_of_its_own_version() {
        let message = |edges| workspace(edges).unwrap_err().to_string();
        assert!(message(&["app dev libc"]).contains("cargo add --dev raddle"));
        assert!(message(&["app dev raddle@0.0.1"]).contains("cargo-raddle@0.0.1"));
        assert!(message(&["app dev raddle", "app dev raddle@0.0.1"]).contains("more than one"));
    }
}
