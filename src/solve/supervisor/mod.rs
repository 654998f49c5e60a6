//! The most permissive supervisor that is safe and nonblocking (Ramadge and Wonham, 1987), on sets of states.
//!
//! [`observer`] finds the components that the seen actions reveal, and [`beliefs`] adds one that says what is known of
//! the others. [`region`] is the greatest fixpoint on that network, and [`guards`] says briefly where each command
//! would leave it. Every answer has passed `check::supervisor`. [`live`] handles markings beside liveness.

mod beliefs;
mod conditions;
mod guards;
mod live;
mod observer;
mod region;
#[cfg(test)]
mod tests;

use self::conditions::Writer;
pub use self::conditions::predicate_of;
pub use self::live::beside_liveness;
use self::observer::Observer;
use self::region::Region;
use crate::base::error::Result;
use crate::base::tuning::READABLE_STATES;
use crate::check::answer::Answer;
use crate::check::supervisor::{self as checker, Mirrored, Plant, Proof, Story};
use crate::logic::Specification;
use crate::model::guarded::Condition;
use crate::model::{Action, Budget, Form, Guarded, Network, Predicate, Solution, equivalence};
use crate::sets::mdd::Set;
use crate::sets::{Space, with_stack};

#[derive(Clone, Debug)]
pub struct Supervisor {
    /// It accepts exactly the seen actions that can happen under it.
    pub coordinator: Guarded,
    /// For each variable, the given component whose state it has. The others are monitors and beliefs.
    pub mirrors: Vec<Option<usize>>,
    /// Whether the seen actions reveal the state of every component.
    pub sees_all: bool,
    /// For each command, in order.
    pub guards: Vec<Guard>,
    /// The commands that never happen under it.
    pub unused: Vec<Action>,
    /// How many states of the environment and its requirements are reachable under it, in decimal digits.
    pub controlled_states: String,
    /// The plant with its beliefs, and for each action where the supervisor allows it there.
    plant: Plant,
    allowed: Vec<Predicate>,
}

/// A command is offered where the plant enables it, the requirements allow it, and these two hold.
#[derive(Clone, Debug)]
pub struct Guard {
    pub action: Action,
    /// What the guarantees plainly say of the command.
    pub owed: Condition,
    /// What synthesis adds to all that.
    pub added: Condition,
}

#[derive(Clone, Debug)]
pub enum Supervision {
    Found(Box<Supervisor>),
    Impossible(Story),
}

/// Solves a problem with markings.
pub fn solve(network: &Network, specification: &Specification, form: Form, budget: &Budget) -> Result<Answer> {
    let (plant, all) = (Plant::monitored(network, specification, budget)?, Predicate::default());
    let supervise = || supervise(&plant, network.components.len(), &all, budget);
    match plant.is_whole {
        true => supervise()?.answer(form, budget),
        false => {
            let ordinary = |easier: &Specification| super::solve(network, easier, form, budget);
            beside_liveness(network, specification, ordinary, supervise, form, budget)
        }
    }
}

/// The first `given` components are those of the problem. Their states are counted where `started` holds.
pub fn supervise(plant: &Plant, given: usize, started: &Predicate, budget: &Budget) -> Result<Supervision> {
    with_stack(2 * plant.network.components.len(), || {
        let (mut supervisor, proof, is_found) = budget.stage("synthesise", || search(plant, budget))?;
        let mirrored = Mirrored { coordinator: &supervisor.coordinator, mirrors: &supervisor.mirrors };
        if !is_found {
            return budget
                .stage("verify", || checker::refute(plant, &mirrored, &proof, budget))
                .map(Supervision::Impossible);
        }
        supervisor.controlled_states =
            budget.stage("verify", || checker::confirm(plant, &mirrored, proof, (given, started), budget))?;
        supervisor.mirrors.iter_mut().for_each(|mirror| *mirror = mirror.filter(|&component| component < given));
        Ok(Supervision::Found(Box::new(supervisor)))
    })
}

/// If there is no supervisor, the result is an observer that allows everything, and `false`.
fn search(plant: &Plant, budget: &Budget) -> Result<(Supervisor, Proof, bool)> {
    let mut seeing = plant.clone();
    let mut observer = Observer::new(&plant.network, plant.space(&plant.network, budget))?;
    if observer.hides() {
        beliefs::add(&mut seeing.network, &mut observer, budget)?;
        observer = Observer::new(&seeing.network, plant.space(&seeing.network, budget))?;
    }
    let mut region = Region::new(&seeing, &mut observer)?;
    let (is_found, (universe, good, traps)) = (region.solve()?, region.evidence());
    let added = if is_found { region.guards()? } else { vec![Set::ALL; plant.network.alphabet.len()] };
    let (unused, mut predicates) = (region.unused(&added)?, Default::default());
    let added = Vec::from_iter(added.into_iter().map(|guard| predicate_of(&observer.space, guard, &mut predicates)));

    let (mut writer, binding) = (Writer::new(&seeing.network, &mut observer)?, plant.invariants_by_action());
    let (alphabet, mut guards, mut allowed) = (&plant.network.alphabet, Vec::new(), added.clone());
    let is_stated = Vec::from_iter(plant.invariants.iter().map(|invariant| observer.knows(&invariant.holds)));
    let mut named = vec![None; plant.invariants.len()];
    for action in alphabet.public() {
        let (mut required, mut owed) = (Vec::new(), Vec::new());
        for &position in binding[action.index()].iter().filter(|&&position| is_stated[position]) {
            let invariant = &plant.invariants[position];
            let condition = named[position].get_or_insert_with(|| writer.named(&invariant.name, &invariant.holds));
            if invariant.guarantee.is_some() { &mut owed } else { &mut required }.push(condition.clone());
            allowed[action.index()] = allowed[action.index()].and(&invariant.holds);
        }
        let added = writer.condition(&added[action.index()]);
        writer.restrict(action, required.into_iter().chain(owed.iter().cloned()).chain([added.clone()]));
        guards.push(Guard { action, owed: conditions::joined(owed, true), added });
    }
    let (coordinator, mut mirrors) = writer.finish();
    mirrors.iter_mut().for_each(|mirror| *mirror = mirror.filter(|&own| own < plant.network.components.len()));
    let (sees_all, space) = (!observer.hides(), observer.space);
    let order = space.diagrams.levels().filter_map(|level| space.component(level)).collect();
    let supervisor = Supervisor {
        coordinator,
        mirrors,
        sees_all,
        guards,
        unused,
        controlled_states: String::new(),
        plant: seeing,
        allowed,
    };
    Ok((supervisor, Proof { diagrams: space.diagrams, order, universe, region: good, traps }, is_found))
}

/// A network, as far as the seen actions reveal it.
pub struct Observed(Observer);

impl Observed {
    pub fn new(network: &Network, budget: &Budget) -> Result<Self> {
        Observer::new(network, Space::of(network, budget)).map(Observed)
    }

    pub fn knows(&self, predicate: &Predicate) -> bool {
        self.0.knows(predicate)
    }

    /// The coordinator that follows it, and accepts each action where that can happen and `allowed` holds.
    pub fn coordinator(mut self, network: &Network, allowed: &[Predicate]) -> Result<Guarded> {
        let mut writer = Writer::new(network, &mut self.0)?;
        for action in network.alphabet.seen() {
            let condition = writer.condition(&allowed[action.index()]);
            writer.restrict(action, [condition]);
        }
        Ok(writer.finish().0)
    }
}

impl Supervision {
    /// A flat coordinator has the same traces as the supervisor, and as few states as that allows.
    pub fn answer(&self, form: Form, budget: &Budget) -> Result<Answer> {
        let Supervision::Found(supervisor) = self else { return Ok(Answer::Unrealizable(None)) };
        let guarded = &supervisor.coordinator;
        let flat = match form {
            Form::Flat => Some(Solution::Variables(guarded.clone()).into_flat(budget)?),
            Form::Auto => guarded.flatten(READABLE_STATES, budget)?,
            Form::Variables => None,
        };
        match flat {
            Some(flat) => equivalence::minimise(&flat, budget).map(Answer::Realizable),
            None => Ok(Answer::Guarded(guarded.clone())),
        }
    }
}

impl Supervisor {
    /// A run under a valid `solution` that ends in a command which it withholds, and which this supervisor allows.
    pub fn allows_more_than(&self, solution: &Solution, budget: &Budget) -> Result<Option<Vec<Action>>> {
        let alphabet = &self.plant.network.alphabet;
        let of_command =
            |(action, allowed): (Action, &Predicate)| allowed.and(&Predicate::constant(alphabet.is_public(action)));
        let allowed = Vec::from_iter(alphabet.actions().zip(&self.allowed).map(of_command));
        checker::find_needless_refusal(&self.plant, &allowed, solution, budget)
    }
}
