#!/bin/sh
# Installs the outside tools that have a package, and names those that it skips.
# It changes nothing if they are all there, and a skip is no failure.
#
# Spot goes into target/spot-venv unless it is on PATH already: its programs and Python bindings from conda-forge,
# or without micromamba, mamba or conda only the bindings, from PyPI. Put target/spot-venv/bin first on PATH to use it.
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

has_bindings() {
    PATH=$venv/bin:$PATH python3 -c 'import spot; spot.solve_game' 2>/dev/null
}

has_programs() {
    for program in ltl2tgba autfilt ltlsynt; do
        PATH=$venv/bin:$PATH "$program" --version >/dev/null 2>&1 || return 1
    done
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

conda=$(command -v micromamba || command -v mamba || command -v conda)
if [ -n "$conda" ] && ! { has_programs && has_bindings; }; then
    rm -rf "$venv"
    "$conda" create --yes --quiet --prefix "$venv" --override-channels --channel conda-forge spot=2.16 >&2 || rm -rf "$venv"
fi
has_programs || skip "Spot's programs: install them with \`micromamba install -c conda-forge spot\`"

if ! has_bindings; then
    python3 -m venv --system-site-packages "$venv" >&2 && "$venv/bin/python3" -m pip install --quiet spottl >&2
    has_bindings || skip "Spot's Python bindings: \`pip install spottl\` failed in $venv"
fi

# Only the tests use libFAUDES, to compare supervisors.
if ! PATH=$venv/bin:$PATH python3 -c 'import faudes' >/dev/null 2>&1; then
    [ -x "$venv/bin/python3" ] || python3 -m venv --system-site-packages "$venv" >&2
    "$venv/bin/python3" -m pip install --quiet faudes >&2 || skip "libFAUDES: \`pip install faudes\` failed in $venv"
fi
[ ! -d "$venv" ] || echo "setup_tools: to use Spot, run: export PATH=\"$venv/bin:\$PATH\"" >&2

skip "FDR4, BoSy, Strix, Knor and SyFCo: they have no package; \`coordsynth tools\` says how to get them"
