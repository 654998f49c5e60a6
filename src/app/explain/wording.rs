//! Runs, states and lists in the user's names, kept short.

use indexmap::{IndexMap, IndexSet};

use super::Duel;
use super::evidence::BadRun;
use super::stuck::placed;
use crate::model::{Action, ActionKind, Alphabet, Explorer, Network, Predicate, State, Test};

const MOST_WITNESSES: usize = 32;
/// In actions.
pub const LONGEST_RUN: usize = 28;

/// `a, b and c`, with `joint` as the last link. A long list is cut, and says by how much.
pub fn list(items: impl IntoIterator<Item = String>, joint: &str) -> String {
    list_up_to(6, items, joint)
}

fn list_up_to(most: usize, items: impl IntoIterator<Item = String>, joint: &str) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    if items.len() > most {
        let rest = items.len() - (most - 2);
        items.truncate(most - 2);
        items.push(format!("{rest} others"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {joint} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

pub fn action_list(actions: impl IntoIterator<Item = Action>, joint: &str, alphabet: &Alphabet) -> String {
    list(actions.into_iter().map(|action| alphabet.name(action).to_owned()), joint)
}

pub fn channel(action: Action, alphabet: &Alphabet) -> &str {
    alphabet.name(action).split('.').next().unwrap_or_default()
}

/// The actions of each channel, in the order given.
pub fn by_channel(actions: impl IntoIterator<Item = Action>, alphabet: &Alphabet) -> IndexMap<&str, Vec<Action>> {
    let mut channels: IndexMap<&str, Vec<Action>> = IndexMap::new();
    for action in actions {
        channels.entry(channel(action, alphabet)).or_default().push(action);
    }
    channels
}

/// A set that the reader should see whole. It has more room than a list, and `c.*` stands for all of a large channel.
pub fn action_set(actions: impl IntoIterator<Item = Action>, alphabet: &Alphabet) -> String {
    let all = by_channel(alphabet.actions(), alphabet);
    let mut chosen = by_channel(actions, alphabet);
    // A long channel must not crowd out the short ones.
    chosen.sort_by_key(|_, members| members.len() > 3);
    let names = chosen.into_iter().flat_map(|(channel, members)| match members.len() {
        count if count > 3 && count == all[channel].len() => vec![format!("{channel}.*")],
        _ => members.iter().map(|&action| alphabet.name(action).to_owned()).collect(),
    });
    list_up_to(16, names, "and")
}

/// Whether the plain game has added this action. No event of a user's that is hidden begins like those.
pub fn is_added(action: Action, alphabet: &Alphabet) -> bool {
    alphabet.is_declaration(action)
        || alphabet.kind(action) == ActionKind::Hidden && alphabet.name(action).starts_with('<')
}

/// The user's own actions among these.
pub fn given(actions: impl IntoIterator<Item = Action>, alphabet: &Alphabet) -> Vec<Action> {
    actions.into_iter().filter(|&action| !is_added(action, alphabet)).collect()
}

/// What every command puts round an action that the coordinator cannot block.
fn brackets(action: Action, alphabet: &Alphabet) -> (&'static str, &'static str) {
    match alphabet.kind(action) {
        ActionKind::Public => ("", ""),
        ActionKind::Observed => ("<", ">"),
        _ => ("[", "]"),
    }
}

/// The sentence that explains the marks on these actions, if they have any.
pub fn key(actions: impl IntoIterator<Item = Action>, alphabet: &Alphabet) -> Option<&'static str> {
    let marks = Vec::from_iter(given(actions, alphabet).into_iter().map(|action| brackets(action, alphabet).0));
    match (marks.contains(&"["), marks.contains(&"<")) {
        (true, true) => Some("Private actions are in [brackets], and observed ones in <angle brackets>."),
        (true, false) => Some("Private actions are in [brackets]."),
        (false, true) => Some("Observed actions are in <angle brackets>."),
        (false, false) => None,
    }
}

/// The actions in a row, with their marks. A long run loses its middle.
pub fn run(actions: &[Action], alphabet: &Alphabet) -> String {
    const ENDS: usize = LONGEST_RUN / 2 - 2;
    let actions = given(actions.iter().copied(), alphabet);
    if actions.len() > LONGEST_RUN {
        return format!("{} … {}", run(&actions[..ENDS], alphabet), run(&actions[actions.len() - ENDS..], alphabet));
    }
    let stretches = actions.chunk_by(|&a, &b| brackets(a, alphabet) == brackets(b, alphabet)).map(|stretch| {
        let names = stretch.iter().map(|&action| alphabet.name(action)).collect::<Vec<_>>().join(" ");
        let (open, close) = brackets(stretch[0], alphabet);
        format!("{open}{names}{close}")
    });
    stretches.collect::<Vec<_>>().join(" ")
}

/// Actions that follow one another, as a part of a sentence.
pub fn sequence(actions: &[Action], alphabet: &Alphabet) -> String {
    match given(actions.iter().copied(), alphabet)[..] {
        [first, second] => format!("{} and then {}", alphabet.name(first), alphabet.name(second)),
        [_, _, ..] => format!("{} in turn", run(actions, alphabet)),
        _ => run(actions, alphabet),
    }
}

/// A state by its components' states. Of many components, only the `telling` ones are shown.
pub fn state(explorer: &Explorer, state: State, telling: impl Fn(usize) -> bool) -> String {
    state_among(explorer, state, &Vec::from_iter(0..explorer.network().components.len()), telling)
}

/// Like [`state`], as if there were only the components `cast`.
pub fn state_among(explorer: &Explorer, state: State, cast: &[usize], telling: impl Fn(usize) -> bool) -> String {
    const MOST: usize = 4;
    let components = &explorer.network().components;
    let mut shown: Vec<usize> = cast.iter().copied().filter(|&i| cast.len() <= MOST || telling(i)).take(MOST).collect();
    if shown.is_empty() {
        shown.extend(cast.iter().take(2));
    }
    let mut names: Vec<String> = shown.iter().map(|&i| components[i].state_name(explorer.local(state, i))).collect();
    if shown.len() < cast.len() {
        names.push("…".to_owned());
    }
    names.join(" | ")
}

/// A CIF model has one marking, which is called after its keyword.
pub fn is_unnamed(marking: &str) -> bool {
    matches!(marking, "" | "marked")
}

pub fn marking(name: &str) -> String {
    if is_unnamed(name) { "a marked state".to_owned() } else { format!("the marking `{name}`") }
}

/// The states of the few devices that give `predicate` its value in `state`.
pub fn witnesses(network: &Network, predicate: &Predicate, state: &[State]) -> String {
    let value = |predicate: &Predicate| predicate.holds(&|device| state[device]);
    let (mut pending, mut visited, mut devices) = (vec![predicate], IndexSet::new(), IndexSet::new());
    while let Some(next) = pending.pop().filter(|_| devices.len() < MOST_WITNESSES) {
        let deciding = next.operands().iter().filter(|operand| value(operand) == value(next));
        match next.test() {
            _ if !visited.insert(next) => {}
            Test::In { component, .. } => _ = devices.insert(*component),
            Test::Not(inner) => pending.push(inner),
            // One operand is enough to make a conjunction false, or a disjunction true.
            test if matches!(test, Test::All(_)) != value(next) => pending.extend(deciding.take(1)),
            _ => pending.extend(deciding.rev()),
        }
    }
    devices.retain(|&device| !network.components[device].name.is_empty());
    list(devices.into_iter().map(|device| at(network, device, state[device])), "and")
}

/// Like [`placed`], but it always tells the state.
fn at(network: &Network, device: usize, state: State) -> String {
    let (words, component) = (placed(network, device, state), &network.components[device]);
    if words == component.name && state == 0 { format!("{words} at its start") } else { words }
}

/// A state by the components that have left their initial one.
pub fn moved_state(explorer: &Explorer, at: State) -> String {
    state(explorer, at, |component| explorer.local(at, component) != 0)
}

/// The words that say where a bad run ends, for a reader who knows what the coordinator has seen.
pub fn whereabouts(bad: &BadRun, state: &str, alphabet: &Alphabet) -> String {
    match bad.stem.iter().all(|&action| alphabet.is_seen(action) || is_added(action, alphabet)) {
        true => format!(" in {state}"),
        false => format!(" in {state}, by way of {}", run(&bad.stem, alphabet)),
    }
}

/// A clause that says what the run does and what is wrong with it. `place` is empty, or like [`whereabouts`].
pub fn bad_run(bad: &BadRun, place: &str, duel: &Duel) -> String {
    let alphabet = &duel.network.alphabet;
    let is_seen = |action: &Action| alphabet.is_seen(*action);
    let (stem, cycle) = (run(&bad.stem, alphabet), run(&bad.cycle, alphabet));
    let forbidden = if duel.may_end { "which the finite specification forbids" } else { "which counts as a deadlock" };
    let goal = bad.obligation.map(|position| &duel.goals[position]).or(duel.invariant_broken_by(bad));
    match (goal, bad.cycle.is_empty()) {
        (None, true) if bad.stem.contains(&Action::TICK) => format!("the run {stem} terminates, {forbidden}"),
        (None, true) if duel.may_end => format!("the system can stop{place}, {forbidden}"),
        (None, true) => format!("the system can deadlock{place}"),
        (None, false) => format!("the environment can diverge{place}, {forbidden}"),
        (Some(goal), true) if stem.is_empty() => format!("every run breaks `{goal}`"),
        (Some(goal), true) => format!("the run {stem} breaks `{goal}`"),
        (Some(goal), false) if bad.cycle.iter().any(is_seen) => {
            let after = if stem.is_empty() { stem } else { format!("after {stem}, ") };
            format!("{after}repeating {cycle} breaks `{goal}`")
        }
        (Some(goal), false) => {
            format!("the environment can repeat {cycle} for ever{place}, which breaks `{goal}`")
        }
    }
}
