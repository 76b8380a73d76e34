#!/usr/bin/env bash
# Runs the gallery. Each example fails if one of its verdicts is not the expected one.
set -euo pipefail
cd "$(dirname "$0")/.."

examples=(litmus transformations linearizability mutual_exclusion classic_problems)
cargo build --quiet --release "${examples[@]/#/--example=}"
for example in "${examples[@]}"; do
    TIMEFORMAT="$example took %1R s"
    time cargo run --quiet --release --example "$example"
    echo
done
