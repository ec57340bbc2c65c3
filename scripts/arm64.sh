#!/bin/sh
# Tests the arm64 kernels on an amd64 Linux machine, under qemu-user-static:
# first against their portable twins, then in a ceremony on 127.0.0.1 of an amd64
# party and two arm64 ones. It installs nothing, and says nothing of speed.
#
# OUT        keep the binaries and the nodes' files in this new directory
# BASE_PORT  party i listens on BASE_PORT + i (default 24600)
set -eu

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
. "$root/scripts/common.sh"
[ $# -eq 0 ] || die "usage: $0" 2
qemu=qemu-aarch64-static
command -v $qemu >/dev/null || die "$qemu is missing: install qemu-user-static"

make_work remove_work
cd "$root"

# Most of the time goes to compiling libp2p, and assembly needs no optimiser.
for_arm64() {
	verb=$1
	shift
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go "$verb" '-gcflags=all=-dwarf=false -N -l' "$@"
}

echo "The twin tests." >&2
for_arm64 vet -asmdecl ./ot/internal/kernel
for_arm64 test -c -vet=off -o "$work/kernel.test" ./ot/internal/kernel
$qemu "$work/kernel.test" -test.short -test.v >"$work/twins" || die "$(cat "$work/twins")"
grep -e '--- PASS: Test[A-Za-z]*/neon-aes ' "$work/twins" || die "the tests did not choose the arm64 kernels"

echo "A mixed ceremony." >&2
go build -o "$work/amd64/" ./cmd/biprime
for_arm64 build -o "$work/arm64/" ./...

# QEMU logs a function's name when it first runs it, if it lies in these ranges.
ranges=$(go tool nm -size "$work/arm64/biprime" |
	awk '$3 == "T" && $4 ~ /ot\/internal\/kernel\./ { printf "%s0x%s+%s", comma, $1, $2; comma = "," }')

# Between two arm64 parties one sends and one receives, so every kernel is needed.
cat >"$work/either" <<'END'
#!/bin/sh
case "$1 $*" in
join*/node-[23]/out\ *) exec "$qemu" -d in_asm -dfilter "$ranges" -D "$binaries/executed-$$" "$binaries/arm64/biprime" "$@" ;;
*) exec "$binaries/amd64/biprime" "$@" ;;
esac
END
chmod +x "$work/either"
export qemu ranges binaries="$work"
OUT=$work/nodes BIPRIME=$work/either BASE_PORT=${BASE_PORT:-24600} scripts/local.sh 3 512

kernels=$(sed -n 's/^TEXT ·\([A-Za-z]*\)(SB).*/\1/p' ot/internal/kernel/*_arm64.s)
[ -n "$kernels" ] || die "found no kernels to look for"
for kernel in $kernels; do
	grep -q "^IN: .*kernel\.$kernel" "$work"/executed-* || die "no arm64 party ran $kernel"
	echo "An arm64 party ran $kernel."
done
