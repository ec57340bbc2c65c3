#!/bin/sh
# Runs the network tests that take minutes, in namespaces of their own. It needs
# root, ip, tc and nft.
#
#   scripts/slow.sh [PATTERN]        default: all, which is TestSlow
#
# E2E_BINARY  the binary to run (default: build this checkout)
set -eu

cd -- "$(dirname -- "$0")/.."
E2E_SLOW=1 exec go test -tags e2e -count=1 -timeout 3h -v -run "${1:-^TestSlow}" ./e2e
