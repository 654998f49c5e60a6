//! Levels for the components, the monitors, and a coordinator's variables, in that order of numbers.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::Result;
use crate::logic::monitors::{Monitor, Monitors, taking};
use crate::model::guarded::Condition;
use crate::model::{Action, Budget, Guarded, Network};
use crate::sets::{Product, Space, groups, sizes, terms};

pub fn product(network: &Network, monitors: &Monitors, coordinator: &Guarded, budget: &Budget) -> Result<Product> {
    let mut sizes = sizes(network, monitors);
    let first = sizes.len();
    sizes.extend(coordinator.variables.iter().map(|variable| variable.machine.len()));
    let moving = coordinator
        .variables
        .iter()
        .map(|variable| Vec::from_iter(variable.machine.transitions().filter(|own| own.0 != own.2).map(|own| own.1)));
    let (mut moving, mut read) = (Vec::from_iter(moving), FxHashMap::<usize, FxHashSet<usize>>::default());
    for update in &coordinator.updates {
        moving[update.variable].push(update.action);
        read.entry(update.variable).or_default().extend(variables_in(update.cases.iter().map(|case| &case.0)));
    }
    // A variable that is named after a component or a monitor follows that, and lies right below it.
    let names = network.components.iter().map(|own| &own.name).chain(monitors.all.iter().map(|own| &own.name));
    let mut named = FxHashMap::default();
    names.enumerate().for_each(|(own, name)| _ = named.entry(name).and_modify(|own| *own = None).or_insert(Some(own)));
    let hosts = Vec::from_iter(coordinator.variables.iter().map(|own| named.get(&own.name).copied().flatten()));
    // It gets no number for now. Levels without ties would make all the others look like hubs.
    let free = Vec::from_iter((0..hosts.len()).filter(|&variable| hosts[variable].is_none()));
    let place =
        |variable: usize| hosts[variable].unwrap_or_else(|| first + free.partition_point(|&own| own < variable));
    // For the order, any other is a monitor that waits for the actions which change it.
    let as_monitor = |actions: Vec<Action>| Monitor {
        name: String::new(),
        states: 1,
        moves: vec![(0, taking(actions), 0)],
        awake: network.alphabet.set([]),
    };
    let others = free.iter().map(|&variable| as_monitor(std::mem::take(&mut moving[variable])));
    let followers = Vec::from_iter(monitors.all.iter().cloned().chain(others));
    let mut groups = [groups(network, &followers), terms(monitors)].concat();
    read.retain(|&variable, _| hosts[variable].is_none());
    let pairs = read.iter().flat_map(|(&own, all)| all.iter().map(move |&other| [own, other].map(place)));
    let mut pairs = Vec::from_iter(pairs);
    pairs.sort_unstable();
    groups.extend(pairs.into_iter().filter(|[a, b]| a != b).map(Vec::from));
    budget.spend(groups.iter().map(|group| 8 * group.len()).sum())?;
    let placed = Vec::from_iter(sizes[..first].iter().copied().chain(free.iter().map(|&own| sizes[first + own])));
    let space = Space::new(&placed, groups.into_iter(), |own| own >= network.components.len(), budget);
    let mut order = Vec::from_iter(0..sizes.len());
    order.sort_by_key(|&own| (space.level(own.checked_sub(first).map_or(own, place)), own));
    Product::in_space(Space::ordered(&sizes, order, budget), network, monitors)
}

fn variables_in<'c>(conditions: impl Iterator<Item = &'c Condition>) -> Vec<usize> {
    let (mut open, mut seen, mut variables) = (Vec::from_iter(conditions), FxHashSet::default(), Vec::new());
    while let Some(condition) = open.pop() {
        match condition {
            Condition::Is(variable, _) => variables.push(*variable),
            Condition::Turn(_) => {}
            Condition::All(parts) | Condition::Any(parts) => open.extend(parts),
            Condition::Defined(own) => open.extend(seen.insert(own.number).then_some(&own.condition)),
        }
    }
    variables
}
