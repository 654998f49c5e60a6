//! The public API, as a program that depends on the crate uses it.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use coordsynth::{Coordinator, ErrorKind, Options, Problem, Verdict};

use crate::common::{Scratch, assert_has, coordsynth, repository};

#[path = "../../examples/embed.rs"]
#[allow(dead_code, reason = "its `main` is for `cargo run`")]
mod embed;

const MACHINE: &str = "
channel start, done, reset, jam
ENV = start -> (done -> ENV [] jam -> reset -> ENV)";

fn solve(problem: &Problem, options: &Options) -> Coordinator {
    match problem.synthesise(options).unwrap() {
        Verdict::Realizable(coordinator) => coordinator,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_coordinator_can_be_stepped_stored_and_verified() {
    let problem = Problem::new(MACHINE).private("jam").guarantee("GF start");
    let coordinator = solve(&problem, &Options::default());
    let take = |state, wanted| coordinator.offers(state).find(|(action, _)| *action == wanted).map(|(_, next)| next);
    assert!(["start", "reset", "start"].into_iter().try_fold(0, take).is_some(), "{coordinator}");
    assert_eq!(coordinator.offers(coordinator.states()).count(), 0);

    let scratch = Scratch::new();
    for file in [scratch.file("m.csp", coordinator.to_string()), scratch.file("m.json", coordinator.to_json())] {
        assert!(problem.verify(&file, &Options::default()).unwrap().is_none());
        let run = problem.clone().guarantee("GF done").verify(&file, &Options::default()).unwrap().unwrap();
        assert_eq!(run.guarantee, Some(1));
        assert!(run.cycle.iter().any(|action| action == "jam"), "{run:?}");
    }
}

#[test]
fn an_assumption_turns_a_no_into_a_yes() {
    let problem = Problem::new(MACHINE).private("jam").guarantee("GF done");
    let verdict = problem.synthesise(&Options::default()).unwrap();
    assert!(matches!(verdict, Verdict::Unrealizable { verified: true, .. }), "{verdict:?}");
    solve(&problem.assume("FG !jam"), &Options::default().backend("bounded"));
}

#[test]
fn the_other_settings_reach_the_problem() {
    let once = Problem::new("channel a\nONCE = a -> STOP").process("ONCE");
    assert!(matches!(once.synthesise(&Options::default()).unwrap(), Verdict::Unrealizable { .. }));
    solve(&once.finite("F a"), &Options::default());

    let example = Problem::from_file(repository("examples/paper/example3.toml")).unwrap();
    solve(&example, &Options::default());
    assert!(matches!(
        example.without_fairness().synthesise(&Options::default()).unwrap(),
        Verdict::Unrealizable { .. }
    ));

    let arbiter = Problem::from_file(repository("examples/arbiter/problem.toml")).unwrap().define("N", "2");
    assert_eq!(solve(&arbiter, &Options::default().minimal()).states(), 2);
}

#[test]
fn a_limit_is_unknown_and_bad_input_is_an_error() {
    let hard = Problem::from_file(repository("examples/robot/problem.toml")).unwrap().define("N", "40");
    for options in [Options::default().timeout(Duration::ZERO), Options::default().max_memory(1)] {
        let verdict = hard.synthesise(&options).unwrap();
        assert!(matches!(&verdict, Verdict::Unknown { reason, .. } if reason.contains("limit")), "{verdict:?}");
    }
    let error = Problem::new(MACHINE).guarantee("GF dnoe").synthesise(&Options::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains("did you mean `done`"), "{error}");
}

#[test]
fn the_example_runs() {
    let mut out = Vec::new();
    embed::run(&mut out).unwrap();
    assert_has(&String::from_utf8(out).unwrap(), &["Without sensors:", "M0 =", "`GF finish`", "\"jam\""]);
}

#[test]
fn a_loaded_problem_needs_its_files_no_more_and_answers_as_the_command_does() {
    let (scratch, options) = (Scratch::new(), Options::default().max_size(NonZeroUsize::new(4).unwrap()));
    let devices = scratch.file("devices.csp", MACHINE);
    let file = scratch.file("env.csp", "include \"devices.csp\"");
    let run =
        |words: &[&str]| coordsynth(&[words, &[&file, "--observed", "jam", "--ltl", "GF start"]].concat()).exits(0);
    let exports = ["hoa", "tlsf", "dimacs"].map(|format| (format, run(&["export", "--format", format]).stdout));
    let printed = run(&["synth", "-o", &scratch.path("m.py")]).stdout;
    let loaded = Problem::from_file(&file).unwrap().observed("jam").guarantee("GF start").load(&options).unwrap();
    std::fs::remove_file(devices).unwrap();

    let coordinator = loaded.synthesise(&options).unwrap().coordinator.unwrap();
    assert_eq!(format!("REALIZABLE\n{coordinator}"), printed);
    let program = loaded.write_coordinator(&coordinator, "py", &options).unwrap();
    assert_eq!(program, std::fs::read_to_string(scratch.path("m.py")).unwrap());
    exports.iter().for_each(|(format, text)| assert_eq!(loaded.export(format, &options).unwrap(), *text));
    assert_eq!(loaded.export("docx", &options).unwrap_err().kind(), ErrorKind::Input);
    assert!(loaded.verify(&coordinator, &options).unwrap().is_none());
    assert!(loaded.explain(&options).unwrap().is_none());
}

#[test]
fn a_coordinator_is_carried_to_another_problem_by_its_names() {
    let options = Options::default();
    let load = |channels: &str| {
        let environment = format!("channel {channels}\nENV = a -> ENV [] b -> ENV");
        Problem::new(&environment).guarantee("G !b").load(&options).unwrap()
    };
    let (one, other) = (load("a, b"), load("b, a"));
    assert!(other.verify(&one.synthesise(&options).unwrap().coordinator.unwrap(), &options).unwrap().is_none());
    let wrong = one.read_coordinator("M = b -> M", &options).unwrap();
    assert_eq!(other.verify(&wrong, &options).unwrap().unwrap().guarantee, Some(0));
}

#[test]
fn an_unconditional_guarantee_is_owed_when_the_assumptions_fail() {
    let options = Options::default();
    let problem = Problem::new(MACHINE).observed("jam").assume("G !jam");
    solve(&problem.clone().guarantee("G !reset"), &options);
    let owed = problem.definition("Runs", "GF start").guarantee("Runs").unconditional("G !jam").load(&options).unwrap();
    let solution = owed.synthesise(&options).unwrap();
    assert!(solution.coordinator.is_none() && solution.verified);
    let explanation = owed.explain(&options).unwrap().unwrap();
    let fields: serde_json::Value = serde_json::from_str(&explanation.to_json()).unwrap();
    assert_eq!(fields["core"], serde_json::json!([1]));
    assert_has(&explanation.to_string(), &["G !jam"]);
}

#[test]
fn warnings_have_kinds_and_errors_have_positions() {
    let options = Options::default();
    let slip = Problem::new(MACHINE).private("z*").guarantee("G(jam -> F reset)").guarantee("G !jam");
    let loaded = slip.load(&options).unwrap();
    assert_has(&loaded.warnings()[0].message, &["z*"]);
    let warnings = loaded.synthesise(&options).unwrap().warnings;
    assert!(warnings[0] == loaded.warnings()[0] && warnings.iter().any(|w| w.kind == "vacuous-guarantee"));

    let error = Problem::new(MACHINE).guarantee("GF dnoe").load(&options).unwrap_err();
    let position = error.position().unwrap();
    assert_eq!((position.source, position.line, position.column), ("guarantee", 1, 4));
    assert!(error.message().contains("dnoe") && error.advice().unwrap().contains("`done`"), "{error}");
}

#[test]
fn another_thread_can_cancel() {
    let endless = Problem::new("channel up\nCount(n) = up -> Count(n + 1)\nENV = Count(0)");
    let flag = Arc::new(AtomicBool::new(false));
    let options = Options::default().timeout(Duration::from_secs(60)).cancel_on(flag.clone());
    let solver = std::thread::spawn(move || endless.load(&options));
    std::thread::sleep(Duration::from_millis(100));
    flag.store(true, Ordering::Relaxed);
    let error = solver.join().unwrap().unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.message().contains("cancelled"), "{error}");
}

#[test]
#[cfg(unix)]
fn a_call_returns_in_time_even_if_its_work_is_stuck() {
    let scratch = Scratch::new();
    let pipe = scratch.path("pipe.csp");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let (start, options) = (Instant::now(), Options::default().timeout(Duration::from_millis(100)));
    let error = Problem::new(&format!("include \"{pipe}\"")).load(&options).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && start.elapsed() < Duration::from_secs(10), "{error}");
}

#[test]
fn the_memory_of_the_host_does_not_count() {
    let held = std::hint::black_box(vec![1u8; 300 << 20]);
    let problem = Problem::from_file(repository("examples/philosophers/problem.toml")).unwrap().define("N", "5");
    solve(&problem, &Options::default().max_memory(250));
    drop(held);
}

#[test]
fn both_forms_can_be_run_verified_and_written() {
    let problem = Problem::new(MACHINE).observed("done, jam").guarantee("GF start").load(&Options::default()).unwrap();
    for (options, has_variables) in [(Options::default().flat(), false), (Options::default().with_variables(), true)] {
        let coordinator = problem.synthesise(&options).unwrap().coordinator.unwrap();
        assert_eq!(coordinator.has_variables(), has_variables);
        let (mut execution, mut state) = (coordinator.start(), 0);
        for action in ["start", "jam", "reset", "start", "done"] {
            assert_eq!(execution.offers(), coordinator.offers(state).map(|(name, _)| name).collect::<Vec<_>>());
            assert!(!execution.take("explode") && execution.take(action), "{action}: {coordinator}");
            state = coordinator.offers(state).find(|(name, _)| *name == action).unwrap().1;
        }
        let copy = problem.read_coordinator(&coordinator.to_string(), &options).unwrap();
        assert!([&coordinator, &copy].iter().all(|each| problem.verify(each, &options).unwrap().is_none()));
        assert_has(&problem.write_coordinator(&coordinator, "rs", &options).unwrap(), &["fn offers"]);
    }
}
