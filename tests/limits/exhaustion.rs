//! Every command, on inputs that would take for ever or fill any memory, and on streams that never move.
//!
//! The slack on time is generous, since the tests share the processors. That on memory is the promised fifth.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::common::{BINARY, Run, Scratch, assert_has, program, repository};
use crate::{CHOICE, read, shell};

const SLACK: Duration = Duration::from_secs(4);
/// A run that ignores its limits is ended after this many seconds of processor time.
const MOST_SECONDS: u64 = 60;
const CLUSTER_CAP: u64 = 300;

/// Each with the flags that it needs, and whether it prints a verdict.
const COMMANDS: [(&str, bool); 8] = [
    ("synth -o kept.csp", true),
    ("synth --backend bounded", true),
    ("verify --coordinator m.csp", true),
    ("explain", true),
    ("import --solution m.aag", true),
    ("simulate --steps 1", false),
    ("flatten -o kept.csp", false),
    ("export --format ehoa", false),
];

/// Scripts that no stage can finish, each in a way of its own. `n` varies their size.
fn monsters(n: usize) -> [String; 5] {
    let (many, levels) = (1_000_000 + n, 40 + n);
    [
        "P(s) = b -> P(s^<0>)\nENV = P(<>)".to_owned(),
        format!("ENV = [] j : {{0..{many}}} @ ||| i : {{j..{many}}} @ b -> STOP"),
        format!("f(0) = <0>\nf(k) = f(k - 1) ^ f(k - 1)\nENV = [] i : {{0..999}} @ #f({levels}) > i & b -> STOP"),
        format!("P(i, j) = [] k : {{0..{levels}}} @ b -> P(i + k, j * 2 % 1000003 + k)\nENV = P(0, 1)"),
        format!("T(0, i) = b -> T(0, i + 1)\nT(k, i) = T(k - 1, 2 * i) |~| T(k - 1, 2 * i + 1)\nENV = T({levels}, 0)"),
    ]
    .map(|script| format!("channel b\n{script}\n"))
}

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.file("m.csp", "M = b -> M\n");
    scratch.file("m.aag", "aag 0 0 0 1 0\n1\no0 y_b\n");
    scratch.file("kept.csp", "precious");
    scratch
}

/// `cap` is in megabytes of address space.
fn command(scratch: &Scratch, line: &str, cap: Option<u64>) -> Command {
    let mut command = program(BINARY, &[]);
    command.args(shlex::split(line).unwrap()).current_dir(scratch.path(""));
    let file = |name| std::fs::File::create(scratch.path(name)).unwrap();
    command.stdout(file("out")).stderr(file("err"));
    let limits = [(libc::RLIMIT_CPU, MOST_SECONDS), (libc::RLIMIT_AS, cap.unwrap_or(16_000) << 20)];
    // SAFETY: `setrlimit` is async-signal-safe.
    unsafe {
        command.pre_exec(move || {
            for (resource, most) in limits {
                libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most });
            }
            Ok(())
        })
    };
    command
}

/// The run, its time, and the most megabytes that it held. Pipes to it stay open and idle.
#[allow(clippy::zombie_processes, reason = "`wait4` waits for it")]
fn measure(scratch: &Scratch, command: &mut Command) -> (Run, Duration, u64) {
    let start = Instant::now();
    let child = command.stdin(Stdio::piped()).spawn().unwrap();
    // SAFETY: all zeros are a valid `rusage`, and the child is ours.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        (status, usage)
    };
    let code = if libc::WIFEXITED(status) { libc::WEXITSTATUS(status) } else { -1 };
    let run = Run { code, stdout: read(scratch, "out"), stderr: read(scratch, "err") };
    (run, start.elapsed(), usage.ru_maxrss as u64 >> 10)
}

/// Runs `line` with a time limit of a tenth of a second.
#[track_caller]
fn times_out(scratch: &Scratch, line: &str) -> Run {
    let (run, time, _) = measure(scratch, &mut command(scratch, &format!("{line} --timeout 0.1"), None));
    assert!(run.code == 3 && time < SLACK, "{line}: {time:?}, {run:?}");
    run
}

/// Every command meets a monster, and each `round` pairs them in another way.
fn meet_monsters(round: usize, run: impl Fn(&Scratch, &str) -> Run) {
    let scratch = scratch();
    for (position, (line, has_verdict)) in COMMANDS.into_iter().enumerate() {
        let monsters = monsters(position);
        let script = &monsters[(position + round) % monsters.len()];
        scratch.file("env.csp", script);
        let run = run(&scratch, &format!("{line} env.csp --max-states 1000000000 --max-set-size 1000000000"));
        assert_eq!(
            (run.code, &*run.stdout),
            (3, if has_verdict { "UNKNOWN\n" } else { "" }),
            "{line}: {script}{run:?}"
        );
        assert_has(&run.stderr, &["limit"]);
    }
    assert_eq!(read(&scratch, "kept.csp"), "precious");
    assert_eq!(shell(&scratch, "ls -A").stdout, "env.csp\nerr\nkept.csp\nm.aag\nm.csp\nout\n");
}

#[test]
fn the_time_limit_holds() {
    meet_monsters(0, times_out);
}

#[test]
fn the_memory_limit_holds() {
    const LIMIT: u64 = 50;
    meet_monsters(1, |scratch, line| {
        let line = format!("{line} --max-memory {LIMIT} --timeout 2");
        let (run, _, megabytes) = measure(scratch, &mut command(scratch, &line, None));
        assert!(megabytes <= LIMIT + LIMIT / 5, "{line}: {megabytes} MB");
        run
    });
}

#[test]
fn a_cap_on_the_address_space_is_a_limit() {
    meet_monsters(2, |scratch, line| {
        measure(scratch, &mut command(scratch, &format!("{line} --timeout 2"), Some(90))).0
    });
}

#[test]
fn both_limits_hold_while_solving() {
    let scratch = scratch();
    let problem = repository("examples/philosophers/problem.toml");
    let signals: Vec<String> = (0..6).map(|i| format!("G(i{i} <-> X X X X X X X X o{i})")).collect();
    for line in [
        format!("ltl --ins i0,i1,i2,i3,i4,i5 --formula '{}'", signals.join(" & ")),
        format!("synth '{}' -D N=12 --backend bounded", problem.display()),
        format!("export '{}' -D N=5 --format dimacs --size 300", problem.display()),
        format!("flatten '{}' -D N=30", problem.display()),
    ] {
        times_out(&scratch, &line);
        let (run, _, megabytes) =
            measure(&scratch, &mut command(&scratch, &format!("{line} --max-memory 50 --timeout 2"), None));
        assert!(run.code == 3 && megabytes <= 60, "{line}: {megabytes} MB, {run:?}");
    }
}

#[test]
fn an_endless_file_meets_the_memory_limit_and_the_cap() {
    let scratch = scratch();
    let line = "synth /dev/zero --max-file-size 100000 --json";
    let (run, _, megabytes) = measure(&scratch, &mut command(&scratch, &format!("{line} --max-memory 200"), None));
    assert!(megabytes <= 240, "{megabytes} MB");
    assert_has(run.exits(3).json()["reason"].as_str().unwrap(), &["--max-memory"]);
    let (run, ..) = measure(&scratch, &mut command(&scratch, line, Some(CLUSTER_CAP)));
    assert_has(run.exits(3).json()["reason"].as_str().unwrap(), &["memory limit", "ulimit"]);
}

#[test]
fn waiting_for_input_counts_and_the_json_keeps_its_shape() {
    let scratch = scratch();
    scratch.file("env.csp", CHOICE);
    let keys = |run: &Run| run.json().as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    for line in ["synth", "explain", "verify --coordinator m.csp", "import --solution m.aag"] {
        let stuck = times_out(&scratch, &format!("{line} - --json"));
        assert_eq!(stuck.json()["verdict"], "unknown");
        assert_has(stuck.json()["reason"].as_str().unwrap(), &["--timeout"]);
        let refused = shell(&scratch, &format!("coordsynth {line} env.csp --max-file-size 0 --json")).exits(3);
        let (mut one, mut other) = (keys(&stuck), keys(&refused));
        one.sort();
        other.sort();
        assert_eq!(one, other, "{line}");
    }
    for line in ["import env.csp --solution -", "simulate env.csp", "tools --tool-config /dev/stdin"] {
        assert_has(&times_out(&scratch, line).stderr, &["--timeout"]);
    }
}

#[test]
fn waiting_for_a_reader_counts() {
    let scratch = scratch();
    scratch.file("env.csp", "channel c : {0..200}\nENV = [] i : {0..200} @ c.i -> c?j -> c.i -> ENV");
    shell(&scratch, "mkfifo pipe.csp").exits(0);
    times_out(&scratch, "flatten env.csp -o pipe.csp");
    let (run, time, _) =
        measure(&scratch, command(&scratch, "flatten env.csp --timeout 2", None).stdout(Stdio::piped()));
    assert!(run.code == 3 && time < Duration::from_secs(2) + SLACK, "{time:?}, {run:?}");
}

#[test]
fn a_verified_answer_waits_for_its_reader() {
    let scratch = scratch();
    let name = "a".repeat(5000);
    scratch.file("env.csp", format!("channel {name} : {{0..19}}\nENV = {name}?i -> ENV"));
    let line = format!("synth env.csp --observed {name} --json --timeout 2");
    let child = command(&scratch, &line, None).stdout(Stdio::piped()).spawn().unwrap();
    // The answer does not fit into the pipe, so the limit passes while it is printed.
    std::thread::sleep(Duration::from_secs(3));
    let late = child.wait_with_output().unwrap();
    let prompt = shell(&scratch, &format!("coordsynth {line}")).exits(0).stdout;
    assert!(prompt.len() > 1 << 16 && late.stdout == prompt.as_bytes() && late.status.success(), "{}", late.status);
}

#[test]
fn small_problems_fit_the_cap_of_a_cluster() {
    let scratch = scratch();
    scratch.file("env.csp", "channel b\nENV = b -> ENV\n");
    let example = |name: &str| format!("synth '{}'", repository(&format!("examples/{name}/problem.toml")).display());
    let others = [
        // Large enough for the engines to race on threads.
        example("philosophers") + " -D N=9",
        example("robot") + " -D N=7",
        example("thermostat") + " --minimal",
        "ltl --ins i --formula 'G(i <-> o)'".to_owned(),
    ];
    for line in COMMANDS.iter().map(|(line, _)| format!("{line} env.csp")).chain(others) {
        let (run, ..) = measure(&scratch, &mut command(&scratch, &line, Some(CLUSTER_CAP)));
        assert_eq!(run.code, 0, "{line}: {run:?}");
    }
}

#[test]
fn deep_recursion_under_a_cap_is_no_crash() {
    let scratch = scratch();
    for script in ["f(n) = 1 + f(n + 1)\nENV = f(0) > 0 & STOP", "P(n) = P(n + 1) [] b -> STOP\nENV = P(0)"] {
        scratch.file("env.csp", format!("channel b\n{script}"));
        let (run, ..) = measure(&scratch, &mut command(&scratch, "synth env.csp --max-depth 1000000000", Some(150)));
        assert_eq!((run.code, run.stdout.as_str()), (3, "UNKNOWN\n"), "{run:?}");
        assert!(run.stderr.contains("memory limit") && !run.stderr.contains("panic"), "{run:?}");
    }
}

#[test]
fn an_outside_tool_does_not_outlive_the_limit() {
    let scratch = scratch();
    scratch.file("env.csp", CHOICE);
    let script = "trap '' TERM; echo $1 > $0/input; setsid sleep 60 & echo $$ $! > $0/pids; wait";
    let keys = "version = 1\nstage = 'translate'\ninput = 'ltl'\noutput = 'hoa'";
    scratch.file("slow.toml", format!("{keys}\ncommand = ['sh', '-c', \"{script}\", '{{folder}}', '{{input}}']\n"));
    let line = "synth env.csp --ltl 'GF a' --translator ./slow.toml --timeout 2";
    let (run, time, _) = measure(&scratch, &mut command(&scratch, line, None));
    assert!(run.code == 3 && time < Duration::from_secs(2) + SLACK, "{time:?}, {run:?}");
    for pid in read(&scratch, "pids").split_whitespace() {
        let start = Instant::now();
        while std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|status| !status.contains(") Z ")) {
            assert!(start.elapsed() < SLACK, "the process {pid} is left");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    assert!(!std::path::Path::new(read(&scratch, "input").trim_end()).exists());
}
