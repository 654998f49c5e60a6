//! Seeded mutations of valid input. Each must load or be refused, and never panic.

use fastrand::Rng;

use super::*;
use crate::base::error::ErrorKind;
use crate::logic::{hoa, oracle};
use crate::model::{Action, Limits};

/// What a mutation may insert, with `¦` between the pieces.
const PIECES: &str = "(¦)¦[¦]¦{¦}¦<¦>¦\"¦'¦“¦\\¦.¦,¦:¦;¦::¦=¦@¦!¦&¦|¦*¦->¦--¦/*¦#¦\n¦ ¦\0¦é¦𝐆¦✓¦τ:¦0¦\
                      99999999999999999999¦4000000000¦G¦U¦tick";

fn mutated(sample: &str, rng: &mut Rng) -> String {
    let mut chars: Vec<char> = sample.chars().collect();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(0..=chars.len());
        let end = chars.len().min(start + rng.usize(0..6));
        let from = rng.usize(0..=chars.len());
        let replacement: Vec<char> = match rng.u32(0..8) {
            0 => {
                chars.truncate(end);
                Vec::new()
            }
            1 | 2 => Vec::new(),
            3 | 4 => chars[from..].iter().take(rng.usize(1..12)).copied().collect(),
            _ => rng.choice(Vec::from_iter(PIECES.split('¦'))).unwrap().chars().collect(),
        };
        chars.splice(start..end, replacement);
    }
    chars.into_iter().collect()
}

fn survives(sample: &str, read: impl Fn(&str, &Budget) -> Result<()>) {
    let mut limits = Limits::default();
    (limits.max_states, limits.max_set_size) = (2000, 2000);
    read(sample, &Budget::new(&limits)).unwrap_or_else(|error| panic!("the sample must be valid: {error}"));
    let (mut rng, mut accepted) = (Rng::with_seed(0), 0);
    for _ in 0..1000 {
        let text = mutated(sample, &mut rng);
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&text, &Budget::new(&limits))));
        match result.unwrap_or_else(|_| panic!("a panic on {text:?}")) {
            Ok(()) => accepted += 1,
            Err(error) => assert_ne!(error.kind(), ErrorKind::Internal, "{error} on {text:?}"),
        }
    }
    assert!((5..950).contains(&accepted), "{accepted} accepted: the mutations must give both outcomes");
}

fn loads(description: Description, budget: &Budget) -> Result<()> {
    description.load(&BuiltinFlattener, budget).map(drop)
}

#[test]
fn formulas() {
    let sample = "GFa=0 -> (□(\"b\" U X[2] c) xor F[0:1] !d) & forall i, j : {0..1}, i < j @ G(✓ | exists k : {i} @ a)";
    survives(sample, |text, budget| loads(describe(LETTERS, &[text]), budget));
    let sample = "forall i : Client @ G(at(P) T[<=i] enabled(grant.i | release) -> Z F[1:N-i] request)";
    survives(sample, |text, budget| loads(describe(CLIENTS, &[text]), budget));
    survives("forall i : Client @ G(grant.((i+1)%N) -> F release.i)", |text, budget| {
        loads(Description { ending: Some(Ending::Formula(Excerpt::new("f", text))), ..describe(CLIENTS, &[]) }, budget)
    });
}

#[test]
fn definitions() {
    let sample = "version = 1\nenvironment = 'e'\nguarantees = 'G(Y Held(1) -> O[1:] B(grant.0 | H request, <1>))'\n\
                  [definitions]\n'Held(i)' = 'B(grant.i, release.(i))'\n'B(x, y)' = 'x S x'\n";
    survives(sample, |text, budget| {
        loads(Description::from_toml(Source::new("p", text), Source::new("e", CLIENTS))?, budget)
    });
}

#[test]
fn regular_expressions() {
    survives("(a b{1,2} | [^c d]+ .)* !a? \"d\"{2,} () tick", |text, budget| {
        loads(Description { ending: Some(Ending::Regex(Excerpt::new("r", text))), ..describe(LETTERS, &[]) }, budget)
    });
}

#[test]
fn flat_files() {
    let sample = "# c\nchan c : {a, go.(1, 2), s.<\"x\">, M::n.-1};\ninitial E;\n\
                  E := a -> F | τ:b -> tau -> E;\nF := go.(1, 2) -> E [] ✓ -> G;\nG := STOP;";
    survives(sample, |text, budget| loads(describe(text, &["GF a"]), budget));
}

#[test]
fn problem_files() {
    let sample = "version = 1\nenvironment.text = '''\nchan c : {a, b, cé}; initial E; E := a -> E;'''\nprocess = 'E'\n\
                  private = [\"b, c*\"]\npublic = 'cé'\nfairness = false\nfinite-regex = \"a\\tb\"\nassumptions = ['GF b', true]\n\
                  [defines]\n[guarantees]\n\"é\" = \"\"\"GF a\n & F b\"\"\"\n";
    survives(sample, |text, budget| {
        loads(Description::from_toml(Source::new("p", text), Source::new("e", LETTERS))?, budget)
    });
}

#[test]
fn automata() {
    let sample = "HOA: v1 States: 3 Start: 0 AP: 2 \"a\" \"b\\\"\" Alias: @x 0 & !1 controllable-AP: 1 /* c */\n\
                  Acceptance: 2 Fin(!0) | (Inf(1) & t) --BODY-- State: 0 \"s\" {0} [@x] 1 {1} [!@x] 2\n\
                  State: 1 0 1 {0 1} 2 0 State: [t] 2 2 --END--";
    let alphabet = oracle::alphabet();
    survives(sample, |text, budget| {
        let source = Source::new("h", text);
        for automaton in hoa::parse(&source, budget.limits())? {
            let propositions: Vec<_> =
                (0..automaton.propositions.len() as u32).map(|p| alphabet.set([Action(2 + p % 4)])).collect();
            for accepts in [hoa::Accepts::BadRuns, hoa::Accepts::GoodRuns] {
                automaton.bad_runs(accepts, &propositions, &source, &alphabet, budget)?;
            }
        }
        Ok(())
    });
}
