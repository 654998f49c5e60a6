//! The interface of the front end, the shape of its networks, and seeded random tests.

use super::*;
use crate::model::Limits;

fn load(text: &str, budget: &Budget) -> Result<Script> {
    Script::load(Source::new("test.csp", text), Path::new("no such folder"), &[], budget)
}

const PLANT: &str = "
    N = 3
    datatype Mode = Off | On.{0..1}
    channel ask, give : {0..N-1}
    channel set_to : Mode
    channel never
    Client(i) = ask.i -> give.i -> Client(i)
    Server = ask?i -> Busy(i)
    Busy(i) = give.i -> Server
    Clients = if N > 0 then ||| i : {0..N-1} @ Client(i) else STOP
    ENV = let Core = Clients [| {| ask, give |} |] Server within Core[[ask.0 <- set_to.Off]] \\ {| give |}";

#[test]
fn the_parallel_structure_is_kept_through_names_and_conditions() {
    let budget = Budget::default();
    let network = load(PLANT, &budget).unwrap().network("ENV", &budget).unwrap();
    let names: Vec<_> = network.components.iter().map(|component| component.name.as_str()).collect();
    assert_eq!(names, ["Client(0)", "Client(1)", "Client(2)", "Server"]);
    assert_eq!(network.components[1].state_names, ["Client(1)", "Client(1) after ask.1"]);
    assert_eq!(network.components[3].state_names, ["Server", "Busy(0)", "Busy(1)", "Busy(2)"]);
    let labels: Vec<_> = network.alphabet.actions().skip(2).map(|action| network.alphabet.label(action)).collect();
    assert_eq!(labels, ["ask.1", "ask.2", "τ:give.0", "τ:give.1", "τ:give.2", "set_to.Off"]);
    assert!(network.rules.len() == 6 && network.rules.iter().all(|rule| rule.parts.len() == 2));
}

#[test]
fn questions_about_a_script() {
    let budget = Budget::default();
    let script = load(PLANT, &budget).unwrap();
    assert_eq!(script.first_process(&budget).as_deref(), Some("Server"));
    assert_eq!(script.channel_names(), ["ask", "give", "set_to", "never"]);
    assert!(["never", "ask", "ask.2", "set_to.On", "set_to.On.1"].iter().all(|name| script.declares(name)));
    assert!(!["ask.3", "never.0", "N", "Off", "set_to.On.2", "ask.(", ""].iter().any(|name| script.declares(name)));
    let modes = script.elements("Mode", &[], &budget).unwrap();
    assert_eq!(modes.iter().map(Datum::to_string).collect::<Vec<_>>(), ["Off", "On.0", "On.1"]);
    let bound = [("m".to_owned(), modes[2].clone())];
    assert_eq!(
        script.evaluate("(set_to.m, {0-N}, <N>)", &bound, &budget).unwrap().to_string(),
        "(set_to.On.1, { -3}, <3>)"
    );
}

/// It uses most of the language. Its words are separated by spaces, so that mutations keep tokens whole.
const SHOWCASE: &str = "
    datatype T = U | V . { 0 .. 1 } . Bool \n subtype S = V . { 0 } . Bool \n nametype P = ( Bool , { 1 } ) \n
    channel a , b , tock \n channel c , d : T \n channel e : P . { 0 , 1 } \n external prioritise , chase \n
    module M ( k ) \n h = k + 1 \n exports \n Q = e ? ( x , _ ) ! h % 2 -> SKIP \n endmodule \n instance I = M ( 2 ) \n
    f :: ( < a > ) -> Int \n f ( < > ) = 0 \n f ( < _ > ^ s ) = 1 + f ( s ) \n g ( x ) ( y @@ V . n . _ ) = n * x \n
    ( u , w ) = ( mapLookup ( (| 1 => \"s\" |) , 1 ) , < i | i <- < 0 .. > , i % 2 == 0 > ) \n
    Timed ( \\ _ @ 1 ) { W = a -> WAIT ( 1 ) } \n
    R ( n ) = let L = c ? v : S -> d ! v -> R ( g ( n ) ( v ) ) within n < f ( u ) & L [] c $ v -> SKIP \n
    X = ( [] x : { t | t <- T , t != U } @ c . x -> STOP ) /\\ b -> SKIP [> CHAOS ( {| d . V |} ) \n
    Y = || i : { head ( w ) .. 1 } @ [ union ( { a } , { b } ) ] ( a -> SKIP ; b -> STOP |~| DIV ) \n
    ENV = ( if card ( Set ( S ) ) > 1 then R ( 0 ) [ d <-> c ] X [[ b <- a ]] else chase ( Y ) )
      ||| prioritise ( W [| { a } |> I::Q , < { } , { tock } > ) \\ { a } \n assert ENV :[ deadlock free ]";

#[test]
fn mutated_scripts_never_panic() {
    let limits = Limits { max_states: 200, max_depth: 200, max_set_size: 500, ..Limits::default() };
    let compile = |text: &str| {
        let attempt = |budget: &Budget| load(text, budget)?.network("ENV", budget);
        Budget::new(&limits).within(200_000, attempt)
    };
    assert!(compile(SHOWCASE).unwrap().is_some());
    let words: Vec<&str> = SHOWCASE.split(' ').filter(|word| !word.is_empty()).collect();
    let is_name = |word: &str| word.starts_with(char::is_alphanumeric);
    let mut random = fastrand::Rng::with_seed(2);
    let rounds = std::env::var("COORDSYNTH_MUTATIONS").map_or(2_000, |rounds| rounds.parse().unwrap());
    let (mut compiled, mut unfinished) = (0, 0);
    for _ in 0..rounds {
        let mut mutant = words.clone();
        for _ in 0..random.usize(1..3) {
            let (at, other) = (random.usize(..mutant.len()), words[random.usize(..words.len())]);
            match random.usize(..8) {
                0 => drop(mutant.remove(at)),
                1 => mutant.insert(at, other),
                2 => {
                    mutant[at] =
                        ["é", "'", "\"", "{-", "include \"", "9223372036854775807", "Int", "Events"][random.usize(..8)]
                }
                // Like for like mostly parses, and so reaches the later stages.
                _ if is_name(mutant[at]) == is_name(other) => mutant[at] = other,
                _ => {}
            }
        }
        let text = mutant.join(" ");
        let outcome = std::panic::catch_unwind(|| compile(&text).map(|done| done.is_some()).map_err(|e| e.to_string()));
        let outcome = outcome.unwrap_or_else(|_| panic!("{text}"));
        compiled += usize::from(outcome == Ok(true));
        unfinished += usize::from(outcome == Ok(false));
    }
    assert!(compiled > rounds / 20 && compiled < rounds / 2, "{compiled}");
    assert!(unfinished < rounds / 50, "{unfinished} ran out of work");
}
