//! A long coordinator as a count, a register or a queue.
//!
//! A coordinator for alike devices often only remembers *which* of them acted: the latest one, or those that wait.
//! Given such a memory, an action is known by its channel and by the place of its index in the memory. The subset
//! construction on these *letters* gives a register automaton (Kaminski and Francez, 1994), which may be tiny.
//!
//! Invariant: a subset takes a letter only if none of its states refuses it, so the composed system gains no run.
//! It loses some only where the coordinator treats alike devices differently. The caller verifies the result.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::base::tuning::{LONG_COORDINATOR, MOST_PHASES, MOST_SLOTS, REGISTER_NODES, STATES_PER_INDEX};
use crate::model::equivalence::minimise;
use crate::model::guarded::{Condition, Update, Variable};
use crate::model::{Action, Alphabet, Budget, Coordinator, Explorer, Guarded, Machine, Network, Solution, State};

/// A coordinator in far fewer words that allows no more than `solution`, if one is found.
pub fn with_registers(network: &Network, solution: &Solution, budget: &Budget) -> Result<Option<Guarded>> {
    let flat = match solution {
        Solution::Flat(flat) => Some(flat.clone()),
        // With more variables than actions, it has one for each pair of devices.
        Solution::Variables(own) if own.variables.len() > own.guards.len() => own.flatten(REGISTER_NODES, budget)?,
        Solution::Variables(_) => None,
    };
    let Some(flat) = flat.filter(|flat| flat.transition_count() > LONG_COORDINATOR) else { return Ok(None) };
    if let Some(counter) = as_count(&flat) {
        return Ok(Some(counter));
    }
    let channels = channels(&network.alphabet);
    let registers = channels.iter().map(|put| Memory { put, take: None });
    let pairs = channels.iter().flat_map(|put| channels.iter().map(move |take| Memory { put, take: Some(take) }));
    let queues = pairs.filter(|own| own.take.is_some_and(|take| take.name != own.put.name && own.put.covers(take)));
    let mut explorer = Explorer::new(network);
    let memories = Vec::from_iter(registers.chain(queues));
    for (is_exact, memory) in
        [true, false].into_iter().flat_map(|is_exact| memories.iter().map(move |own| (is_exact, own)))
    {
        let Some(found) = memory.coordinator(&channels, &mut explorer, &flat, is_exact, budget)? else { continue };
        // A coordinator with a few states for each device must not get one for each pair.
        let linear = STATES_PER_INDEX * memory.put.actions.len();
        if found.flatten(if flat.len() <= linear { linear } else { 4 * flat.len() }, budget)?.is_some() {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// The machine as one number, if each action adds a constant to it or resets it.
fn as_count(flat: &Coordinator) -> Option<Guarded> {
    let mut moves = BTreeMap::<Action, Vec<(i64, i64)>>::new();
    flat.transitions().for_each(|(from, action, to)| moves.entry(action).or_default().push((from.into(), to.into())));
    let adds = |moves: &[(i64, i64)]| moves.iter().all(|(from, to)| to - from == moves[0].1 - moves[0].0);
    let is_regular = |moves: &Vec<(i64, i64)>| adds(moves) || moves.iter().all(|own| own.1 == moves[0].1);
    let counts = |moves: &Vec<(i64, i64)>| {
        moves.len() > 2 && moves.len() > flat.len() / 2 && adds(moves) && moves[0].0 != moves[0].1
    };
    (moves.values().all(is_regular) && moves.values().any(counts))
        .then(|| Guarded { variables: vec![number("Count", flat.clone())], ..Guarded::from_flat(flat) })
}

fn number(name: &str, machine: Machine) -> Variable {
    Variable { name: format!("{name}(0)"), values: machine.states().map(|n| format!("{name}({n})")).collect(), machine }
}

/// Seen actions that differ in a natural number at their end.
struct Channel<'a> {
    name: &'a str,
    actions: BTreeMap<u32, Action>,
}

impl Channel<'_> {
    fn covers(&self, other: &Channel) -> bool {
        other.actions.keys().all(|index| self.actions.contains_key(index))
    }
}

/// Those with more indices than a queue has slots.
fn channels(alphabet: &Alphabet) -> Vec<Channel<'_>> {
    let mut all = BTreeMap::<&str, BTreeMap<u32, Action>>::new();
    for action in alphabet.seen() {
        if let Some((name, Ok(index))) = alphabet.name(action).rsplit_once('.').map(|(name, last)| (name, last.parse()))
        {
            all.entry(name).or_default().insert(index, action);
        }
    }
    let is_uniform =
        |own: &Channel| own.actions.values().map(|&a| alphabet.is_public(a)).collect::<BTreeSet<_>>().len() == 1;
    let channels = all.into_iter().map(|(name, actions)| Channel { name, actions });
    channels.filter(|own| own.actions.len() > MOST_SLOTS && is_uniform(own)).collect()
}

/// A queue that `put` adds to and `take` removes from. Without `take`, a register with the latest index of `put`.
#[derive(Clone, Copy)]
struct Memory<'a> {
    put: &'a Channel<'a>,
    take: Option<&'a Channel<'a>>,
}

/// The first action of a channel, and the slot that holds the index, if one does.
type Letter = (Action, Option<usize>);
/// For each action, the first of its channel, and the position of its index among those of `put`.
type Spelling = Vec<(Action, Option<State>)>;

/// A state of the composed system, with the memory.
#[derive(Default)]
struct Node {
    /// `None` for an unseen step.
    steps: Vec<(Option<Letter>, usize)>,
    refused: Vec<Letter>,
}

impl Memory<'_> {
    fn coordinator(
        self,
        channels: &[Channel],
        explorer: &mut Explorer,
        flat: &Coordinator,
        is_exact: bool,
        budget: &Budget,
    ) -> Result<Option<Guarded>> {
        let alphabet = &explorer.network().alphabet;
        let indices = Vec::from_iter(self.put.actions.keys().copied());
        let mut spelling = Spelling::from_iter(alphabet.actions().map(|action| (action, None)));
        for channel in channels.iter().filter(|channel| self.put.covers(channel)) {
            for (index, action) in &channel.actions {
                spelling[action.index()] = (first(channel), indices.binary_search(index).ok().map(|at| at as State));
            }
        }
        let Some((nodes, slots)) = self.system(explorer, flat, &spelling, budget)? else { return Ok(None) };
        let Some((letters, phases)) = automaton(&nodes, is_exact, budget)? else { return Ok(None) };
        let mut moves = BTreeMap::<Action, Moves>::new();
        for (from, letter, to) in phases.transitions() {
            let (channel, slot) = letters[letter.index()];
            moves.entry(channel).or_default().entry(slot).or_default().push((from, to));
        }
        let mut writer =
            Writer { memory: self, slots, guarded: Guarded::default(), edges: vec![Vec::new(); phases.len()] };
        for action in alphabet.seen() {
            let (channel, index) = spelling[action.index()];
            moves.get(&channel).into_iter().for_each(|own| writer.add(action, channel, index, own, alphabet));
        }
        Ok(Some(writer.finish(&indices)))
    }

    /// The nodes and the most slots that are used. `None` if either are too many.
    fn system(
        self,
        explorer: &mut Explorer,
        flat: &Coordinator,
        spelling: &Spelling,
        budget: &Budget,
    ) -> Result<Option<(Vec<Node>, usize)>> {
        let alphabet = &explorer.network().alphabet;
        let start = if self.take.is_some() { Vec::new() } else { vec![0] };
        let mut keys = IndexSet::<(State, State, Vec<State>), FxBuildHasher>::from_iter([(0, 0, start)]);
        let (mut nodes, mut moves, mut slots) = (Vec::new(), Vec::new(), 1);
        while let Some((state, own, held)) = keys.get_index(nodes.len()).cloned() {
            if keys.len() > REGISTER_NODES || held.len() > MOST_SLOTS {
                return Ok(None);
            }
            explorer.moves(state, |_| true, &mut moves);
            budget.spend(explorer.cost() + 4 * moves.len())?;
            let mut node = Node::default();
            for (action, target) in moves.drain(..) {
                let ((channel, index), is_seen) = (spelling[action.index()], alphabet.is_seen(action));
                let slot = held.iter().position(|&known| Some(known) == index);
                let Some(next) = (if is_seen { flat.after(own, action) } else { Some(own) }) else {
                    node.refused.push((channel, slot));
                    continue;
                };
                let mut held = held.clone();
                match (index, slot) {
                    (Some(index), _) if channel == first(self.put) && self.take.is_none() => held[0] = index,
                    (Some(index), None) if channel == first(self.put) => held.push(index),
                    (_, Some(_)) if channel == first(self.put) => return Ok(None),
                    (_, Some(slot)) if Some(channel) == self.take.map(first) => _ = held.remove(slot),
                    _ => {}
                }
                slots = slots.max(held.len());
                node.steps.push((is_seen.then_some((channel, slot)), keys.insert_full((target, next, held)).0));
            }
            nodes.push(node);
        }
        Ok(Some((nodes, slots)))
    }
}

fn first(channel: &Channel) -> Action {
    channel.actions.values().next().copied().unwrap_or(Action::TAU)
}

/// The letters, and the least machine on their positions. Its states are the *phases*.
fn automaton(nodes: &[Node], is_exact: bool, budget: &Budget) -> Result<Option<(IndexSet<Letter>, Machine)>> {
    let close = |mut subset: BTreeSet<usize>| {
        let mut open = Vec::from_iter(subset.iter().copied());
        while let Some(node) = open.pop() {
            open.extend(nodes[node].steps.iter().filter(|step| step.0.is_none() && subset.insert(step.1)).map(|s| s.1));
        }
        subset
    };
    let (mut subsets, mut letters) = (IndexSet::from([close(BTreeSet::from([0]))]), IndexSet::new());
    let mut machine = Machine::default();
    while let Some(subset) = subsets.get_index(machine.len()) {
        let mut targets = BTreeMap::<Letter, BTreeSet<usize>>::new();
        for node in subset.iter().map(|&node| &nodes[node]) {
            budget.spend(1 + 2 * node.steps.len() + node.refused.len())?;
            for (letter, to) in node.steps.iter().filter_map(|&(letter, to)| Some((letter?, to))) {
                targets.entry(letter).or_default().insert(to);
            }
        }
        let taken = targets.len();
        subset.iter().flat_map(|&node| &nodes[node].refused).for_each(|letter| _ = targets.remove(letter));
        // A state that loses all its steps would be a new deadlock.
        let is_lost = |step: &(Option<Letter>, usize)| step.0.is_some_and(|letter| !targets.contains_key(&letter));
        let is_stuck = |&node: &usize| !nodes[node].steps.is_empty() && nodes[node].steps.iter().all(is_lost);
        if subsets.len() > MOST_PHASES * MOST_PHASES || is_exact && targets.len() < taken || subset.iter().any(is_stuck)
        {
            return Ok(None);
        }
        let edge =
            |(letter, to)| (Action(letters.insert_full(letter).0 as u32), subsets.insert_full(close(to)).0 as State);
        machine.push_state(targets.into_iter().map(edge));
    }
    let phases = minimise(&machine, budget)?.reachable_from(0);
    Ok((phases.len() <= MOST_PHASES).then_some((letters, phases)))
}

/// For one channel: by the slot that holds the index, the moves between phases.
type Moves = BTreeMap<Option<usize>, Vec<(State, State)>>;

/// The variables are the slots and then the phase. A queue's slots have one more value, their first, for none.
struct Writer<'a> {
    memory: Memory<'a>,
    slots: usize,
    guarded: Guarded,
    /// Of the phase.
    edges: Vec<Vec<(Action, State)>>,
}

impl Writer<'_> {
    fn values(&self) -> std::ops::Range<State> {
        0..self.memory.put.actions.len() as State + State::from(self.memory.take.is_some())
    }

    /// That `slot` has the value, or that none has.
    fn found(&self, value: State, slot: Option<usize>) -> Condition {
        let lacks = |slot| Condition::Is(slot, self.values().filter(|&other| other != value).collect());
        slot.map_or_else(
            || Condition::All((0..self.slots).map(lacks).collect()),
            |slot| Condition::Is(slot, vec![value]),
        )
    }

    fn add(&mut self, action: Action, channel: Action, index: Option<State>, moves: &Moves, alphabet: &Alphabet) {
        let value = index.map(|index| index + State::from(self.memory.take.is_some()));
        let all = BTreeSet::from_iter(moves.values().flatten().copied());
        let is_function = all.iter().zip(all.iter().skip(1)).all(|(a, b)| a.0 != b.0);
        // An observed action needs no test of where it cannot happen.
        let is_tested = !is_function || alphabet.is_public(action);
        let place = |slot| value.filter(|_| is_tested).map_or(Condition::TRUE, |value| self.found(value, slot));
        let during = |slot, phases: Vec<State>| match self.edges.len() {
            1 => place(slot),
            _ => Condition::All(vec![Condition::Is(self.slots, phases), place(slot)]),
        };
        let ways = moves.iter().map(|(&slot, own)| during(slot, own.iter().map(|step| step.0).collect()));
        let guard = if is_tested { Condition::Any(ways.collect()) } else { Condition::TRUE };
        let steps = moves.iter().flat_map(|(&slot, own)| own.iter().map(move |&(from, to)| (slot, from, to)));
        let cases = steps.map(|(slot, from, to)| (during(slot, vec![from]), to)).collect();
        self.guarded.guards.push((action, guard));
        for (variable, value) in (0..self.slots).filter_map(|slot| Some((slot, value?))) {
            let cases = self.slot_after(variable, channel, value, moves);
            self.guarded.updates.extend(cases.map(|cases| Update { action, variable, cases }));
        }
        match is_function {
            true => all.into_iter().for_each(|(from, to)| self.edges[from as usize].push((action, to))),
            false => self.guarded.updates.push(Update { action, variable: self.slots, cases }),
        }
    }

    /// `None` if the slot stays as it is.
    fn slot_after(&self, slot: usize, channel: Action, value: State, moves: &Moves) -> Option<Vec<(Condition, State)>> {
        let copy = |when: Condition, source: usize| match source == self.slots {
            true => vec![(when, 0)],
            false => {
                self.values().map(|v| (Condition::All(vec![when.clone(), Condition::Is(source, vec![v])]), v)).collect()
            }
        };
        let (when, changed) = match self.memory.take {
            None => return (channel == first(self.memory.put)).then(|| vec![(Condition::TRUE, value)]),
            Some(_) if channel == first(self.memory.put) => {
                let earlier = slot.checked_sub(1).map(|before| Condition::Is(before, self.values().skip(1).collect()));
                let when = Condition::All([Condition::Is(slot, vec![0])].into_iter().chain(earlier).collect());
                (when.clone(), vec![(when, value)])
            }
            Some(take) if channel == first(take) => {
                let before = Vec::from_iter(moves.keys().flatten().filter(|&&at| at <= slot));
                let when = match before.len() {
                    0 => return None,
                    count if count == moves.len() => Condition::TRUE,
                    _ => Condition::Any(before.into_iter().map(|&at| Condition::Is(at, vec![value])).collect()),
                };
                (when.clone(), copy(when, slot + 1))
            }
            Some(_) => return None,
        };
        Some(if when == Condition::TRUE { changed } else { [changed, copy(Condition::TRUE, slot)].concat() })
    }

    fn finish(mut self, indices: &[u32]) -> Guarded {
        let put = self.memory.put.name;
        for slot in 0..self.slots {
            let (name, meaning) = match self.memory.take {
                Some(Channel { name: take, .. }) => (
                    if self.slots == 1 { "Waiting".to_owned() } else { format!("Queue({slot})") },
                    format!("the index of a `{put}` that awaits its `{take}`, the oldest first, or -1"),
                ),
                None => (format!("Latest {put}"), format!("the index of the latest `{put}`")),
            };
            let numbers = self.memory.take.map(|_| -1).into_iter().chain(indices.iter().map(|&index| i64::from(index)));
            let values = Vec::from_iter(numbers.map(|number| format!("{name} = {number}: {meaning}")));
            self.guarded.variables.push(Variable { name, machine: values.iter().map(|_| []).collect(), values });
        }
        if self.edges.len() > 1 {
            self.guarded.variables.push(number("Phase", self.edges.into_iter().collect()));
        }
        self.guarded
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::text::Source;
    use crate::exchange::formats::machine::{guarded_cspm, parse_solution};
    use crate::input::problem::{BuiltinFlattener, Description, Excerpt};

    /// The composed system, as the least machine with its traces.
    fn traces(network: &Network, solution: &Solution) -> Machine {
        let (mut explorer, budget) = (Explorer::new(network), Budget::default());
        let (mut keys, mut machine) = (IndexSet::from([(0, solution.initial())]), Machine::default());
        while let Some((state, own)) = keys.get_index(machine.len()).cloned() {
            let mut moves = Vec::new();
            explorer.moves(state, |_| true, &mut moves);
            let edge = |(action, to)| Some((action, keys.insert_full((to, solution.after(&own, action)?)).0 as State));
            machine.push_state(moves.into_iter().filter_map(edge));
        }
        minimise(&machine, &budget).unwrap().reachable_from(0)
    }

    /// The script for what a shop's coordinator becomes, if it changes.
    fn rephrased(chairs: u32, coordinator: &str) -> Option<String> {
        let shop = format!(
            "channel arrive, serve : {{0..5}}\nC(i) = arrive.i -> serve.i -> C(i)\n\
             S(n) = n < {chairs} & arrive?i -> S(n + 1) [] n > 0 & serve?i -> S(n - 1)\n\
             ENV = (||| i : {{0..5}} @ C(i)) [| Events |] S(0)"
        );
        let (mut description, budget) = (Description::new(Source::new("e", shop), "".into()), Budget::default());
        description.observed.push(Excerpt::new("--observed", "arrive"));
        let problem = description.load(&BuiltinFlattener, &budget).unwrap();
        let read = |text: &str| parse_solution(Source::new("m", text), "".as_ref(), &problem, &budget).unwrap();
        let given = Solution::Flat(read(coordinator).into_flat(&budget).unwrap());
        let found = with_registers(&problem.network, &given, &budget).unwrap()?;
        let text = guarded_cspm(&found, &problem.network.alphabet);
        for same in [Solution::Variables(found), read(&text)] {
            assert!(matches!(same, Solution::Variables(_)), "{text}");
            assert!(traces(&problem.network, &same) == traces(&problem.network, &given), "{text}");
        }

        Some(text)
    }

    #[test]
    fn an_order_of_arrival_becomes_a_register_or_a_queue() {
        let queue =
            |k| format!("M = Q(<>)\nQ(s) = #s < {k} & arrive?i -> Q(s ^ <i>) [] #s > 0 & serve.head(s) -> Q(tail(s))");
        let short = rephrased(2, &queue(2)).unwrap();
        assert!(short.contains("latest_arrive") && short.lines().count() < 15, "{short}");
        assert!(rephrased(3, &queue(3)).unwrap().contains("queue.{0..2}"));
        let stack =
            "M = Q(<>)\nQ(<>) = arrive?i -> Q(<i>)\nQ(<t> ^ s) = #s < 2 & arrive?i -> Q(<i, t> ^ s) [] serve.t -> Q(s)";
        assert!(rephrased(3, stack).unwrap().contains("queue.{0..2}"));
    }

    #[test]
    fn any_choice_by_place_in_the_queue_keeps_its_system() {
        let mut changed = 0;
        for mut random in crate::sample::seeds(5).map(fastrand::Rng::with_seed) {
            let mut text = "M = Q(<>)\nQ(<>) = arrive?i -> Q(<i>)".to_owned();
            for line in [&["a"][..], &["a", "b"], &["a", "b", "c"]] {
                let (all, sure) = (line.join(", "), random.usize(..line.len()));
                text += &format!("\nQ(<{all}>) = {} & arrive?i -> Q(<{all}, i>)", line.len() < 3);
                for at in (0..line.len()).filter(|&at| at == sure || random.u32(..4) == 0) {
                    let (own, rest) = (line[at], [&line[..at], &line[at + 1..]].concat().join(", "));
                    let is_first =
                        Vec::from_iter(line[..at].iter().map(|other| format!("{other} != {own} & "))).concat();
                    text += &format!(" [] {is_first}serve.{own} -> Q(<{rest}>)");
                }
            }
            changed += usize::from(rephrased(3, &text).is_some());
        }
        assert!(changed > 3, "{changed}");
    }

    #[test]
    fn a_count_becomes_a_number_and_a_priority_stays() {
        let count = "M = Q(0)\nQ(n) = n < 6 & arrive?i -> Q(n + 1) [] n > 0 & serve?i -> Q(n - 1)";
        assert!(rephrased(6, count).unwrap().contains("count + 1"));
        let least = "M = Q({})\nQ(s) = arrive?i -> Q(union(s, {i})) [] ([] i : s, empty({j | j <- s, j < i}) @ serve.i -> Q(diff(s, {i})))";
        assert_eq!(rephrased(3, least), None);
    }
}
