//! The fixpoints of Section 6 of Bansal, Namjoshi and Sa'ar (POPL 2020), under the paper's names.
//!
//! A state s = (q, e) pairs a state of an *observer* with one of the environment.
//! Copy 0 of the variables holds s, copy 1 holds s', and copy 2 is for composing.
//! Departures from the paper:
//!
//! - It runs A_L and A_S in one product, which loses a run when either has no move.
//!   Here each is an observer of its own, and the results are summed, as in Section 5.
//! - noSynch asks for a loop that is green for the *LTL* automaton.
//! - Green marks sit on edges, and a relation with the argument g is kept as two BDDs.
//! - normalTrans ends at its public action. The private steps after it belong to the
//!   next transition, which starts with Eprivate anyway, so fewer states are reached.
//! - The anonymous tau leaves the observer where it is. A run that ends in nothing else
//!   has a finite trace, so noSynch also looks for a loop of taus in a final state of A_S.
//! - The paper has no observed actions. One ends a transition as a public action does, but
//!   needs no offer, and a state that enables one is no deadlock.
//! - It has no urgent actions either. A step on any other action asks that L holds no urgent action that is
//!   enabled there, so with them every relation depends on L. It stays true when L shrinks.

use biodivine_lib_bdd::Bdd;

use super::space::{Field, Space, state};
use crate::base::error::Result;
use crate::logic::{Buchi, Edge, Nfa};
use crate::model::{Action, Alphabet, Machine, State};

/// An automaton for bad traces that runs beside the environment.
pub struct Observer {
    pub automaton: Buchi,
    /// The states in which a run must not end. Only A_S has any.
    finals: Vec<State>,
}

impl Observer {
    /// A_L, or one summand of it.
    pub fn of_infinite_traces(automaton: Buchi) -> Self {
        Observer { automaton, finals: Vec::new() }
    }

    /// A_S.
    pub fn of_finite_traces(nfa: &Nfa) -> Self {
        let finals = (0..).zip(&nfa.accepting).filter(|(_, accepting)| **accepting).map(|(state, _)| state).collect();
        Observer { automaton: nfa.without_acceptance(), finals }
    }
}

/// A relation with the paper's argument g. `green` is the part of `any` in which g can be true.
pub struct Coloured {
    pub any: Bdd,
    pub green: Bdd,
}

/// The predicates that depend on the environment alone.
pub struct Environment<'s> {
    space: &'s Space<'s>,
    /// E(e, c, e').
    steps: Bdd,
    /// (c, e, L): c is urgent, or no urgent action that e enables is in L.
    in_turn: Bdd,
    /// The coordinator does not see the action c.
    private: Bdd,
    observed: Bdd,
    /// a is in L.
    consistent: Bdd,
    /// No public action that e enables is in L.
    unsynchronised: Bdd,
    /// e has no private or observed transition.
    stable: Bdd,
}

const ENVIRONMENT_STEP: [Field; 3] = [Field::Environment(0), Field::Action, Field::Environment(1)];

impl<'s> Environment<'s> {
    pub fn new(space: &'s Space, alphabet: &Alphabet, machine: &Machine) -> Result<Self> {
        let steps = space.relation(ENVIRONMENT_STEP, machine.transitions().map(|(e, c, next)| [e, c.0, next]))?;
        let private = alphabet.actions().filter(|&action| !alphabet.is_seen(action));
        let private = space.relation([Field::Action], private.map(|action| [action.0]))?;
        let observed = space.relation([Field::Action], alphabet.observed().map(|action| [action.0]))?;
        let mut consistent = space.constant(false);
        for (input, action) in (0..).zip(alphabet.public()) {
            let taken = space.relation([Field::Action], [[action.0]].into_iter())?;
            consistent = space.or(&consistent, &space.and(&taken, &space.offered(input))?)?;
        }
        let has_step = |such_that: &Bdd| space.join(&steps, such_that, &[Field::Action, Field::Environment(1)]);
        let (unsynchronised, stable) = (has_step(&consistent)?.not(), has_step(&space.or(&private, &observed)?)?.not());
        let urgent = alphabet.public().filter(|&action| alphabet.is_urgent(action));
        let urgent = space.relation([Field::Action], urgent.map(|action| [action.0]))?;
        let in_turn = space.or(&urgent, &has_step(&space.and(&urgent, &consistent)?)?.not())?;
        Ok(Environment { space, steps, in_turn, private, observed, consistent, unsynchronised, stable })
    }

    /// Enabled(a, e): private steps lead from e to a state with a transition on a.
    fn enabled(&self) -> Result<Bdd> {
        let space = self.space;
        let private_steps = space.join(&self.steps, &self.private, &[Field::Action])?;
        let base = space.join(&self.steps, &self.private.not(), &[Field::Environment(1)])?;
        space.least_fixpoint(base, |x| space.join(&private_steps, &space.shift(x, [1, 1, 2]), &[Field::Environment(1)]))
    }

    /// Esink(a, e, L): a is neither offered nor observed, or cannot happen.
    pub fn e_sink(&self) -> Result<Bdd> {
        self.space.or(&self.space.or(&self.consistent, &self.observed)?.not(), &self.enabled()?.not())
    }
}

/// The environment together with one observer.
pub struct Product<'s> {
    space: &'s Space<'s>,
    environment: &'s Environment<'s>,
    /// q is final.
    finals: Bdd,
    /// J(s, b, s') for some private b.
    private: Coloured,
    /// J(s, a, s') for a public or observed a.
    seen: Coloured,
    /// The tau steps taken in a final state of the observer.
    diverging: Bdd,
    /// s = s'.
    identity: Bdd,
    reachable: Bdd,
    /// The states in which a run starts, or arrives by a public or observed action.
    entries: Bdd,
}

impl<'s> Product<'s> {
    pub fn new(environment: &'s Environment<'s>, observer: &Observer) -> Result<Self> {
        let space = environment.space;
        let automaton = &observer.automaton;
        let edges = || (0..).zip(&automaton.edges).flat_map(|(q, edges)| edges.iter().map(move |edge| (q, edge)));
        let letters = |(q, edge): (State, &Edge)| edge.on.iter().map(|c| [q, c.0, edge.to]).collect::<Vec<_>>();
        let tau = |q: State| [q, Action::TAU.0, q];
        let joint = |steps: &mut dyn Iterator<Item = [u32; 3]>| {
            let steps = space.relation([Field::Observer(0), Field::Action, Field::Observer(1)], steps)?;
            space.and(&steps, &environment.steps)
        };
        let any = joint(&mut edges().flat_map(letters).chain((0..automaton.edges.len() as State).map(tau)))?;
        let green = joint(&mut edges().filter(|(_, edge)| edge.green).flat_map(letters))?;
        let in_turn = |joint: &Bdd| space.and(joint, &environment.in_turn);
        let privately = |joint: &Bdd| space.join(&in_turn(joint)?, &environment.private, &[Field::Action]);
        let visibly = |joint: &Bdd| space.and(joint, &environment.private.not());

        let initial = space.relation(state(0), automaton.initial.iter().map(|&q| [q, 0]))?;
        let forget_action = |steps: &Bdd| space.join(steps, &space.constant(true), &[Field::Action]);
        let all_steps = forget_action(&any)?;
        let reachable = space.least_fixpoint(initial.clone(), |set| successors(space, set, &all_steps))?;
        let seen = Coloured { any: visibly(&in_turn(&any)?)?, green: visibly(&in_turn(&green)?)? };
        Ok(Product {
            space,
            environment,
            finals: space.relation([Field::Observer(0)], observer.finals.iter().map(|&q| [q]))?,
            private: Coloured { any: privately(&any)?, green: privately(&green)? },
            diverging: privately(&joint(&mut observer.finals.iter().copied().map(tau))?)?,
            identity: space.identity()?,
            entries: space.or(&initial, &successors(space, &reachable, &forget_action(&visibly(&any)?)?)?)?,
            reachable,
            seen,
        })
    }

    /// `first`(s, s0) and `second`(s0, s'), for some s0.
    fn compose(&self, first: &Bdd, second: &Bdd) -> Result<Bdd> {
        let space = self.space;
        Ok(space.shift(&space.join(first, &space.shift(second, [1, 2, 2]), &state(1))?, [0, 1, 1]))
    }

    /// `steps`(s, s') and `set`(s'), for some s'.
    fn predecessors(&self, steps: &Bdd, set: &Bdd) -> Result<Bdd> {
        self.space.join(steps, &self.space.shift(set, [1, 1, 2]), &state(1))
    }

    /// Eprivate(s, g, s'): private steps lead from s to s', and g says that one of them is green.
    pub fn e_private(&self) -> Result<Coloured> {
        let extend = |z: &Bdd| self.compose(z, &self.private.any);
        let any = self.space.least_fixpoint(self.space.and(&self.identity, &self.entries)?, extend)?;
        let green = self.space.least_fixpoint(self.compose(&any, &self.private.green)?, extend)?;
        Ok(Coloured { any, green })
    }

    /// GenEprivate(s, L, s'): private `steps` lead from s, one of `sources`, to s', and
    /// every state on the way is `allowed` under L.
    fn gen_e_private(&self, sources: &Bdd, steps: &Bdd, allowed: &Bdd) -> Result<Bdd> {
        let space = self.space;
        let base = space.and(&space.and(&self.identity, sources)?, allowed)?;
        let steps = space.and(steps, &space.shift(allowed, [1, 1, 2]))?;
        space.least_fixpoint(base, |z| self.compose(z, &steps))
    }

    /// Efail(s, L), condition (A): private steps lead to a deadlock that breaks the finite specification.
    pub fn e_fail(&self) -> Result<Bdd> {
        let (space, environment) = (self.space, self.environment);
        let stuck = space.and(&environment.stable, &environment.unsynchronised)?;
        space.least_fixpoint(space.and(&self.finals, &stuck)?, |y| self.predecessors(&self.private.any, y))
    }

    /// noSynch(s, L), condition (B): private steps lead to a green private loop. Under
    /// fairness, the loop counts only if none of its states enables an action in L.
    pub fn no_synch(&self, e_private: &Coloured, fairness: bool) -> Result<Bdd> {
        let space = self.space;
        let looping = self.between_private_loops()?;
        let allowed = if fairness { space.and(&looping, &self.environment.unsynchronised)? } else { looping };
        let breaking_ltl = self.loops(&self.private.any, &self.private.green, &allowed)?;
        let breaking_finite = self.loops(&self.diverging, &self.diverging, &allowed)?;
        self.predecessors(&e_private.any, &space.or(&breaking_ltl, &breaking_finite)?)
    }

    /// The pairs (s, L) for which `steps` and then one of `last` lead back to s, through `allowed` states.
    fn loops(&self, steps: &Bdd, last: &Bdd, allowed: &Bdd) -> Result<Bdd> {
        let sources = successors(self.space, &self.reachable, last)?;
        let round_trips = self.compose(&self.gen_e_private(&sources, steps, allowed)?, last)?;
        self.space.join(&round_trips, &self.identity, &state(1))
    }

    /// The greatest set in which each state has a private predecessor and a private
    /// successor. Every private loop lies in it, so GenEprivate need look no further.
    fn between_private_loops(&self) -> Result<Bdd> {
        let (space, steps) = (self.space, &self.private.any);
        let mut set = self.reachable.clone();
        loop {
            let inner = space.and(&successors(space, &set, steps)?, &self.predecessors(steps, &set)?)?;
            if space.and(&set, &inner.not())?.is_false() {
                return Ok(set);
            }
            set = space.and(&set, &inner)?;
        }
    }

    /// normalTrans(s, (a, g), s'), condition (C): private steps and then a lead from s to s'.
    pub fn normal_trans(&self, e_private: &Coloured) -> Result<Coloured> {
        self.followed_by(e_private, &self.seen)
    }

    /// refusingTrans(s, (a, L, g), s'): private steps and then an observed a lead from s to s',
    /// and no state before s' enables an action in L.
    pub fn refusing_trans(&self) -> Result<Coloured> {
        let (space, Environment { unsynchronised, observed, .. }) = (self.space, self.environment);
        let any = self.gen_e_private(&self.entries, &self.private.any, unsynchronised)?;
        let into_refusing = |steps: &Bdd| space.and(steps, &space.shift(unsynchronised, [1, 1, 2]));
        let steps = into_refusing(&self.private.any)?;
        let first_green = self.compose(&any, &into_refusing(&self.private.green)?)?;
        let green = space.least_fixpoint(first_green, |z| self.compose(z, &steps))?;
        let last =
            Coloured { any: space.and(&self.seen.any, observed)?, green: space.and(&self.seen.green, observed)? };
        self.followed_by(&Coloured { any, green }, &last)
    }

    /// The composition, which is green where either part is.
    fn followed_by(&self, first: &Coloured, second: &Coloured) -> Result<Coloured> {
        let green_before = self.compose(&first.green, &second.any)?;
        let green_on = self.compose(&first.any, &second.green)?;
        Ok(Coloured { any: self.compose(&first.any, &second.any)?, green: self.space.or(&green_before, &green_on)? })
    }
}

/// `set`(s0) and `steps`(s0, s), for some s0.
fn successors(space: &Space, set: &Bdd, steps: &Bdd) -> Result<Bdd> {
    Ok(space.shift(&space.join(set, steps, &state(0))?, [0, 0, 2]))
}
