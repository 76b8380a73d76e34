#!/usr/bin/env bash
# Runs the published loom tests of five crates, under loom and then with only that dependency
# renamed to raddle, and prints both times. Exits with 1 unless every suite passes under raddle.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=${CARGO_TARGET_DIR:-$root/target}/loom-suites

# Crate, version, cfg, preemption bound (`-` leaves it to the tests), arguments of `cargo test`.
suites='bytes            1.12.2 loom           - --lib
st3              0.4.1  st3_loom       3 --test integration
concurrent-queue 2.5.0  loom           2 --test loom --features loom
tachyonix        0.3.1  tachyonix_loom - --lib
sharded-slab     0.1.7  loom           2 --lib'
names=$(cut -d' ' -f1 <<<"$suites" | xargs)

usage() {
    cat <<EOF
usage: ci/loom-suites.sh [--no-loom | --no-raddle] [--timeout SECONDS] [CRATE]...

  CRATE       any of: $names (default: all)
  --timeout   the limit for one suite under one checker, without its build (default: 600)

LOOM_MAX_PREEMPTIONS replaces each suite's own bound, under both checkers.
Sources, builds and logs are kept in $work.
EOF
}

reject() {
    printf '%s\n\n' "$1" >&2
    usage >&2
    exit 2
}

checkers='loom raddle'
limit=600
chosen=
while (($#)); do
    case $1 in
    --no-loom) checkers=raddle ;;
    --no-raddle) checkers=loom ;;
    --timeout)
        [[ ${2:-} =~ ^[1-9][0-9]*$ ]] || reject '--timeout takes a number of seconds'
        limit=$2
        shift
        ;;
    -h | --help)
        usage
        exit
        ;;
    *)
        [[ " $names " == *" $1 "* ]] || reject "unknown argument '$1'"
        chosen+=" $1"
        ;;
    esac
    shift
done

# fetch CRATE VERSION: has cargo put the published source in $work/CRATE/published.
fetch() {
    local dir=$work/$1
    [[ -d $dir/published ]] && return
    mkdir -p "$dir/fetch/src"
    touch "$dir/fetch/src/lib.rs"
    printf '[workspace]\n[package]\nname = "fetch"\nedition = "2024"\n[dependencies]\n%s = "=%s"\n' \
        "$1" "$2" >"$dir/fetch/Cargo.toml"
    (cd "$dir/fetch" && cargo vendor --quiet --respect-source-config --versioned-dirs >/dev/null)
    mv "$dir/fetch/vendor/$1-$2" "$dir/published"
    rm -rf "$dir/fetch"
}

# Copies a manifest, and points each table that declares loom at raddle.
rename_loom() {
    awk -v path="$root/runtime" '
        /^\[/ { in_loom = /dependencies\.loom\]$/ }
        in_loom && /^version = / { printf "package = \"raddle\"\npath = \"%s\"\n", path; next }
        { print }'
}

# prepare CRATE CHECKER: makes $work/CRATE/CHECKER, a copy of the crate that uses that checker.
prepare() {
    local published=$work/$1/published copy=$work/$1/$2 edit=cat
    [[ -d $copy ]] || cp -R "$published" "$copy"
    [[ $2 == raddle ]] && edit=rename_loom
    # The empty table keeps the copy out of any workspace above it.
    { "$edit" <"$published/Cargo.toml" && printf '\n[workspace]\n'; } >"$copy/Cargo.toml"
}

# measure CRATE CHECKER CFG BOUND ARGUMENT...: prints the result, and fails unless tests passed.
measure() {
    local log=$work/$1/$2.log status=0
    local command=(env "RUSTFLAGS=--cfg $3 -C debug-assertions=on")
    [[ $4 == - ]] || command+=("LOOM_MAX_PREEMPTIONS=$4")
    command+=(cargo test --release --color never --manifest-path "$work/$1/$2/Cargo.toml")
    command+=(--target-dir "$work/$1/target" "${@:5}")

    "${command[@]}" --no-run >"$log" 2>&1 || {
        echo 'does not build'
        return 1
    }
    timeout "$limit" "${command[@]}" >"$log" 2>&1 || status=$?
    if ((status == 124)); then
        echo "over $limit s"
        return 1
    fi
    # The harness's own clock leaves out the time that cargo takes.
    awk -v status="$status" '
        /^test result:/ { passed += $4; failed += $6; seconds += $NF }
        END {
            if (failed) printf "%d of %d failed\n", failed, passed + failed
            else if (status) print "crashed"
            else printf "%d passed in %.2f s\n", passed, seconds
            exit status || !passed
        }' "$log"
}

row() {
    printf '%-25s %-6s %-26s %s\n' "$@"
}

failed_logs=
row crate bound loom raddle
while read -r -u 3 crate version cfg bound arguments; do
    [[ -z $chosen || "$chosen " == *" $crate "* ]] || continue
    bound=${LOOM_MAX_PREEMPTIONS:-$bound}
    read -r -a arguments <<<"$arguments"
    fetch "$crate" "$version"
    results=()
    for checker in loom raddle; do
        result=-
        if [[ $checkers == *$checker* ]]; then
            prepare "$crate" "$checker"
            if ! result=$(measure "$crate" "$checker" "$cfg" "$bound" "${arguments[@]}"); then
                [[ $checker == loom ]] || failed_logs+=" $work/$crate/$checker.log"
            fi
        fi
        results+=("$result")
    done
    row "$crate $version" "$bound" "${results[@]}"
done 3<<<"$suites"

if [[ -n $failed_logs ]]; then
    echo "Not passing under raddle; see$failed_logs" >&2
    exit 1
fi
