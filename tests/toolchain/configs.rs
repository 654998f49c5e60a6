//! Users' own tool configs and toolchains, and `coordsynth tools`.

use crate::common::{BINARY, Run, Scratch, assert_has, coordsynth, have, program, repository};
use crate::support::{Case, TURNS, executable};

const SOLVER: &str = "version = 1\ndescription = 'résolveur'\nstage = 'synthesise'\ncommand = ['cadical', '-q']\n\
    input = 'dimacs'\noutput = 'assignment'\n[verdict]\nsatisfiable.exit-codes = [10]\nunsatisfiable.exit-codes = [20]\n";

#[test]
fn a_syntcomp_solver_takes_a_file_and_no_code() {
    if !have("spot") {
        return;
    }
    let scratch = Scratch::new();
    let oracle = repository("tests/toolchain/spot_oracle.py");
    let solve = format!("python3 '{}' \"$1\" | tr a-z A-Z", oracle.display());
    executable(&scratch, "tools/solver", &format!("{solve}\n[ ! -f \"$1.aag\" ] || cat \"$1.aag\""));
    let config = "version = 1\nstage = 'synthesise'\ncommand = ['./solver', '{input}']\ninput = 'tlsf'\noutput = 'aiger'\n\
        [verdict]\nrealizable = { pattern = '^REALIZABLE$' }\nunrealizable = { pattern = '^UNREALIZABLE$' }\n";
    scratch.file("tools/newcomer.toml", config);
    let flags = ["--tool-config", &scratch.path("tools"), "--backend", "newcomer"];
    Case::new(&scratch, "yes", TURNS, true).run("synth", &flags).exits(0);
    Case::new(&scratch, "no", [TURNS[0], "G a & F b"], false).run("synth", &flags).exits(1);
}

#[test]
fn configs_are_found_in_each_place_and_in_each_encoding() {
    if !have("cadical") {
        return;
    }
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "e", TURNS, true);
    std::fs::create_dir_all(scratch.path("coordsynth/tools")).unwrap();
    let utf16: Vec<u8> = format!("\u{feff}{SOLVER}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows: Vec<u8> = SOLVER.replace('\n', "\r\n").chars().map(|c| c as u8).collect();
    // The first replaces the embedded config of its name.
    scratch.file("coordsynth/tools/knor.toml", utf16);
    let listed = scratch.file("mon outil é.toml", windows);
    Run::of(case.command("synth", &["--backend", "knor"]).env("XDG_CONFIG_HOME", scratch.path(""))).exits(0);
    Run::of(case.command("synth", &["--backend", "mon outil é"]).env("COORDSYNTH_TOOLS", &listed)).exits(0);
    let chain = "version = 1\n[toolchain]\nsimplify = 'none'\nsynthesise = 'mon outil é.toml'";
    let kept = scratch.path("kept");
    case.run("synth", &["--toolchain", &scratch.file("chain.toml", chain), "--keep", &kept]).exits(0);
    assert!(std::fs::exists(format!("{kept}/002-mon outil é/problem.cnf")).unwrap());
}

#[test]
fn a_bad_config_gets_its_place_and_cause() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "e", TURNS, true);
    let faults = [
        ("version = 1", "version = 2", "bad.toml:1:11: this coordsynth reads format version 1"),
        ("command", "comand", "bad.toml:4:1: unknown field `comand`"),
        ("['cadical', '-q']", "'cadical -q'", "bad.toml:4:"),
        ("'-q'", "'{inptu}'", "`{inptu}` is none of"),
        ("'-q'", "'{process}'", "has no value"),
        ("'dimacs'", "'smt'", "bad.toml:5:9: `input` must be one of"),
        ("exit-codes = [10]", "pattern = '('", "unclosed group"),
        ("[20]", "[0]", "silent exit"),
        ("\nsatisfiable", "\nunknown", "verdict.realizable"),
        ("[verdict]", "needs.files = ['{input}']\n[verdict]", "`needs` is checked before any run"),
        ("[verdict]", "needs.libraries = []\n[verdict]", "unknown field `libraries`"),
        ("[verdict]", "failure = [{ pattern = 'x*' }]\n[verdict]", "empty standard error"),
        ("version = 1", "version\u{a0}= 1", "no-break space"),
        ("[verdict]", "timeout = -1\n[verdict]", "`timeout`"),
    ];
    for (good, bad, cause) in faults {
        let config = scratch.file("bad.toml", SOLVER.replace(good, bad));
        assert_has(&case.run("synth", &["--backend", &config]).exits(2).stderr, &["bad.toml", cause]);
    }
    let deep = scratch.file("deep.toml", format!("a = {}", "[".repeat(1_000_000)));
    assert_has(&case.run("synth", &["--backend", &deep]).exits(2).stderr, &["deep.toml:1:"]);
    // A run that uses no config is not stopped by a broken one.
    Run::of(case.command("synth", &[]).env("COORDSYNTH_TOOLS", deep)).exits(0);
}

#[test]
fn a_wrong_name_gets_a_suggestion() {
    let scratch = Scratch::new();
    let refusal = |flags: &[&str]| Case::new(&scratch, "e", TURNS, true).run("synth", flags).exits(2).stderr;
    assert_has(&refusal(&["--backend", "cryptominsat"]), &["did you mean `cryptominisat`"]);
    assert_has(&refusal(&["--toolchain", "papre"]), &["did you mean `paper`"]);
    assert_has(&refusal(&["--backend", "autfilt"]), &["simplify stage"]);
}

#[test]
fn tools_shows_what_is_found_and_how_to_get_the_rest() {
    let scratch = Scratch::new();
    let depqbf = executable(&scratch, "bin/depqbf", "echo 'stand-in 1.2'");
    executable(&scratch, "bin/cadical", "echo 'no such library' >&2; exit 1");
    let tools = |flags: &[&str]| Run::of(program(BINARY, flags).env("PATH", scratch.path("bin"))).exits(0);
    let listing = tools(&["tools", "--json"]).json();
    let entry = |name: &str| listing["tools"].as_array().unwrap().iter().find(|tool| tool["name"] == name).unwrap();
    assert_eq!([&entry("depqbf")["version"], &entry("depqbf")["program"]], ["stand-in 1.2", &depqbf]);
    assert_eq!(entry("game")["status"], "built-in");
    assert_has(entry("cadical")["problem"].as_str().unwrap(), &["no such library"]);
    for name in ["fdr4", "ltl2tgba", "autfilt", "ltlsynt", "spot", "strix", "knor", "bosy", "bosy-fork", "cadical"] {
        assert!(entry(name)["status"] == "missing" && entry(name)["install"].is_string(), "{name}");
    }
    assert_has(
        &tools(&["tools"]).stdout,
        &[
            "stand-in 1.2",
            "apt install cryptominisat",
            "micromamba install -c conda-forge spot",
            "fdr4, ltl2tgba, autfilt, bosy",
        ],
    );
    let shipped = std::fs::read_to_string(repository("tool-configs/strix.toml")).unwrap();
    assert_eq!(coordsynth(&["tools", "--show", "strix"]).exits(0).stdout, shipped);
}
