#!/bin/sh
# Installs the outside tools that have a package, and names those that it skips.
# It changes nothing if they are all there, and a skip is no failure.
#
# Spot goes into target/spot-venv unless python3 has it already. To use it from
# there, put target/spot-venv/bin first on PATH.
set -u
cd "$(dirname "$0")/.." || exit 2
venv=$PWD/target/spot-venv

skip() {
    echo "setup_tools: skipping $1" >&2
}

missing_packages() {
    for entry in cryptominisat5:cryptominisat cadical:cadical depqbf:depqbf berkeley-abc:berkeley-abc \
        spin:spin dot:graphviz; do
        command -v "${entry%:*}" >/dev/null || printf '%s ' "${entry#*:}"
    done
}

has_spot() {
    "$1" -c 'import spot; spot.solve_game' 2>/dev/null
}

packages=$(missing_packages)
if [ -n "$packages" ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get -qq update >&2
    for package in $packages; do
        DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$package" >&2
    done
fi
for package in $(missing_packages); do
    skip "$package: install it with \`sudo apt install $package\`"
done

if ! has_spot python3 && ! has_spot "$venv/bin/python3"; then
    python3 -m venv --system-site-packages "$venv" >&2 && "$venv/bin/python3" -m pip install --quiet spottl >&2
    has_spot "$venv/bin/python3" || skip "Spot: \`pip install spottl\` failed in $venv"
fi

skip "FDR4, BoSy, Strix, Knor, SyFCo and Spot's own programs: they have no package; \`coordsynth tools\` says how to get them"
