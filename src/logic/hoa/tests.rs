use fastrand::Rng;

use super::*;
use crate::base::error::{ErrorKind, Result};
use crate::base::text::Source;
use crate::logic::oracle::{self, Word};
use crate::logic::{Buchi, Formula};
use crate::model::{Action, Budget, Limits};

/// Proposition `p` is the `p`-th of the oracle's letters.
fn convert(text: &str, accepts: Accepts) -> Result<Buchi> {
    let (source, alphabet) = (Source::new("t.hoa", text), oracle::alphabet());
    let propositions: Vec<_> = (2..6).map(|action| alphabet.set([Action(action)])).collect();
    parse(&source, &Limits::default())?[0].bad_runs(accepts, &propositions, &source, &alphabet, &Budget::default())
}

fn atom(name: &str) -> Box<Formula> {
    let alphabet = oracle::alphabet();
    Box::new(Formula::Atom { actions: alphabet.set(alphabet.find_visible(name)), text: name.to_owned() })
}

fn infinitely(name: &str) -> Formula {
    Formula::Always(Box::new(Formula::Eventually(atom(name))))
}

#[track_caller]
fn assert_language(text: &str, accepts: Accepts, expected: &Formula) {
    let (automaton, mut rng) = (convert(text, accepts).unwrap(), Rng::with_seed(0));
    for word in (0..300).map(|_| Word::lasso(&mut rng)) {
        let is_bad = word.satisfies(expected) == (accepts == Accepts::BadRuns);
        assert_eq!(word.is_accepted_by(&automaton), is_bad, "{expected} on {word:?}");
    }
}

#[test]
fn all_ways_to_write_labels_and_marks_mean_the_same() {
    let head =
        r#"HOA: v1 /* a /* nested */ comment */ tool: "t\"" "1" Alias: @a 0 Alias: @other !@a AP: 1 "a" Start: 0"#;
    for rest in [
        "Acceptance: 1 Inf(0) --BODY-- State: 0 [0] 0 {0} [!0] 0",
        "Acceptance: 1 Inf(0) --BODY-- State: 0 \"named\" [@a & (t | f)] 0 {0} [@other] 0 {}",
        "Acceptance: 1 Inf(0) --BODY-- State: 0 0 0 {0}",
        "Acceptance: 1 Inf(!0) --BODY-- State: 0 0 {0} 0",
        "Start: 1 Acceptance: 1 Inf(0) --BODY-- State: [!0] 1 0 1 State: [0] 0 {0} 0 1",
        "States: 9 Acceptance: 2 Inf(0) & Inf(1) --BODY-- State: 0 {1} [0] 0 {0} [t] 0 [t] 7",
    ] {
        assert_language(&format!("{head} {rest} --END--"), Accepts::BadRuns, &infinitely("a"));
    }
}

#[test]
fn any_acceptance_condition_works_for_both_kinds_of_guarantee() {
    fn condition(rng: &mut Rng, depth: usize) -> (String, Formula) {
        if depth == 0 {
            let set = rng.usize(0..3);
            let seen = infinitely(oracle::NAMES[set]);
            return if rng.bool() { (format!("Inf({set})"), seen) } else { (format!("Fin({set})"), seen.negated()) };
        }
        let ((left, a), (right, b)) = (condition(rng, depth - 1), condition(rng, depth / 2));
        if rng.bool() {
            (format!("({left} & {right})"), Formula::And(vec![a, b]))
        } else {
            (format!("({left} | {right})"), Formula::Or(vec![a, b]))
        }
    }
    for seed in 0..30 {
        let (acceptance, formula) = condition(&mut Rng::with_seed(seed), seed as usize % 3);
        let text = format!(
            r#"HOA: v1 Start: 0 AP: 3 "a" "b" "c" Acceptance: 3 {acceptance} --BODY--
               State: 0 [0] 0 {{0}} [1] 0 {{1}} [2] 0 {{2}} [!(0 | 1 | 2)] 0 --END--"#
        );
        assert_language(&text, Accepts::BadRuns, &formula);
        assert_language(&text, Accepts::GoodRuns, &formula);
    }
}

#[test]
fn a_universal_automaton_rejects_where_it_has_no_edge() {
    let text = r#"HOA: v1 Start: 0&2 AP: 3 "a" "b" "c" Acceptance: 1 Fin(0) --BODY--
        State: 0 [0] 0&1 [!0] 0   State: 1 {0} [!1] 1 [1] 3   State: 2 [!2] 2   State: 3 [t] 3 --END--"#;
    let answered = Formula::Implies(atom("a"), Box::new(Formula::Eventually(atom("b"))));
    let formula = Formula::Always(Box::new(Formula::And(vec![answered, Formula::Not(atom("c"))])));
    assert_language(text, Accepts::GoodRuns, &formula);
    assert!(convert(text, Accepts::BadRuns).unwrap_err().to_string().contains("universal branching"));
    assert_language("HOA: v1 Acceptance: 0 t --BODY-- --END--", Accepts::GoodRuns, &Formula::False);
}

#[test]
fn a_stream_keeps_its_finished_automata() {
    let whole = r#"HOA: v1 AP: 2 "x" "y\"z" controllable-AP: 1 Acceptance: 0 t --BODY-- State: 0 [0 & !1] 0 --END--"#;
    let text = format!("HOA: v1 States: --ABORT-- {whole} HOA: v1 Acceptance: 0 t --BODY-- State: 0 --ABORT-- {whole}");
    let automata = parse(&Source::new("", text), &Limits::default()).unwrap();
    assert_eq!(automata.len(), 2);
    assert_eq!(automata[1].propositions, ["x", "y\"z"]);
    assert_eq!(automata[1].controllable, Some(vec![1]));
    let label = Boolean::And([Boolean::Atom(0), Boolean::Not(Boolean::Atom(1).into())].into());
    assert_eq!(automata[1].edges[0][0].label, label);
}

#[test]
fn faults_are_named_at_their_place() {
    for (rest, column, cause) in [
        ("States: 1 Start: 1 Acceptance: 0 t --BODY-- --END--", 18, "there is no state 1"),
        ("AP: 4000000000 \"a\"", 5, "declares 4000000000 propositions and names 1"),
        ("Acceptance: 1 Inf(1)", 19, "there is no acceptance set 1"),
        ("Acceptance: 0 t --BODY-- State: 0 [0] 0 --END--", 36, "there is no proposition 0"),
        ("Acceptance: 0 t --BODY-- State: 0 [@a] 0 --END--", 36, "`@a` is not defined"),
        ("Acceptance: 0 t --BODY-- State: 0 0 0 --END--", 33, "needs 2^0 edges"),
        ("Acceptance: 0 t --BODY-- State: 0 [t] 0 0 --END--", 41, "all of its edges"),
        ("Acceptance: 0 t --BODY-- State: 0 State: 0 --END--", 42, "defined twice"),
        ("Acceptance: 0 t --BODY-- State: 0", 34, "the file ends"),
        ("Start: 0 --BODY--", 10, "the header `Acceptance:`"),
        ("Stack: 2", 1, "`Stack:` is not supported"),
        ("/* /* */", 1, "never closed"),
        ("Start: 0 Acceptance: 1 Fin(0) --BODY-- State: 0 [t] 0 [t] 0 {0} --END--", 55, "must be universal"),
    ] {
        let error = convert(&format!("HOA: v1\n{rest}"), Accepts::GoodRuns).unwrap_err().to_string();
        assert!(error.starts_with(&format!("t.hoa:2:{column}: ")) && error.contains(cause), "{rest}: {error}");
    }
}

#[test]
fn claims_and_nesting_past_a_limit_name_its_flag() {
    let doubling: String = (0..64).map(|n| format!("Alias: @{} @{n} & @{n} ", n + 1)).collect();
    let pairs = ["(Fin(0) | Inf(1))"; 64].join(" & ");
    for (rest, flag) in [
        ("States: 4000000000".to_owned(), "--max-states"),
        ("Start: 99999999999999999999999".to_owned(), "--max-states"),
        ("Acceptance: 4000000000 t".to_owned(), "--max-set-size"),
        (format!("Alias: @0 t {doubling}"), "--max-set-size"),
        (format!("Alias: @a {}", "(".repeat(1_000_000)), "--max-nesting"),
        (format!("Alias: @a {}", "!".repeat(1_000_000)), "--max-nesting"),
        (format!("Start: 0 Acceptance: 2 {pairs} --BODY-- --END--"), "--max-states"),
    ] {
        let error = convert(&format!("HOA: v1 {rest}"), Accepts::BadRuns).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.to_string().contains(flag), "{error}");
    }
}
