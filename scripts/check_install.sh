#!/bin/sh
# Packages a fresh clone of the last commit, installs coordsynth from the package, and uses it in an empty folder.
# So both the commit and the package hold all that the program needs.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
# Sharing the checkout's folder saves building the dependencies again.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"
PATH=$root/target/spot-venv/bin:$PATH

git clone --quiet "file://$root" "$work/clone"
cd "$work/clone"
cargo package --quiet --locked --no-verify --target-dir "$work/packaged"
tar -xzf "$work"/packaged/package/coordsynth-*.crate -C "$work"
cargo install --quiet --locked --debug --path "$work"/coordsynth-*/ --root "$work/installed"

mkdir "$work/run"
cd "$work/run"
# Without its sources, a binary that still reads them fails.
rm -rf "$work/clone" "$work"/coordsynth-*/
binary=$work/installed/bin/coordsynth
printf 'channel a, b\nENV = a -> ENV [] b -> ENV\n' >environment.csp
for backend in auto spot; do
    "$binary" synth environment.csp --ltl 'GF a & GF b' --backend "$backend" >answer
    grep -qx REALIZABLE answer
done
"$binary" reproduce --toolchain builtin --format csv >table
[ "$(grep -c ',builtin,realizable,' table)" = 9 ]
[ "$(grep -c ',builtin,unrealizable,' table)" = 2 ]
echo "check_install: the installed binary works"
