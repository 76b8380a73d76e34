#!/usr/bin/env bash
# Usage: ci/page.sh [DIRECTORY]
#
# Tests the pages of real failures in headless Chromium, and saves a screenshot beside each one.
# With DIRECTORY, tests the pages that are already there. Needs Node.js 20 or later. CHROMIUM names
# the browser; without it, `chromium` is taken from PATH, or installed with apt.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

apt_install() {
    local sudo=
    [[ $EUID -eq 0 ]] || sudo=sudo
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

if [[ $# -gt 1 || ($# -eq 1 && ! -d $1) ]]; then
    echo "usage: ci/page.sh [DIRECTORY]" >&2
    exit 2
fi

if [[ -z ${CHROMIUM:-} ]]; then
    command -v chromium >/dev/null || apt_install chromium fonts-dejavu-core
    CHROMIUM=$(command -v chromium)
fi
(cd "$root/ci/page" && npm install --no-package-lock --no-audit --no-fund)

if [[ $# -eq 1 ]]; then
    PAGES=$(realpath "$1")
else
    PAGES=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")/pages
    # A page from an earlier run must not stand in for one that is no longer written.
    rm -rf "$PAGES"
    mkdir -p "$PAGES"
    (cd "$root" && PAGES=$PAGES cargo test --test suite explain::pages)
fi

CHROMIUM=$CHROMIUM PAGES=$PAGES node --test --test-reporter=spec "$root/ci/page/page.test.mjs"
echo "The pages and their screenshots are in $PAGES"
