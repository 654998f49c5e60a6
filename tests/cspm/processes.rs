//! The process operators.

use crate::{Machine, flatten};

const CHANNELS: &str = "channel a, b, c, tock
    channel n, m : {0..1}
    datatype T = U | V.{0..1}
    channel t : T.Bool
    external prioritise, prioritisepo, chase, loop
    transparent normal, sbisim
";

#[track_caller]
fn behave(definitions: &str, cases: &[(&str, &str)]) {
    for (process, paths) in cases {
        let machine = Machine::of(flatten(&format!("{CHANNELS}{definitions}"), &["--process", process]));
        assert_eq!(machine.paths(), *paths, "{process}");
    }
}

#[test]
fn prefixes() {
    behave(
        "",
        &[
            ("n?x -> m!1-x -> STOP", "n.0 m.1 | n.1 m.0"),
            ("n?x:{1} -> STOP", "n.1"),
            ("n$x -> STOP", "τ n.0 | τ n.1"),
            ("t?V.x!(x == 1) -> STOP", "t.V.0.false | t.V.1.true"),
            ("t.V?rest -> STOP", "t.V.0.false | t.V.0.true | t.V.1.false | t.V.1.true"),
            ("t$_!true -> STOP", "τ t.U.true | τ t.V.0.true | τ t.V.1.true"),
            ("n?5 -> STOP [] false & a -> STOP [] true & b -> STOP", "b"),
        ],
    );
}

#[test]
fn sequential_operators() {
    behave(
        "",
        &[
            ("a -> SKIP ; b -> SKIP", "a τ b ✓"),
            ("a -> STOP [] (b -> STOP |~| STOP)", "a | τ a | τ b"),
            ("a -> b -> SKIP /\\ c -> STOP", "a b c | a b ✓ | a c | c"),
            ("a -> STOP [> b -> STOP", "a | τ b"),
            ("a -> b -> a -> STOP [| {b} |> c -> STOP", "a b c"),
            ("a -> b -> STOP [+ {a} +] a -> c -> STOP", "a b | a c"),
            ("a -> b -> STOP /+ {a} +\\ a -> c -> STOP", "a b c | a c"),
            ("; x : <0, 1> @ n.x -> SKIP", "n.0 τ n.1 ✓"),
            ("DIV", "τ ..."),
            ("RUN({a, b})", "a ... | b ..."),
            ("CHAOS({a})", "a ... | τ"),
            ("loop(a -> SKIP)", "a τ ..."),
            ("BUFFER(1, {(n.0, m.0)})", "n.0 m.0 ..."),
        ],
    );
}

#[test]
fn parallel_hiding_and_renaming() {
    let cases = [
        ("a -> SKIP ||| b -> SKIP", "a b ✓ | b a ✓"),
        ("SKIP ||| a -> STOP", "a"),
        ("a -> b -> STOP [| {b} |] b -> c -> STOP", "a b c"),
        ("(a -> b -> STOP [] c -> STOP) [{a, b} || {b}] b -> STOP", "a b"),
        ("|| x : {0..5} @ [{a, n.(x % 2)}] a -> n.0 -> STOP", "a n.0"),
        ("n!1 -> a -> STOP [n <-> m] m?x -> n!x -> STOP", "τ:n.1 a n.1 | τ:n.1 n.1 a"),
        ("[m <-> n] x : <0..1> @ n!0 -> m!0 -> STOP", "n.0 τ:m.0 m.0"),
        ("(a -> b -> STOP) \\ {a}", "τ:a b"),
        ("(a -> b -> STOP) |\\ {a}", "a τ:b"),
        ("(a -> STOP) \\ {a} [| {a} |] a -> STOP", "τ:a"),
        ("(a -> n.1 -> STOP) [[a <- b, a <- c, n <- m]]", "b m.1 | c m.1"),
        ("||| x : {} @ STOP", "✓"),
        ("sbisim(normal((a -> b -> STOP) \\ {a}))", "τ:a b"),
    ];
    behave("", &cases);
    // Inside a choice, the same operators are explored and not turned into rules.
    for (process, paths) in cases {
        behave("", &[(&format!("({process}) [] STOP"), paths)]);
        behave("", &[(&format!("tock -> ({process})"), &format!("tock {}", paths.replace("| ", "| tock ")))]);
    }
}

#[test]
fn a_hidden_event_does_not_resolve_a_choice() {
    behave("", &[("((a -> b -> STOP) \\ {a}) [] c -> STOP", "c | τ:a b | τ:a c")]);
}

#[test]
fn priority_and_chase() {
    behave(
        "All = a -> STOP [] b -> STOP [] c -> STOP",
        &[
            ("prioritise(All, <{a}, {b}>)", "a | c"),
            ("prioritise(All \\ {c}, <{a}, {b}>)", "a | τ:c"),
            ("prioritise(b -> STOP [] SKIP, <{}, {b}>)", "✓"),
            ("prioritisepo(a -> STOP [] c -> STOP, {a, b, c}, {(a, b), (b, c)}, {a})", "a"),
            ("chase((a -> b -> a -> c -> STOP) \\ {a})", "b c"),
        ],
    );
}

#[test]
fn timed_sections() {
    behave(
        "Timed(\\ event @ if event == a then 1 else 0) {
           Slow = a -> b -> STOP
           Choice = WAIT(1) ; b -> STOP [] c -> STOP
           Urgent = timed_priority(WAIT(1) ; c -> SKIP)
         }",
        &[
            ("Slow", "a tock b tock ... | a tock tock ... | tock ..."),
            (
                "Choice",
                "c tock ... | tock c tock ... | tock tock ... | tock τ b tock ... | tock τ c tock ... | tock τ tock ...",
            ),
            ("Urgent", "tock τ c ✓ | tock τ tock ..."),
        ],
    );
}

#[test]
fn recursion_through_operators_stays_finite() {
    let script = format!(
        "{CHANNELS}
         Hiding = (a -> b -> Hiding) \\ {{a}}
         Renaming = (a -> Renaming) [[a <- b, b <- a]]
         Forking = (a -> SKIP ||| b -> SKIP) ; Forking
         Choosing = a -> STOP [] (Choosing |~| b -> STOP)
         Up(k) = a -> Up(k + 1)
         Count(k) = n.k -> Count(k + 1)
         Then(event, P) = event -> P
         apply(f, x) = f(x)
         Passed = apply(\\ P @ Then(a, P), Passed)
         Forgetful = n?x -> m?y -> a -> Forgetful
         Local(x) = let Here = n.x -> There
                        There = m.y -> Here
                        y = 1 - x
                    within Here
         Maybe(s, x) = if null(s) then a -> STOP else n.x -> STOP"
    );
    let most_states = [
        ("Up(0) [| {a} |] a -> a -> STOP", 3),
        ("Count(0) [| {| n |} |] n.0 -> STOP", 2),
        ("Hiding", 4),
        ("Renaming", 3),
        ("Forking", 4),
        ("Choosing", 4),
        ("Passed", 1),
        ("Forgetful", 3),
        ("Local(0)", 2),
        ("Maybe(<>, head(<>))", 2),
    ];
    for (process, most) in most_states {
        let states = Machine::of(flatten(&script, &["--process", process, "--max-states", "50"])).0.len();
        assert!(states <= most, "{process} has {states} states");
    }
}

#[test]
fn a_small_system_may_have_a_large_component() {
    let script = "channel put : {0..39}
        channel look
        Store(s) = put?x -> Store(union(s, {x})) [] look -> Store(s)
        Client = put.0 -> put.1 -> look -> Client
        ENV = Client [| {| put, look |} |] Store({})";
    assert_eq!(Machine::of(flatten(script, &[])).0.len(), 5);
}

#[test]
fn a_fault_counts_only_where_the_partners_allow_it() {
    let script = format!("{CHANNELS}Down(k) = 1 / k >= 0 & a -> Down(k - 1)");
    let with = |partner: &str| flatten(&script, &["--process", &format!("Down(2) [| {{a}} |] {partner}")]);
    assert_eq!(Machine::of(with("a -> STOP")).paths(), "a");
    assert!(with("RUN({a})").exits(2).stderr.contains("division by zero"));
}
