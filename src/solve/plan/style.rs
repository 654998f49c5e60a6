//! The ways in which the planner can go about its work. Each suits problems on which the others lose their way.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Ignores observed actions where it can, tidies devices, and merges beliefs before it has a plan for them.
    Bold,
    /// Bold, but learns what it can before it heads for the target.
    Curious,
    /// Moves on every observed action, and does nothing that the plan does not need. It also breaks ties the other way.
    Careful,
    /// Careful, and guided by exact distances. A confined planner can change to it.
    Exact,
}

impl Style {
    pub fn is_bold(self) -> bool {
        matches!(self, Style::Bold | Style::Curious)
    }
}
