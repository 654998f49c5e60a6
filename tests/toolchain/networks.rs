//! Exports of real-sized networks: the formulas that need no product, and the refusal of those that do.

use fastrand::Rng;

use crate::common::{Run, Scratch, assert_has, coordsynth, have, problems, program};
use crate::support::Case;

/// Only the formulas that are written from the components have this output.
const MARK: &str = "excused";

/// Has the real `ltlsynt` solve an export, and imports its circuit. `None` if the export needed the product.
fn verdict_of_ltlsynt(case: &Case, format: &str, code: &str) -> Option<bool> {
    let text = case.run("export", &["--format", format, "--inputs", code]).exits(0).stdout;
    if !text.contains(MARK) {
        return None;
    }
    // A formula that the solver cannot digest fails the test, and does not hang it.
    let mut ltlsynt = program("sh", &["-c", "ulimit -t 30 && exec ltlsynt --aiger \"$@\"", "sh"]);
    let formula = if format == "bosy" {
        let problem: serde_json::Value = serde_json::from_str(&text).unwrap();
        let list = |key: &str| Vec::from_iter(problem[key].as_array().unwrap().iter().map(|x| x.as_str().unwrap()));
        ltlsynt.args(["--semantics=Moore", &format!("--outs={}", list("outputs").join(","))]);
        list("guarantees").join(" && ")
    } else {
        ltlsynt.args(text.split('*').nth(1).unwrap().split_whitespace());
        text
    };
    let [input, circuit] = ["ltl", "aag"].map(|ending| format!("{}.{ending}", case.args[0]));
    std::fs::write(&input, formula).unwrap();
    let solved = Run::of(ltlsynt.args(["-F", &input]));
    assert!([0, 1].contains(&solved.code), "{case:?}: {solved:?}");
    if solved.code == 0 {
        std::fs::write(&circuit, solved.stdout).unwrap();
        let run = case.run("import", &["--solution", &circuit]);
        assert_eq!(run.code, 0, "{format}, {code}: {case:?}: {run:?}");
    }
    Some(solved.code == 0)
}

#[test]
fn ltlsynt_gives_the_known_verdicts_where_nothing_is_hidden() {
    if !have("ltlsynt") {
        return;
    }
    let (scratch, mut count) = (Scratch::new(), 0);
    for problem in [problems("random.jsonl"), problems("observed.jsonl")].concat() {
        let texts = ["environment", "ltl"].map(|key| problem[key].as_str().unwrap());
        let flags = Vec::from_iter(problem["args"].as_array().into_iter().flatten().map(|arg| arg.as_str().unwrap()));
        // Their private actions are those named `b...` that no flag observes.
        let is_private = |word: &str| word.starts_with('b') && !flags.concat().contains(word);
        if texts[0].split_whitespace().any(is_private) {
            continue;
        }
        let mut case = Case::new(&scratch, "e", texts, problem["realizable"] == true);
        case.args.extend(flags.into_iter().map(str::to_owned));
        if let Some(verdict) = verdict_of_ltlsynt(&case, "ltl", ["one-hot", "binary"][count % 2]) {
            assert_eq!(verdict, case.realizable, "{case:?}");
            count += 1;
        }
    }
    assert_eq!(count, 55);
}

/// `p`, `q` and `r` stand for actions, and `s` for an atom on states.
const GUARANTEES: [&str; 16] = [
    "GF p",
    "GF p | GF q",
    "G(p -> F q)",
    "FG !p",
    "GF p -> GF q",
    "G(p -> X(!q W r))",
    "G(p -> Y(!p S q))",
    "G(p -> O q) & GF(r | Y Y p)",
    "G(p -> H !q) | (r M !q)",
    "G(p -> Y F q)",
    "GF s",
    "G(p -> s)",
    "G(s -> F p)",
    "G !(s & Y p)",
    "p R (s | !q)",
    "true",
];
const ASSUMPTIONS: [&str; 4] = ["GF p", "FG !p", "G(p -> F q)", "GF s"];
const ENDINGS: [&str; 10] = [
    "true",
    "F p",
    "F tick",
    "G(p -> X q)",
    "!p W q",
    "F(p & Y q) | H !r",
    "FG s",
    "p R !s",
    "F(s & !X true)",
    "p M !q",
];

/// Two or three deterministic devices that share an action, and a random choice of all that a problem can say.
fn random_case(scratch: &Scratch, seed: u64) -> Case {
    let random = &mut Rng::with_seed(seed);
    let (devices, terminates) = (random.usize(2..4), random.u32(..5) == 0);
    let mut script = "channel a, b : {0..2}\nchannel c\n".to_owned();
    let (mut actions, mut states) = (vec!["c".to_owned()], Vec::new());
    for device in 0..devices {
        let (size, own) = (random.usize(2..4), [format!("a.{device}"), format!("b.{device}"), "c".to_owned()]);
        for state in 0..size {
            let mut branches = vec![format!("{} -> D{device}_{}", own[state % 2], (state + 1) % size)];
            for action in [&own[1 - state % 2], &own[2]] {
                if random.bool() || state == 0 && action == "c" {
                    let ends = terminates && state > 0;
                    let target = if ends { "SKIP".to_owned() } else { format!("D{device}_{}", random.usize(..size)) };
                    branches.push(format!("{action} -> {target}"));
                }
            }
            script += &format!("D{device}_{state} = {}\n", branches.join(" [] "));
            states.push(format!("at(D{device}_{state})"));
        }
        actions.extend_from_slice(&own[..2]);
    }
    let parts = Vec::from_iter((0..devices).map(|device| format!("D{device}_0")));
    script += &format!("ENV = {}\nTurns = a.0 -> b.1 -> Turns\n", parts.join(" [| {c} |] "));
    states.extend(actions.iter().map(|action| format!("enabled({action})")));

    let instance = |random: &mut Rng, shapes: &[&str]| {
        let shape = shapes[random.usize(..shapes.len())];
        let [p, q, r, s] = [&actions, &actions, &actions, &states].map(|from| &from[random.usize(..from.len())]);
        let word = |word: &str| {
            let (letters, rest) = word.split_at(word.find(|c: char| !c.is_alphabetic()).unwrap_or(word.len()));
            let atom = ["p", "q", "r", "s"].iter().zip([p, q, r, s]).find(|entry| *entry.0 == letters);
            format!("{}{rest}", atom.map_or(letters, |entry| entry.1))
        };
        shape.split_inclusive(|c: char| !c.is_alphabetic()).map(word).collect::<String>()
    };
    let mut case = Case::new(scratch, &format!("random{seed}"), [&script, &instance(random, &GUARANTEES)], false);
    let (observed, public): (Vec<&str>, Vec<&str>) =
        actions.iter().map(String::as_str).partition(|_| random.u32(..3) == 0);
    let often =
        "HOA: v1 Start: 0 AP: 1 \"c\" Acceptance: 1 Inf(0) --BODY-- State: 0 [t] 0 [!0] 1 State: 1 [!0] 1 {0} --END--";
    let flags = [
        (1, "--observed", Some(observed.join(",")).filter(|list| !list.is_empty())),
        (3, "--urgent", random.choice(&public).map(|&action| action.to_owned())),
        (4, "--weakly-fair", random.choice(&observed).map(|&action| action.to_owned())),
        (3, "--assume", Some(instance(random, &ASSUMPTIONS))),
        (4, "--unconditional", Some(instance(random, &GUARANTEES))),
        (5, "--require", Some("Turns".to_owned())),
        (8, "--bad-hoa", Some(scratch.file("often.hoa", often))),
        match random.u32(..4) {
            0 => (2, "--finite-regex", Some("(a | b)* c".to_owned())),
            _ => (2, "--finite", Some(instance(random, &ENDINGS))),
        },
    ];
    for (rarity, flag, value) in flags {
        let value = value.filter(|_| random.u32(..rarity) == 0);
        case.args.extend(value.into_iter().flat_map(|value| [flag.to_owned(), value]));
    }
    case.args.extend((random.u32(..4) == 0).then(|| "--no-fairness".to_owned()));
    let run = case.run("synth", &["--backend", "game"]);
    assert!(run.code < 2, "{case:?}: {run:?}");
    Case { realizable: run.code == 0, ..case }
}

fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("COORDSYNTH_SEEDS").map_or(default, |count| count.parse().unwrap())
}

#[test]
fn ltlsynt_agrees_with_the_game_on_random_networks() {
    if !have("ltlsynt") {
        return;
    }
    let (scratch, seeds, mut verdicts) = (Scratch::new(), seeds(24), [0; 2]);
    for seed in seeds.clone() {
        let case = random_case(&scratch, seed);
        let (format, code) = (["ltl", "ltl", "bosy"][seed as usize % 3], ["one-hot", "binary"][seed as usize % 2]);
        if let Some(verdict) = verdict_of_ltlsynt(&case, format, code) {
            assert_eq!(verdict, case.realizable, "seed {seed}: {case:?}");
            verdicts[usize::from(verdict)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count >= seeds.end / 8), "{verdicts:?}");
}

#[test]
fn the_papers_automaton_honours_states_requirements_and_urgency() {
    if !have("ltlsynt") || !have("autfilt") {
        return;
    }
    let scratch = Scratch::new();
    for seed in seeds(6) {
        let case = random_case(&scratch, seed);
        let outside: &[&str] =
            if seed % 2 == 0 { &[] } else { &["--translator", "ltl2tgba", "--simplifier", "autfilt"] };
        let run = case.run("synth", &[&["--backend", "ltlsynt"], outside].concat());
        assert_eq!(run.code, i32::from(!case.realizable), "seed {seed}: {case:?}: {run:?}");
    }
}

const WORKERS: [&str; 2] = [
    "N = 64\nchannel start, done : {1..N}\nchannel turn : {0..4}\nWorker(i) = start.i -> done.i -> Worker(i)\n\
     Dial(n) = turn.n -> Dial((n + 1) % 5)\nENV = (||| i : {1..N} @ Worker(i)) ||| Dial(0)\n",
    "GF forall i : {1..N} @ !(!done.i S start.i)",
];

#[test]
fn the_formulas_are_as_long_as_the_network() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "workers", WORKERS, true);
    for format in ["tlsf", "ltl", "bosy"] {
        let bytes =
            |size| case.run("export", &["--format", format, "--observed", "done", "-D", size]).exits(0).stdout.len();
        let (small, large) = (bytes("N=64"), bytes("N=256"));
        assert!(small < 150_000 && large < 5 * small, "{format}: {small} and {large} bytes");
    }
}

#[test]
fn a_product_that_is_too_large_is_counted_and_not_built() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "workers", WORKERS, true);
    // 5 times 2^64.
    let facts = ["92233720368547758080 states", "--max-states", "`Dial(0)`, with 5 states"];
    assert_has(&case.run("export", &["--format", "hoa"]).exits(3).stderr, &facts);
    assert_has(&case.run("synth", &["--backend", "bounded"]).exits(3).stderr, &facts);
    let hidden = case.run("export", &["--format", "tlsf", "--private", "done"]).exits(3).stderr;
    assert_has(&hidden, &[&facts[..], &["`done.1` is private"]].concat());
}

#[test]
fn the_automata_of_the_premises_count_too() {
    let run = coordsynth(&["export", "examples/saga/problem.toml", "-DN=4", "--format", "tlsf"]).exits(3);
    assert_has(&run.stderr, &["needs up to", "20000 states", "`Service(0, false)`"]);
}

#[test]
fn private_steps_that_no_formula_tells_apart_do_not_multiply_the_product() {
    let scratch = Scratch::new();
    let script = "channel go\nchannel hum : {1..40}.{0..2}\nFan(i, n) = hum.i.n -> Fan(i, (n + 1) % 3)\n\
                  Go = go -> Go\nENV = Go ||| (||| i : {1..40} @ Fan(i, 0))\n";
    let case = Case::new(&scratch, "fans", [script, "GF go"], true);
    case.run("synth", &["--private", "hum", "--backend", "bounded"]).exits(0);
}

#[test]
fn what_no_format_can_say_is_refused() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "e", ["channel a, b\nENV = a -> Busy\nBusy = b -> ENV\n", "true"], true);
    for (flags, word) in [(&["--marked", "at(Busy)"][..], "marked"), (&["--permissive"], "permissive")] {
        for command in
            [&["export", "--format", "hoa"], &["export", "--format", "ltl"], &["synth", "--backend", "bounded"]]
        {
            assert_has(&case.run(command[0], &[&command[1..], flags].concat()).exits(2).stderr, &[word]);
        }
    }
}
