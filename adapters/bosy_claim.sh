#!/bin/sh
# Has stock BoSy solve a never claim, with no patch.
#
#     bosy_claim.sh BOSY_HOME NAME.bosy [OPTION]...
#
# BoSy takes only LTL, but it gets its automaton by running ./Tools/ltl2tgba. So it runs here
# in a new folder beside the problem, whose Tools/ltl2tgba prints the claim NAME.never, and
# whose other tools are BoSy's own. Nothing in BOSY_HOME is changed.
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
    case ${tool##*/} in
    ltl2tgba) ;;
    quabs) ln -s "$tool" Tools/quabs.own ;;
    *) ln -s "$tool" Tools/ ;;
    esac
done
printf '#!/bin/sh\nexec cat problem.never\n' >Tools/ltl2tgba
# For a formula that has become constant, BoSy writes a malformed circuit, on which QuAbS never ends.
cat >Tools/quabs <<'END'
#!/bin/sh
grep -qx 'output(0)' "$2" || exec Tools/quabs.own "$@"
exit 1
END
chmod +x Tools/ltl2tgba Tools/quabs

# Its temporary files go with the folder if it is stopped, and its sets keep one order from run to run.
export TMPDIR="$PWD" SWIFT_DETERMINISTIC_HASHING=1
exec "$home/.build/release/BoSyBackend" --automaton-tool spot "$@" problem.bosy
