//! Random coordinators with variables: each written form must behave as the model does.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use super::guarded_result_json;
use crate::formats::machine::{Output, parse_solution};
use crate::model::equivalence::minimise;
use crate::model::guarded::{Condition, Goal, Guarded, Solution, Variable};
use crate::model::{Action, Budget, Coordinator, State};
use crate::problem::{BuiltinFlattener, Description, Excerpt, Problem};
use crate::text::Source;

/// Its names clash with those that the writers would like to use.
const ENVIRONMENT: &str = "datatype Colour = Start | Red\nchannel go : { -1..1}\nchannel paint : Colour\n\
    channel turn, first, say : {\"*/ @ ??/\"}\nchannel head, Next\nM = STOP\nENV = RUN(Events)\n";

fn problem(environment: &str, observed: &str) -> Problem {
    let mut description = Description::new(Source::new("e.csp", environment), PathBuf::new());
    description.observed.push(Excerpt::new("--observed", observed));
    description.load(&BuiltinFlattener, &Budget::default()).unwrap()
}

fn condition(random: &mut Rng, variables: &[Variable], goals: usize, depth: u32) -> Condition {
    let parts =
        |random: &mut Rng| (0..random.u32(2..4)).map(|_| condition(random, variables, goals, depth - 1)).collect();
    match random.u32(..if depth == 0 { 4 } else { 9 }) {
        0 if goals > 0 => Condition::Turn((0..goals).filter(|_| random.bool()).collect()),
        0..4 if !variables.is_empty() => {
            let variable = random.usize(..variables.len());
            Condition::Is(variable, variables[variable].machine.states().filter(|_| random.u32(..3) > 0).collect())
        }
        4 | 5 => Condition::All(parts(random)),
        6 | 7 => Condition::Any(parts(random)),
        _ => Condition::TRUE,
    }
}

/// A relation between a variable and the turn, spelt out as an engine would.
fn relation(random: &mut Rng, variables: &[Variable], goals: usize) -> Condition {
    let (variable, below) = (random.usize(..variables.len()), random.bool());
    let case = |goal: usize| {
        let values = variables[variable].machine.states().filter(|&value| (value < goal as State) == below);
        Condition::All(vec![Condition::Turn(vec![goal]), Condition::Is(variable, values.collect())])
    };
    Condition::Any((0..goals).map(case).collect())
}

fn variable(random: &mut Rng, actions: &[Action], size: State, share: u32) -> Variable {
    let name =
        random.choice(["P(1)", "P(2)", "Car", "int", "self", "", "größe\n*/", "G(go.0 -> F head)", "7"]).unwrap();
    let style = random.u32(..5);
    let value = |value: State| match style {
        0 | 1 => format!("{name}({value})"),
        2 => format!("{name}({})", 1 - 2 * (value as i32 ^ 1)),
        3 => format!("{name} after {}", random.choice(["go.1", "go.2", "Start", "a or b", "\\"]).unwrap()),
        _ => random.choice(["Red", "Self", "None", "if", "", "é"]).unwrap().to_owned(),
    };
    let values = (0..size).map(value).collect();
    let mut edges = vec![Vec::new(); size as usize];
    for &action in actions {
        let (is_followed, style, target) = (random.u32(..share) == 0, random.u32(..4), random.u32(..size));
        for from in (0..size).filter(|_| is_followed) {
            let to = [(from + 1).min(size - 1), target, random.u32(..size), (from + size - 1) % size][style as usize];
            edges[from as usize].extend((random.u32(..8) > 0).then_some((action, to)));
        }
    }
    Variable { name: name.to_owned(), values, machine: edges.into_iter().collect() }
}

fn guarded(seed: u64, problem: &Problem) -> Guarded {
    let random = &mut Rng::with_seed(seed);
    let actions: Vec<Action> = problem.network.alphabet.seen().collect();
    let (count, largest, share) = if seed % 4 == 3 { (9, 3, 9) } else { (random.usize(..4), 6, 3) };
    let variables: Vec<Variable> = (0..count)
        .map(|_| (random.u32(1..=largest), random.fork()))
        .map(|(size, mut random)| variable(&mut random, &actions, size, share))
        .collect();
    let goal_count = random.usize(..5);
    let conditions = |random: &mut Rng, share: u32| -> Vec<(Action, Condition)> {
        let entry = |&action: &Action| match random.u32(..share) {
            0 if count > 0 => Some((action, relation(random, &variables, goal_count))),
            0..8 => Some((action, condition(random, &variables, goal_count, 2))),
            _ => None,
        };
        actions.iter().filter_map(entry).collect()
    };
    let guards = conditions(random, 9);
    let goal = |number| Goal {
        name: format!("goal {number}\n*/ -}} \\"),
        pending: condition(random, &variables, 0, 1),
        met_by: conditions(random, 24),
    };
    let goals = (0..goal_count).map(goal).collect();
    Guarded { variables, goals, guards }
}

fn written(guarded: &Guarded, ending: &str, with_system: bool, problem: &Problem) -> String {
    let output = Output::for_path(Path::new(&format!("m.{ending}"))).unwrap();
    output.render_guarded(guarded, problem, with_system, &Budget::default()).unwrap()
}

fn read(text: &str, problem: &Problem) -> Solution {
    let solution = parse_solution(Source::new("m", text), Path::new(""), problem, &Budget::default());
    solution.unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The same machine for all coordinators with the same behaviour.
fn behaviour(solution: Solution) -> Coordinator {
    let budget = Budget::default();
    minimise(&solution.into_flat(&budget).unwrap(), &budget).unwrap().reachable_from(0)
}

#[test]
fn every_form_that_is_read_back_behaves_as_the_model() {
    let (problem, budget) = (problem(ENVIRONMENT, "go.0,head"), Budget::default());
    let mut states = 0;
    for seed in crate::sample::seeds(100) {
        let guarded = guarded(seed, &problem);
        let same = Solution::Variables(guarded.clone());
        assert_eq!(read(&written(&guarded, "json", false, &problem), &problem), same, "seed {seed}");
        if guarded.flatten(300, &budget).unwrap().is_none() {
            continue;
        }
        let envelope = serde_json::json!({"verdict": "realizable", "coordinator": null});
        assert_eq!(
            read(&guarded_result_json(&envelope, &guarded, &problem.network.alphabet, &budget).unwrap(), &problem),
            same
        );
        let expected = behaviour(same);
        states += expected.len();
        for (ending, with_system) in [("csp", false), ("csp", true), ("flat", false)] {
            let text = written(&guarded, ending, with_system, &problem);
            assert_eq!(text.contains("ENV = RUN(Events)"), with_system, "seed {seed}:\n{text}");
            assert!(behaviour(read(&text, &problem)) == expected, "seed {seed}:\n{text}");
        }
    }
    assert!(states > 500, "{states}");
}

#[test]
fn flattening_agrees_with_stepping() {
    let problem = problem(ENVIRONMENT, "head");
    for seed in crate::sample::seeds(100) {
        let (guarded, mut random) = (guarded(seed, &problem), Rng::with_seed(seed));
        let Some(machine) = guarded.flatten(2000, &Budget::default()).unwrap() else { continue };
        assert!(guarded.flatten(machine.len() - 1, &Budget::default()).unwrap().is_none());
        let solution = Solution::Variables(guarded);
        let (mut state, mut valuation) = (0, solution.initial());
        for _ in 0..50 {
            assert_eq!(solution.offers(&valuation), Vec::from_iter(machine.offers(state)), "seed {seed}");
            let Some(&(action, to)) = random.choice(machine.edges(state)) else { break };
            (state, valuation) = (to, solution.after(&valuation, action).unwrap());
        }
    }
}

#[test]
fn pictures_are_well_formed_and_have_a_machine_for_each_variable() {
    let problem = problem(ENVIRONMENT, "head");
    for guarded in (0..12).map(|seed| guarded(seed, &problem)) {
        let (svg, dot) = (written(&guarded, "svg", false, &problem), written(&guarded, "dot", false, &problem));
        let mut reader = quick_xml::Reader::from_str(&svg);
        while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
        let values: usize = guarded.variables.iter().map(|variable| variable.values.len()).sum();
        assert_eq!((svg.matches("rx=").count(), dot.matches("subgraph").count()), (values, guarded.variables.len()));
    }
}

/// Actions, of which some are not offered, and for each the offers before it and whether it is taken.
fn walk(guarded: &Guarded, problem: &Problem) -> (Vec<String>, String) {
    let (solution, alphabet) = (Solution::Variables(guarded.clone()), &problem.network.alphabet);
    let (mut random, mut state) = (Rng::with_seed(1), solution.initial());
    let (mut words, mut expected) = (Vec::new(), String::new());
    for _ in 0..120 {
        let offers = solution.offers(&state);
        let any = Action(random.u32(2..alphabet.len() as u32));
        let action = random.choice(&offers).filter(|_| random.u32(..5) > 0).copied().unwrap_or(any);
        expected.extend(offers.iter().map(|&offer| format!("{}\t", alphabet.name(offer))));
        let next = solution.after(&state, action);
        expected += if next.is_some() { "1\n" } else { "0\n" };
        state = next.unwrap_or(state);
        words.push(alphabet.name(action).to_owned());
    }
    (words, expected)
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// `tool` is a command that runs the driver, or that compiles it if `-o` ends it.
fn replay(ending: &str, driver: &str, tool: &[&str], seeds: u64) {
    if which::which(tool[0]).is_err() {
        assert!(std::env::var_os("CI").is_none(), "{} is missing, and CI must not skip tests", tool[0]);
        let _ = writeln!(std::io::stderr(), "SKIPPED replaying .{ending} code: {} is missing", tool[0]);
        return;
    }
    let (problem, folder) = (problem(ENVIRONMENT, "head"), tempfile::tempdir().unwrap());
    let path = |name: &str| folder.path().join(format!("{name}.{ending}"));
    std::fs::write(path("driver"), driver).unwrap();
    for guarded in crate::sample::seeds(seeds).map(|seed| guarded(seed, &problem)).chain([Guarded::default()]) {
        let program = written(&guarded, ending, false, &problem);
        std::fs::write(path("coordinator"), &program).unwrap();
        let mut command = Command::new(tool[0]);
        command.args(&tool[1..]);
        if tool.ends_with(&["-o"]) {
            output_of(command.arg(folder.path().join("driver")).arg(path("driver")));
            command = Command::new(folder.path().join("driver"));
        } else {
            command.arg(path("driver"));
        }
        let (words, expected) = walk(&guarded, &problem);
        assert!(output_of(command.args(words)) == expected, "{program}");
    }
}

#[test]
fn c_replays_random_walks() {
    let tool = ["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-o"];
    replay("c", include_str!("../../../../tests/forms/drivers/driver.c.in"), &tool, 16);
}

#[test]
fn python_replays_random_walks() {
    let tool = ["python3", "-B", "-X", "utf8", "-W", "error"];
    replay("py", include_str!("../../../../tests/forms/drivers/driver.py.in"), &tool, 16);
}

#[test]
fn rust_replays_random_walks() {
    let tool = ["rustc", "--edition=2021", "-Dwarnings", "-o"];
    replay("rs", include_str!("../../../../tests/forms/drivers/driver.rs.in"), &tool, 4);
}
