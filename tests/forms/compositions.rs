//! Coordinators that a user wrote as parallel compositions.

use fastrand::Rng;

use crate::common::{Scratch, assert_has, coordsynth};
use crate::{verify, with_coordinator};

const CLIENTS: &str = "N = 3\nClient = {0..N-1}\nchannel request, grant, release : Client\n\
                       P(i) = request.i -> grant.i -> release.i -> P(i)\nENV = ||| i : Client @ P(i)";
const WATCHERS: &str = "M = (||| i : Client @ Watch(i)) [| {| grant, release |} |] Lock\n\
                        Watch(i) = (request.i -> grant.i -> SKIP) ; release.i -> Watch(i)\n\
                        Lock = grant?i -> release.i -> Lock";

#[test]
fn a_composition_too_large_to_flatten_is_checked_and_simulated() {
    let flags = ["-D", "N=24", "--observed", "request,release", "--ltl", "G(grant -> X(!grant W release))"];
    verify(CLIENTS, WATCHERS, &flags).exits(0);
    let careless = WATCHERS.replace("release.i -> Lock", "Lock [] release?i -> Lock");
    assert_has(&verify(CLIENTS, &careless, &flags).exits(1).stdout, &["breaks the guarantee"]);
    let walk = with_coordinator("simulate", CLIENTS, WATCHERS, &[&flags[..], &["--steps", "60"]].concat());
    assert_has(&walk.exits(0).stdout, &["60. ", "now watch"]);
}

#[test]
fn a_composition_that_is_no_coordinator_is_refused() {
    let cases = [
        ("M = (a -> STOP) ||| (a -> b -> STOP)", "must be deterministic"),
        ("M = (a -> STOP |~| STOP) ||| RUN({b})", "internal steps"),
        ("M = (RUN({a}) ||| RUN({b})) \\ {a}", "internal steps"),
        ("M = (a -> SKIP) ||| (b -> SKIP)", "cannot terminate"),
    ];
    for (coordinator, message) in cases {
        assert_has(&verify("channel a, b\nENV = RUN(Events)", coordinator, &[]).exits(2).stderr, &[message]);
    }
}

fn random_composition(random: &mut Rng) -> String {
    let mut script = "channel a, b, c, d\n".to_owned();
    for name in ["P", "Q", "R"] {
        for state in 0..2 {
            let edge = |event: &str| random.bool().then(|| format!(" [] {event} -> {name}{}", random.u32(..2)));
            let events: &[&str] = if name == "R" {
                &["a", "b", "c", "d"]
            } else if name == "Q" {
                &["b", "c"]
            } else {
                &["a", "b"]
            };
            script += &format!("{name}{state} = STOP{}\n", events.iter().copied().filter_map(edge).collect::<String>());
        }
    }
    let operators = ["|||", "[| {b} |]", "[| {b} |]", "[| {a, b, c} |]", "[ {a, b} || {b, c, d} ]"];
    let [inner, outer] = [(); 2].map(|()| random.choice(operators).unwrap());
    let renaming = random.choice(["", "", "[[ b <- d ]]", "[[ a <- a, a <- d ]]"]).unwrap();
    format!("M = (P0 {inner} Q0){renaming} {outer} R0\n{script}")
}

#[test]
fn a_composition_takes_the_steps_of_its_product() {
    let scratch = Scratch::new();
    let environment = scratch.file("env.csp", "channel a, b, c, d\nENV = RUN(Events)");
    let mut with_variables = 0;
    for seed in 0..60 {
        let script = scratch.file("m.csp", random_composition(&mut Rng::with_seed(seed)));
        let product = scratch.file("m.flat", coordsynth(&["flatten", &script, "--process", "M"]).exits(0).stdout);
        let walk = |path: &str| coordsynth(&["simulate", &environment, "--coordinator", path, "--steps", "40"]);
        let [one, other] = [walk(&script), walk(&product)];
        let actions =
            |text: &str| {
                Vec::from_iter(text.lines().filter_map(|line| {
                    Some(line.split_once(". ").filter(|_| line.starts_with(' '))?.1[..1].to_owned())
                }))
            };
        assert!(one.code != 3, "seed {seed}: {one:?}");
        assert_eq!((one.code, actions(&one.stdout)), (other.code, actions(&other.stdout)), "seed {seed}");
        with_variables += usize::from(one.stdout.contains("In the coordinator"));
    }
    assert!(with_variables >= 15, "{with_variables}");
}
