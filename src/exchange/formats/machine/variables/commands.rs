//! A coordinator with variables as guarded commands (Dijkstra, 1975), ready to print in any language.
//!
//! Each action gets one test, which includes that every variable has a move, and assignments to the
//! variables that change. All of them read the state before the action. The turn is assigned the goal from
//! which the search for a pending one starts.

use indexmap::IndexMap;

use super::indices::Fields;
use super::names::{Kind, Names};
use super::simplify::{FALSE, Known, conjuncts};
use crate::exchange::formats::machine::events::Namer;
use crate::model::guarded::{Condition, Guarded, Update};
use crate::model::{Action, State};

/// Two variables with more pairs of values than this are not tried for a comparison.
const MOST_PAIRS: usize = 5_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Truth(bool),
    Number(i64),
    Word(usize),
    /// The turn while no goal is pending.
    None,
    /// A variable, plus a number.
    Variable(usize, i64),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Flag(usize, bool),
    Compare(usize, &'static str, Term),
    All(Vec<Test>),
    Any(Vec<Test>),
    /// By its number.
    Defined(usize),
}

pub struct Case {
    pub test: Test,
    pub value: Term,
}

pub struct Assignment {
    pub variable: usize,
    /// The first whose test holds gives the value.
    pub cases: Vec<Case>,
    pub otherwise: Term,
}

pub struct Command {
    pub action: Action,

    pub guard: Test,
    pub assignments: Vec<Assignment>,
}

pub struct Commands<'a> {
    pub guarded: &'a Guarded,
    pub names: Names,
    /// In the order of the actions, without those whose guard is plainly false.
    pub list: Vec<Command>,
    /// For each goal.
    pub pending: Vec<Test>,
    pub definitions: Vec<Test>,
}

impl<'a> Commands<'a> {
    pub fn of(guarded: &'a Guarded, fields: &Fields, namer: &mut Namer) -> Self {
        let names = Names::of(guarded, fields, namer);
        let mut this = Commands { guarded, names, list: Vec::new(), pending: Vec::new(), definitions: Vec::new() };
        let known = Known::nothing(guarded);
        let test = |condition| this.test(&known.simplify(condition), &known);
        (this.pending, this.definitions) = (
            guarded.goals.iter().map(|goal| test(&goal.pending)).collect(),
            guarded.definitions.iter().map(|definition| test(&definition.condition)).collect(),
        );
        this.list = (guarded.guards.iter().zip(guarded.followers()))
            .filter_map(|((action, guard), followers)| this.command(*action, guard, &followers))
            .collect();
        this
    }

    /// The position of the turn among the names.
    pub fn turn(&self) -> Option<usize> {
        (!self.guarded.goals.is_empty()).then_some(self.guarded.variables.len())
    }

    pub fn value(&self, variable: usize, value: State) -> Term {
        match &self.names.variables[variable].kind {
            _ if Some(variable) == self.turn() && value as usize == self.guarded.goals.len() => Term::None,
            Kind::Flag(truth) => Term::Truth(value == *truth),
            Kind::Number(numbers) => Term::Number(numbers[value as usize]),
            Kind::Word(words) => Term::Word(words[value as usize]),
        }
    }

    fn numbers(&self, variable: usize) -> Option<&[i64]> {
        match &self.names.variables.get(variable)?.kind {
            // The numbers of goals that have names mean nothing.
            _ if Some(variable) == self.turn() && !self.names.symbols.goals.is_empty() => None,
            Kind::Number(numbers) => Some(numbers),
            _ => None,
        }
    }

    fn command(&self, action: Action, guard: &Condition, followers: &[usize]) -> Option<Command> {
        let Guarded { variables, goals, .. } = self.guarded;
        let after = |variable: usize, value| variables[variable].machine.after(value, action);
        let anywhere = Known::nothing(self.guarded);
        let can_move = |&variable: &usize| {
            let values = anywhere.values(variable).into_iter();
            Condition::Is(variable, values.filter(|&value| after(variable, value).is_some()).collect())
        };
        let updates = self.guarded.updates_on(action);
        let has_case = |update: &Update| Condition::Any(update.cases.iter().map(|case| case.0.clone()).collect());
        let parts = followers.iter().map(can_move).chain([anywhere.with_idle_turn(guard)]);
        let guard = anywhere.simplify(&Condition::All(parts.chain(updates.iter().map(has_case)).collect()));
        if guard == FALSE {
            return None;
        }
        let (guard, before) = self.knowing_the_turn(guard);
        let mut later = before.clone();
        let mut assignments = Vec::new();
        for &variable in followers {
            let moves = before.values(variable).into_iter().filter_map(|from| Some((from, after(variable, from)?)));
            let moves: Vec<(State, State)> = moves.collect();
            later.set(variable, moves.iter().map(|&(_, to)| to).collect());
            assignments.extend(self.assignment(variable, &moves, &before));
        }
        for update in updates {
            later.set(update.variable, update.cases.iter().map(|case| case.1).collect());
            assignments.extend(self.update(update, &before));
        }
        // A goal that stops pending loses the turn anyway.
        let met = goals.iter().enumerate().filter_map(|(position, goal)| {
            let (_, condition) = goal.met_by.iter().find(|entry| entry.0 == action)?;
            (later.simplify(&goal.pending) != FALSE)
                .then(|| Condition::All(vec![Condition::Turn(vec![position]), condition.clone()]))
        });
        let variable = variables.len();
        let (stay, next) = (Term::Variable(variable, 0), Term::Variable(variable, 1));
        match before.simplify(&Condition::Any(met.collect())) {
            met if met == FALSE => {}
            met if met == Condition::TRUE => {
                assignments.push(Assignment { variable, cases: Vec::new(), otherwise: next });
            }
            met => assignments.push(Assignment {
                variable,
                cases: vec![Case { test: self.test(&met, &before), value: next }],
                otherwise: stay,
            }),
        }
        Some(Command { action, guard: self.test(&guard, &anywhere), assignments })
    }

    /// Some case holds wherever the guard does, so the last needs no test. `None` if nothing changes.
    fn update(&self, Update { variable, cases, .. }: &Update, known: &Known) -> Option<Assignment> {
        let (mut rest, mut brief) = (&cases[..], Vec::new());
        while let Some((condition, value)) = rest.first() {
            let constant = || (1, condition.clone(), self.value(*variable, *value));
            let (count, condition, value) = self.copy(*variable, rest, known).unwrap_or_else(constant);
            let condition = known.simplify(&condition);
            rest = if condition == Condition::TRUE { &[] } else { &rest[count..] };
            brief.extend((condition != FALSE).then_some((condition, value)));
        }
        let otherwise = brief.pop()?.1;
        while brief.pop_if(|last| last.1 == otherwise).is_some() {}
        let case = |(condition, value)| Case { test: self.test(&condition, known), value };
        let changes = !brief.is_empty() || otherwise != Term::Variable(*variable, 0);
        changes.then(|| Assignment { variable: *variable, cases: brief.into_iter().map(case).collect(), otherwise })
    }

    /// If the first cases say only that, under one condition, the value is that of a variable plus a constant:
    /// how many they are, the condition, and that sum.
    fn copy(&self, variable: usize, cases: &[(Condition, State)], known: &Known) -> Option<(usize, Condition, Term)> {
        let (Condition::Is(source, first), when) = conjuncts(&cases[0].0).split_last()? else { return None };
        let step = |from: State, to: State| match (self.value(*source, from), self.value(variable, to)) {
            (Term::Number(from), Term::Number(to)) => Some(to - from),
            (from, to) => (from == to).then_some(0),
        };
        let (common, mut left) = (step(*first.first()?, cases[0].1)?, known.values(*source));
        for (count, (condition, target)) in (1..).zip(cases) {
            let values = match conjuncts(condition).split_last() {
                Some((Condition::Is(tested, values), same)) if tested == source && same == when => values.clone(),
                None => left.clone(),
                _ => return None,
            };
            values.iter().all(|&value| step(value, *target) == Some(common)).then_some(())?;
            left.retain(|value| values.binary_search(value).is_err());
            if left.is_empty() {
                return (count > 1).then(|| (count, Condition::All(when.to_vec()), Term::Variable(*source, common)));
            }
        }
        None
    }

    /// A goal that has the turn is pending, so a guard that names the goal need not say that too.
    /// Gives the shorter guard, and what is known where it holds.
    fn knowing_the_turn(&self, guard: Condition) -> (Condition, Known<'a>) {
        let (anywhere, turn) = (Known::nothing(self.guarded), self.guarded.variables.len());
        let before = anywhere.given(&guard);
        let &[number] = &before.values(turn)[..] else { return (guard, before) };
        let Some(goal) = self.guarded.goals.get(number as usize) else { return (guard, before) };
        // A number keeps its bounds, from which a reader of the script finds its values.
        let pending = anywhere.simplify(&goal.pending);
        let is_bound = |part: &&Condition| matches!(part, Condition::Is(own, _) if self.numbers(*own).is_some());
        let mut served =
            anywhere.given(&Condition::All(conjuncts(&pending).iter().filter(|p| !is_bound(p)).cloned().collect()));
        served.set(turn, vec![number]);
        let rest = served.simplify(&guard);
        (anywhere.simplify(&Condition::All(vec![Condition::Is(turn, vec![number]), rest])), before)
    }

    /// Each move is told as a constant or as a step, whichever more moves share. `None` if nothing changes.
    fn assignment(&self, variable: usize, moves: &[(State, State)], known: &Known) -> Option<Assignment> {
        let step = |&(from, to): &(State, State)| match self.numbers(variable) {
            Some(numbers) => Some(numbers[to as usize] - numbers[from as usize]),
            None => (from == to).then_some(0),
        };
        let (mut by_step, mut by_target) = (IndexMap::<_, usize>::new(), IndexMap::<_, usize>::new());
        for one in moves {
            *by_step.entry(step(one)).or_default() += 1;
            *by_target.entry(one.1).or_default() += 1;
        }
        let mut groups: IndexMap<Result<i64, State>, Vec<State>> = IndexMap::new();
        for one in moves {
            // That a few moves of many leap equally far is chance.
            let step = step(one).filter(|&step| step.abs() <= 1 || 2 * by_step[&Some(step)] >= moves.len());
            let step = step.filter(|&step| by_step[&Some(step)] + usize::from(step == 0) > by_target[&one.1]);
            groups.entry(step.ok_or(one.1)).or_default().push(one.0);
        }
        let term = |effect: Result<i64, State>| match effect {
            Ok(step) => Term::Variable(variable, step),
            Err(target) => self.value(variable, target),
        };
        groups.sort_by_key(|effect, values| (values.len(), *effect == Ok(0)));
        let otherwise = term(groups.pop()?.0);
        let case = |(effect, values): (_, Vec<State>)| Case {
            test: self.one_of(variable, &values, known),
            value: term(effect),
        };
        let cases: Vec<_> = groups.into_iter().map(case).collect();
        (!cases.is_empty() || otherwise != Term::Variable(variable, 0)).then_some(Assignment {
            variable,
            cases,
            otherwise,
        })
    }

    /// `condition` is simplified.
    fn test(&self, condition: &Condition, known: &Known) -> Test {
        if let Some(comparison) = self.comparison(condition, known) {
            return comparison;
        }
        match condition {
            Condition::Is(variable, values) => self.one_of(*variable, values, known),
            Condition::All(_) => {
                let inner = known.given(condition);
                let part = |part| self.test(part, if matches!(part, &Condition::Is(..)) { known } else { &inner });
                all(conjuncts(condition).iter().map(part))
            }
            Condition::Any(parts) => match factored(parts) {
                Some(shorter) => self.test(&known.simplify(&shorter), known),
                None => any(parts.iter().map(|part| self.test(part, known))),
            },
            Condition::Turn(_) => self.test(&known.simplify(condition), known),
            Condition::Defined(definition) => Test::Defined(definition.number),
        }
    }

    /// The shortest of: the values, the other values, and for a number its ranges.
    fn one_of(&self, variable: usize, values: &[State], known: &Known) -> Test {
        let mut possible = known.values(variable);
        let chosen = |value: &State| values.binary_search(value).is_ok();
        let compare = |relation, value: State| Test::Compare(variable, relation, self.value(variable, value));
        let (inside, outside): (Vec<State>, Vec<State>) = possible.iter().partition(|value| chosen(value));
        if let (Kind::Flag(truth), [value], [_]) = (&self.names.variables[variable].kind, &inside[..], &outside[..]) {
            return Test::Flag(variable, value == truth);
        }
        let listed = match inside.len() <= outside.len() {
            true => any(inside.iter().map(|&value| compare("==", value))),
            false => all(outside.iter().map(|&value| compare("!=", value))),
        };
        let Some(numbers) = self.numbers(variable) else { return listed };
        possible.sort_by_key(|&value| numbers[value as usize]);
        let is_none = |value: State| self.value(variable, value) == Term::None;
        let runs: Vec<&[State]> = possible.chunk_by(|a, b| chosen(a) == chosen(b) && !is_none(*b)).collect();
        let range = |(at, run): (usize, &&[State])| {
            let (low, high) = (run[0], run[run.len() - 1]);
            match (at.checked_sub(1).and_then(|before| runs[before].last()), runs.get(at + 1)) {
                _ if low == high => compare("==", low),
                (Some(&below), None) => compare(">", below),
                (None, Some(above)) if !is_none(above[0]) => compare("<", above[0]),
                (None, _) => compare("<=", high),
                _ if run.len() == 2 => Test::Any(vec![compare("==", low), compare("==", high)]),
                _ => Test::All(vec![compare(">=", low), compare("<=", high)]),
            }
        };
        let ranges = any(runs.iter().enumerate().filter(|(_, run)| chosen(&run[0])).map(range));
        // The order of a register's values means nothing, as it is only ever assigned to.
        let is_register = self.guarded.variables.get(variable).is_some_and(|own| own.machine.transition_count() == 0);
        let bias = usize::from(is_register || outside.iter().any(|&value| is_none(value)));
        if ranges.size() + bias <= listed.size() { ranges } else { listed }
    }

    /// A long condition on two numbers may say no more than that one is below the other.
    fn comparison(&self, condition: &Condition, known: &Known) -> Option<Test> {
        type Relation = (&'static str, fn(&i64, &i64) -> bool);
        const RELATIONS: [Relation; 6] =
            [("==", i64::eq), ("<", i64::lt), (">", i64::gt), ("!=", i64::ne), ("<=", i64::le), (">=", i64::ge)];
        let mut subjects = Vec::new();
        collect_subjects(condition, &mut subjects);
        let tests = subjects.len();
        subjects.sort_unstable();
        subjects.dedup();
        let (&[x, y], 3..) = (&subjects[..], tests) else { return None };
        let (left, right, xs, ys) = (self.numbers(x)?, self.numbers(y)?, known.values(x), known.values(y));
        (xs.len() * ys.len() <= MOST_PAIRS).then_some(())?;
        let pairs = xs.iter().flat_map(|&a| ys.iter().map(move |&b| (a, b)));
        let (idle, busy): (Vec<_>, Vec<_>) = (pairs
            .map(|(a, b)| (a, b, holds(condition, &|v| if v == x { a } else { b }))))
        .partition(|&(_, b, _)| self.value(y, b) == Term::None);
        [0, 1, -1].into_iter().flat_map(|offset| RELATIONS.map(|relation| (relation, offset))).find_map(
            |((symbol, relation), offset)| {
                let fits = |&(a, b, truth): &(State, State, bool)| {
                    relation(&left[a as usize], &(right[b as usize] + offset)) == truth
                };
                let test = Test::Compare(x, symbol, Term::Variable(y, offset));
                match busy.iter().all(fits) {
                    true if idle.iter().all(|row| !row.2) && !idle.iter().all(fits) => {
                        Some(Test::All(vec![Test::Compare(y, "!=", Term::None), test]))
                    }
                    // That none is a number past the goals is left out of sight where it would make a guard true.
                    true if !idle.is_empty() && idle.iter().all(|row| row.2) => {
                        Some(Test::Any(vec![Test::Compare(y, "==", Term::None), test]))
                    }
                    true if idle.iter().all(fits) => Some(test),
                    _ => None,
                }
            },
        )
    }
}

impl Test {
    pub const TRUE: Test = Test::All(Vec::new());

    fn size(&self) -> usize {
        match self {
            Test::All(parts) | Test::Any(parts) => parts.iter().map(Test::size).sum(),
            _ => 1,
        }
    }
}

fn all(parts: impl Iterator<Item = Test>) -> Test {
    let mut parts: Vec<Test> =
        parts.flat_map(|part| if let Test::All(inner) = part { inner } else { vec![part] }).collect();
    if parts.len() == 1 { parts.remove(0) } else { Test::All(parts) }
}

fn any(parts: impl Iterator<Item = Test>) -> Test {
    let mut parts: Vec<Test> =
        parts.flat_map(|part| if let Test::Any(inner) = part { inner } else { vec![part] }).collect();
    if parts.len() == 1 { parts.remove(0) } else { Test::Any(parts) }
}

/// A disjunction with what all its parts share in front, if they share anything.
fn factored(parts: &[Condition]) -> Option<Condition> {
    let is_shared = |own: &&Condition| parts.iter().all(|part| conjuncts(part).contains(own));
    let shared = Vec::from_iter(conjuncts(parts.get(1)?).iter().filter(is_shared).cloned());
    let rest = |part| Condition::All(conjuncts(part).iter().filter(|own| !shared.contains(own)).cloned().collect());
    (!shared.is_empty())
        .then(|| Condition::All([&shared[..], &[Condition::Any(parts.iter().map(rest).collect())]].concat()))
}

/// The variable of each test in a simplified condition.
fn collect_subjects(condition: &Condition, subjects: &mut Vec<usize>) {
    match condition {
        Condition::Is(variable, _) => subjects.push(*variable),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| collect_subjects(part, subjects)),
        // No variable has this position, so what is shared is never taken for a comparison.
        Condition::Turn(_) | Condition::Defined(_) => subjects.push(usize::MAX),
    }
}

fn holds(simplified: &Condition, value: &impl Fn(usize) -> State) -> bool {
    match simplified {
        Condition::Is(variable, values) => values.binary_search(&value(*variable)).is_ok(),
        Condition::All(parts) => parts.iter().all(|part| holds(part, value)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, value)),
        Condition::Turn(_) | Condition::Defined(_) => false,
    }
}
