#!/usr/bin/env bash
# Usage: ci/published-bugs.sh [FILTER]
#
# Finds known bugs in unmodified, published crates. Each client in tests/published/bugs has to fail
# for the stated reason with the buggy version, and to pass with the fixed one. FILTER is a part of
# a row below, such as `spin` or `0.5.14`. TIME_LIMIT is the seconds that one check may take.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
filter=${1:-}
time_limit=${TIME_LIMIT:-120}
target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
work=$target/published-bugs

# The client, the crate, its buggy and its fixed version, and the failure.
rows=(
    'crossbeam_deque_batch_steal    crossbeam-deque    0.8.0   0.8.1   panic'
    'crossbeam_channel_two_senders  crossbeam-channel  0.5.14  0.5.15  double free'
    'crossbeam_channel_two_senders  crossbeam-channel  0.5.7   0.5.8   crash'
    'crossbeam_channel_first_send   crossbeam-channel  0.5.11  0.5.12  leak'
    # 0.11.2 fixes the upgrade, but this client also meets the bug of the last reader in it.
    'parking_lot_upgrade            parking_lot        0.11.1  0.12.1  data race'
    'parking_lot_upgrade            parking_lot        0.11.2  0.12.1  data race'
    'parking_lot_last_reader        parking_lot        0.12.0  0.12.1  data race'
    'spin_write_unlock              spin               0.5.1   0.5.2   data race'
    'thread_local_iter              thread_local       1.1.3   1.1.4   data race'
)

# raddle_test SECONDS ARGUMENTS..: all rows share one target directory, and so one runtime.
raddle_test() {
    timeout "$1" "$target/debug/cargo-raddle" test --color never --target-dir "$target" "${@:2}"
}

# prepare CLIENT CRATE VERSION: makes the current directory a crate that tests the client.
prepare() {
    cat >Cargo.toml <<MANIFEST
[package]
name = "${1//_/-}"
edition = "2024"

[[test]]
name = "client"
path = "$root/tests/published/bugs/$1.rs"

[dev-dependencies]
raddle = { path = "$root/runtime" }
$2 = "${3%.*}"

[workspace]
MANIFEST
    # Only `--precise` can select a version that is yanked.
    cargo update "$2" --precise "$3" && raddle_test 900 --no-run
}

# check CLIENT CRATE VERSION: sets `verdict`, `seconds` and `log`.
check() {
    local crate=$work/$1-$3 status=0 start
    log=$crate/log seconds=-
    mkdir -p "$crate"
    if ! (cd "$crate" && prepare "$@") >"$log" 2>&1; then
        verdict='does not build'
        return
    fi
    start=$(date +%s%3N)
    (cd "$crate" && raddle_test "$time_limit" -- --show-output) >"$log" 2>&1 || status=$?
    seconds=$(awk -v ms=$(($(date +%s%3N) - start)) 'BEGIN { printf "%.1f s", ms / 1000 }')
    if ((status == 124)); then
        verdict='times out'
    elif ((status == 0)) && grep -q '1 passed' "$log"; then
        verdict=passes
    else
        verdict=$(sed -nE '/^raddle: .* in execution /{s/^raddle: (.*) in execution .*/\1/p;q}' "$log")
        verdict=${verdict:-no report}
    fi
}

# expect VERDICT CLIENT CRATE VERSION: prints the cells of one version.
expect() {
    check "${@:2}"
    printf ' %-6s | %-14s | %7s |' "$4" "$verdict" "$seconds"
    [[ $verdict == "$1" ]] || surprises+=("$3 $4: expected '$1', got '$verdict'. See $log")
}

selected=()
for row in "${rows[@]}"; do
    [[ $row != *"$filter"* ]] || selected+=("$row")
done
if ((${#selected[@]} == 0)); then
    echo "published-bugs: no row contains '$filter'" >&2
    exit 2
fi

cargo build --quiet --manifest-path "$root/Cargo.toml" --target-dir "$target" -p cargo-raddle

surprises=()
printf '| %-29s | %-17s |' Client Crate
printf ' %-6s | %-14s | %7s |' Buggy Verdict Time Fixed Verdict Time
printf '\n|---|---|---|---|--:|---|---|--:|\n'
for row in "${selected[@]}"; do
    read -r client crate buggy fixed failure <<<"$row"
    printf '| %-29s | %-17s |' "$client" "$crate"
    expect "$failure" "$client" "$crate" "$buggy"
    expect passes "$client" "$crate" "$fixed"
    echo
done

if ((${#surprises[@]} > 0)); then
    printf 'published-bugs: %s\n' "${surprises[@]}" >&2
    exit 1
fi
