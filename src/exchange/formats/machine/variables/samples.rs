//! Coordinators with variables for the tests: random ones, and a lift as a person would write it.

use std::path::PathBuf;

use fastrand::Rng;

use super::simplify::Known;
use crate::base::text::Source;
use crate::input::problem::{BuiltinFlattener, Description, Excerpt, Problem};
use crate::model::guarded::{Condition, Goal, Guarded, Update, Variable};
use crate::model::{Action, Alphabet, Budget, State};

/// Its names clash with those that the writers would like to use.
pub const ENVIRONMENT: &str = "datatype Colour = Start | Red\nchannel go : { -1..1}\nchannel paint : Colour\n\
    channel turn, first, say : {\"*/ @ ??/\"}\nchannel head, Next\nM = STOP\nENV = RUN(Events)\n";

pub fn problem(environment: &str, observed: &str) -> Problem {
    let mut description = Description::new(Source::new("e.csp", environment), PathBuf::new());
    description.observed.push(Excerpt::new("--observed", observed));
    description.load(&BuiltinFlattener, &Budget::default()).unwrap()
}

fn condition(random: &mut Rng, variables: &[Variable], goals: usize, depth: u32) -> Condition {
    let parts =
        |random: &mut Rng| (0..random.u32(2..4)).map(|_| condition(random, variables, goals, depth - 1)).collect();
    match random.u32(..if depth == 0 { 4 } else { 9 }) {
        0 if goals > 0 => Condition::Turn((0..goals).filter(|_| random.bool()).collect()),
        0..4 if !variables.is_empty() => {
            let variable = random.usize(..variables.len());
            Condition::Is(variable, variables[variable].machine.states().filter(|_| random.u32(..3) > 0).collect())
        }
        4 | 5 => Condition::All(parts(random)),
        6 | 7 => Condition::Any(parts(random)),
        _ => Condition::TRUE,
    }
}

/// A relation between a variable and the turn, spelt out as an engine would.
fn relation(random: &mut Rng, variables: &[Variable], goals: usize) -> Condition {
    let (variable, below) = (random.usize(..variables.len()), random.bool());
    let case = |goal: usize| {
        let values = variables[variable].machine.states().filter(|&value| (value < goal as State) == below);
        Condition::All(vec![Condition::Turn(vec![goal]), Condition::Is(variable, values.collect())])
    };
    Condition::Any((0..goals).map(case).collect())
}

fn variable(random: &mut Rng, actions: &[Action], size: State, share: u32) -> Variable {
    let name =
        random.choice(["P(1)", "P(2)", "Car", "int", "self", "", "größe\n*/", "G(go.0 -> F head)", "7"]).unwrap();
    let style = random.u32(..5);
    let value = |value: State| match style {
        0 | 1 => format!("{name}({value})"),
        2 => format!("{name}({})", 1 - 2 * (value as i32 ^ 1)),
        3 => format!("{name} after {}", random.choice(["go.1", "go.2", "Start", "a or b", "\\"]).unwrap()),
        _ => random.choice(["Red", "Self", "None", "if", "", "é"]).unwrap().to_owned(),
    };
    let values = (0..size).map(value).collect();
    let mut edges = vec![Vec::new(); size as usize];
    for &action in actions {
        let (is_followed, style, target) = (random.u32(..share) == 0, random.u32(..4), random.u32(..size));
        for from in (0..size).filter(|_| is_followed) {
            let to = [(from + 1).min(size - 1), target, random.u32(..size), (from + size - 1) % size][style as usize];
            edges[from as usize].extend((random.u32(..8) > 0).then_some((action, to)));
        }
    }
    Variable { name: name.to_owned(), values, machine: edges.into_iter().collect() }
}

pub fn guarded(seed: u64, alphabet: &Alphabet) -> Guarded {
    let random = &mut Rng::with_seed(seed);
    let actions: Vec<Action> = alphabet.seen().collect();
    let (count, largest, share) = if seed % 4 == 3 { (9, 3, 9) } else { (random.usize(..4), 6, 3) };
    let variables: Vec<Variable> = (0..count)
        .map(|_| (random.u32(1..=largest), random.fork()))
        .map(|(size, mut random)| variable(&mut random, &actions, size, share))
        .collect();
    let goal_count = random.usize(..5);
    let conditions = |random: &mut Rng, share: u32| -> Vec<(Action, Condition)> {
        let entry = |&action: &Action| match random.u32(..share) {
            0 if count > 0 => Some((action, relation(random, &variables, goal_count))),
            0..8 => Some((action, condition(random, &variables, goal_count, 2))),
            _ => None,
        };
        actions.iter().filter_map(entry).collect()
    };
    let guards = conditions(random, 9);
    let goal = |number| Goal {
        name: format!("goal {number}\n*/ -}} \\"),
        pending: condition(random, &variables, 0, 1),
        met_by: conditions(random, 24),
    };
    let goals = (0..goal_count).map(goal).collect();
    let mut guarded = Guarded { variables, goals, guards, ..Guarded::default() };
    let known = Known::nothing(&guarded);
    let idle = Condition::All(guarded.goals.iter().map(|goal| known.negation(&goal.pending)).collect());
    if let Some((_, guard)) = guarded.guards.first_mut() {
        *guard = Condition::Any(vec![guard.clone(), idle]);
    }
    if seed % 3 == 1 && count > 0 {
        share_and_read_others(&mut guarded, random);
    }
    guarded
}

/// Adds definitions, and updates that read other variables.
fn share_and_read_others(guarded: &mut Guarded, random: &mut Rng) {
    let mut shared = Condition::TRUE;
    for name in ["", "Safe(1)", "Safe(1)"] {
        let parts = [(); 2].map(|()| condition(random, &guarded.variables, 0, 1));
        let both = Condition::All(vec![parts[0].clone(), shared]);
        shared = guarded.define(name.to_owned(), Condition::Any(vec![both, parts[1].clone()]));
    }
    let Guarded { variables, goals, guards, updates, .. } = guarded;
    for (action, guard) in guards {
        let [variable, source] = [(); 2].map(|()| random.usize(..variables.len()));
        let [own, theirs] = [variable, source].map(|at| variables[at].values.len() as State);
        let cases = match random.u32(..3) {
            0 => Vec::from_iter((0..own.min(theirs)).map(|value| (Condition::Is(source, vec![value]), value))),
            1 => vec![(shared.clone(), random.u32(..own)), (Condition::TRUE, random.u32(..own))],
            _ => (0..3).map(|_| (condition(random, variables, goals.len(), 1), random.u32(..own))).collect(),
        };
        if !variables[variable].mentions(*action) {
            updates.push(Update { action: *action, variable, cases });
        } else if random.bool() {
            *guard = Condition::All(vec![guard.clone(), shared.clone()]);
        }
    }
}

/// A lift that keeps a flag for each button, and serves the floors in turn.
pub fn lift(floors: State) -> (Problem, Guarded) {
    let environment = format!("channel press, open : {{0..{}}}\nchannel up, down\nENV = RUN(Events)", floors - 1);
    let problem = problem(&environment, "press");
    let action = |name: &str| problem.network.alphabet.find_visible(name).unwrap();
    let (press, open) = (|floor| action(&format!("press.{floor}")), |floor| action(&format!("open.{floor}")));
    let moves = |floor: State| {
        let (up, down) = ((floor + 1 < floors).then(|| (action("up"), floor + 1)), floor.checked_sub(1));
        [(open(floor), floor)].into_iter().chain(up).chain(down.map(|below| (action("down"), below)))
    };
    let values = (0..floors).map(|floor| format!("Car({floor})")).collect();
    let mut lift = Guarded::default();
    lift.variables.push(Variable { name: "Car(0)".to_owned(), values, machine: (0..floors).map(moves).collect() });
    for floor in 0..floors {
        let name = format!("Dark({floor})");
        let values = vec![name.clone(), format!("{name} after press.{floor}")];
        let machine = [[(press(floor), 1)], [(open(floor), 0)]].into_iter().collect();
        let pending = Condition::Is(lift.variables.len(), vec![1]);
        lift.variables.push(Variable { name, values, machine });
        let name = format!("G(press.{floor} -> F open.{floor})");
        lift.goals.push(Goal { name, pending, met_by: vec![(open(floor), Condition::TRUE)] });
        lift.guards.extend([(press(floor), Condition::TRUE), (open(floor), Condition::Turn(vec![floor as usize]))]);
    }
    for (name, is_up) in [("up", true), ("down", false)] {
        let case = |goal: State| {
            let from = if is_up { 0..goal } else { goal + 1..floors };
            Condition::All(vec![Condition::Turn(vec![goal as usize]), Condition::Is(0, from.collect())])
        };
        lift.guards.push((action(name), Condition::Any((0..floors).map(case).collect())));
    }
    lift.guards.sort_by_key(|guard| guard.0);
    (problem, lift)
}

pub const INDEXED: &str = "datatype Side = Up | Dn\nchannel ask, give : {0..2}\nchannel turn : Side.{1..2}\nchannel rest\n\
    ENV = RUN(Events)\n";

/// Families of variables, definitions and goals, in which each member is made by the same choices. One may be spoilt.
pub fn alike(seed: u64, alphabet: &Alphabet) -> Guarded {
    const SIDES: [&str; 2] = ["Up", "Dn"];
    let action = |name: String| alphabet.find_visible(&name).unwrap();
    let (mut guarded, mut random) = (Guarded::default(), Rng::with_seed(seed));
    for i in 0..3 {
        let machine = [[(action(format!("ask.{i}")), 1)], [(action(format!("give.{i}")), 0)]].into_iter().collect();
        let values = ["false", "true"].map(String::from).to_vec();
        guarded.variables.push(Variable { name: format!("Asked({i})"), values, machine });
    }
    for side in SIDES {
        let values = ["Shut", "Ajar", "Wide"].map(|value| format!("{value}({side})")).to_vec();
        guarded.variables.push(Variable { name: values[0].clone(), values, machine: (0..3).map(|_| []).collect() });
    }
    let values = (0..3)
        .map(|i| if seed.is_multiple_of(2) || i > 0 { format!("Last({i})") } else { "Nobody".to_owned() })
        .collect();
    guarded.variables.push(Variable { name: "Last".to_owned(), values, machine: (0..3).map(|_| []).collect() });
    // The same choices give a condition for device `i` of the `count` from `first` on.
    let about = |random: &mut Rng, first: usize, count: usize, i: usize| {
        let atom = |random: &mut Rng| {
            let value = random.u32(..2);
            let of = |j: usize| Condition::Is(first + j % count, vec![value]);
            match random.u32(..7) {
                0 => of(i),
                1 => of(i + 1),
                2 => Condition::All((0..count).filter(|&j| j != i).map(of).collect()),
                3 => Condition::Any((0..3).map(|j| Condition::Is(j, vec![value])).collect()),
                4 => Condition::All((0..i).map(of).collect()),
                5 => Condition::Is(5, vec![i as State]),
                _ => Condition::TRUE,
            }
        };
        let parts = vec![atom(random), atom(random)];
        if random.u32(..3) == 0 { Condition::All(parts) } else { Condition::Any(parts) }
    };
    let (for_clients, for_sides, stride) = (random.fork(), random.fork(), random.usize(..3));
    for i in 0..3 {
        let (random, [ask, give]) =
            (&mut for_clients.clone(), ["ask", "give"].map(|name| action(format!("{name}.{i}"))));
        let free = about(random, 0, 3, i);
        let free = guarded.define(format!("Free({i})"), free);
        let goal = |name| Goal { name, pending: Condition::Is(i, vec![1]), met_by: vec![(give, Condition::TRUE)] };
        let turn = Condition::Turn(vec![guarded.goals.len()]);
        guarded.goals.extend([format!("Served({i})"), format!("Again({i})")].into_iter().take(stride).map(goal));
        let guard = Condition::Any([free].into_iter().chain((stride > 0).then_some(turn)).collect());
        guarded.guards.extend([(ask, about(random, 0, 3, i)), (give, guard)]);
        guarded.updates.push(Update { action: give, variable: 5, cases: vec![(Condition::TRUE, i as State)] });
    }
    for (i, leaf) in [(0, 1), (0, 2), (1, 1), (1, 2)] {
        let (random, action) = (&mut for_sides.clone(), action(format!("turn.{}.{leaf}", SIDES[i])));
        guarded.guards.push((action, about(random, 3, 2, i)));
        let cases = vec![(about(random, 3, 2, i), random.u32(..2)), (Condition::TRUE, 0)];
        guarded.updates.push(Update { action, variable: 3 + i, cases });
    }
    let rest = action("rest".to_owned());
    guarded.guards.push((rest, Condition::TRUE));
    guarded.updates.extend((0..3).map(|variable| Update { action: rest, variable, cases: vec![(Condition::TRUE, 0)] }));
    if seed.is_multiple_of(3) {
        guarded.guards[random.usize(..10)].1 = condition(&mut random, &guarded.variables, guarded.goals.len(), 1);
    }
    guarded.guards.sort_by_key(|guard| guard.0);
    guarded.updates.sort_by_key(|update| (update.action, update.variable));
    guarded
}
