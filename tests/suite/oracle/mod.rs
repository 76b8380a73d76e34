//! A second opinion on any small program, from brute force that shares no code with the engine.
//!
//! The machines are operational: interleaving for `sc`, store buffers for `tso` and `pso`, and
//! views and timelines for `ra` and `rc11`. `known` tests them against the corpus, and `properties`
//! compares the engine with them on random programs.

mod event;
pub(crate) mod explore;
pub(crate) mod generate;
mod graph;
mod known;
mod machine;
pub(crate) mod properties;
mod relation;
mod state;
