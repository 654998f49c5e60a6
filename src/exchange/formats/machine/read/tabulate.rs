//! From guarded commands back to a machine for each variable.
//!
//! The values of the variables grow from the initial ones to a fixpoint: a command moves a variable from each
//! value for which its guard may hold, judged comparison by comparison over the values so far. That can
//! only add values that are never reached, since the guards are kept exactly. An assignment that reads other
//! variables becomes an update.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::model::guarded::{Condition, Goal, Guarded, Update, Variable};
use crate::model::{Action, Budget, State};

/// A variable with more is likely a counter that only the other variables bound.
const MOST_VALUES: usize = 20_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value {
    Number(i64),
    Other(String),
}

#[derive(Clone)]
pub enum Operand {
    /// With the way in which it was written.
    Constant(Value, String),
    /// Plus a number. The turn is the variable after the last.
    Variable(usize, i64),
}

pub enum Test {
    Compare(Operand, &'static str, Operand),
    All(Vec<Test>),
    Any(Vec<Test>),
    /// By its position in [`Program::definitions`].
    Defined(usize),
}

pub struct Assignment {
    pub variable: usize,
    pub cases: Vec<(Test, Operand)>,
    pub otherwise: Operand,
}

pub struct Choice {
    pub event: String,
    pub guard: Test,
    pub assignments: Vec<Assignment>,
}

#[derive(Default)]
pub struct Program {
    /// By name, the initial value with its text.
    pub variables: IndexMap<String, (Value, String)>,
    /// By the call. Each uses only earlier ones.
    pub definitions: IndexMap<String, Test>,
    /// The value of a flag in a map while it holds.
    pub yes: Option<Value>,
    pub choices: Vec<Choice>,
    /// For each goal.
    pub pending: Vec<Test>,
}

impl Test {
    /// Decided at once if it can be. `None` for constants that cannot be compared.
    pub fn compare(left: Operand, relation: &'static str, right: Operand) -> Option<Test> {
        match (left, right) {
            (Operand::Constant(a, _), Operand::Constant(b, _)) => {
                Some(Test::junction(Vec::new(), compare(a, relation, b)?))
            }
            (left, right) => Some(Test::Compare(left, relation, right)),
        }
    }

    /// Without the parts that are decided.
    pub fn junction(mut parts: Vec<Test>, is_all: bool) -> Test {
        let truth = |test: &Test| match test {
            Test::All(parts) | Test::Any(parts) if parts.is_empty() => Some(matches!(test, Test::All(_))),
            _ => None,
        };
        parts.retain(|part| truth(part) != Some(is_all));
        match parts.iter().position(|part| truth(part).is_some() || parts.len() == 1) {
            Some(decisive) => parts.swap_remove(decisive),
            None if is_all => Test::All(parts),
            None => Test::Any(parts),
        }
    }

    /// Whether it reads more than `own`. A definition may.
    fn reads_other(&self, own: usize) -> bool {
        match self {
            Test::Compare(left, _, right) => left.reads_other(own) || right.reads_other(own),
            Test::All(parts) | Test::Any(parts) => parts.iter().any(|part| part.reads_other(own)),
            Test::Defined(_) => true,
        }
    }

    fn has_definition(&self) -> bool {
        match self {
            Test::All(parts) | Test::Any(parts) => parts.iter().any(Test::has_definition),
            test => matches!(test, Test::Defined(_)),
        }
    }
}

impl Assignment {
    /// Each value with its test. The last has none.
    fn alternatives(&self) -> impl Iterator<Item = (Option<&Test>, &Operand)> {
        self.cases.iter().map(|(test, then)| (Some(test), then)).chain([(None, &self.otherwise)])
    }

    fn is_update(&self) -> bool {
        let own = self.variable;
        self.alternatives().any(|(test, then)| then.reads_other(own) || test.is_some_and(|test| test.reads_other(own)))
    }
}

impl Operand {
    fn reads_other(&self, own: usize) -> bool {
        self.variable().is_some_and(|variable| variable != own)
    }

    fn variable(&self) -> Option<usize> {
        if let Operand::Variable(variable, _) = self { Some(*variable) } else { None }
    }

    /// Its value if its variable has the value `of`. `None` for a sum that is no number.
    fn value(&self, of: &Value) -> Option<Value> {
        match (self, of) {
            (Operand::Constant(value, _), _) | (Operand::Variable(_, 0), value) => Some(value.clone()),
            (Operand::Variable(_, step), Value::Number(number)) => Some(Value::Number(number + step)),
            _ => None,
        }
    }
}

fn compare(left: Value, relation: &str, right: Value) -> Option<bool> {
    match (left, right) {
        (Value::Number(a), Value::Number(b)) => Some(match a.cmp(&b) {
            std::cmp::Ordering::Less => relation.contains(['<', '!']),
            std::cmp::Ordering::Equal => ["==", "<=", ">="].contains(&relation),
            std::cmp::Ordering::Greater => relation.contains(['>', '!']),
        }),
        (Value::Other(a), Value::Other(b)) if ["==", "!="].contains(&relation) => Some((a == b) == (relation == "==")),
        _ => None,
    }
}

/// One variable, and the position of the one value that it is taken to have.
type Fixed = (usize, usize);

struct Table<'a> {
    /// For each variable and the turn, the values so far with their texts.
    values: Vec<IndexMap<Value, String>>,
    /// That no goal is pending.
    idle: Condition,
    definitions: Vec<Condition>,
    budget: &'a Budget,
}

impl Table<'_> {
    /// The positions that the operand's variable may have. A constant has one, which means nothing.
    fn range(&self, operand: &Operand, fixed: Option<Fixed>) -> std::ops::Range<usize> {
        match (operand.variable(), fixed) {
            (Some(variable), Some((which, at))) if variable == which => at..at + 1,
            (Some(variable), _) => 0..self.values[variable].len(),
            (None, _) => 0..1,
        }
    }

    fn value(&self, operand: &Operand, at: usize) -> Option<Value> {
        operand.value(operand.variable().map_or(Some(&Value::Number(0)), |v| Some(self.values[v].get_index(at)?.0))?)
    }

    /// Whether the test may hold. That is exact if it speaks only of the fixed variable.
    fn may_hold(&self, test: &Test, fixed: Fixed) -> Option<bool> {
        match test {
            Test::Compare(left, relation, right) => {
                let (lefts, rights) = (self.range(left, Some(fixed)), self.range(right, Some(fixed)));
                self.budget.spend(lefts.len() * rights.len()).ok()?;
                for (a, b) in lefts.flat_map(|a| rights.clone().map(move |b| (a, b))) {
                    if compare(self.value(left, a)?, relation, self.value(right, b)?)? {
                        return Some(true);
                    }
                }
                Some(false)
            }
            Test::Defined(_) => Some(true),
            Test::All(parts) => parts.iter().try_fold(true, |all, part| Some(all && self.may_hold(part, fixed)?)),
            Test::Any(parts) => parts.iter().try_fold(false, |any, part| Some(any || self.may_hold(part, fixed)?)),
        }
    }

    /// The position of the value that is assigned, which may be new.
    fn assigned(&mut self, assignment: &Assignment, from: usize) -> Option<State> {
        let variable = assignment.variable;
        let mut operand = &assignment.otherwise;
        for (test, then) in &assignment.cases {
            if self.may_hold(test, (variable, from))? {
                operand = then;
                break;
            }
        }
        self.add(variable, operand, from)
    }

    /// The position of the operand's value among those of `variable`, if its own variable has the value at `from`.
    fn add(&mut self, variable: usize, operand: &Operand, from: usize) -> Option<State> {
        (self.values[variable].len() < MOST_VALUES).then_some(())?;
        let entry = self.value(operand, from).map(|value| self.values[variable].entry(value))?;
        let position = entry.index();
        entry.or_insert_with_key(|value| match (operand, value) {
            (Operand::Variable(..), Value::Number(number)) => number.to_string(),
            (Operand::Constant(_, text), _) | (_, Value::Other(text)) => text.clone(),
        });
        Some(position as State)
    }

    /// Adds the values that an update may give.
    fn grow(&mut self, update: &Assignment, guard: &Test) -> Option<()> {
        for (test, operand) in update.alternatives() {
            for from in self.range(operand, None) {
                self.budget.spend(1).ok()?;
                let may_hold =
                    |test| operand.variable().map_or(Some(true), |source| self.may_hold(test, (source, from)));
                if may_hold(guard)? && test.map_or(Some(true), may_hold)? {
                    self.add(update.variable, operand, from)?;
                }
            }
        }
        Some(())
    }

    /// A value that [`Table::grow`] did not add is never assigned, and needs no case.
    fn cases(&self, update: &Assignment) -> Option<Vec<(Condition, State)>> {
        let mut cases = Vec::new();
        for (test, operand) in update.alternatives() {
            let condition = test.map_or(Some(Condition::TRUE), |test| self.condition(test, true))?;
            for from in self.range(operand, None) {
                let known =
                    self.value(operand, from).and_then(|value| self.values[update.variable].get_index_of(&value));
                let both = || Condition::All(vec![condition.clone(), self.is(operand, vec![from])]);
                cases.extend(known.map(|value| (both(), value as State)));
            }
        }
        Some(cases)
    }

    fn is(&self, operand: &Operand, positions: Vec<usize>) -> Condition {
        match operand.variable() {
            _ if positions.is_empty() => Condition::Any(Vec::new()),
            None => Condition::TRUE,
            Some(turn) if turn + 1 == self.values.len() => match positions.split_last() {
                Some((&none, goals)) if none + 1 == self.values[turn].len() => {
                    Condition::Any(vec![Condition::Turn(goals.to_vec()), self.idle.clone()])
                }
                _ => Condition::Turn(positions),
            },
            Some(variable) => Condition::Is(variable, positions.into_iter().map(|at| at as State).collect()),
        }
    }

    /// That the test has the value `truth`.
    fn condition(&self, test: &Test, truth: bool) -> Option<Condition> {
        let (mut parts, is_all) = match test {
            Test::Defined(number) => return self.definitions.get(*number).filter(|_| truth).cloned(),
            Test::All(parts) | Test::Any(parts) => {
                let parts = parts.iter().map(|part| self.condition(part, truth)).collect::<Option<Vec<_>>>()?;
                (parts, matches!(test, Test::All(_)) == truth)
            }
            Test::Compare(left, relation, right) => {
                let mut rows = Vec::new();
                for b in self.range(right, None) {
                    self.budget.spend(self.range(left, None).len()).ok()?;
                    let mut fitting = Vec::new();
                    for a in self.range(left, None) {
                        fitting.extend(
                            (compare(self.value(left, a)?, relation, self.value(right, b)?)? == truth).then_some(a),
                        );
                    }
                    rows.extend((!fitting.is_empty()).then(|| match right.variable() {
                        Some(_) => Condition::All(vec![self.is(right, vec![b]), self.is(left, fitting)]),
                        None => self.is(left, fitting),
                    }));
                }
                (rows, false)
            }
        };
        Some(match (parts.len(), is_all) {
            (1, _) => parts.remove(0),
            (_, true) => Condition::All(parts),
            (_, false) => Condition::Any(parts),
        })
    }
}

impl Program {
    /// `actions` has the action of each choice, unless it never happens. `None` if the commands are not those of a [`Guarded`].
    pub fn guarded(&self, actions: &[Option<Action>], budget: &Budget) -> Option<Guarded> {
        let (turn, goals) = (self.variables.len(), self.pending.len());
        let mut values = Vec::from_iter(self.variables.values().map(|initial| IndexMap::from([initial.clone()])));
        values.push((0..=goals as i64).map(|goal| (Value::Number(goal), String::new())).collect());
        let mut table = Table { values, idle: Condition::TRUE, definitions: Vec::new(), budget };
        let mut choices = BTreeMap::new();
        for (action, choice) in actions.iter().zip(&self.choices) {
            let mut assigned = Vec::from_iter(choice.assignments.iter().map(|assignment| assignment.variable));
            assigned.sort_unstable();
            let repeats = assigned.windows(2).any(|pair| pair[0] == pair[1]);
            (!repeats && action.is_none_or(|action| choices.insert(action, choice).is_none())).then_some(())?;
        }
        let moves = moves(&choices, &mut table)?;
        let mut guarded = Guarded::default();
        for (name, test) in &self.definitions {
            table.definitions.push(guarded.define(name.clone(), table.condition(test, true)?));
        }
        (!self.pending.iter().any(Test::has_definition)).then_some(())?;
        table.idle =
            Condition::All(self.pending.iter().map(|test| table.condition(test, false)).collect::<Option<_>>()?);
        let (mut guards, mut met_by) = (Vec::new(), Vec::new());
        for (&action, choice) in &choices {
            guards.push((action, table.condition(&choice.guard, true)?));
            for update in choice.assignments.iter().filter(|a| a.variable != turn && a.is_update()) {
                guarded.updates.push(Update { action, variable: update.variable, cases: table.cases(update)? });
            }
            match choice.assignments.iter().find(|a| a.variable == turn).map(|a| (&a.cases[..], &a.otherwise)) {
                None => {}
                Some(([], &Operand::Variable(v, 0))) if v == turn => {}
                Some(([], &Operand::Variable(v, 1))) if v == turn => met_by.push((action, Condition::TRUE)),
                Some(([(test, Operand::Variable(v, 1))], Operand::Variable(w, 0))) if [*v, *w] == [turn; 2] => {
                    met_by.push((action, table.condition(test, true)?));
                }
                _ => return None,
            }
        }
        let goal = |(number, test)| {
            let met_by = met_by.iter().filter(|(_, when)| may_serve(when, number)).cloned().collect();
            Some(Goal { name: format!("goal {number}"), pending: table.condition(test, true)?, met_by })
        };
        let goals = self.pending.iter().enumerate().map(goal).collect::<Option<_>>()?;
        let variable = |(position, name): (usize, &String)| {
            let text =
                |text: &String| if text.parse::<i64>().is_ok() { format!("{name} = {text}") } else { text.clone() };
            let edges = |from| moves.range((position, from, Action::TAU)..(position, from + 1, Action::TAU));
            let machine =
                (0..table.values[position].len()).map(|from| edges(from).map(|(key, &to)| (key.2, to))).collect();
            Variable { name: name.clone(), values: table.values[position].values().map(text).collect(), machine }
        };
        guarded.updates.sort_by_key(|update| (update.action, update.variable));
        Some(Guarded { variables: self.variables.keys().enumerate().map(variable).collect(), goals, guards, ..guarded })
    }
}

/// The target of each variable, value and action. It adds the values to the table as it finds them.
fn moves(choices: &BTreeMap<Action, &Choice>, table: &mut Table) -> Option<BTreeMap<(usize, usize, Action), State>> {
    let turn = table.values.len() - 1;
    let changes = |a: &&Assignment| {
        a.variable != turn && !(a.cases.is_empty() && matches!(a.otherwise, Operand::Variable(v, 0) if v == a.variable))
    };
    let mut moves = BTreeMap::new();
    loop {
        let size = |table: &Table| table.values.iter().map(IndexMap::len).sum::<usize>();
        let known = (moves.len(), size(table));
        for (&action, choice) in choices {
            for assignment in choice.assignments.iter().filter(changes) {
                if assignment.is_update() {
                    table.grow(assignment, &choice.guard)?;
                    continue;
                }
                let (variable, mut from) = (assignment.variable, 0);
                while from < table.values[variable].len() {
                    table.budget.spend(1).ok()?;
                    if !moves.contains_key(&(variable, from, action))
                        && table.may_hold(&choice.guard, (variable, from))?
                    {
                        moves.insert((variable, from, action), table.assigned(assignment, from)?);
                    }
                    from += 1;
                }
            }
        }
        if (moves.len(), size(table)) == known {
            return Some(moves);
        }
    }
}

/// Whether the condition may hold while `goal` has the turn.
fn may_serve(condition: &Condition, goal: usize) -> bool {
    match condition {
        Condition::Is(..) | Condition::Defined(_) => true,
        Condition::Turn(goals) => goals.contains(&goal),
        Condition::All(parts) => parts.iter().all(|part| may_serve(part, goal)),
        Condition::Any(parts) => parts.iter().any(|part| may_serve(part, goal)),
    }
}
