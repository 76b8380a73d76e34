#!/usr/bin/env bash
# Proves that a new crate outside the checkout finds a bug with plain `cargo test`, and one in a
# published dependency with `cargo raddle test`. raddle and the command are taken from a git URL
# (the last commit) and from the output of `cargo package` (the work tree).
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$work/target

fail() {
    echo "new-user: $*" >&2
    exit 1
}

# try_crate NAME MANIFEST_TAIL: the right test passes, and the wrong one fails with its own message.
try_crate() {
    local crate=$work/$1 log=$work/$1.log
    mkdir -p "$crate/tests"
    cp "$root/ci/new-user.rs" "$crate/tests/publish.rs"
    printf '[package]\nname = "%s"\nedition = "2024"\n\n%s\n' "$1" "$2" >"$crate/Cargo.toml"
    (cd "$crate" && cargo test --color never) >"$log" 2>&1 || true

    local expected
    for expected in \
        'test release_flag_publishes_the_data \.\.\. ok' \
        'test relaxed_flag_publishes_the_data \.\.\. FAILED' \
        'the flag is up but the data is stale' \
        '1 passed; 1 failed'; do
        grep -q "$expected" "$log" || {
            cat "$log"
            fail "$1: the output of cargo test lacks '$expected'"
        }
    done
    echo "$1: cargo test finds the bug, and passes the fix"
}

# try_command NAME INSTALL_ARGUMENTS..: the installed command finds the race in spin 0.5.1, and
# passes 0.5.2, in the crate that `try_crate` has made.
try_command() {
    local crate=$work/$1 log=$work/$1.log status=0
    local PATH=$crate/installed/bin:$PATH
    cp "$root/tests/published/bugs/spin_write_unlock.rs" "$crate/tests/spin.rs"
    cd "$crate"
    cargo add --quiet --dev spin@0.5
    cargo update --quiet spin --precise 0.5.1
    # The command has to work with its own source gone.
    cargo install --quiet --debug --root installed "${@:2}"
    rm -rf "$work/cargo-raddle"

    cargo raddle test --color never --test spin >"$log" 2>&1 || status=$?
    if ((status != 101)) || ! grep -q 'raddle: data race' "$log"; then
        cat "$log"
        fail "$1: cargo raddle test does not find the race in spin 0.5.1"
    fi
    cargo update --quiet spin --precise 0.5.2
    cargo raddle test --color never --test spin >"$log" 2>&1 || {
        cat "$log"
        fail "$1: cargo raddle test does not pass spin 0.5.2"
    }
    echo "$1: cargo raddle test finds the bug in spin, and passes the fix"
}

commit=$(git -C "$root" rev-parse HEAD)
try_crate from-git "[dev-dependencies]
raddle = { git = \"file://$root\", rev = \"$commit\" }"
try_command from-git --git "file://$root" --rev "$commit" cargo-raddle

(cd "$root" && cargo package --quiet --allow-dirty --no-verify -p raddle-macros -p raddle -p cargo-raddle)
for archive in "$CARGO_TARGET_DIR"/package/*.crate; do
    name=$(basename "$archive" .crate)
    unpacked=$work/${name%-[0-9]*}
    mkdir "$unpacked"
    tar -xzf "$archive" -C "$unpacked" --strip-components=1
    for licence in LICENSE-MIT LICENSE-APACHE; do
        cmp -s "$root/$licence" "$unpacked/$licence" || fail "$name lacks $licence"
    done
done

try_crate from-package "[dev-dependencies]
raddle = { path = \"../raddle\" }

[patch.crates-io]
raddle-macros = { path = \"../raddle-macros\" }"
try_command from-package --path "$work/cargo-raddle"
