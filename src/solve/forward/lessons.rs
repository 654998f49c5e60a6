//! What the search knows of single states and actions. It outlives the drafts.
//!
//! The *lost* states start as some rounds of the safety fixpoint, and gain each dead end that the relaxation
//! explains. A *lucky* action is one that plans have hoped for and that the environment could withhold.

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::tuning::{LOST_NODES, SIDE_EFFORT};
use crate::model::{Action, ActionSet, Alphabet};
use crate::sets::Steps;
use crate::sets::mdd::{Generation, Set};
use crate::solve::arena::{Arena, Contract, Goal, GoalId, Hull, IndexVec, Mark};

/// A goal as something to steer for.
pub struct Aim {
    pub pending: Set,
    /// If something must cease: the states in which the environment cannot bring it about on its own.
    pub lasting: Option<Set>,
    /// It will also do to end the run.
    pub may_end: bool,
}

pub struct Lessons {
    pub aims: IndexVec<GoalId, Aim>,
    pub lost: Set,
    /// No uncontrolled step leads into `lost` from outside.
    pub is_closed: bool,
    /// The states in which every assumption can still be kept.
    pub honest: Set,
    /// The states from which a run may end badly if nothing is offered.
    pub unfinished: Set,
    pub lucky: ActionSet,
    /// The lucky actions that need luck even where no command has to come first.
    pub withheld: ActionSet,
    /// Once a dead end is known: the actions that the environment chooses among others. Plans find out about them first.
    pub contested: ActionSet,
    /// For each action, a number for its channel. What holds of one action is presumed of its whole channel.
    pub channels: Vec<usize>,
    /// The facts that the environment reaches before any public action.
    pub resting: Hull,
    /// Whether uncontrolled steps might go on for ever.
    pub may_stall: bool,
    /// How often `lost`, `lucky` or an aim has changed.
    pub count: usize,
    /// How often `lucky` has.
    pub doubts: usize,
}

impl Lessons {
    pub fn new(arena: &mut Arena) -> Result<Self> {
        let (alphabet, all) = (&arena.network.alphabet, arena.hull(Set::ALL)?);
        let operators = arena.effects.operators.iter_enumerated().filter(|own| !alphabet.is_public(own.1.action));
        let operators = operators.map(|own| own.0).collect();
        let may_stall = !arena.effects.recurring(&all, operators, &mut arena.product.space.diagrams)?.is_empty();
        if arena.goals.is_empty() && !arena.may_end.is_empty() {
            // Where every run ends, it does no harm to ask for that, and it gives the search something to steer for.
            let operators = arena.effects.operators.indices().collect();
            if arena.effects.recurring(&all, operators, &mut arena.product.space.diagrams)?.is_empty() {
                let contract = arena.contracts.push(Contract { premises: Vec::new(), binding: Set::ALL });
                let met = Mark { steps: Steps::NONE, states: Set::EMPTY };
                arena.goals.push(Goal { obligation: 0, contract, met, pending: Set::ALL, ceasing: Vec::new() });
            }
        }
        let dead_ends = arena.dead_ends(Set::ALL)?;
        let (initial, uncontrolled) = (arena.initial, arena.uncontrolled.clone());
        let resting = arena.within(SIDE_EFFORT, |arena| uncontrolled.reach(arena.diagrams(), initial, Set::ALL))?;
        let mut lessons = Lessons {
            resting: arena.hull(resting.unwrap_or(initial))?,
            aims: IndexVec::new(),
            lost: arena.exposed()?,
            is_closed: false,
            honest: arena.honest,
            unfinished: if arena.may_end.is_empty() { Set::ALL } else { drift(arena, dead_ends)?.unwrap_or(dead_ends) },
            lucky: alphabet.set([]),
            withheld: alphabet.set([]),
            contested: alphabet.set([]),
            channels: channels(alphabet),
            may_stall,
            count: 0,
            doubts: 0,
        };
        for goal in arena.goals.indices() {
            let is_unmeetable = arena.goals[goal].met.steps == Steps::NONE;
            let lasting = if is_unmeetable { lessons.calm(arena, goal)? } else { None };
            let pending = arena.goals[goal].pending;
            let pending = arena.diagrams().difference(pending, lasting.unwrap_or_default())?;
            let may_end = !arena.may_end.is_empty() && (is_unmeetable && lasting.is_none() || !may_stall);
            lessons.aims.push(Aim { pending, lasting, may_end });
        }
        lessons.withheld = lessons.lucky.clone();
        Ok(lessons)
    }

    /// The states in which something that a goal wants to cease cannot happen unless the coordinator acts.
    fn calm(&mut self, arena: &mut Arena, goal: GoalId) -> Result<Option<Set>> {
        let (alphabet, mut calm) = (&arena.network.alphabet, None);
        for premise in arena.goals[goal].ceasing.clone() {
            let mark = arena.premises[premise].response.clone();
            let costly = alphabet.public().filter(|&a| mark.steps.usual.is_empty() && !mark.steps.on(a).is_empty());
            costly.for_each(|action| self.lucky.insert(action));
            let sources = arena.product.sources(&mark.steps, |action| !alphabet.is_public(action))?;
            let sources = arena.diagrams().union(sources, mark.states)?;
            let sources = drift(arena, sources)?.unwrap_or(sources);
            let own = arena.diagrams().complement(sources)?;
            calm = Some(arena.diagrams().union(calm.unwrap_or_default(), own)?);
        }
        Ok(calm)
    }

    /// Goes on with the safety fixpoint, for as long as that fits into `effort` and the lost states stay simple.
    pub fn deepen(&mut self, arena: &mut Arena, effort: u64) -> Result<()> {
        let most = LOST_NODES * arena.effects.fact_count();
        let rounds = |arena: &mut Arena| {
            let (mut offers, mut lost) = (None, self.lost);
            loop {
                lost = arena.drifting_into(lost, Set::ALL)?;
                if lost == self.lost && offers.is_some() || arena.diagrams().nodes_of(lost).len() > most {
                    return Ok(());
                }
                (self.lost, self.is_closed) = (lost, true);
                let offers = match &mut offers {
                    Some(known) => known,
                    slot => slot.insert(arena.offers(|_| true)?),
                };
                let safe = arena.diagrams().complement(lost)?;
                let stuck = arena.dead_ends(safe)?;
                let served = arena.offering(offers, safe, stuck)?;
                let stuck = arena.diagrams().difference(stuck, served)?;
                lost = arena.diagrams().union(lost, stuck)?;
            }
        };
        arena.within(effort, rounds).map(drop)
    }

    pub fn lose(&mut self, arena: &mut Arena, states: Set) -> Result<()> {
        if self.contested.is_empty() {
            self.contested = contested(arena);
            self.doubts += usize::from(!self.contested.is_empty());
        }
        let closed = if self.is_closed { drift(arena, states)? } else { None };
        self.lost = arena.diagrams().union(self.lost, closed.unwrap_or(states))?;
        (self.is_closed, self.count) = (closed.is_some(), self.count + 1);
        Ok(())
    }

    /// Marks the channels of these actions as lucky. Says whether that is news.
    pub fn doubt(&mut self, alphabet: &Alphabet, actions: &[Action], is_withheld: bool) -> bool {
        let known = if is_withheld { &self.withheld } else { &self.lucky };
        let news = actions.iter().filter(|&&action| action != Action::TAU && !known.contains(action));
        let news = Vec::from_iter(news.map(|action| self.channels[action.index()]));
        let all = alphabet.set(alphabet.actions().filter(|action| news.contains(&self.channels[action.index()])));
        self.lucky.extend_with(&all);
        if is_withheld {
            self.withheld.extend_with(&all);
        }
        self.count += usize::from(!news.is_empty());
        self.doubts += usize::from(!news.is_empty());
        !news.is_empty()
    }

    /// Frees every other set of the generation, if it is due.
    pub fn collect(&mut self, arena: &mut Arena, generation: &mut Generation) {
        let aims = self.aims.iter_mut().map(|aim| &mut aim.pending);
        arena.diagrams().collect(generation, aims.chain([&mut self.lost, &mut self.honest]));
    }
}

/// `set` and the states from which the environment can get there, unless that takes long.
fn drift(arena: &mut Arena, set: Set) -> Result<Option<Set>> {
    arena.within(SIDE_EFFORT, |arena| arena.drifting_into(set, Set::ALL))
}

fn contested(arena: &Arena) -> ActionSet {
    let (effects, alphabet, mut moves) = (&arena.effects, &arena.network.alphabet, Vec::new());
    for (id, operator) in effects.operators.iter_enumerated().filter(|own| !alphabet.is_public(own.1.action)) {
        let own = effects.needs(id).flat_map(|change| &effects.changes[change].moves);
        moves.extend(own.filter(|own| own.0 != own.1).map(|own| (own.0, own.1, operator.action)));
    }
    moves.sort_unstable();
    let choices = moves.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike[0].1 != alike[alike.len() - 1].1);
    alphabet.set(choices.flatten().map(|own| own.2))
}

/// A channel is a name without its fields, or without the number that a flat file puts in their place.
fn channels(alphabet: &Alphabet) -> Vec<usize> {
    let mut numbers = FxHashMap::default();
    let number = |action| {
        let (name, next) = (alphabet.name(action), numbers.len());
        let channel = name.split('.').next().unwrap_or(name).trim_end_matches(|c: char| c.is_ascii_digit() || c == '_');
        *numbers.entry((channel, alphabet.kind(action))).or_insert(next)
    };
    alphabet.actions().map(number).collect()
}
