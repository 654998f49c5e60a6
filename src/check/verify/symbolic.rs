//! The checker that holds the composed system as sets.
//!
//! All automata of the specification follow one product, so the reachable states are computed
//! once. A bad run then blocks an observed action, ends where it must not, or repeats a cycle
//! that the automata of an obligation accept. A fair cycle either has a public action or
//! *stalls*: it stays among the states that refuse the offer.

use super::control::{self, Graph};
use super::counterexample::{Counterexample, Fault};
use crate::base::error::Result;
use crate::base::tuning::LOOSE_EFFORT;
use crate::logic::{Automata, Obligation};
use crate::model::guarded::Variable;
use crate::model::{Action, ActionSet, Budget, Coordinator, Guarded, Network, State, Technique};
use crate::sets::diagram::{RuleSet, Set};
use crate::sets::former::{Condition, Cycles, Follower, Owner, Product, Region, Walk};

pub struct Symbolic<'p> {
    specification: &'p Automata,
    product: Product<'p>,
    /// For each automaton that an obligation uses.
    conditions: Vec<Option<Condition>>,
    /// The states in which a run must not end.
    bad_endings: Set,
    /// The private rules, and the silent moves of the automata.
    unseen: RuleSet,
}

/// A coordinator with the states that it reaches.
struct System {
    graph: Graph,
    reached: Region,
}

/// Where a bad run leads.
enum End {
    /// Some of the reached states at a position of [`System::reached`].
    States(usize, Set),
    /// A region with a cycle that fires one of some rules.
    Cycle(Region, RuleSet),
}

impl<'p> Symbolic<'p> {
    pub fn new(
        network: &'p Network,
        specification: &'p Automata,
        variables: &[Variable],
        budget: &Budget,
    ) -> Result<Self> {
        let (alphabet, letters) = (&network.alphabet, network.alphabet.letters());
        let mut followers = Vec::from_iter(variables.iter().map(|variable| control::follower(variable, alphabet)));
        let mut conditions: Vec<Option<Condition>> = vec![None; specification.automata.len()];
        for index in specification.obligations.iter().flat_map(Obligation::factors) {
            if conditions[index].is_some() {
                continue;
            }
            let automaton = &specification.automata[index];
            budget.spend(automaton.edges.iter().map(|edges| edges.len().pow(2) * (4 + alphabet.len() / 64)).sum())?;
            // Until the product exists, `level` holds the number of the follower.
            conditions[index] = Some(if automaton.is_stateless(&letters) {
                Condition { automaton: automaton.clone(), level: None }
            } else {
                let (follower, automaton) = Follower::of_buchi(automaton, true, alphabet);
                followers.push(follower);
                Condition { automaton, level: Some(followers.len() - 1) }
            });
        }
        let (automata, endings) = (variables.len()..followers.len(), &specification.bad_endings);
        let never_ends = endings.is_universal(&letters);
        followers.extend((!never_ends).then(|| Follower::of_nfa(endings, alphabet)));
        let mut product = Product::new(network, &followers, budget)?;
        conditions
            .iter_mut()
            .flatten()
            .for_each(|one| one.level = one.level.map(|follower| product.level_of(follower)));
        let accepting =
            Vec::from_iter((0..).zip(&endings.accepting).filter(|pair| *pair.1).map(|pair| pair.0 as State));
        let bad_endings = match never_ends {
            true => product.sets.full(),
            false => product.sets.cube(&[(product.level_of(automata.end), &accepting)])?,
        };
        let mut unseen = product.rules(|action| !alphabet.is_seen(action));
        unseen.extend(automata.map(|follower| product.own_rule(follower, 0)));
        Ok(Symbolic { specification, product, conditions, bad_endings, unseen })
    }

    pub fn check(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Option<Counterexample>> {
        self.product.sets.charge_to(budget);
        let graph = control::of_flat(&mut self.product, coordinator, &self.unseen);
        self.search(graph, budget)
    }

    /// Like [`Symbolic::check`], without the cost of spelling out a run.
    pub fn accepts(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<bool> {
        self.product.sets.charge_to(budget);
        let graph = control::of_flat(&mut self.product, coordinator, &self.unseen);
        let system = self.compose(graph, budget)?;
        Ok(self.find(&system, budget)?.is_none())
    }

    /// The checker must have been made with the coordinator's variables.
    pub fn check_guarded(&mut self, coordinator: &Guarded, budget: &Budget) -> Result<Option<Counterexample>> {
        self.product.sets.charge_to(budget);
        let graph = control::of_guarded(&mut self.product, coordinator, &mut self.unseen)?;
        let loose = match coordinator.goals.len() > 1 && budget.uses(Technique::Dispatching) {
            true => budget.within(LOOSE_EFFORT, |budget| self.loosely_reached(&graph, budget))?,
            false => None,
        };
        self.product.sets.charge_to(budget);
        let Some(reached) = loose else { return self.search(graph, budget) };
        let system = System { graph, reached };
        if self.find(&system, budget)?.is_none() { Ok(None) } else { self.search(system.graph, budget) }
    }

    /// The reached states, and perhaps more: those reached if the turn could pass to any pending goal at any time.
    ///
    /// One saturation finds them, where the turn may have to go round many times. No move leads out of them,
    /// so if they hold no bad run then there is none.
    fn loosely_reached(&mut self, graph: &Graph, budget: &Budget) -> Result<Region> {
        self.product.sets.charge_to(budget);
        let (free, everything) = (self.product.relation.group(&graph.free), graph.control.everything(&self.product));
        let all = self.product.close(self.product.initial, &free)?;
        // From each of these locations the search for a pending goal goes all the way round.
        let seeds = everything
            .members
            .iter()
            .map(|m| if (graph.settled..=graph.start).contains(&m.0) { all } else { Set::EMPTY });
        Ok(everything.with(graph.control.reach(&mut self.product, seeds.collect(), &everything)?))
    }

    pub fn possible_actions(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Vec<ActionSet>> {
        self.product.sets.charge_to(budget);
        let graph = control::of_flat(&mut self.product, coordinator, &self.unseen);
        let alphabet = &self.product.network.alphabet;
        let mut possible = vec![alphabet.set([]); coordinator.len()];
        for (state, set) in self.compose(graph, budget)?.reached.members {
            let survey = self.product.survey(set)?;
            let actions = survey.enabled.ones().filter_map(|rule| self.product.action(rule));
            possible[state] = alphabet.set(actions.filter(|&action| alphabet.is_seen(action)));
        }
        Ok(possible)
    }

    fn compose(&mut self, graph: Graph, budget: &Budget) -> Result<System> {
        budget.growing(
            "the states that the devices and the coordinator reach together",
            "let the coordinator keep fewer devices busy at once, or check a smaller size",
        );
        let everything = graph.control.everything(&self.product);
        let start = self.start(&graph, &everything);
        let reached = everything.with(graph.control.reach(&mut self.product, start, &everything)?);
        Ok(System { graph, reached })
    }

    fn start(&self, graph: &Graph, region: &Region) -> Vec<Set> {
        region.members.iter().map(|m| if m.0 == graph.start { self.product.initial } else { Set::EMPTY }).collect()
    }

    fn search(&mut self, graph: Graph, budget: &Budget) -> Result<Option<Counterexample>> {
        let system = &self.compose(graph, budget)?;
        let Some((fault, end)) = self.find(system, budget)? else { return Ok(None) };
        let (targets, cycle) = match end {
            End::States(position, set) => {
                let mut targets = vec![Set::EMPTY; system.reached.members.len()];
                targets[position] = set;
                (targets, None)
            }
            End::Cycle(region, progress) => {
                let automata = match fault {
                    Fault::Breaks(index) => self.specification.obligations[index].factors().collect(),
                    _ => Vec::new(),
                };
                let conditions =
                    &Vec::from_iter(automata.into_iter().filter_map(|index| self.conditions[index].as_ref()));
                let cycles = Cycles { control: &system.graph.control, progress: &progress, conditions };
                let cycle = cycles.cycle(&mut self.product, &region)?;
                (cycle.start.sets(&mut self.product, &system.reached)?, Some(cycle))
            }
        };
        let start = self.start(&system.graph, &system.reached);
        let stem = system.graph.control.path(&mut self.product, &system.reached, start, &targets)?;
        let cycle = cycle.unwrap_or_else(|| Walk { start: stem.end().clone(), moves: Vec::new() });
        Ok(Some(self.describe(&stem, &cycle, fault)))
    }

    fn find(&mut self, system: &System, budget: &Budget) -> Result<Option<(Fault, End)>> {
        if let Some(run) = self.blocking(system)? {
            return Ok(Some(run));
        }
        let refusing = self.refusing(system)?;
        let mut stalling = if self.specification.fairness { refusing.clone() } else { system.reached.clone() };
        let alphabet = &self.product.network.alphabet;
        let public = self.product.rules(|action| alphabet.is_public(action));
        stalling.rules.difference_with(&public);
        if let Some(run) = self.bad_ending(system, &refusing, &stalling)? {
            return Ok(Some(run));
        }
        let (control, letters) = (&system.graph.control, self.product.rules(|action| action != Action::TAU));
        let mut index = 0;
        for obligations in self.specification.obligations.chunk_by(|a, b| a.premises == b.premises) {
            let condition = |automaton: &usize| self.conditions[*automaton].as_ref();
            let premises = Vec::from_iter(obligations[0].premises.iter().filter_map(condition));
            // What the premises rule out is the same for all these obligations. Few stalling cycles survive them.
            let mut kinds = Vec::new();
            for (region, progress, exact) in [(&stalling, &letters, true), (&system.reached, &public, false)] {
                let cycles = Cycles { control, progress, conditions: &premises };
                kinds.push(cycles.narrow(&mut self.product, region.clone(), exact)?);
            }
            // So are the cycles within one turn, of which a good coordinator has none.
            let mut resting = Vec::new();
            for (locations, _) in system.graph.stations.iter().filter(|_| system.graph.stations.len() > 2) {
                let cycles = Cycles { control, progress: &public, conditions: &premises };
                resting.append(&mut cycles.narrow(&mut self.product, system.reached.at(locations), true)?);
            }
            for obligation in obligations {
                let advice = "split the guarantee, or state fewer assumptions";
                budget.growing(format!("the search for a run that breaks `{}`", obligation.text), advice);
                let conditions = &Vec::from_iter(condition(&obligation.violation).into_iter().chain(premises.clone()));
                // If a bad run cannot take the turn from this obligation's goal, it stays within one turn.
                let own = system.graph.stations.iter().find(|station| station.1.as_ref() == Some(&obligation.text));
                let rests = match own.filter(|_| system.graph.stations.len() > 2) {
                    Some((locations, _)) => {
                        let cycles = Cycles { control, progress: &public, conditions };
                        !cycles.may_leave(&mut self.product, system.reached.at(locations))?
                    }
                    None => false,
                };
                let moving = if rests { &resting } else { &kinds[1] };
                for (regions, progress) in [(&kinds[0], &letters), (moving, &public)] {
                    let cycles = Cycles { control, progress, conditions };
                    if let Some(region) = cycles.find(&mut self.product, regions)? {
                        return Ok(Some((Fault::Breaks(index), End::Cycle(region, progress.clone()))));
                    }
                }
                index += 1;
            }
        }
        Ok(None)
    }

    fn blocking(&mut self, system: &System) -> Result<Option<(Fault, End)>> {
        let product = &mut self.product;
        let observed = product.rules(|action| product.network.alphabet.is_observed(action));
        let settled = Vec::from_iter(system.reached.members.iter().take_while(|m| m.0 < system.graph.settled));
        let has_variables = !system.graph.stations.is_empty();
        let mut all = settled.iter().filter(|_| has_variables);
        let anywhere = all.try_fold(Set::EMPTY, |all, member| product.sets.union(all, member.1))?;
        // For each rule, the states in which the devices enable it, and those in which a variable then refuses it.
        let mut rules = Vec::new();
        for rule in observed.ones() {
            let steps = product.relation.guards_of(rule).iter().map(|&s| &product.relation.steps()[s as usize]);
            let devices = steps.filter(|step| matches!(product.owners[step.level], Owner::Component(_)));
            let devices = Vec::from_iter(devices.map(|step| (step.level, Vec::from_iter(step.sources()))));
            let enabled = product.cube(devices)?;
            let refused = product.sets.disabled(&product.relation, enabled, rule)?;
            rules.push((rule, enabled, product.sets.intersection(refused, anywhere)?));
        }
        for (position, &&(location, set)) in settled.iter().enumerate() {
            let here = &system.graph.control.locations[location];
            let survey = product.survey(set)?;
            for &(rule, enabled, refused) in &rules {
                if refused.is_empty() && (here.loops.rules.contains(rule) || !survey.enabled.contains(rule)) {
                    continue;
                }
                let mut unrouted = if here.loops.rules.contains(rule) { Set::EMPTY } else { enabled };
                for jump in here.jumps.iter().filter(|jump| jump.rule == Some(rule)) {
                    unrouted = product.sets.difference(unrouted, jump.guard)?;
                }
                let blocked = product.sets.union(unrouted, refused)?;
                let blocked = product.sets.intersection(blocked, set)?;
                if let Some(action) = product.action(rule).filter(|_| !blocked.is_empty()) {
                    return Ok(Some((Fault::Blocks(action), End::States(position, blocked))));
                }
            }
        }
        Ok(None)
    }

    /// The reached states in which no offered action is enabled.
    fn refusing(&mut self, system: &System) -> Result<Region> {
        let product = &mut self.product;
        let public = product.rules(|action| product.network.alphabet.is_public(action));
        let mut sets = Vec::new();
        for &(location, set) in &system.reached.members {
            let here = &system.graph.control.locations[location];
            let loops = product.relation.group(&(&public & &*here.loops.rules));
            let mut set = product.stuck(set, &loops)?;
            for jump in &here.jumps {
                let Some(rule) = jump.rule.filter(|&rule| public.contains(rule)) else { continue };
                let withheld = product.sets.difference(set, jump.guard)?;
                let disabled = product.sets.disabled(&product.relation, set, rule)?;
                set = product.sets.union(withheld, disabled)?;
            }
            sets.push(set);
        }
        Ok(system.reached.with(sets))
    }

    /// A run that ends, by deadlock or in anonymous taus, where it must not.
    fn bad_ending(&mut self, system: &System, refusing: &Region, stalling: &Region) -> Result<Option<(Fault, End)>> {
        let product = &mut self.product;
        let unblockable = product.rules(|action| !product.network.alphabet.is_public(action));
        let unblockable = product.relation.group(&unblockable);
        for &(location, set) in refusing.members.iter().filter(|member| member.0 < system.graph.settled) {
            let set = product.sets.intersection(set, self.bad_endings)?;
            let dead = product.stuck(set, &unblockable)?;
            if let Some(position) = system.reached.position(location).filter(|_| !dead.is_empty()) {
                return Ok(Some((Fault::Ends, End::States(position, dead))));
            }
        }
        let taus = product.rules(|action| action == Action::TAU);
        let sets = stalling.members.iter().map(|member| product.sets.intersection(member.1, self.bad_endings));
        let mut silent = stalling.with(sets.collect::<Result<Vec<_>>>()?);
        silent.rules.clone_from(&taus);
        let cycles = Cycles { control: &system.graph.control, progress: &taus, conditions: &[] };
        Ok(cycles.find(product, &[silent])?.map(|region| (Fault::Ends, End::Cycle(region, taus))))
    }

    fn describe(&self, stem: &Walk, cycle: &Walk, fault: Fault) -> Counterexample {
        let product = &self.product;
        let mut states = vec![product.locals(&stem.start.tuple)];
        let actions = [stem, cycle].map(|walk| {
            let moves = walk.moves.iter().filter_map(|(rule, point)| Some((product.action((*rule)?)?, point)));
            Vec::from_iter(moves.map(|(action, point)| (action, states.push(product.locals(&point.tuple))).0))
        });
        Counterexample::new(product.network, self.specification, fault, actions, states, stem.end().location as State)
    }
}
