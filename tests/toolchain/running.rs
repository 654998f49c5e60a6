//! Tools that are missing, crash, say nothing, lie or never end.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::common::{Run, Scratch, assert_has, path_with};
use crate::imports::TURNS_CIRCUIT;
use crate::support::{Case, TURNS, executable};

const SYNTHESISER: &str = "stage = 'synthesise'\ninput = 'tlsf'\noutput = 'aiger'\n\
    verdict = { realizable.pattern = '^REALIZABLE$', unrealizable.pattern = '^UNREALIZABLE$' }";
const SAT_SOLVER: &str = "stage = 'synthesise'\ninput = 'dimacs'\noutput = 'assignment'\n\
    verdict = { satisfiable.exit-codes = [10], unsatisfiable.exit-codes = [20] }";
const TRANSLATOR: &str = "stage = 'translate'\ninput = 'ltl'\noutput = 'hoa'";
const SIMPLIFIER: &str = "stage = 'simplify'\ninput = 'hoa'\noutput = 'hoa'";

/// The config of a tool named `mine`, which is `script`.
fn tool(scratch: &Scratch, keys: &str, script: &str) -> String {
    executable(scratch, "mine.sh", script);
    scratch.file("mine.toml", format!("version = 1\ncommand = ['./mine.sh', '{{input}}', '{{folder}}']\n{keys}\n"))
}

/// Runs `synth` on a realizable problem, which must fail with an error that names the tool and has `cause`.
#[track_caller]
fn fails(flags: &[&str], keys: &str, script: &str, cause: &str) {
    let scratch = Scratch::new();
    let config = tool(&scratch, keys, script);
    let run = Case::new(&scratch, "e", TURNS, true).run("synth", &[flags, &[&config]].concat()).exits(2);
    assert_eq!(run.stdout, "");
    assert_has(&run.stderr, &["mine", cause]);
}

#[test]
fn a_missing_tool_is_named_with_the_way_to_get_it() {
    let scratch = Scratch::new();
    let mut command = Case::new(&scratch, "e", TURNS, true).command("synth", &["--backend", "depqbf"]);
    let run = Run::of(command.env("PATH", scratch.path(""))).exits(2);
    assert_has(&run.stderr, &["`depqbf` is not found", "apt install depqbf"]);
}

#[test]
fn a_crash_is_an_error_even_after_a_verdict() {
    fails(&["--backend"], SYNTHESISER, "echo UNREALIZABLE; kill -KILL $$", "crashed");
    fails(&["--backend"], SYNTHESISER, "echo UNREALIZABLE; echo 'out of cheese' >&2; exit 7", "out of cheese");
    fails(&["--translator"], TRANSLATOR, "exit 2", "failed");
}

#[test]
fn a_config_names_what_its_tool_needs_and_how_it_fails() {
    let needing = |needs: &str| format!("{SYNTHESISER}\n{needs}");
    fails(&["--backend"], &needing("needs.programs = ['sh', 'no-such-solver']"), "", "no program `no-such-solver`");
    fails(&["--backend"], &needing("needs.files = ['mine.sh', 'licence.key']"), "", "licence.key`");
    fails(&["--backend"], &needing("needs.files = ['{folder}/mine.sh']"), "", "gave no verdict");
    let failure = "failure = [{ pattern = 'out of (cheese|milk)', cause = 'it is hungry' }]";
    let script = "printf 'first\\nwe are out of milk today\\nlast' >&2; echo UNREALIZABLE";
    fails(&["--backend"], &needing(failure), script, "failed: it is hungry\n  | we are out of milk today\n");
    fails(&["--translator"], &format!("{TRANSLATOR}\n{failure}"), script, "it is hungry");
}

#[test]
fn silence_is_no_verdict() {
    fails(&["--backend"], SYNTHESISER, "", "gave no verdict");
    fails(&["--backend"], SAT_SOLVER, "", "gave no verdict");
    fails(&["--backend"], SYNTHESISER, "echo REALIZABLE", "no machine");
    fails(&["--backend"], SAT_SOLVER, "exit 10", "no assignment");
    fails(&["--translator"], TRANSLATOR, "", "gave no answer");
    fails(&["--backend", "bounded", "--simplifier"], SIMPLIFIER, "", "gave no answer");
}

#[test]
fn a_lie_is_caught() {
    let offers_all = r"printf 'REALIZABLE\naag 0 0 0 2 0\n1\n1\no0 y_a\no1 y_b\n'";
    fails(&["--backend"], SYNTHESISER, offers_all, "wrong coordinator");
    fails(&["--backend"], SYNTHESISER, "echo UNREALIZABLE", "a verified coordinator exists");
    fails(&["--backend"], SYNTHESISER, "echo REALIZABLE; echo UNREALIZABLE", "more than one verdict");
    fails(&["--backend"], SAT_SOLVER, "echo 'v 1 -2 0'; exit 10", "no solution");
    let automaton =
        |acceptance| format!("HOA: v1 Start: 0 AP: 0 Acceptance: 0 {acceptance} --BODY-- State: 0 [t] 0 --END--");
    let for_each_line = |acceptance| format!("while read -r _; do echo '{}'; done <\"$1\"", automaton(acceptance));
    fails(&["--translator"], TRANSLATOR, &for_each_line("f"), "wrong coordinator");
    fails(&["--translator"], TRANSLATOR, &for_each_line("t"), "a verified coordinator exists");
    let simplifier = ["--backend", "bounded", "--simplifier"];
    fails(&simplifier, SIMPLIFIER, "echo 'HOA: v1 Acceptance: 0 f --BODY-- --END--'", "wrong coordinator");
    fails(&simplifier, SIMPLIFIER, &format!("echo '{}'", automaton("f")), "shape");
}

/// Leaves a child in its own session that ignores SIGTERM, and an orphan in another. Each ends by itself in a minute.
const SPAWNS_AND_WAITS: &str = r#"
echo "$1" >"$2/input"
setsid sh -c 'trap "" TERM; echo $$ >>"$0/pids"; exec sleep 60' "$2" &
(setsid sh -c 'echo $$ >>"$0/pids"; exec sleep 60' "$2" &)
echo $$ >>"$2/pids"
exec sleep 60"#;

fn pids(scratch: &Scratch) -> Vec<String> {
    std::fs::read_to_string(scratch.path("pids")).unwrap_or_default().lines().map(str::to_owned).collect()
}

#[track_caller]
fn soon(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(20), "{what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
fn assert_nothing_is_left(scratch: &Scratch, processes: usize) {
    assert_eq!(pids(scratch).len(), processes);
    for pid in pids(scratch) {
        let status = || std::fs::read_to_string(format!("/proc/{pid}/stat"));
        soon("a process of the tool is left", || status().is_err() || status().is_ok_and(|line| line.contains(") Z ")));
    }
    let input = std::fs::read_to_string(scratch.path("input")).unwrap();
    assert!(!std::path::Path::new(input.trim_end()).parent().unwrap().exists(), "{input} is left");
}

#[test]
#[cfg(target_os = "linux")]
fn a_time_limit_ends_the_whole_tree() {
    for (keys, flags, named) in [("", ["--timeout", "2"], "--timeout"), ("timeout = 2", ["--timeout", "50"], "config")]
    {
        let scratch = Scratch::new();
        let config = tool(&scratch, &format!("{SYNTHESISER}\n{keys}"), SPAWNS_AND_WAITS);
        let run = Case::new(&scratch, "e", TURNS, true).run("synth", &[["--backend", &config], flags].concat());
        assert_eq!((run.code, run.stdout.as_str()), (3, "UNKNOWN\n"));
        assert_has(&run.stderr, &["`mine`", named]);
        assert_nothing_is_left(&scratch, 3);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupt_ends_the_whole_tree() {
    use std::os::unix::process::CommandExt;
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let scratch = Scratch::new();
        let config = tool(&scratch, SYNTHESISER, SPAWNS_AND_WAITS);
        let mut command = Case::new(&scratch, "e", TURNS, true).command("synth", &["--backend", &config]);
        // SAFETY: `signal` is async-signal-safe. A shell's background job would otherwise ignore Ctrl-C.
        unsafe {
            command.pre_exec(move || {
                libc::signal(signal, libc::SIG_DFL);
                Ok(())
            })
        };
        let mut child = command.stdout(Stdio::null()).spawn().unwrap();
        soon("the tool does not start", || pids(&scratch).len() == 3);
        // SAFETY: the child is ours, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_nothing_is_left(&scratch, 3);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn children_that_outlive_a_finished_tool_are_ended() {
    let scratch = Scratch::new();
    scratch.file("answer", format!("REALIZABLE\n{TURNS_CIRCUIT}"));
    let script = r#"echo "$1" >"$2/input"; bash -c 'set -m; sleep 60 & echo $! >"$0/pids"' "$2"; cat "$2/answer""#;
    Case::new(&scratch, "e", TURNS, true).run("synth", &["--backend", &tool(&scratch, SYNTHESISER, script)]).exits(0);
    assert_nothing_is_left(&scratch, 1);
}

#[test]
#[cfg(target_os = "linux")]
fn the_memory_of_a_tools_children_counts() {
    let scratch = Scratch::new();
    // Each `tail` holds its endless line, and neither passes the limit alone.
    let eater = r#"{ head -c 70000000 /dev/zero; sleep 60; } | tail -n 1 & echo $! >>"$2/pids""#;
    let config = tool(&scratch, SYNTHESISER, &format!("echo \"$1\" >\"$2/input\"\n{eater}\n{eater}\nwait"));
    let run = Case::new(&scratch, "e", TURNS, true).run("synth", &["--backend", &config, "--max-memory", "130"]);
    assert_has(&run.exits(3).stderr, &["`mine` is stopped", "--max-memory"]);
    assert_nothing_is_left(&scratch, 2);
}

#[test]
fn relative_paths_keep_their_meaning_in_the_tools_folder() {
    let scratch = Scratch::new();
    scratch.file("answer", format!("REALIZABLE\n{TURNS_CIRCUIT}"));
    executable(&scratch, "bin/helper", r#"[ -d "$1" ] && [ -d "$MY_HOME" ] && [ "$3" = bin ] && cat "$2""#);
    executable(&scratch, "configs/scripts/solve.sh", r#"helper "$1" "${2#--file=}" "$3""#);
    let command = "['sh', 'scripts/solve.sh', '{env:MY_HOME}/scripts', '--file={env:MY_FILE}', '{env:MY_WORD}']";
    scratch.file("configs/mine.toml", format!("version = 1\ncommand = {command}\n{SYNTHESISER}"));
    let mut synth = Case::new(&scratch, "e", TURNS, true).command("synth", &["--backend", "configs/mine.toml"]);
    synth.current_dir(scratch.path("")).env("PATH", path_with(&["bin"]));
    Run::of(synth.env("MY_HOME", "configs").env("MY_FILE", "./answer").env("MY_WORD", "bin")).exits(0);
}

#[test]
fn endless_output_meets_the_size_limit() {
    let scratch = Scratch::new();
    let config = tool(&scratch, SYNTHESISER, "yes | head -c 50000000; exec sleep 60");
    let run = Case::new(&scratch, "e", TURNS, true).run("synth", &["--backend", &config, "--max-file-size", "1"]);
    assert_has(&run.exits(3).stderr, &["`mine`", "--max-file-size"]);
}

#[test]
fn keep_saves_a_run_that_can_be_repeated_and_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.file("answer", format!("REALIZABLE\n{TURNS_CIRCUIT}"));
    let config = tool(&scratch, SYNTHESISER, r#"echo thinking >&2; grep -q GUARANTEES "$1" && cat "$2/answer""#);
    // A shell would split this name, and expand part of it.
    let keep = "kept 'é' $HOME;";
    for _ in 0..2 {
        Case::new(&scratch, "e", TURNS, true)
            .run("synth", &["--backend", &config, "--keep", &scratch.path(keep)])
            .exits(0);
    }
    let kept = |name: &str| std::fs::read_to_string(scratch.path(&format!("{keep}/{name}"))).unwrap();
    assert_eq!(kept("001-mine/problem.tlsf"), kept("002-mine/problem.tlsf"));
    Case::new(&scratch, "e", TURNS, true)
        .run("synth", &["--backend", "bounded", "--keep", &scratch.path(keep)])
        .exits(0);
    assert!(kept("003-automaton/automaton.hoa").starts_with("HOA: v1"));
    assert_eq!(kept("002-mine/stderr.txt"), "thinking\n");
    let again = Run::of(Command::new("sh").args(["-c", &kept("002-mine/command.txt")])).exits(0);
    assert_eq!(again.stdout, kept("002-mine/stdout.txt"));
}

#[test]
fn a_launcher_goes_before_the_command() {
    // Like srun, the first keeps its arguments apart. Like ssh, the second joins them for a shell.
    for (uses_shell, launch) in [(false, r#"exec "$@""#), (true, r#"exec sh -c "$*""#)] {
        let scratch = Scratch::new();
        executable(&scratch, "launch", &format!(r#"echo "$1" >"$(dirname "$0")/node"; shift; {launch}"#));
        scratch.file("an answer", format!("REALIZABLE\n{TURNS_CIRCUIT}"));
        let keys = "version = 1\nlauncher = ['./launch', 'node7']\ncommand = ['cat', '{folder}/an answer']";
        let config = scratch.file("far.toml", format!("{keys}\nlauncher-uses-shell = {uses_shell}\n{SYNTHESISER}"));
        Case::new(&scratch, "e", TURNS, true).run("synth", &["--backend", &config]).exits(0);
        assert_eq!(std::fs::read_to_string(scratch.path("node")).unwrap(), "node7\n");
    }
}
