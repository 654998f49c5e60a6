//! The edges of each automaton, sorted by event and evaluated.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ast::{Declaration, Edge, Expression, Name, Role, Shape, Usage};
use super::evaluate::Evaluator;
use super::lexer::Span;
use super::scopes::{Entity, ScopeId, Scopes};
use crate::base::error::Result;
use crate::model::{Predicate, State};

/// The next state of a component in each case. It may be outside the component's range.
pub type Write = (usize, Vec<(Predicate, State)>);

/// One way to take part in an event: an edge, a monitor's staying, or a sender's edge with a receiver's.
#[derive(Clone)]
pub struct Move {
    /// The source, if it is the move of one automaton.
    pub source: Option<(usize, Predicate)>,
    /// The source and the guards.
    pub when: Predicate,
    pub writes: Vec<Write>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct Placed<'a> {
    automaton: ScopeId,
    location: usize,
    edge: &'a Edge,
    span: Span,
}

/// An automaton that has an event in its alphabet.
pub struct Participant<'a> {
    pub automaton: ScopeId,
    pub role: Option<Role>,
    pub monitors: bool,
    pub edges: Vec<Placed<'a>>,
}

/// All the uses of one event.
#[derive(Default)]
pub struct Uses<'a> {
    pub participants: Vec<Participant<'a>>,
    sends: Vec<(Placed<'a>, Option<&'a Expression>)>,
    receives: Vec<Placed<'a>>,
}

/// By event.
pub fn uses<'a>(scopes: &Scopes<'a>) -> Result<Vec<Uses<'a>>> {
    let mut all = Vec::from_iter(scopes.events.iter().map(|_| Uses::default()));
    for automaton in scopes.in_order() {
        let Some((_, body)) = scopes.all[automaton].automaton else { continue };
        let is_plant = body.role == Some(Role::Plant);
        let (mut edges, mut used) = (FxHashMap::<usize, Vec<Placed>>::default(), Vec::new());
        for (location, (_, elements)) in scopes.all[automaton].locations.iter().enumerate() {
            for element in *elements {
                let Declaration::Edge(edge) = element else { continue };
                for (name, usage) in &edge.events {
                    let (event, placed) =
                        (scopes.event(automaton, name)?, Placed { automaton, location, edge, span: name.span });
                    check_usage(scopes, event, name, usage, is_plant)?;
                    match usage {
                        Usage::Send(value) => all[event].sends.push((placed, value.as_ref())),
                        Usage::Receive => all[event].receives.push(placed),
                        Usage::Synchronise => {
                            edges.entry(event).or_default().push(placed);
                            used.push((event, name));
                        }
                    }
                }
            }
        }
        let (alphabet, monitored) = alphabet(scopes, automaton, &used)?;
        for event in alphabet {
            let edges = edges.remove(&event).unwrap_or_default();
            all[event].participants.push(Participant {
                automaton,
                role: body.role,
                monitors: monitored.contains(&event),
                edges,
            });
        }
    }
    Ok(all)
}

fn check_usage(scopes: &Scopes, event: usize, name: &Name, usage: &Usage, is_plant: bool) -> Result<()> {
    let is_void = scopes.events[event].data.map(|data| matches!(data.shape, Shape::Void));
    let fault = match (usage, is_void) {
        (Usage::Synchronise, _) => return Ok(()),
        (_, None) => "has no type, so it cannot be sent or received",
        _ if !is_plant => "is a channel: requirements that send or receive are not supported in synthesis",
        (Usage::Send(Some(_)), Some(true)) => "is `void`, so it carries no value",
        (Usage::Send(None), Some(false)) => "needs a value to send",
        _ => return Ok(()),
    };
    Err(scopes.texts.error(name.span, format!("`{}` {fault}", name.text)))
}

type Events = IndexSet<usize, FxBuildHasher>;

/// The alphabet and the monitored events, given the events on the edges.
fn alphabet(scopes: &Scopes, automaton: ScopeId, used: &[(usize, &Name)]) -> Result<(Events, Events)> {
    let events = |names: &[Name]| Result::<Events>::from_iter(names.iter().map(|name| scopes.event(automaton, name)));
    let (mut alphabet, mut monitor) = (Events::from_iter(used.iter().map(|entry| entry.0)), None);
    for declaration in &scopes.all[automaton].declarations {
        match declaration {
            Declaration::Alphabet(names) => alphabet = events(names)?,
            Declaration::Monitor(names) => monitor = Some(names),
            _ => {}
        }
    }
    if let Some((_, name)) = used.iter().find(|entry| !alphabet.contains(&entry.0)) {
        let message = format!("`{}` is not in the alphabet of `{}`", name.text, scopes.all[automaton].name);
        return Err(scopes.texts.error(name.span, message));
    }
    let monitored = match monitor {
        None => Events::default(),
        Some(names) if names.is_empty() => alphabet.clone(),
        Some(names) => events(names)?,
    };
    Ok((alphabet, monitored))
}

impl Evaluator<'_> {
    pub fn edge(&mut self, placed: Placed) -> Result<Move> {
        let Placed { automaton, location, edge, span } = placed;
        let (source, guard) = (self.at(automaton, location), self.conjunction(automaton, &edge.guards)?);
        let mut writes = Vec::from_iter(self.goto(automaton, location, edge.target.as_ref())?);
        for (variable, value) in &edge.updates {
            let write = self.assignment(automaton, variable, value)?;
            if writes.iter().any(|other| other.0 == write.0) {
                return Err(self.error(variable.span, format!("`{}` is assigned twice", variable.text)));
            }
            writes.push(write);
        }
        Ok(Move { when: self.domains.both(&source, &guard), source: Some((location, source)), writes, span })
    }

    fn goto(&self, automaton: ScopeId, source: usize, target: Option<&Name>) -> Result<Option<Write>> {
        let Some(target) = target else { return Ok(None) };
        match self.scopes.find(automaton, target)? {
            Entity::Location(owner, position) if owner == automaton => Ok((position != source).then(|| {
                let slot = self.layout.of_automaton[&automaton];
                (slot, vec![(Predicate::default(), self.layout.slots[slot].state(position))])
            })),
            _ => Err(self.error(target.span, format!("`{}` is no location of this automaton", target.text))),
        }
    }

    fn assignment(&mut self, automaton: ScopeId, name: &Name, value: &Expression) -> Result<Write> {
        let is_own = |variable: usize| {
            self.scopes.variables[variable].scope == automaton && !self.scopes.variables[variable].input
        };
        let component = match self.scopes.find(automaton, name)? {
            Entity::Variable(variable) if is_own(variable) => self.layout.of_variable[&variable],
            _ => {
                return Err(self.error(name.span, format!("`{}` is no discrete variable of this automaton", name.text)));
            }
        };
        let (cases, slot) = (self.assigned(automaton, value)?, &self.layout.slots[component]);
        let cases = cases.iter().map(|(result, when)| match slot.state_of(result) {
            Some(state) => Ok((when.clone(), state)),
            None => Err(self.error(value.span, format!("the value {result} is not of the type of `{}`", name.text))),
        });
        Ok((component, Result::from_iter(cases)?))
    }

    /// A monitor stays where none of its `edges` is enabled.
    pub fn stays(&self, automaton: ScopeId, edges: &[Move]) -> Vec<Move> {
        let mut guards = vec![Vec::new(); self.scopes.all[automaton].locations.len()];
        for edge in edges {
            guards[edge.source.as_ref().expect("it is an edge").0].push(edge.when.clone());
        }
        let stay = |(location, guards): (usize, Vec<Predicate>)| {
            let source = self.at(automaton, location);
            let when = self.domains.both(&source, &self.domains.not(&self.domains.any(guards)));
            Move { source: Some((location, source)), when, writes: Vec::new(), span: Span::default() }
        };
        guards.into_iter().enumerate().map(stay).collect()
    }

    /// Each edge that sends, together with each edge of another automaton that receives.
    pub fn communications(&mut self, uses: &Uses) -> Result<Vec<Move>> {
        let mut all = Vec::new();
        for &(send, value) in &uses.sends {
            let (sender, sent) = (self.edge(send)?, value.map(|value| self.term(send.automaton, value)).transpose()?);
            for &receive in uses.receives.iter().filter(|receive| receive.automaton != send.automaton) {
                self.received = sent.clone();
                let receiver = self.edge(receive)?;
                self.received = None;
                let (when, span) = (self.domains.both(&sender.when, &receiver.when), receiver.span);
                all.push(Move { source: None, when, writes: [sender.writes.clone(), receiver.writes].concat(), span });
            }
        }
        Ok(all)
    }
}
