//! How formulas and regular expressions are read.

use fastrand::Rng;

use super::*;
use crate::logic::oracle::{self, Word};

#[track_caller]
fn assert_read(environment: &str, cases: &[(&str, &str)]) {
    for (written, meant) in cases {
        assert_eq!(formula(environment, written).to_string(), *meant, "{written}");
    }
}

/// The names of the actions at which a formula without temporal operators holds.
fn actions(environment: &str, text: &str) -> String {
    let (formula, alphabet) = (formula(environment, text), load(environment, &[]).unwrap().network.alphabet);
    let letters = alphabet.letters();
    let holding = letters.iter().filter(|&action| Word { letters: vec![action], back: None }.satisfies(&formula));
    holding.map(|action| alphabet.label(action)).collect::<Vec<_>>().join(" ")
}

#[test]
fn precedence_is_that_of_spot() {
    assert_read(
        LETTERS,
        &[
            ("a -> b <-> c -> d", "a -> (b <-> (c -> d))"),
            ("a | b xor c & d -> a", "(a | !(b <-> (c & d))) -> a"),
            ("a & b U c W d", "a & (b U (c W d))"),
            ("!a U G b R X c M d", "!a U (G b R (X c M d))"),
            ("GFa=0 & b = 1", "GF !a & b"),
        ],
    );
}

#[test]
fn operators_have_many_spellings() {
    assert_read(
        LETTERS,
        &[
            ("[](a => <>b) && ~c || () d", "(G(a -> F b) & !c) | X d"),
            ("□(a → ◇b) ∧ ¬c ∨ ○d", "(G(a -> F b) & !c) | X d"),
            ("always (a implies eventually b) and not c or next d", "(G(a -> F b) & !c) | X d"),
            ("𝐆(a\u{a0}⇒ 𝖥b) /\\ !“c” \\/ X\"d\" # a comment", "(G(a -> F b) & !c) | X d"),
            ("a --> b <=> 1 V 0 /* why */", "a -> (b <-> (true R false))"),
            ("G[]a | Ftrue | X[2] a | X[!] b", "GG a | F true | XX a | X b"),
            ("F[1:2] a & G[0..1] b", "X(a | X a) & (b & X b)"),
            ("F[2:] a | G[1,2] b | G[1..$!] c | F[0 to 1] d | X[1!] a", "XXF a | X(b & X b) | XG c | (d | X d) | X a"),
            ("a & b S c U Y d", "a & (b S (c U Y d))"),
            ("GO a | YYb | H(once a since previously b)", "G O a | Y Y b | H(O a S Y b)"),
            ("Y[2] a | O[1:2] b | H[1:] c", "Y Y a | Y(b | Y b) | !Y !H c"),
        ],
    );
}

#[test]
fn bounds_and_the_weak_past_are_written_out() {
    assert_read(
        LETTERS,
        &[
            ("Z a & GZb & Z[2] c", "!Y !a & G !Y !b & !Y !!Y !c"),
            ("a T b T c", "!(!a S !!(!b S !c))"),
            ("O[<=1] a & H[<2] b & O[=2] c", "(a | Y a) & (b & !Y !b) & Y Y c"),
            ("F[<=1] a & G[< 2] b & X[=2] c & F[>=1] d & G[>1] a", "(a | X a) & (b & X b) & XX c & XF d & XXG a"),
            ("a U[1:2] b", "a & X(b | (a & X b))"),
            ("a W[1:2] b", "a & X(b | (a & X(b | a)))"),
            ("a M[=0] b", "!(!b | !a)"),
            ("eventually[0,1] a & once[:1] b & [][=1] c", "(a | X a) & (b | Y b) & X c"),
            ("a S[>0] b", "a & Y(a S b)"),
            ("a R[<=1] b | c T[=1] d", "!(!b | (!a & X !b)) | !(!c & Y !d)"),
            ("forall k : {1, 2} @ F[k..2*k-1] a", "X a & XX(a | X a)"),
            ("F[1 to card({5, 6})!] a | X[ 2 /* two */ ] b | O[<1+1] c", "X(a | X a) | XX b | (c | Y c)"),
        ],
    );
}

#[test]
fn z_and_t_are_still_free_as_names() {
    let environment = "chan c : {Z, T, Za, a}; initial E; E := Z -> E;";
    assert_read(environment, &[("GF Z & (T U Z) & F Za", "GF Z & (T U Z) & F Za"), ("Z T T T", "!(!!Y !T S !T)")]);
    let mut description = describe(LETTERS, &["Z(a) U T"]);
    let definition = |(head, body)| (Excerpt::new("head", head), Excerpt::new("body", body));
    description.definitions = [("Z(p)", "X p"), ("T", "b")].map(definition).into();
    assert_eq!(
        description.load(&BuiltinFlattener, &Budget::default()).unwrap().specification.obligations[0].text,
        "X a U b"
    );
}

#[test]
fn names_come_before_operators() {
    let environment = "chan c : {Go, F, Fail, ail, next, U, GFx, x, Go_1}; initial E; E := Go -> E;";
    assert_read(
        environment,
        &[
            ("GF Go & GFGo & GFGo.1", "GF Go & GF Go & GF Go.1"),
            ("G Fail & F ail", "G Fail & F ail"),
            ("F F U U", "F F U U"),
            ("next next & next", "X next & next"),
        ],
    );
    assert_eq!(actions(environment, "GFx | F"), "F GFx");
}

#[test]
fn actions_with_the_names_of_past_operators_keep_their_meaning() {
    let environment = "chan c : {S, Y, O, H, F, Open, pen, once}; initial E; E := S -> E;";
    assert_read(
        environment,
        &[
            ("GF S & G(Y -> X O) & (H U Open) & F once", "GF S & G(Y -> X O) & (H U Open) & F once"),
            ("F S U Y", "F S U Y"),
            ("Y Y | O S | (O S S) | H !H", "Y Y | O S | (O S S) | H !H"),
        ],
    );
    assert!(matches!(formula(environment, "F S U Y"), Formula::Until(..)));
    assert!(matches!(formula(environment, "O S S"), Formula::Since(..)));
}

#[test]
fn a_line_of_a_file_may_start_with_an_action_called_like_an_operator() {
    let (scratch, mut description) = (tempfile::tempdir().unwrap(), describe("initial E; E := S -> a -> E;", &[]));
    std::fs::write(scratch.path().join("f"), "GF a\nS -> F a\nS\nF a\n  S S\n").unwrap();
    description.guarantees.push(Statement::Formulas(scratch.path().join("f")).into());
    let guarantees = description.load(&BuiltinFlattener, &Budget::default()).unwrap().guarantees;
    assert_eq!(Vec::from_iter(guarantees.iter().map(|one| &one.name)), ["GF a", "S -> F a", "S", "F a S S"]);
}

#[test]
fn atoms_of_a_flat_file() {
    let environment = "chan c : {request_0, request_1, a, a1, go.North, go.(1, 2)};\ninitial E;\n\
                       E := a -> tau -> τ:a -> b -> tick -> STOP;";
    for (atom, expected) in [
        ("request.0", "request_0"),
        ("request", "request_0 request_1"),
        ("a", "a τ:a"),
        ("go", "go.North go.(1, 2)"),
        ("\"go.(1,2)\" | b", "go.(1, 2) b"),
        ("tick", "✓"),
        ("✓", "✓"),
        ("exists i : {0..1} @ request.i", "request_0 request_1"),
    ] {
        assert_eq!(actions(environment, atom), expected, "{atom}");
    }
    assert_eq!(actions("chan c : {a}; initial E; E := tick -> E;", "tick"), "tick");
}

#[test]
fn atoms_of_a_script() {
    let environment = "N = 3\ndatatype Side = Left | Right\nchannel take : {0..N-1}.{0..N-1}\nchannel go : Side\n\
                       channel unused\nright(i) = (i + 1) % N\nENV = take?i?j -> ENV [] go?side -> ENV";
    for (atom, expected) in [
        ("take.1", "take.1.0 take.1.1 take.1.2"),
        ("take.(N-1).right(2)", "take.2.0"),
        ("go.Left | unused", "go.Left"),
        ("exists i : {0..N-1} @ take.i.((i+1)%N)", "take.0.1 take.1.2 take.2.0"),
        ("exists i, j : {0..N-1}, i > j, j == 0 @ take.i.j", "take.1.0 take.2.0"),
        ("exists event : {| go |} @ event", "go.Left go.Right"),
        ("go & ∀ side ∈ {Right} @ !go.side", "go.Left"),
        ("exists i : {} @ go", ""),
    ] {
        assert_eq!(actions(environment, atom), expected, "{atom}");
    }
}

#[test]
fn folding_a_quantifier_keeps_its_value_on_the_empty_trace() {
    let empty = Word { letters: Vec::new(), back: None };
    assert!(empty.satisfies(&formula(CLIENTS, "forall i : Client @ !grant.i")));
    assert!(!empty.satisfies(&formula(CLIENTS, "exists i : Client @ grant.i")));
}

#[test]
fn printed_formulas_read_back() {
    let mut rng = Rng::with_seed(0);
    for depth in 0..400 {
        let original = oracle::formula_with_past(&mut rng, depth % 4, &oracle::alphabet());
        assert_eq!(formula(LETTERS, &original.to_string()), original);
    }
    let quantified = formula(CLIENTS, "forall i : Client @ G(grant.i -> X forall j : Client, j != i @ !grant.j)");
    assert_eq!(formula(CLIENTS, &quantified.to_string()), quantified);
}

#[test]
fn faults_are_named_at_their_place() {
    for (text, column, cause) in [
        ("", 1, "expected a formula, but the text ends"),
        ("G(request ->", 13, "expected a formula"),
        ("G(request -> F grant", 2, "never closed"),
        ("GF grant)", 9, "closes nothing"),
        ("grant release", 7, "expected an operator, found `release`"),
        ("grant U U grant", 9, "expected a formula"),
        ("GF grnat.0", 4, "did you mean `grant"),
        ("GFreqest", 1, "did you mean `request`"),
        ("F grant.7", 3, "the actions of `grant` are grant.0, grant.1, grant.2"),
        ("grant = 2", 9, "`0` or `1`"),
        ("F[3:1] grant", 2, "empty"),
        ("O[<0] grant", 2, "empty"),
        ("F[0-N:1] grant", 2, "negative"),
        ("F[1:Client] grant", 5, "whole number"),
        ("F[1:M] grant", 5, "`M`"),
        ("O[0,3) grant", 6, "includes its end"),
        ("X[<2] grant", 3, "exact number"),
        ("forall i @ grant.i", 10, "expected `:`"),
        ("forall i : Client grant.i", 26, "expected `@`"),
        ("forall i : Client, i @ F grant.i", 20, "true or false"),
        ("forall i : Clinet @ F grant.i", 12, "Client"),
        ("F \"grant", 3, "never closed"),
    ] {
        let error = load(CLIENTS, &[text]).unwrap_err().to_string();
        assert!(error.starts_with(&format!("f:1:{column}: ")) && error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn regular_expressions_match_what_they_say() {
    for (regex, matched, unmatched) in [
        ("a b | c", &["ab", "c"][..], &["ac", "a", ""][..]),
        ("(a; b)* c?", &["", "abab", "abc"], &["a", "cc"]),
        (".* d", &["d", "abcd"], &["", "da"]),
        ("a.*", &["a", "abc"], &["", "ba"]),
        ("[a b]+ [^a, b] !c", &["acd", "badb"], &["cd", "aab", "acc"]),
        ("a{2} b{1,} c{0,1}", &["aab", "aabbc"], &["ab", "aa", "aabcc"]),
        ("()", &[""], &["a"]),
    ] {
        let ending = Some(Ending::Regex(Excerpt::new("r", regex)));
        let problem =
            Description { ending, ..describe(LETTERS, &[]) }.load(&BuiltinFlattener, &Budget::default()).unwrap();
        let is_bad = |word: &&str| {
            let actions = word.chars().map(|name| problem.network.alphabet.find_visible(&name.to_string()).unwrap());
            oracle::accepts(&problem.automata(&Budget::default()).unwrap().bad_endings, &actions.collect::<Vec<_>>())
        };
        assert!(!matched.iter().any(is_bad) && unmatched.iter().all(is_bad), "{regex}");
    }
}
