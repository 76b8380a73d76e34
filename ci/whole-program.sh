#!/usr/bin/env bash
# Runs the tests that need `cargo raddle test`, and prints what an execution costs beside its cost
# under `cargo test`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}

cargo build --quiet --manifest-path "$root/Cargo.toml" --package cargo-raddle --target-dir "$target"
export PATH=$target/debug:$PATH CARGO_TARGET_DIR=$target/whole-program
cd "$root/tests/published/current"

cargo raddle test --test plain_std --test litmus --test crossbeam --test parking_lot
cargo raddle test --test spec -- --nocapture

costs() {
    "$@" --quiet --test workloads -- --nocapture | sed -n 's/^cost //p'
}
printf '\n%-14s%14s%20s%8s\n' 'µs/execution' 'cargo test' 'cargo raddle test' ratio
plain=$(costs cargo test)
whole=$(costs cargo raddle test)
paste <(echo "$plain") <(echo "$whole") | awk '{ printf "%-14s%14s%20s%7.1fx\n", $1, $2, $4, $4 / $2 }'
