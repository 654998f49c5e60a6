//! Why a problem is unrealizable: the guarantees that clash, the story, and what sensors would change.
//!
//! Each part has a share of the time and a cap on its work, and says so if that left a question open.

use std::fmt;

use super::clash::{self, Clash};
use super::sight::{self, Sight};
use super::{attempt, sensors, story, wording};
use crate::backend::Refutation;
use crate::error::Result;
use crate::model::Budget;
use crate::problem::{Body, Problem, Requirement};
use crate::vacuity::triggers::QUOTED;

pub struct Explanation<'p> {
    problem: &'p Problem,
    pub clash: Clash,
    pub story: Option<String>,
    pub sight: Sight,
}

/// `refutation` is the one that the solver gave for the whole problem.
pub fn explain<'p>(problem: &'p Problem, refutation: Refutation, budget: &Budget) -> Result<Explanation<'p>> {
    let effort = clash::effort(budget);
    let clash = Clash::find(problem, refutation, budget)?;
    budget.report("telling the story");
    let story = attempt(&budget.share_of_time(0.5), effort, |budget| story::tell(&clash.duel, budget))?;
    budget.report("trying sensors");
    let sight = sight::judge(problem, &clash.duel, effort, budget)?;
    Ok(Explanation { problem, clash, story, sight })
}

/// The name, and the formula too unless the name is only its text.
fn heading(Requirement { name, body, .. }: &Requirement) -> String {
    let is_label = name.chars().all(|c| c.is_alphanumeric() || " -_".contains(c));
    let bare = |text: &str| text.replace([' ', '(', ')'], "");
    match body {
        Body::Formula(formula) if is_label && bare(name) != bare(&formula.abridged(name.len() + QUOTED)) => {
            format!("{name}: {}", formula.abridged(QUOTED))
        }
        _ => name.clone(),
    }
}

impl Explanation<'_> {
    fn write_core(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Clash { core, minimal, duel } = &self.clash;
        let assuming = if self.problem.assumptions.is_empty() { "" } else { ", even with the assumptions" };
        match core.len() {
            0 if duel.may_end => {
                return writeln!(f, "No guarantee is to blame: the finite specification cannot be met.");
            }
            0 => return writeln!(f, "No guarantee is to blame: deadlock itself cannot be avoided."),
            1 => writeln!(f, "This guarantee cannot be met{assuming}:")?,
            _ => writeln!(f, "These guarantees cannot be met together{assuming}:")?,
        }
        for &position in core {
            let guarantee = &self.problem.guarantees[position];
            let obligations = duel.specification.obligations.iter().zip(&duel.parts);
            let parts = obligations.filter(|(obligation, _)| obligation.guarantee == position);
            let parts: Vec<String> = parts.filter_map(|(_, part)| Some(format!("`{}`", part.as_ref()?))).collect();
            match parts.len() {
                0 => writeln!(f, "  - {}", heading(guarantee))?,
                1 => writeln!(f, "  - {}, in its part {}", guarantee.name, parts[0])?,
                _ => writeln!(f, "  - {}, in its parts {}", guarantee.name, wording::list(parts, "and"))?,
            }
        }
        match (minimal, core.len()) {
            (false, _) => writeln!(f, "A limit was reached, so a smaller set may clash too."),
            (true, 1) => Ok(()),
            (true, _) => writeln!(f, "Leave any one out, and the rest of this list can be met."),
        }
    }

    fn write_sight(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let answer = match &self.sight {
            Sight::Helps(actions) => {
                let actions = wording::action_set(actions.iter().copied(), &self.problem.network.alphabet);
                return writeln!(
                    f,
                    "A sensor is missing: the problem becomes realizable if the coordinator can observe {actions}."
                );
            }
            Sight::Undecided => {
                return writeln!(f, "Whether it would help to observe the private actions could not be decided.");
            }
            Sight::NothingToSee => "There is no private action to observe",
            Sight::Useless => "Observing the private actions would not help",
        };
        match sensors::chooses_silently(&self.clash.duel.network) {
            true => writeln!(f, "{answer}. (Choices that the environment makes without an action stay unseen.)"),
            false => writeln!(f, "{answer}, so no sensor is missing: the goal or the devices must change."),
        }
    }
}

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_core(f)?;
        match &self.story {
            None => writeln!(f, "\nA limit was reached before the story of how the environment wins was told.\n")?,
            Some(story) => {
                let key = if story.contains('[') { " (private actions are in [brackets])" } else { "" };
                writeln!(f, "\nHow the environment wins{key}:\n{story}\n")?;
            }
        }
        self.write_sight(f)
    }
}
