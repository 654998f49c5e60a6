//! What atoms on states hold at, and what guarantees, markings and lists are compiled to.

use fastrand::Rng;

use super::*;
use crate::logic::oracle::{self, Word};
use crate::model::{Explorer, State};

/// The first trace that leads to each state in which a formula on states holds.
#[track_caller]
fn traces_to(environment: &str, text: &str) -> Vec<String> {
    let problem = load(environment, &[text]).unwrap_or_else(|error| panic!("{error}"));
    let Body::Formula(formula) = &problem.guarantees[0].body else { panic!("{text} is a formula") };
    let mut explorer = Explorer::new(&problem.network);
    let machine = explorer.flatten(&Budget::default()).unwrap();
    let mut traces = vec![String::new()];
    for (from, action, to) in machine.transitions() {
        if to as usize == traces.len() {
            traces.push(format!("{} {}", traces[from as usize], problem.network.alphabet.name(action)));
        }
    }
    let holds = |state: &State| explorer.holds(*state, &formula.as_predicate().unwrap());
    machine.states().filter(holds).map(|state| traces[state as usize].trim().to_owned()).collect()
}

#[test]
fn a_component_is_at_an_equation_from_the_call_until_its_next_step() {
    for (equations, atom, expected) in [
        ("ENV = a -> P\nP = b -> c -> ENV", "at(P)", &["a"][..]),
        ("ENV = P\nP = a -> P", "at(ENV)", &[""]),
        ("ENV = P\nP = a -> P", "at(P) & !at(ENV)", &["a"]),
        ("ENV = a -> P [] b -> Q\nP = STOP\nQ = STOP", "at(Q)", &["b"]),
        ("ENV = a -> P [] b -> Q\nP = Q\nQ = c -> ENV", "at(P)", &["a"]),
        ("ENV = a -> P(0) [] b -> P(1)\nP(n) = STOP", "at(P(1))", &["b"]),
        ("ENV = a -> P [] b -> Q\nP = SKIP\nQ = SKIP", "at(P)", &["a"]),
        ("ENV = a -> P [] b -> Q\nP = R ; ENV\nQ = R ; ENV\nR = c -> SKIP", "at(Q)", &["b"]),
        ("ENV = a -> (P [] c -> STOP)\nP = b -> ENV", "at(P)", &["a"]),
        ("ENV = (a -> P) \\ {b}\nP = b -> c -> P", "at(P)", &["a"]),
        ("ENV = a -> (P ||| c -> STOP)\nP = b -> STOP", "at(P)", &["a", "a c"]),
        ("ENV = a -> P\nP = Q |~| ENV\nQ = b -> Q", "at(P)", &["a"]),
        ("ENV = let P = a -> b -> P within P", "at (P)", &[""]),
        ("module M exports P = b -> ENV endmodule\nENV = a -> M::P", "at(M::P)", &["a"]),
        ("channel tock\nTimed(\\ _ @ 0) { P = a -> STOP [] b -> STOP }\nENV = P", "!at(P) & enabled(a)", &[]),
        ("ENV = P ||| P\nP = a -> STOP", "at(ENV)", &[]),
    ] {
        assert_eq!(traces_to(&format!("channel a, b, c\n{equations}"), atom), expected, "{atom} in {equations}");
    }
}

#[test]
fn arguments_are_values_or_wildcards() {
    let environment = "datatype Side = Up | Down\nchannel go : Side.{0..2}\nN = 2\n\
                       ENV = go?s?n -> P(s, n)\nP(s, n) = STOP";
    for (atom, expected) in [
        ("at(P(Up, N-1))", &["go.Up.1"][..]),
        ("at(P(_, 2))", &["go.Up.2", "go.Down.2"]),
        ("at(P) & !at(P(Up, _))", &["go.Down.0", "go.Down.1", "go.Down.2"]),
        ("exists n : {0, 2} @ at(P(Down, n))", &["go.Down.0", "go.Down.2"]),
        ("enabled(go.Up | go.Down.1)", &[""]),
    ] {
        assert_eq!(traces_to(environment, atom), expected, "{atom}");
    }
    assert_eq!(traces_to("initial E; E := a -> F | b -> STOP; F := b -> E;", "at(F) | at(STOP)"), ["a", "b"]);
}

#[test]
fn an_action_is_enabled_where_all_its_partners_are_ready() {
    let environment = "channel a, b, c\nENV = (a -> c -> STOP) [| {c} |] (b -> c -> STOP)";
    assert_eq!(traces_to(environment, "enabled(c)"), ["a b"]);
    assert_eq!(traces_to(environment, "!enabled(true)"), ["a b c"]);
}

#[test]
fn the_problems_own_names_win() {
    let environment = "channel go : {0, 1}\nchannel enabled\nat(i) = {go.i}\nENV = go?i -> enabled -> ENV";
    assert!(!formula(environment, "GF at(1) & GF enabled").reads_states());
    assert!(formula(environment, "GFenabled(enabled)").reads_states());
    let mut description = describe(CLIENTS, &["GF at(1) & GF In(P)"]);
    let definition = |(head, body)| (Excerpt::new("head", head), Excerpt::new("body", body));
    description.definitions = [("at(i)", "O grant.i"), ("In(p)", "true")].map(definition).into();
    let specification = description.load(&BuiltinFlattener, &Budget::default()).unwrap().specification;
    assert!(!specification.reads_states());
    assert_eq!(specification.glossary.words(&formula(CLIENTS, "O grant.1")), Some("at(1)"));
}

const DOOR: &str = "channel open, close, pass\nENV = Shut\nShut = open -> Open\nOpen = close -> Shut [] pass -> Open";

/// How many invariants, obligations and finite requirements a problem with one guarantee has.
fn shape(guarantee: &str, change: impl FnOnce(&mut Description)) -> [usize; 3] {
    let mut description = describe(DOOR, &[guarantee]);
    change(&mut description);
    let problem = description.load(&BuiltinFlattener, &Budget::default()).unwrap();
    let [first, again] = [problem.specification.clone(), problem.specify(&Budget::default()).unwrap()]
        .map(|one| [one.invariants.len(), one.obligations.len(), one.finite.len()]);
    assert_eq!(first, again, "{guarantee}");
    first
}

#[test]
fn a_guarantee_is_an_invariant_only_where_that_keeps_its_meaning() {
    let text = |text| Excerpt::new("f", text);
    let marked = |description: &mut Description| description.marked.push(text("at(Shut)").into());
    let guard = "G(pass -> at(Open))";
    assert_eq!(shape(guard, |_| ()), [1, 0, 1]);
    assert_eq!(shape("G !pass", |_| ()), [0, 1, 1]);
    assert_eq!(shape(guard, |one| one.ending = Some(Ending::Formula(text("true")))), [0, 1, 1]);
    assert_eq!(shape(guard, |one| one.assumptions = describe(DOOR, &["GF open"]).guarantees), [0, 1, 1]);
    assert_eq!(
        shape(guard, |one| (one.observed, one.weakly_fair) = (vec![text("close")], vec![text("close")])),
        [1, 0, 1]
    );
    assert_eq!(shape("G !pass & !F at(Open)", marked), [2, 0, 0]);
    assert_eq!(shape("G(at(Open) -> close)", marked), [1, 0, 1]);
    assert_eq!(shape("G(open -> X pass)", marked), [0, 1, 1]);
    assert_eq!(shape("false", marked), [0, 1, 1]);
}

#[test]
fn the_invariants_of_a_guard_say_what_it_says() {
    let guard = "G((pass <-> at(Open)) | close & !enabled(open))";
    let Problem { network, specification, .. } = load(DOOR, &[guard]).unwrap();
    let breaking = |state: State| {
        let breaks = |action: &Action| {
            let mut binding = specification.invariants.iter().filter(|one| one.on.as_ref().unwrap().contains(*action));
            binding.any(|invariant| !invariant.holds.holds(&|_| state))
        };
        Vec::from_iter(network.alphabet.public().filter(breaks).map(|action| network.alphabet.name(action)))
    };
    assert_eq!([breaking(0), breaking(1)], [["pass"], ["open"]]);
}

#[test]
fn a_safety_formula_fails_on_a_lasso_exactly_if_it_fails_on_a_prefix() {
    let (mut rng, mut outcomes) = (Rng::with_seed(0), [0, 0]);
    for round in 0..1500 {
        let formula = oracle::formula_with_past(&mut rng, 1 + round % 3, &oracle::alphabet());
        if !formula.is_safety() {
            continue;
        }
        let (weak, word) = (formula.on_prefixes(&Budget::default()).unwrap(), Word::lasso(&mut rng));
        let unrolled = [&word.letters[..], &word.letters[word.back.unwrap()..].repeat(5)].concat();
        let keeps = |length| Word { letters: unrolled[..length].to_vec(), back: None }.satisfies(&weak);
        assert_eq!((0..=unrolled.len()).all(keeps), word.satisfies(&formula), "{formula} on {word:?}");
        outcomes[usize::from(word.satisfies(&formula))] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn the_longer_entry_sets_a_cost_and_a_flag_beats_the_file() {
    let file = "version = 1\nenvironment = 'e'\nobserved = 'release'\n\
                [costs]\n'grant.1' = 0\ngrant = 1_000\n\"request.0, release.*\" = 4\nrelease.2 = 5";
    let mut description = Description::from_toml(Source::new("p", file), Source::new("e", CLIENTS)).unwrap();
    let costs = |description: &Description| {
        let alphabet = description.load(&BuiltinFlattener, &Budget::default()).unwrap().network.alphabet;
        Vec::from_iter(alphabet.seen().map(|action| alphabet.cost(action)))
    };
    assert_eq!(costs(&description), [4, 1, 1, 1000, 0, 1000, 4, 4, 5]);
    description.add_cost(Excerpt::new("--cost", "re* = 7"));
    assert_eq!(costs(&description), [7, 7, 7, 1000, 0, 1000, 7, 7, 7]);
}

#[test]
fn the_work_for_fair_devices_grows_with_their_number() {
    let work = |count: usize| {
        let (mut description, budget) =
            (describe(&CLIENTS.replace("N = 3", &format!("N = {count}")), &[]), Budget::default());
        let list = |text| vec![Excerpt::new("list", text)];
        (description.observed, description.weakly_fair) = (list("request, release"), list("release"));
        description.strongly_fair = list("request");
        assert_eq!(description.load(&BuiltinFlattener, &budget).unwrap().assumptions.len(), 2 * count);
        budget.spent()
    };
    assert!(work(200) < 5 * work(50));
}
