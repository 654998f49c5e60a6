//! Random coordinators with variables: each written form must behave as the model does.

use std::path::Path;

use fastrand::Rng;

use super::guarded_result_json;
use super::samples::{ENVIRONMENT, INDEXED, alike, guarded, lift, problem};
use crate::base::error::Result;
use crate::base::text::Source;
use crate::exchange::formats::machine::{Output, parse_solution};
use crate::input::problem::Problem;
use crate::model::equivalence::minimise;
use crate::model::{Action, Budget, Coordinator, Guarded, Limits, Solution};

fn written(guarded: &Guarded, ending: &str, with_system: bool, problem: &Problem) -> String {
    let output = Output::for_path(Path::new(&format!("m.{ending}"))).unwrap();
    output.render_guarded(guarded, problem, with_system, &Budget::default()).unwrap()
}

fn read(text: &str, problem: &Problem) -> Solution {
    let solution = parse_solution(Source::new("m", text), Path::new(""), problem, &Budget::default());
    solution.unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The script as the front end explores it, which a process of another shape in front brings about.
fn interpreted(text: &str, problem: &Problem) -> Result<Solution> {
    let root = text
        .lines()
        .find_map(|line| line.split_once(" = ").filter(|parts| ["M", "M_2", "M0", "M_0"].contains(&parts.0)));
    let source = Source::new("m", format!("Top = STOP [] {}\n{text}", root.unwrap().0));
    let limits = Limits { max_states: 600, ..Limits::default() };
    let solution = parse_solution(source, Path::new(""), problem, &Budget::new(&limits))?;
    assert!(matches!(solution, Solution::Flat(_)));
    Ok(solution)
}

/// The same machine for all coordinators with the same behaviour.
fn behaviour(solution: Solution) -> Coordinator {
    let budget = Budget::default();
    minimise(&solution.into_flat(&budget).unwrap(), &budget).unwrap().reachable_from(0)
}

#[test]
fn every_form_that_is_read_back_behaves_as_the_model() {
    let (problem, budget) = (problem(ENVIRONMENT, "go.0,head"), Budget::default());
    let (mut states, mut files, mut recognised, mut with_sets) = (0, 0, 0, 0);
    for seed in crate::sample::seeds(64) {
        let guarded = guarded(seed, &problem.network.alphabet);
        let same = Solution::Variables(guarded.clone());
        assert_eq!(read(&written(&guarded, "json", false, &problem), &problem), same, "seed {seed}");
        if guarded.flatten(100, &budget).unwrap().is_none() {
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
            let again = read(&text, &problem);
            let is_trivial = !text.contains("Offer(");
            recognised += usize::from(matches!(again, Solution::Variables(_)) || ending == "flat" || is_trivial);
            files += 1;
            with_sets += usize::from(text.contains("member("));
            assert!(behaviour(again) == expected, "seed {seed}:\n{text}");
            if ending == "csp" {
                assert!(behaviour(interpreted(&text, &problem).unwrap()) == expected, "seed {seed}:\n{text}");
            }
        }
    }
    assert!(states > 250 && with_sets > 0 && recognised == files, "{states} states, {recognised} of {files} files");
}

#[test]
fn alike_devices_are_written_once_and_mean_the_same() {
    let (problem, mut marks) = (problem(INDEXED, "ask"), [0; 6]);
    for seed in crate::sample::seeds(30) {
        let guarded = alike(seed, &problem.network.alphabet);
        let text = written(&guarded, "csp", seed % 4 == 0, &problem);
        assert!(text.lines().all(|line| line.len() <= 120 || line.starts_with("Seen")), "seed {seed}:\n{text}");
        for (count, mark) in marks.iter_mut().zip(["([] ", "all({", "some({", " % ", "other(", "<- <"]) {
            *count += usize::from(text.contains(mark));
        }
        let Solution::Variables(again) = read(&text, &problem) else { panic!("seed {seed}:\n{text}") };
        assert!(walk(&again, &problem) == walk(&guarded, &problem), "seed {seed}:\n{text}");
        if guarded.flatten(60, &Budget::default()).unwrap().is_some() {
            let expected = behaviour(Solution::Variables(guarded));
            assert!(behaviour(interpreted(&text, &problem).unwrap()) == expected, "seed {seed}:\n{text}");
        }
    }
    assert!(marks.iter().all(|&count| count > 0), "{marks:?}");
}

#[test]
fn an_edited_script_means_what_the_front_end_says() {
    const EDITS: [(&str, &str); 19] = [
        ("<= {true}", "<= {false}"),
        ("all({", "some({"),
        ("{0..2}", "{0..1}"),
        (" and ", " or "),
        (" == ", " != "),
        (" == ", " <= "),
        (" > ", " >= "),
        ("not ", ""),
        ("true", "false"),
        ("yes", "no"),
        (" - 1", " - 0"),
        (", turn_2)", ", turn_2 + 1)"),
        (", turn_2)", ", 0)"),
        ("pending(0) = ", "pending(0) = true or "),
        ("<0..", "<1.."),
        ("none = ", "none = 1 + "),
        ("then goal", "then 0"),
        ("  [] ", "  -- "),
        (" & ", " & head -> "),
    ];
    let problems = [problem(ENVIRONMENT, "head"), problem(INDEXED, "ask")];
    let mut recognised = 0;
    for seed in crate::sample::seeds(80) {
        let (problem, sample) =
            if seed % 5 == 0 { (&problems[1], alike as fn(_, _) -> _) } else { (&problems[0], guarded as _) };
        let (mut text, mut random) =
            (written(&sample(seed, &problem.network.alphabet), "csp", false, problem), Rng::with_seed(seed));
        for (old, new) in random.choose_multiple(EDITS, 2) {
            let places = Vec::from_iter(text.match_indices(old).map(|found| found.0));
            random.choice(places).into_iter().for_each(|at| text.replace_range(at..at + old.len(), new));
        }
        let Ok(expected) = interpreted(&text, problem) else { continue };
        let again = read(&text, problem);
        recognised += usize::from(matches!(again, Solution::Variables(_)));
        assert!(behaviour(again) == behaviour(expected), "seed {seed}:\n{text}");
    }
    assert!(recognised > 25, "{recognised}");
}

#[test]
fn a_small_lift_reads_as_a_person_would_write_it() {
    let (problem, lift) = lift(8);
    let text = written(&lift, "csp", false, &problem);
    let squeezed = Vec::from_iter(text.split_whitespace()).join(" ");
    for line in [
        "turn != none and value(s, car) < turn & up -> Next(s, <(car, value(s, car) + 1)>, turn)",
        "([] i : {0..7} @ not holds(s, after_press.i) & press.i -> Next(s, <(after_press.i, yes)>, turn))",
    ] {
        assert!(squeezed.contains(line), "{text}");
    }
    assert!(text.lines().count() <= 36 && text.lines().all(|line| line.len() <= 120), "{text}");
}

#[test]
fn a_large_lift_is_written_without_listing_its_states() {
    let (problem, lift) = lift(70);
    assert!(written(&lift, "csp", false, &problem).lines().count() <= 36);
    for ending in ["json", "c", "py", "rs", "dot"] {
        assert!(written(&lift, ending, false, &problem).len() < 70_000, "{ending}");
    }
    let listed =
        Output::for_path(Path::new("m.aut")).unwrap().render_guarded(&lift, &problem, false, &Budget::default());
    assert!(listed.unwrap_err().to_string().contains("more than 100000"));
    let Solution::Variables(again) = read(&written(&lift, "csp", false, &problem), &problem) else {
        panic!("flattened")
    };
    assert_eq!(walk(&again, &problem), walk(&lift, &problem));
    assert_eq!(read(&written(&lift, "json", false, &problem), &problem), Solution::Variables(lift));
}

#[test]
fn flattening_agrees_with_stepping() {
    let (problem, mut compared) = (problem(ENVIRONMENT, "head"), 0);
    for seed in crate::sample::seeds(100) {
        let (guarded, mut random) = (guarded(seed, &problem.network.alphabet), Rng::with_seed(seed));
        let Some(machine) = guarded.flatten(2000, &Budget::default()).unwrap() else { continue };
        assert!(guarded.flatten(machine.len() - 1, &Budget::default()).unwrap().is_none());
        let solution = Solution::Variables(guarded);
        let (mut state, mut valuation) = (0, solution.initial());
        for _ in 0..50 {
            assert_eq!(solution.offers(&valuation), Vec::from_iter(machine.offers(state)), "seed {seed}");
            let Some(&(action, to)) = random.choice(machine.edges(state)) else { break };
            (state, valuation) = (to, solution.after(&valuation, action).unwrap());
        }
        compared += 1;
    }
    assert!(compared * 10 >= crate::sample::seeds(100).end * 8, "only {compared} were small enough");
}

#[test]
fn pictures_are_well_formed_and_have_a_machine_for_each_family() {
    let problem = problem(ENVIRONMENT, "head");
    for guarded in (0..12).map(|seed| guarded(seed, &problem.network.alphabet)) {
        let (svg, dot) = (written(&guarded, "svg", false, &problem), written(&guarded, "dot", false, &problem));
        let mut reader = quick_xml::Reader::from_str(&svg);
        while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
        assert_eq!(svg.matches("#b4b4b4").count(), dot.matches("subgraph").count());
    }
    let (problem, lift) = lift(70);
    let svg = written(&lift, "svg", false, &problem);
    assert!(svg.matches("rx=").count() == 2 && svg.contains(">press.i<") && svg.lines().count() < 50, "{svg}");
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
