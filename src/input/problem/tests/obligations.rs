//! The shape of the specification that the engines get.

use super::*;
use crate::logic::Translator;
use crate::logic::{Buchi, BuiltinTranslator};

/// The automaton of a formula, one state after each `;`, with `*` on green edges.
fn drawn(text: &str) -> String {
    let (alphabet, automaton) = translated(LETTERS, text);
    let edge = |edge: &crate::logic::Edge| {
        let letters: String = edge.on.iter().map(|action| alphabet.name(action)).collect();
        format!("{letters}>{}{}", edge.to, if edge.green { "*" } else { "" })
    };
    automaton
        .edges
        .iter()
        .map(|edges| edges.iter().map(edge).collect::<Vec<_>>().join(" "))
        .collect::<Vec<_>>()
        .join("; ")
}

fn translated(environment: &str, text: &str) -> (crate::model::Alphabet, Buchi) {
    let alphabet = load(environment, &[]).unwrap().network.alphabet;
    let mut automata =
        BuiltinTranslator.translate(&[formula(environment, text)], &alphabet, &Budget::default()).unwrap();
    (alphabet, automata.remove(0))
}

#[test]
fn common_formulas_get_their_least_automata() {
    assert_eq!(drawn("GF a"), "✓bcd>0 a>0*");
    assert_eq!(drawn("FG !a"), "✓abcd>0 ✓bcd>1; ✓bcd>1*");
    assert_eq!(drawn("!G(a -> F b)"), "✓abcd>0 a>1; ✓acd>1*");
    assert_eq!(drawn("!G(a -> X b)"), "✓bcd>0 a>1; b>0 ✓acd>2; ✓abcd>2*");
    assert_eq!(drawn("F(a & (!b U c))"), "✓bcd>0 a>1; b>0 ✓ad>1 c>2; ✓abcd>2*");
    assert_eq!(drawn("G(a -> F b)"), "✓bcd>0* a>1; b>0* ✓acd>1");
    assert_eq!(drawn("GF a & FG !a"), "");
    assert_eq!(drawn("GF a -> GF b"), "✓acd>0 b>0* ✓cd>1; ✓bcd>1*");
    assert_eq!(drawn("F a | G !a"), "✓abcd>0*");
}

#[test]
fn a_fluent_costs_one_bit_and_no_choice() {
    assert_eq!(drawn("G(a -> (!c S b))"), "✓cd>0* b>1*; c>0* ✓abd>1*");
    assert_eq!(drawn("!G(a -> (!c S b))"), "✓cd>0 b>1 a>2; c>0 ✓abd>1; ✓abcd>2*");
}

#[test]
fn many_fairness_conditions_cost_one_state_each() {
    let environment = CLIENTS.replace("N = 3", "N = 40");
    assert_eq!(translated(&environment, "forall i : Client @ GF grant.i").1.edges.len(), 40);
    assert_eq!(translated(&environment, "forall i : Client @ FG !grant.i").1.edges.len(), 2);
}

#[test]
fn guarantees_split_into_conjuncts_with_shared_premises() {
    let guarantees =
        ["G(!a & X(F b & F c))", "true", "!F(a | X d) & G(a | !a)", "GF a & GF b -> GF c & (GF d -> FG a)"];
    let mut description = describe(LETTERS, &guarantees);
    description.assumptions = describe(LETTERS, &["GF d & GF a"]).guarantees;
    let specification = description.load(&BuiltinFlattener, &Budget::default()).unwrap().specification;
    let found: Vec<_> = specification
        .obligations
        .iter()
        .map(|one| (one.guarantee, &*one.text, one.violation, &one.premises[..]))
        .collect();
    let expected: [(usize, &str, usize, &[usize]); 8] = [
        (0, "G !a", 2, &[0, 1]),
        (0, "GXF b", 3, &[0, 1]),
        (0, "GXF c", 4, &[0, 1]),
        (2, "G !a", 2, &[0, 1]),
        (2, "G !X d", 5, &[0, 1]),
        (2, "G(a | !a)", 6, &[0, 1]),
        (3, "GF c", 8, &[0, 1, 7]),
        (3, "FG a", 9, &[0, 1, 7]),
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_quantified_guarantee_stays_one_guarantee() {
    let mutex = "forall i : Client @ !F(grant.i & (!release.i U exists j : diff(Client, {i}) @ grant.j))";
    let problem = load(CLIENTS, &["GF request", mutex]).unwrap();
    let obligations = &problem.specification.obligations;
    assert_eq!(problem.guarantees[1].name, mutex);
    assert_eq!(obligations.iter().map(|one| one.guarantee).collect::<Vec<_>>(), [0, 1, 1, 1]);
    assert_eq!(obligations[3].text, "!F(grant.2 & (!release.2 U (exists j : diff(Client, {2}) @ grant.j)))");
}

#[test]
fn a_problem_knows_events_that_never_happen() {
    let (problem, budget) = (load("channel a, b : {0..1}\nENV = a.0 -> ENV", &[]).unwrap(), Budget::default());
    let (events, first) = (problem.events(&budget), problem.network.alphabet.find_visible("a.0").unwrap());
    for (texts, meaning) in [
        (&["a.0", "a.(1 - 1)"][..], Event::Action(first)),
        (&["a.1", "b.1"], Event::Never),
        (&["a"], Event::Channel(Some(first))),
        (&["b"], Event::Channel(None)),
        (&["a.2", "a_0", "c", "ENV"], Event::Unknown),
    ] {
        texts.iter().for_each(|text| assert_eq!(events.find(text).unwrap(), meaning, "{text}"));
    }
}
