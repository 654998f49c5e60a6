//! The shipped configs of tools that have no package. Each stand-in insists on the documented
//! arguments, and answers in the documented form.

use crate::common::{Run, Scratch, assert_has, path_with};
use crate::imports::TURNS_CIRCUIT;
use crate::support::{Case, TURNS, executable};

/// Shell code that fails unless the arguments match a glob.
pub fn insists_on(glob: &str) -> String {
    format!("case \"$*\" in {}) ;; *) echo \"bad arguments: $*\" >&2; exit 64 ;; esac", glob.replace(' ', "' '"))
}

/// Runs a back end that is `script`, on a problem that has a solution or on one that has none.
fn on_path(name: &str, script: &str, realizable: bool) -> Run {
    let scratch = Scratch::new();
    executable(&scratch, &format!("bin/{name}"), script);
    let case = Case::new(&scratch, "e", if realizable { TURNS } else { [TURNS[0], "G a & F b"] }, realizable);
    Run::of(case.command("synth", &["--backend", name]).env("PATH", path_with(&[&scratch.path("bin")])))
}

#[test]
fn strix_exits_with_zero_for_both_verdicts() {
    let check = insists_on("-F *.ltl --ins=x0 --outs=y_a,y_b,* -o aag");
    let circuit = "aag 2 1 1 2 0\n2\n4 5\n5\n4\ni0 x0\no0 y_a\no1 y_b";
    on_path("strix", &format!("{check}; echo 'REALIZABLE\n{circuit}'"), true).exits(0);
    on_path("strix", &format!("{check}; echo 'UNREALIZABLE\naag 0 0 0 1 0\n1\no0 x0'"), false).exits(1);
}

#[test]
fn knor_speaks_through_its_exit_code() {
    let check = insists_on("*.ehoa -a");
    on_path("knor", &format!("{check}; echo '{TURNS_CIRCUIT}'; exit 10"), true).exits(0);
    on_path("knor", &format!("{check}; exit 20"), false).exits(1);
    assert_has(&on_path("knor", "echo 'error parsing options'", false).exits(2).stderr, &["`knor` gave no verdict"]);
}

#[test]
fn ltlsynt_needs_syfco_for_tlsf() {
    let scratch = Scratch::new();
    let circuit = "aag 2 1 1 2 0\n2\n4 5\n5\n4\ni0 x0\no0 y_a\no1 y_b";
    executable(
        &scratch,
        "bin/ltlsynt",
        &format!("{}; echo 'REALIZABLE\n{circuit}'", insists_on("--tlsf=*.tlsf --aiger")),
    );
    let mut command = Case::new(&scratch, "e", TURNS, true).command("synth", &["--backend", "ltlsynt-tlsf"]);
    command.env("PATH", scratch.path("bin"));
    assert_has(&Run::of(&mut command).exits(2).stderr, &["there is no program `syfco`"]);
    executable(&scratch, "bin/syfco", "");
    Run::of(&mut command).exits(0);
}
