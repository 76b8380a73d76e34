#!/usr/bin/env bash
# Everything that a change has to pass. Needs git, a stable Rust toolchain and Node.js 20.
set -euo pipefail
cd "$(dirname "$0")/.."

step() {
    printf '\n== %s\n' "$*"
    "$@"
}

cargo fmt --version >/dev/null 2>&1 || step rustup component add rustfmt
cargo clippy --version >/dev/null 2>&1 || step rustup component add clippy

step cargo fmt --all --check
step cargo check --workspace --locked
step cargo clippy --workspace --all-targets --all-features -- --deny warnings
step env RUSTFLAGS='--cfg raddle_whole' cargo clippy --target-dir target/cfg-whole --package raddle -- --deny warnings
step env RUSTDOCFLAGS='--deny warnings' cargo doc --workspace --no-deps --all-features
step env RUSTFLAGS='--cfg loom' cargo test --target-dir target/cfg-loom --package raddle --test cfg_loom
step bash ci/new-user.sh
step bash ci/whole-program.sh
step bash ci/published-bugs.sh
step bash ci/gallery.sh
step bash ci/page.sh
step cargo test
