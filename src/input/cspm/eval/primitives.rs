//! The built-in functions that give processes.

use std::collections::BTreeSet;

use super::Evaluator;
use crate::input::cspm::builtin::Builtin;
use crate::input::cspm::fault::{Fault, Outcome};
use crate::input::cspm::term::{EventId, Priority, Term, TermId, image};
use crate::input::cspm::value::Value;

impl Evaluator<'_> {
    pub(super) fn primitive(&mut self, builtin: Builtin, arguments: &[Value]) -> Outcome<TermId> {
        let first = &arguments[0];
        let term = match builtin {
            Builtin::Run => Term::Run(self.as_events(first)?),
            Builtin::Chaos => Term::Chaos(self.as_events(first)?),
            Builtin::Buffer => self.buffer(first, &arguments[1])?,
            Builtin::Wait => {
                let (tock, duration) = (self.tock()?, self.as_integer(first)?);
                let skip = self.idling(Term::Skip, Some(tock));
                return Ok(self.wait(tock, duration, skip));
            }
            Builtin::Chase => Term::Chase(self.as_process(first)?),
            Builtin::Loop => Term::Loop(self.as_process(first)?),
            Builtin::TimedPriority => {
                let tock = self.tock()?;
                let levels = [Value::set_of(Vec::new()), Value::set_of(vec![self.store.tables.events[tock].clone()])];
                Term::Prioritise(self.as_process(first)?, self.levels(&levels)?)
            }
            Builtin::Prioritise => {
                Term::Prioritise(self.as_process(first)?, self.items(&arguments[1]).and_then(|l| self.levels(&l))?)
            }
            Builtin::PrioritiseByOrder => Term::Prioritise(self.as_process(first)?, self.order(&arguments[1..])?),
            // Compression would drop hidden events, which specifications can name.
            _ => return self.as_process(first),
        };
        Ok(self.term(term))
    }

    fn event_pairs(&mut self, set: &Value) -> Outcome<Vec<(EventId, EventId)>> {
        self.pairs_in(set)?.iter().map(|pair| Ok((self.as_event(&pair[0])?, self.as_event(&pair[1])?))).collect()
    }

    fn buffer(&mut self, capacity: &Value, pairs: &Value) -> Outcome<Term> {
        let capacity = usize::try_from(self.as_integer(capacity)?).ok().filter(|&capacity| capacity > 0);
        let capacity = capacity.ok_or_else(|| Fault::input("the capacity of a `BUFFER` must be at least 1"))?;
        let pairs = self.event_pairs(pairs)?;
        let events: BTreeSet<_> = pairs.iter().flat_map(|&(input, output)| [input, output]).collect();
        if events.len() < 2 * pairs.len() {
            return Err(Fault::input("each event can be in only one pair of a `BUFFER`"));
        }
        Ok(Term::Buffer(capacity, self.store.tables.relation(pairs), [].into()))
    }

    fn levels(&mut self, sets: &[Value]) -> Outcome<Priority> {
        if sets.is_empty() {
            return Err(Fault::input("`prioritise` needs at least one set of events"));
        }
        sets.iter().map(|set| self.as_events(set)).collect::<Outcome<_>>().map(Priority::Levels)
    }

    /// The arguments are the events, the pairs of a higher and a lower one, and those that rank with tau.
    fn order(&mut self, arguments: &[Value]) -> Outcome<Priority> {
        let (ranked, maximal) = (self.as_set(&arguments[0])?, self.as_set(&arguments[2])?);
        let mut direct: Vec<_> = self.event_pairs(&arguments[1])?.into_iter().map(|(high, low)| (low, high)).collect();
        direct.sort_unstable();
        let (mut closed, mut pending) = (BTreeSet::new(), direct.clone());
        while let Some((low, high)) = pending.pop() {
            self.budget.spend(4)?;
            let [lower, higher] = [low, high].map(|event| self.store.tables.events[event].clone());
            let flaw = if low == high {
                "is above itself"
            } else if self.contains(&maximal, lower.atoms())? {
                "is given as maximal, but is below another event"
            } else if !self.contains(&ranked, lower.atoms())? || !self.contains(&ranked, higher.atoms())? {
                "is in a pair that is outside the set of ranked events"
            } else {
                if closed.insert((low, high)) {
                    pending.extend(image(&direct, high).iter().map(|&(_, above)| (low, above)));
                }
                continue;
            };
            return Err(Fault::input(format!("in the order of `prioritisepo`, `{}` {flaw}", self.brief(&lower))));
        }
        let yielding = self.difference(ranked, maximal)?;
        let tables = &mut self.store.tables;
        Ok(Priority::Order(tables.sets.add(yielding), tables.relation(closed.into_iter().collect())))
    }

    /// The event that marks the passing of time.
    pub(super) fn tock(&mut self) -> Outcome<EventId> {
        let program = self.program;
        let in_module = || program.channels().find(|&id| program.definition(id).name.ends_with("::tock"));
        self.store.tock = self.store.tock.or_else(|| program.global("tock").or_else(in_module));
        match self.store.tock {
            Some(id) if program.is_channel(id) => self.as_event(&Value::Constructor(id)),
            _ => Err(Fault::input("a timed process needs the declaration `channel tock`")),
        }
    }

    /// `term`, which also lets time pass if there is a clock.
    pub(super) fn idling(&mut self, term: Term, tock: Option<EventId>) -> TermId {
        let inner = self.term(term);
        tock.map_or(inner, |tock| self.term(Term::Idling(tock, inner)))
    }

    pub fn wait(&mut self, tock: EventId, duration: i64, then: TermId) -> TermId {
        if duration > 0 { self.term(Term::Wait(tock, duration, then)) } else { then }
    }
}
