//! The BDD variables of the construction, and the operations on relations over them.
//!
//! From the top: the bits of an action, of an observer state and of an environment
//! state, then one variable for each public action, true if it is offered. States
//! come in three interleaved copies, so that moving a relation to a neighbouring
//! copy keeps the variable order.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, op_function};
use rustc_hash::FxHashMap;

use super::{Demand, Input};
use crate::base::error::{Error, Result};
use crate::model::Budget;

/// A number that a group of variables holds. States carry their copy: 0, 1 or 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Action,
    Observer(usize),
    Environment(usize),
}

/// The two fields of a state in one copy.
pub fn state(copy: usize) -> [Field; 2] {
    [Field::Observer(copy), Field::Environment(copy)]
}

pub struct Space<'b> {
    /// The field and bit of each variable above the offers.
    layout: Vec<(Field, u32)>,
    variables: u16,
    budget: &'b Budget,
}

impl<'b> Space<'b> {
    /// The sizes are those of the alphabet, the observer, the environment and the public alphabet.
    pub fn new([actions, observer, environment, offers]: [usize; 4], budget: &'b Budget) -> Result<Self> {
        const MOST_OFFERS: usize = 60_000;
        if offers > MOST_OFFERS {
            return Err(Error::limit(format!(
                "the specification automaton takes at most {MOST_OFFERS} public actions"
            )));
        }
        let bits = |size: usize| (0..size.next_power_of_two().trailing_zeros()).rev();
        let mut layout: Vec<_> = bits(actions).map(|bit| (Field::Action, bit)).collect();
        layout.extend(bits(observer).flat_map(|bit| (0..3).map(move |copy| (Field::Observer(copy), bit))));
        layout.extend(bits(environment).flat_map(|bit| (0..3).map(move |copy| (Field::Environment(copy), bit))));
        Ok(Space { variables: (layout.len() + offers) as u16, layout, budget })
    }

    fn terminals(&self) -> Vec<BddNode> {
        vec![BddNode::mk_zero(self.variables), BddNode::mk_one(self.variables)]
    }

    pub fn constant(&self, value: bool) -> Bdd {
        assemble(&self.terminals()[..1 + usize::from(value)])
    }

    /// The input is in the offer.
    pub fn offered(&self, input: Input) -> Bdd {
        self.variable(self.layout.len() + input as usize)
    }

    fn variable(&self, index: usize) -> Bdd {
        let mut nodes = self.terminals();
        nodes.push(BddNode::mk_node(BddVariable::from_index(index), BddPointer::zero(), BddPointer::one()));
        assemble(&nodes)
    }

    /// Copies 0 and 1 hold the same state.
    pub fn identity(&self) -> Result<Bdd> {
        self.variables_of(&state(0)).into_iter().try_fold(self.constant(true), |all, (variable, ..)| {
            self.and(&all, &self.variable(variable.to_index()).iff(&self.variable(variable.to_index() + 1)))
        })
    }

    /// The variables of `fields` from the top, each with its field's position and its bit.
    fn variables_of(&self, fields: &[Field]) -> Vec<(BddVariable, usize, u32)> {
        let place = |(index, &(field, bit)): (usize, &(Field, u32))| {
            Some((BddVariable::from_index(index), fields.iter().position(|&other| other == field)?, bit))
        };
        self.layout.iter().enumerate().filter_map(place).collect()
    }

    /// The relation that holds of exactly these tuples.
    pub fn relation<const N: usize>(&self, fields: [Field; N], tuples: impl Iterator<Item = [u32; N]>) -> Result<Bdd> {
        let variables = self.variables_of(&fields);
        let key = |tuple: [u32; N]| {
            variables.iter().fold(0u128, |key, &(_, field, bit)| key << 1 | u128::from(tuple[field] >> bit & 1))
        };
        let mut level: Vec<(u128, BddPointer)> = tuples.map(|tuple| (key(tuple), BddPointer::one())).collect();
        level.sort_unstable();
        level.dedup();
        let mut nodes = self.terminals();
        // The sorted keys are the leaves of a trie, which is folded from the last variable up.
        for &(variable, ..) in variables.iter().rev() {
            self.budget.spend(level.len())?;
            let mut shared = FxHashMap::default();
            let fold = |pair: &[(u128, BddPointer)]| {
                let child = |bit| pair.iter().find(|(key, _)| key & 1 == bit).map_or(BddPointer::zero(), |leaf| leaf.1);
                let (low, high) = (child(0), child(1));
                let mut add = || {
                    nodes.push(BddNode::mk_node(variable, low, high));
                    BddPointer::from_index(nodes.len() - 1)
                };
                (pair[0].0 >> 1, if low == high { low } else { *shared.entry((low, high)).or_insert_with(&mut add) })
            };
            level = level.chunk_by(|a, b| a.0 >> 1 == b.0 >> 1).map(fold).collect();
        }
        Ok(if level.is_empty() { self.constant(false) } else { assemble(&nodes) })
    }

    /// The tuples of a relation that depends on no other field, and on no offer.
    pub fn tuples<const N: usize>(&self, fields: [Field; N], relation: &Bdd) -> Result<Vec<[u32; N]>> {
        let variables = self.variables_of(&fields);
        let mut tuples = Vec::new();
        let mut open = vec![(relation.root_pointer(), 0, [0; N])];
        while let Some((node, depth, tuple)) = open.pop() {
            self.budget.spend(1)?;
            match variables.get(depth) {
                _ if node.is_zero() => {}
                None => tuples.push(tuple),
                Some(&(variable, field, bit)) => {
                    let mut raised = tuple;
                    raised[field] |= 1 << bit;
                    open.push((follow(relation, node, variable, true), depth + 1, raised));
                    open.push((follow(relation, node, variable, false), depth + 1, tuple));
                }
            }
        }
        Ok(tuples)
    }

    /// For each tuple, the node that says for which offers a relation over `fields` holds of it.
    pub fn at<const N: usize>(&self, fields: [Field; N], relation: &Bdd) -> impl Fn([u32; N]) -> BddPointer {
        let variables = self.variables_of(&fields);
        move |tuple| {
            variables.iter().fold(relation.root_pointer(), |node, &(variable, field, bit)| {
                follow(relation, node, variable, tuple[field] >> bit & 1 == 1)
            })
        }
    }

    pub fn demand_reader<'f>(&self, failure: &'f Bdd) -> DemandReader<'f> {
        DemandReader::new(failure, self.layout.len())
    }

    /// Moves each state copy `c` to `to[c]`. The copies that the relation uses must keep their order.
    pub fn shift(&self, relation: &Bdd, to: [usize; 3]) -> Bdd {
        let mut nodes = relation.clone().to_nodes();
        for node in nodes.iter_mut().skip(2) {
            let index = node.var.to_index();
            if let Some((Field::Observer(copy) | Field::Environment(copy), _)) = self.layout.get(index) {
                node.var = BddVariable::from_index(index - copy + to[*copy]);
            }
        }
        assemble(&nodes)
    }

    pub fn and(&self, left: &Bdd, right: &Bdd) -> Result<Bdd> {
        conjoin(left, right, self.budget)
    }

    pub fn or(&self, left: &Bdd, right: &Bdd) -> Result<Bdd> {
        disjoin(left, right, self.budget)
    }

    /// There are values of `fields` for which both hold.
    pub fn join(&self, left: &Bdd, right: &Bdd, fields: &[Field]) -> Result<Bdd> {
        self.project(left, right, |index| self.layout.get(index).is_some_and(|(field, _)| fields.contains(field)))
    }

    /// There is an offer for which both hold.
    pub fn for_some_offer(&self, left: &Bdd, right: &Bdd) -> Result<Bdd> {
        self.project(left, right, |index| index >= self.layout.len())
    }

    fn project(&self, left: &Bdd, right: &Bdd, bound: impl Fn(usize) -> bool) -> Result<Bdd> {
        metered(self.budget, |meter| {
            let bound = |variable: BddVariable| bound(variable.to_index());
            Bdd::binary_op_nested(left, right, bound, meter.on(op_function::and), meter.on(op_function::or))
        })
    }

    /// The least set that contains `base` and is closed under `step`, which must distribute over union.
    pub fn least_fixpoint(&self, base: Bdd, step: impl Fn(&Bdd) -> Result<Bdd>) -> Result<Bdd> {
        let mut frontier = base.clone();
        let mut all = base;
        while !frontier.is_false() {
            frontier = self.and(&step(&frontier)?, &all.not())?;
            all = self.or(&all, &frontier)?;
        }
        Ok(all)
    }
}

fn assemble(nodes: &[BddNode]) -> Bdd {
    Bdd::from_nodes(nodes).expect("the nodes are built in variable order")
}

fn follow(bdd: &Bdd, node: BddPointer, variable: BddVariable, value: bool) -> BddPointer {
    match value {
        _ if node.is_terminal() || bdd.var_of(node) != variable => node,
        true => bdd.high_link_of(node),
        false => bdd.low_link_of(node),
    }
}

/// A conjunction that obeys the limits.
pub fn conjoin(left: &Bdd, right: &Bdd, budget: &Budget) -> Result<Bdd> {
    metered(budget, |meter| Bdd::binary_op(left, right, meter.on(op_function::and)))
}

/// A disjunction that obeys the limits.
pub fn disjoin(left: &Bdd, right: &Bdd, budget: &Budget) -> Result<Bdd> {
    metered(budget, |meter| Bdd::binary_op(left, right, meter.on(op_function::or)))
}

type Connective = fn(Option<bool>, Option<bool>) -> Option<bool>;

struct Meter<'b> {
    budget: &'b Budget,
    steps: Cell<usize>,
    stopped: RefCell<Option<Error>>,
}

impl Meter<'_> {
    const BATCH: usize = 1024;

    /// The connective, charged to the budget. The library calls it at every step of an operation.
    fn on(&self, connective: Connective) -> impl Fn(Option<bool>, Option<bool>) -> Option<bool> {
        move |left, right| {
            self.steps.set((self.steps.get() + 1) % Self::BATCH);
            if self.steps.get() == 0
                && let Err(error) = self.budget.spend(Self::BATCH)
            {
                self.stopped.replace(Some(error));
                resume_unwind(Box::new(()));
            }
            connective(left, right)
        }
    }
}

/// One BDD operation can outlast any limit, and the library has no way to stop it but unwinding.
/// That is safe here: an operation owns all of its tables.
fn metered(budget: &Budget, operation: impl FnOnce(&Meter) -> Bdd) -> Result<Bdd> {
    let meter = Meter { budget, steps: Cell::new(0), stopped: RefCell::new(None) };
    match catch_unwind(AssertUnwindSafe(|| operation(&meter))) {
        Ok(result) => budget.spend(meter.steps.get()).map(|()| result),
        Err(panic) => Err(meter.stopped.take().unwrap_or_else(|| resume_unwind(panic))),
    }
}

/// Reads demands off a failure condition, or guards off an edge's, which stays true when the offer shrinks.
/// They are its prime implicants, each a set of actions that are all withheld.
pub struct DemandReader<'f> {
    failure: &'f Bdd,
    first_offer: usize,
    known: FxHashMap<BddPointer, Vec<Demand>>,
}

impl<'f> DemandReader<'f> {
    /// The variable at `first_offer` stands for input 0, and so on.
    pub fn new(failure: &'f Bdd, first_offer: usize) -> Self {
        let known = [(BddPointer::zero(), vec![]), (BddPointer::one(), vec![vec![]])];
        DemandReader { failure, first_offer, known: known.into_iter().collect() }
    }

    /// The demands of a node below which there are only offers.
    pub fn demands(&mut self, node: BddPointer, budget: &Budget) -> Result<Vec<Demand>> {
        if let Some(known) = self.known.get(&node) {
            return Ok(known.clone());
        }
        let input = (self.failure.var_of(node).to_index() - self.first_offer) as Input;
        let regardless = self.demands(self.failure.high_link_of(node), budget)?;
        let mut demands = self.demands(self.failure.low_link_of(node), budget)?;
        budget.spend(4 * (1 + demands.len() + regardless.len()))?;
        demands.retain(|demand| regardless.binary_search(demand).is_err());
        demands.iter_mut().for_each(|demand| demand.insert(0, input));
        demands.extend(regardless);
        demands.sort_unstable();
        self.known.insert(node, demands.clone());
        Ok(demands)
    }
}
