//! Names change nothing: random problems with awkward events behave as their twins with plain ones.
//!
//! `COORDSYNTH_SEEDS` sets how many are tried.

mod twins;
mod values;

use serde_json::json;

use self::twins::Twins;
use crate::common::{Run, Scratch, coordsynth};

struct Trial {
    seed: u64,
    twins: Twins,
    scratch: Scratch,
    /// The arguments that name each of the two problems.
    problems: [Vec<String>; 2],
}

impl Trial {
    fn all() -> impl Iterator<Item = Trial> {
        (0..std::env::var("COORDSYNTH_SEEDS").map_or(40, |count| count.parse().unwrap())).map(|seed| {
            let (mut twins, scratch) = (Twins::new(seed), Scratch::new());
            let (scripts, mut problems) = (twins.environment(), twins.flags());
            for (side, name) in ["awkward.csp", "plain.csp"].into_iter().enumerate() {
                problems[side].push(scratch.file(name, &scripts[side]));
            }
            Trial { seed, twins, scratch, problems }
        })
    }

    fn run(&self, side: usize, command: &[&str]) -> Run {
        coordsynth(&Vec::from_iter(command.iter().copied().chain(self.problems[side].iter().map(String::as_str))))
    }

    /// Fails, with the problem and `file`, unless the run ended with `code`.
    #[track_caller]
    fn expect(&self, run: Run, code: i32, file: &str) -> Run {
        let read = |name: &str| std::fs::read_to_string(self.scratch.path(name)).unwrap_or_default();
        let (seed, flags, script, file) = (self.seed, &self.problems[0], read("awkward.csp"), read(file));
        assert!(run.code == code && code < 2, "seed {seed}: not {code}\n{flags:?}\n{script}\n{file}\n{run:?}");
        run
    }

    #[track_caller]
    fn expect_verified(&self, file: &str, code: i32) {
        self.expect(self.run(0, &["verify", "--coordinator", &self.scratch.path(file)]), code, file);
    }
}

#[test]
fn verdicts_agree_and_every_written_coordinator_verifies() {
    let mut verdicts = [0; 2];
    for trial in Trial::all() {
        let code = trial.run(1, &["synth"]).code;
        let [cspm, flat, json, system] =
            ["m.csp", "m.flat", "m.json", "system.csp"].map(|name| trial.scratch.path(name));
        let printed = trial.expect(trial.run(0, &["synth", "-o", &cspm, "-o", &flat, "-o", &json]), code, "").stdout;
        verdicts[code as usize] += 1;
        if code != 0 {
            continue;
        }
        trial.scratch.file("printed.txt", printed);
        trial.expect(trial.run(0, &["synth", "-o", &system, "--with-system"]), 0, "");
        for file in ["m.csp", "m.flat", "m.json", "printed.txt", "system.csp"] {
            trial.expect_verified(file, 0);
        }
        // The script names the system in its assertion, since the environment may have a `SYSTEM` of its own.
        let script = std::fs::read_to_string(&system).unwrap();
        let name = script.lines().find_map(|line| line.strip_prefix("assert ")?.split(' ').next()).unwrap();
        let flattened = coordsynth(&["flatten", &system, "--process", name, "--format", "json"]);
        let machine = trial.expect(flattened, 0, "system.csp").json();
        let moves = |state: u64| machine["transitions"].as_array().unwrap().iter().any(|edge| edge[0] == state);
        assert!((0..machine["states"].as_u64().unwrap()).all(moves), "seed {}: a deadlock in\n{script}", trial.seed);
    }
    assert!(verdicts[0] * 4 > verdicts[1] && verdicts[1] * 4 > verdicts[0], "both verdicts must be tested");
}

#[test]
fn a_coordinator_in_other_spellings_is_judged_as_its_twin() {
    let mut verdicts = [0; 2];
    for mut trial in Trial::all() {
        let Twins { rng, public, observed, .. } = &mut trial.twins;
        let offered = public.iter().filter(|_| rng.u32(..4) > 0);
        let moves = Vec::from_iter(offered.chain(&*observed).map(|&event| (event, 0)));
        let [awkward, plain] = trial.twins.equations("K", std::slice::from_ref(&moves));
        let code = trial.run(1, &["verify", "--coordinator", &trial.scratch.file("k.csp", plain)]).code;

        let transitions = Vec::from_iter(moves.iter().map(|&(event, _)| json!([0, trial.twins.event(event)[0], 0])));
        trial.scratch.file("bare.csp", &awkward);
        trial.scratch.file("declared.csp", trial.twins.declarations()[0].clone() + &awkward);
        trial.scratch.file("k.json", json!({"initial": 0, "states": 1, "transitions": transitions}).to_string());
        for file in ["bare.csp", "declared.csp", "k.json"] {
            trial.expect_verified(file, code);
        }
        verdicts[code as usize] += 1;
    }
    assert!(verdicts[0] * 20 > verdicts[1] && verdicts[1] > 0, "both verdicts must be tested");
}
