#!/bin/sh
# Has stock BoSy solve a never claim, with no patch.
#
#     bosy_claim.sh BOSY_HOME NAME.bosy [OPTION]...
#
# BoSy takes only LTL, but it gets its automaton by running ./Tools/ltl2tgba. So it runs here
# in a new folder beside the problem, whose Tools/ltl2tgba prints the claim NAME.never, and
# whose other tools are links to BoSy's own. Nothing in BOSY_HOME is changed.
set -eu
unset CDPATH

if ! home=$(cd -- "$1" 2>/dev/null && pwd); then
    echo "there is no folder $1" >&2
    exit 127
fi
problem=$2
shift 2

folder=$(mktemp -d "$problem.XXXXXX")
cp -- "$problem" "$folder/problem.bosy"
cp -- "${problem%.bosy}.never" "$folder/problem.never"
cd -- "$folder"
mkdir Tools
for tool in "$home"/Tools/*; do
    [ "${tool##*/}" = ltl2tgba ] || ln -s "$tool" Tools/
done
printf '#!/bin/sh\nexec cat problem.never\n' >Tools/ltl2tgba
chmod +x Tools/ltl2tgba

exec "$home/.build/release/BoSyBackend" --automaton-tool spot "$@" problem.bosy
