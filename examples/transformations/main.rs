//! Which rewrites of atomic code are safe under release/acquire?
//!
//! Dvir, Kammar and Lahav prove the first table in "A Denotational Approach to Release/Acquire
//! Concurrency", for contexts with no `SeqCst` access. raddle proves nothing here: it looks for a
//! context that refutes each rewrite, and finds one only for the controls.
//!
//! Run it with `cargo run --release --example transformations`.

#[path = "../gallery/mod.rs"]
mod gallery;
mod notation;

use std::fmt::Debug;
use std::process::ExitCode;

use gallery::{Cell, Table};
use notation::{cas, faa, load, parallel, store, xchg};
use raddle::spec::{Refinement, Unrefuted};
use raddle::{Checker, Failure, FailureKind, Memory};

const V: usize = 1;
const W: usize = 2;

const NONE: &str = "none up to this bound";
const FOUND: &str = "found";

/// The tables, as they fill up.
struct Results {
    valid: Table,
    controls: Table,
    counterexamples: Vec<String>,
}

/// Searches within the bound that all rows share.
fn search<R>(rewrite: Refinement<'_, R>, memory: Memory) -> Result<Unrefuted, Failure>
where
    R: Ord + Debug + Send + Sync,
{
    let checker = Checker::new().memory(memory).page(false);
    rewrite.steps(3).values([V]).seq_cst(false).checker(checker).check()
}

impl Results {
    fn valid<R: Ord + Debug + Send + Sync>(&mut self, name: &str, rewrite: Refinement<'_, R>) {
        let (verdict, contexts) = match search(rewrite, Memory::Ra) {
            Ok(search) if search.is_complete() => (NONE, search.contexts().to_string()),
            Ok(search) => ("not all were tried", search.contexts().to_string()),
            Err(failure) => {
                eprintln!("{failure}");
                (FOUND, String::new())
            }
        };
        self.valid.row(name, [Cell::checked(verdict, NONE), contexts.into()]);
    }

    fn control<R: Ord + Debug + Send + Sync>(
        &mut self,
        name: &str,
        memory: Memory,
        rewrite: Refinement<'_, R>,
    ) {
        let verdict = match search(rewrite, memory) {
            Ok(_) => NONE,
            Err(failure) if failure.kind() == FailureKind::NotARefinement => {
                self.counterexamples.extend(failure.case().map(|case| format!("{name}, {case}")));
                FOUND
            }
            Err(_) => "another failure",
        };
        self.controls.row(name, [memory.to_string().into(), Cell::checked(verdict, FOUND)]);
    }
}

/// `rewrite!([x, y]: FROM => TO)` is a [`Refinement`] of two expressions over those locations.
macro_rules! rewrite {
    ([$($x:ident),+]: $from:expr => $to:expr) => {
        Refinement::new([$(stringify!($x)),+], |[$($x),+]| $from, |[$($x),+]| $to)
    };
}

/// Rewrites of `M ‖ N`. They hold for any `M` and `N`: these are the halves of store buffering.
#[rustfmt::skip]
fn parallel_composition(results: &mut Results) {
    results.valid("Sequencing", rewrite!([x, y]:
        parallel(|| (store(x, V), load(y)), || (store(y, W), load(x)))
        => ((store(x, V), load(y)), (store(y, W), load(x)))));
    results.valid("Generalised sequencing", rewrite!([x, y]:
        parallel(|| { store(x, V); load(y) }, || { store(y, W); load(x) })
        => { parallel(|| store(x, V), || store(y, W)); parallel(|| load(y), || load(x)) }));
    results.valid("Symmetry", rewrite!([x, y]:
        parallel(|| { store(x, V); load(y) }, || { store(y, W); load(x) })
        => { let (n, m) = parallel(|| { store(y, W); load(x) }, || { store(x, V); load(y) }); (m, n) }));
}

#[rustfmt::skip]
fn loads_and_stores(results: &mut Results) {
    results.valid("Irrelevant read, added", rewrite!([x]: _ = x => _ = load(x)));
    results.valid("Irrelevant read, removed", rewrite!([x]: _ = load(x) => _ = x));
    results.valid("Write-write elimination", rewrite!([x]: { store(x, W); store(x, V) } => store(x, V)));
    results.valid("Write-read deorder", rewrite!([x, y]:
        (store(x, V), load(y)) => parallel(|| store(x, V), || load(y))));
    results.valid("Write-read reorder", write_read_reorder());
    results.valid("Write-read elimination", rewrite!([x]: { store(x, V); load(x) } => { store(x, V); V }));
    results.valid("Read-read elimination", rewrite!([x]: (load(x), load(x)) => { let r = load(x); (r, r) }));
}

#[rustfmt::skip]
fn write_read_reorder() -> Refinement<'static, usize> {
    rewrite!([x, y]: { store(x, V); load(y) } => { let r = load(y); store(x, V); r })
}

#[rustfmt::skip]
fn read_modify_writes(results: &mut Results) {
    results.valid("Write-RMW elimination, FAA", rewrite!([x]:
        { store(x, V); faa(x, W) } => { store(x, V + W); V }));
    results.valid("Write-RMW elimination, CAS", rewrite!([x]:
        { store(x, V); cas(x, V, W) } => { store(x, W); V }));
    results.valid("Write-RMW elimination, XCHG", rewrite!([x]:
        { store(x, V); xchg(x, W) } => { store(x, W); V }));
    results.valid("RMW expansion, load to CAS", rewrite!([x]: load(x) => cas(x, V, V)));
    results.valid("RMW expansion, CAS to FAA", rewrite!([x]: cas(x, V, V) => faa(x, 0)));
    results.valid("Atomic store", rewrite!([x]: store(x, V) => _ = xchg(x, V)));
    results.valid("RMW-write elimination, FAA", rewrite!([x]:
        { let r = load(x); store(x, r + V); r } => faa(x, V)));
    results.valid("RMW-write elimination, CAS", rewrite!([x]:
        { let r = load(x); if r == V { store(x, W) } r } => cas(x, V, W)));
    results.valid("RMW-write elimination, XCHG", rewrite!([x]:
        { let r = load(x); store(x, V); r } => xchg(x, V)));
    results.valid("RMW-RMW elimination, two FAAs", rewrite!([x]:
        (faa(x, V), faa(x, W)) => { let r = faa(x, V + W); (r, r + V) }));
    results.valid("RMW-RMW elimination, load and CAS", rewrite!([x]:
        (load(x), cas(x, V, W)) => { let r = cas(x, V, W); (r, r) }));
    results.valid("RMW-RMW elimination, XCHG and load", rewrite!([x]:
        (xchg(x, W), load(x)) => { let r = xchg(x, W); (r, W) }));
}

/// Rewrites that are wrong. A search that did not refute these would show nothing by the others.
#[rustfmt::skip]
fn controls(results: &mut Results) {
    results.control("Write-read reorder", Memory::Sc, write_read_reorder());
    results.control("Swapping two stores", Memory::Ra, rewrite!([x, y]:
        { store(x, V); store(y, W) } => { store(y, W); store(x, V) }));
    results.control("Swapping two loads", Memory::Ra, rewrite!([x, y]:
        (load(x), load(y)) => { let r = load(y); (load(x), r) }));
    results.control("Splitting an FAA", Memory::Ra, rewrite!([x]:
        faa(x, V) => { let r = load(x); store(x, r + V); r }));
}

fn main() -> ExitCode {
    let mut results = Results {
        valid: Table::new("Under ra, in contexts of up to 3 steps", ["counterexample", "contexts"]),
        controls: Table::new("Control", ["model", "counterexample"]),
        counterexamples: Vec::new(),
    };
    parallel_composition(&mut results);
    loads_and_stores(&mut results);
    read_modify_writes(&mut results);
    controls(&mut results);
    results.counterexamples.iter().for_each(|text| println!("{text}\n"));
    gallery::report(&[results.valid, results.controls])
}
