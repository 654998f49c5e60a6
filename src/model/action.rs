//! Actions, sets of them, and the alphabet that names them.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// An index into an [`Alphabet`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Action(pub u32);

impl Action {
    /// The anonymous tau: private, and no position of the trace.
    pub const TAU: Action = Action(0);
    /// Termination: private, and the last position of the trace.
    pub const TICK: Action = Action(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ActionKind {
    /// Happens only when the coordinator offers it.
    Public,
    /// A private action in every respect, except that the coordinator sees it and moves on it.
    Observed,
    /// A visible CSP event that the user declared private.
    Private,
    /// An event under CSP hiding. It keeps its name for the specification.
    Hidden,
    Tau,
    Tick,
}

/// The actions that an environment can mention. An event that is hidden in one
/// place and visible in another gives two actions with one name.
#[derive(Clone, Debug)]
pub struct Alphabet {
    // Shared, because every view of a network holds the alphabet.
    names: Arc<Names>,
    kinds: Arc<Vec<ActionKind>>,
    urgent: Arc<FxHashSet<Action>>,
    declarations: Arc<FxHashSet<Action>>,
    costs: Arc<FxHashMap<Action, u64>>,
}

#[derive(Clone, Debug, Default)]
struct Names {
    all: Vec<String>,
    visible: FxHashMap<String, Action>,
    hidden: FxHashMap<String, Action>,
}

impl Default for Alphabet {
    fn default() -> Self {
        Alphabet {
            names: Arc::new(Names { all: vec!["τ".to_owned(), "✓".to_owned()], ..Names::default() }),
            kinds: Arc::new(vec![ActionKind::Tau, ActionKind::Tick]),
            urgent: Arc::default(),
            declarations: Arc::default(),
            costs: Arc::default(),
        }
    }
}

impl Alphabet {
    /// The action of a visible event, added as public if it is new.
    pub fn add_visible(&mut self, name: &str) -> Action {
        self.add(name, ActionKind::Public)
    }

    pub fn add_hidden(&mut self, name: &str) -> Action {
        self.add(name, ActionKind::Hidden)
    }

    fn add(&mut self, name: &str, kind: ActionKind) -> Action {
        let Names { all, visible, hidden } = Arc::make_mut(&mut self.names);
        let index = if kind == ActionKind::Hidden { hidden } else { visible };
        if let Some(&known) = index.get(name) {
            return known;
        }
        let action = Action(all.len() as u32);
        all.push(name.to_owned());
        index.insert(name.to_owned(), action);
        Arc::make_mut(&mut self.kinds).push(kind);
        action
    }

    /// A hidden event that becomes observed can be found as a visible one, unless there is one already.
    pub fn set_kind(&mut self, action: Action, kind: ActionKind) {
        if (self.kind(action), kind) == (ActionKind::Hidden, ActionKind::Observed) {
            let Names { all, visible, .. } = Arc::make_mut(&mut self.names);
            visible.entry(all[action.index()].clone()).or_insert(action);
        }
        Arc::make_mut(&mut self.kinds)[action.index()] = kind;
    }

    pub fn set_urgent(&mut self, action: Action) {
        Arc::make_mut(&mut self.urgent).insert(action);
    }

    /// An urgent action is public. Where one is offered and enabled, the next action is an offered urgent one.
    pub fn is_urgent(&self, action: Action) -> bool {
        self.urgent.contains(&action)
    }

    pub fn clear_urgent(&mut self) {
        self.urgent = Arc::default();
    }

    pub fn has_urgent(&self) -> bool {
        !self.urgent.is_empty()
    }

    pub fn without_urgency(&self) -> Alphabet {
        Alphabet { urgent: Arc::default(), ..self.clone() }
    }

    /// Adds a public action by which a coordinator only says what it offers. The plain game has them for urgency.
    pub fn add_declaration(&mut self, name: &str) -> Action {
        let action = self.add_visible(name);
        Arc::make_mut(&mut self.declarations).insert(action);
        action
    }

    pub fn is_declaration(&self, action: Action) -> bool {
        self.declarations.contains(&action)
    }

    /// Whether a run that takes it infinitely often is fair for that.
    pub fn synchronises(&self, action: Action) -> bool {
        self.is_public(action) && !self.is_declaration(action)
    }

    pub fn set_cost(&mut self, action: Action, cost: u64) {
        Arc::make_mut(&mut self.costs).insert(action, cost);
    }

    /// A public action costs 1 and any other 0, unless the problem says otherwise.
    pub fn cost(&self, action: Action) -> u64 {
        self.costs.get(&action).copied().unwrap_or(self.is_public(action).into())
    }

    pub fn find_visible(&self, name: &str) -> Option<Action> {
        self.names.visible.get(name).copied()
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    /// Every action, tau and tick included.
    pub fn actions(&self) -> impl Iterator<Item = Action> + use<> {
        (0..self.len() as u32).map(Action)
    }

    pub fn public(&self) -> impl Iterator<Item = Action> + '_ {
        self.actions().filter(|&action| self.is_public(action))
    }

    pub fn observed(&self) -> impl Iterator<Item = Action> + '_ {
        self.actions().filter(|&action| self.is_observed(action))
    }

    /// The actions that the coordinator sees: the public and the observed ones.
    pub fn seen(&self) -> impl Iterator<Item = Action> + '_ {
        self.actions().filter(|&action| self.is_seen(action))
    }

    /// The actions that are positions of a trace: all but the anonymous tau.
    pub fn letters(&self) -> ActionSet {
        let mut letters = self.set([]);
        letters.0.insert_range(1..);
        letters
    }

    pub fn set(&self, actions: impl IntoIterator<Item = Action>) -> ActionSet {
        let mut set = ActionSet(FixedBitSet::with_capacity(self.len()));
        actions.into_iter().for_each(|action| set.insert(action));
        set
    }

    pub fn kind(&self, action: Action) -> ActionKind {
        self.kinds[action.index()]
    }

    pub fn is_public(&self, action: Action) -> bool {
        self.kind(action) == ActionKind::Public
    }

    pub fn is_observed(&self, action: Action) -> bool {
        self.kind(action) == ActionKind::Observed
    }

    pub fn is_seen(&self, action: Action) -> bool {
        matches!(self.kind(action), ActionKind::Public | ActionKind::Observed)
    }

    /// The name that a specification uses.
    pub fn name(&self, action: Action) -> &str {
        &self.names.all[action.index()]
    }

    /// The name, with `τ:` before it if the event is hidden.
    pub fn label(&self, action: Action) -> String {
        match self.kind(action) {
            ActionKind::Hidden => format!("τ:{}", self.name(action)),
            _ => self.name(action).to_owned(),
        }
    }
}

/// A set of the actions of one alphabet. [`Alphabet::set`] makes one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ActionSet(FixedBitSet);

impl ActionSet {
    pub fn contains(&self, action: Action) -> bool {
        self.0.contains(action.index())
    }

    pub fn insert(&mut self, action: Action) {
        self.0.insert(action.index());
    }

    pub fn remove(&mut self, action: Action) {
        self.0.remove(action.index());
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    pub fn len(&self) -> usize {
        self.0.count_ones(..)
    }

    pub fn iter(&self) -> impl Iterator<Item = Action> + '_ {
        self.0.ones().map(|index| Action(index as u32))
    }

    pub fn is_subset(&self, other: &ActionSet) -> bool {
        self.0.is_subset(&other.0)
    }

    pub fn intersects(&self, other: &ActionSet) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn extend_with(&mut self, other: &ActionSet) {
        self.0.union_with(&other.0);
    }

    pub fn intersection(&self, other: &ActionSet) -> ActionSet {
        let mut set = self.clone();
        set.0.intersect_with(&other.0);
        set
    }

    pub fn difference(&self, other: &ActionSet) -> ActionSet {
        let mut set = self.clone();
        set.0.difference_with(&other.0);
        set
    }
}
