//! Seeded comparisons of every translation with the direct meaning of its input.

use crate::logic::Specification;
use fastrand::Rng;

use super::*;
use crate::logic::oracle::{self, Word};
use crate::logic::{Body, Requirement};
use crate::model::{Action, graph};

#[test]
fn automata_agree_with_formulas_on_lassos_under_every_setting() {
    let (alphabet, budget) = (oracle::alphabet(), Budget::default());
    let (mut satisfied, mut total) = (0, 0);
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let formulas = [oracle::formula(&mut rng, 1 + seed as usize % 3, &alphabet)];
        let automata = [(false, false), (false, true), (true, false), (true, true)]
            .map(|(rewrite, reduce)| translate(&formulas, &alphabet, Simplifications { rewrite, reduce }, &budget));
        for _ in 0..12 {
            let word = Word::lasso(&mut rng);
            let expected = word.satisfies(&formulas[0]);
            (satisfied, total) = (satisfied + usize::from(expected), total + 1);
            for (setting, automaton) in automata.iter().enumerate() {
                let accepted = word.is_accepted_by(&automaton.as_ref().unwrap()[0]);
                assert_eq!(accepted, expected, "seed {seed}, setting {setting}: {} on {word:?}", formulas[0]);
            }
        }
    }
    assert!(satisfied * 4 > total && satisfied * 4 < total * 3, "the words must test both answers");
}

#[test]
fn deep_formulas_translated_together_are_right_and_tidy() {
    let (alphabet, mut rng) = (oracle::alphabet(), Rng::with_seed(1));
    let formulas: Vec<Formula> = (0..1000).map(|n| oracle::formula(&mut rng, 1 + n % 4, &alphabet)).collect();
    let automata = BuiltinTranslator.translate(&formulas, &alphabet, &Budget::default()).unwrap();
    for (formula, automaton) in formulas.iter().zip(&automata) {
        for word in (0..12).map(|_| Word::lasso(&mut rng)) {
            assert_eq!(word.is_accepted_by(automaton), word.satisfies(formula), "{formula} on {word:?}");
        }
        let edges = &automaton.edges;
        let component = graph::components(edges.len(), |state| edges[state].iter().map(|edge| edge.to as usize));
        for (state, own) in edges.iter().enumerate() {
            let inside = |edge: &crate::logic::Edge| component[edge.to as usize] == component[state];
            assert!(own.iter().all(|edge| !edge.on.is_empty() && (inside(edge) || !edge.green)), "{formula}");
            let mut members = (0..edges.len()).filter(|&other| component[other] == component[state]);
            assert!(members.any(|member| edges[member].iter().any(|edge| edge.green || !inside(edge))), "{formula}");
        }
    }
}

#[test]
fn obligations_are_broken_exactly_when_their_guarantee_is() {
    let (alphabet, budget) = (oracle::alphabet(), Budget::default());
    for seed in 0..500 {
        let mut rng = Rng::with_seed(seed);
        let random = if seed % 2 == 0 { oracle::formula } else { oracle::formula_with_past };
        let mut formulas =
            |count, depth| -> Vec<_> { (0..count).map(|_| random(&mut rng, depth, &alphabet)).collect() };
        let (guarantees, assumptions) = (formulas(3, 3), formulas(seed % 3, 2));
        let named = |all: &[Formula]| -> Vec<_> {
            all.iter()
                .map(|one| Requirement {
                    name: one.to_string(),
                    body: Body::Formula(one.clone()),
                    unconditional: false,
                })
                .collect()
        };
        let (wanted, given) = (named(&guarantees), named(&assumptions));
        let specification = Specification::new(&wanted, &given, Vec::new(), true, &budget)
            .unwrap()
            .automata(&alphabet, &budget)
            .unwrap();
        for word in (0..12).map(|_| Word::lasso(&mut rng)) {
            let assumed = assumptions.iter().all(|assumption| word.satisfies(assumption));
            let expected: Vec<usize> = (0..3).filter(|&at| assumed && !word.satisfies(&guarantees[at])).collect();
            assert_eq!(word.breaks(&specification), expected, "seed {seed} on {word:?}");
        }
    }
}

#[test]
fn finite_automata_agree_with_formulas_on_finite_traces() {
    let (alphabet, budget) = (oracle::alphabet(), Budget::default());
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let formula = oracle::formula(&mut rng, 1 + seed as usize % 3, &alphabet);
        let automaton = traces_breaking(&formula, &alphabet, &budget).unwrap();
        for length in 0..12 {
            let word = Word { letters: oracle::word(&mut rng, length / 2..length / 2 + 1), back: None };
            assert_eq!(oracle::accepts(&automaton, &word.letters), !word.satisfies(&formula), "{formula} on {word:?}");
        }
    }
}

#[test]
fn past_formulas_agree_with_their_meaning_on_lassos_and_finite_traces() {
    let (alphabet, budget) = (oracle::alphabet(), Budget::default());
    let (mut satisfied, mut total) = (0, 0);
    for seed in 0..900 {
        let mut rng = Rng::with_seed(seed);
        // At the first position alone the past says little.
        let inner = Box::new(oracle::formula_with_past(&mut rng, 1 + seed as usize % 3, &alphabet));
        let formula = match seed % 5 {
            0 => *inner,
            1 => Formula::Always(inner),
            2 => Formula::Eventually(inner),
            3 => Formula::Always(Formula::Eventually(inner).into()),
            _ => Formula::Next(Formula::Next(inner).into()),
        };
        if !formula.has_past() {
            continue;
        }
        let formulas = [formula.clone(), oracle::formula(&mut rng, 1, &alphabet)];
        let translations = [
            translate(&formulas, &alphabet, Simplifications { rewrite: false, reduce: false }, &budget),
            BuiltinTranslator.translate(&formulas, &alphabet, &budget),
            WithPast(&BuiltinTranslator).translate(&formulas, &alphabet, &budget),
        ]
        .map(Result::unwrap);
        let breaking = traces_breaking(&formula, &alphabet, &budget).unwrap();
        for length in 0..12 {
            let lasso = Word::lasso(&mut rng);
            (satisfied, total) = (satisfied + usize::from(lasso.satisfies(&formula)), total + 1);
            for (formula, automaton) in translations.iter().flat_map(|automata| formulas.iter().zip(automata)) {
                assert_eq!(lasso.is_accepted_by(automaton), lasso.satisfies(formula), "{formula} on {lasso:?}");
            }
            let word = Word { letters: oracle::word(&mut rng, length / 2..length / 2 + 1), back: None };
            assert_eq!(oracle::accepts(&breaking, &word.letters), !word.satisfies(&formula), "{formula} on {word:?}");
        }
    }
    assert!(total > 5000 && satisfied * 4 > total && satisfied * 4 < total * 3, "the words must test both answers");
}

#[test]
fn constant_finite_specifications_are_plain_to_the_engines() {
    let (alphabet, budget) = (oracle::alphabet(), Budget::default());
    assert_eq!(traces_breaking(&Formula::False, &alphabet, &budget).unwrap(), Nfa::universal(alphabet.letters()));
    assert_eq!(traces_breaking(&Formula::True, &alphabet, &budget).unwrap(), Nfa::default());
}

fn random_regex(rng: &mut Rng, depth: usize, alphabet: &Alphabet) -> Regex {
    let operands =
        |rng: &mut Rng, count| (0..rng.usize(count..4)).map(|_| random_regex(rng, depth - 1, alphabet)).collect();
    match if depth == 0 { 0 } else { rng.u32(0..5) } {
        0 => Regex::Letter(alphabet.set(oracle::word(rng, 0..4))),
        1 => Regex::Sequence(operands(rng, 0)),
        2 => Regex::Choice(operands(rng, 1)),
        _ => {
            let least = rng.usize(0..3);
            let most = rng.bool().then(|| least + rng.usize(0..3));
            Regex::Repeat(Box::new(random_regex(rng, depth - 1, alphabet)), least, most)
        }
    }
}

/// The same expression for the `regex` crate, with the letter `n` for the action `n`.
fn conventional(regex: &Regex) -> String {
    let all = |operands: &[Regex], between| operands.iter().map(conventional).collect::<Vec<_>>().join(between);
    match regex {
        Regex::Letter(set) => format!("[x{}]", digits(set.iter())),
        Regex::Sequence(parts) => format!("(?:{})", all(parts, "")),
        Regex::Choice(options) => format!("(?:{})", all(options, "|")),
        Regex::Repeat(inner, least, most) => {
            format!("(?:{}{{{least},{}}})", conventional(inner), most.map(|most| most.to_string()).unwrap_or_default())
        }
    }
}

fn digits(actions: impl Iterator<Item = Action>) -> String {
    actions.map(|action| action.0.to_string()).collect()
}

#[test]
fn complements_agree_with_another_matcher() {
    let (alphabet, budget) = (oracle::alphabet(), Budget::default());
    let mut matches = 0;
    for seed in 0..500 {
        let mut rng = Rng::with_seed(seed);
        let expression = random_regex(&mut rng, 3, &alphabet);
        let automaton = traces_outside(&expression, &alphabet, &budget).unwrap();
        let matcher = ::regex::Regex::new(&format!("^{}$", conventional(&expression))).unwrap();
        for word in (0..30).map(|_| oracle::word(&mut rng, 0..6)) {
            let matched = matcher.is_match(&digits(word.iter().copied()));
            matches += usize::from(matched);
            assert_eq!(oracle::accepts(&automaton, &word), !matched, "{matcher} on {word:?}");
        }
    }
    assert!(matches > 2000, "the words must test both answers");
}
