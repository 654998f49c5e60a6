//! Followers against the automata that they stand for.

use crate::check::verify;
use crate::model::{Budget, Coordinator, Guarded, Technique};
use crate::sample::{self, Sample};
use crate::sets::former::Follower;

#[test]
fn a_guess_about_the_past_is_checked_alike_as_a_silent_move() {
    let (listing, mut counts) = (&Budget::default().without(&[Technique::SymbolicCheck]), [0; 3]);
    for seed in sample::seeds(150) {
        let (mut sample, random) = (Sample::new(seed), &mut fastrand::Rng::with_seed(seed));
        let alphabet = sample.load().0.alphabet;
        let Some(events) = Some(Vec::from_iter(alphabet.seen())).filter(|seen| !seen.is_empty()) else { continue };
        let [p, q, r, s] = [(); 4].map(|()| alphabet.name(events[random.usize(..events.len())]));
        sample.guarantees = vec![format!("G((!{p} S {q}) & !(!{r} S {s}) -> F {p})")];
        sample.assumptions = Vec::from_iter(random.bool().then(|| format!("F((!{s} S {r}) & G !{q})")));
        let (network, specification) = &sample.load();
        for automaton in &specification.automata {
            counts[2] += Follower::of_buchi(automaton, true, &network.alphabet).0.own[0].len();
        }
        let mut coordinator: Coordinator =
            [0, 1].map(|_| network.alphabet.seen().map(|a| (a, 1))).into_iter().collect();
        for _ in 0..4 {
            let listed = verify::check(network, specification, &coordinator, listing).unwrap();
            let run =
                verify::check_guarded(network, specification, &Guarded::from_flat(&coordinator), listing).unwrap();
            let broken = run.map(|run| run.obligation);
            assert_eq!(listed.map(|run| run.obligation), broken, "seed {seed}");
            counts[usize::from(broken.flatten().is_some())] += 1;
            coordinator = sample::mutant(&coordinator, &network.alphabet, random);
        }
    }
    assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
}
