//! The operators at the top of a process that never change, and the operands below them.

use super::Builder;
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::term::{Coupling, RelationId, SetId, Term, TermId};

#[derive(Clone, PartialEq, Eq)]
pub enum Node {
    /// An operand, which becomes a component. A `whole` one has no subnetworks.
    Leaf {
        whole: bool,
    },
    /// With the number of its operands.
    Parallel(Coupling, usize),
    Hide(std::rc::Rc<[SetId]>),
    Rename(RelationId),
}

#[derive(Default)]
pub struct Layout {
    /// Each operator comes before its operands.
    pub nodes: Vec<Node>,
    /// The process at each node.
    pub terms: Vec<TermId>,
    /// The position among the nodes and the name of each leaf.
    pub leaves: Vec<(usize, String)>,
}

impl Builder<'_> {
    /// `process` must have been settled. Operands without a name are called after `context`.
    pub(super) fn layout(&mut self, process: TermId, context: &str) -> Outcome<Layout> {
        let mut layout = Layout::default();
        self.lay_out(process, context, &mut layout).map(|()| layout)
    }

    fn lay_out(&mut self, process: TermId, context: &str, out: &mut Layout) -> Outcome<()> {
        self.budget.spend(4)?;
        let own = self.semantics.call_of(process).map(|call| self.semantics.evaluator.term_text(call));
        let name = own.as_deref().unwrap_or(context);
        let (node, whole) = (out.nodes.len(), !self.tuning.modes || self.whole.contains(&process));
        let term = if self.whole.contains(&process) { Term::Stop } else { self.unfolded(process)? };
        out.terms.push(process);
        let (operator, inner) = match term {
            Term::Parallel(coupling, operands) => {
                out.nodes.push(Node::Parallel(coupling, operands.len()));
                for (position, &operand) in operands.iter().enumerate() {
                    // Anonymous operands are numbered, by one level only.
                    let stem = name.split_once(" part ").map_or(name, |(stem, _)| stem);
                    let number = if stem == name { position } else { out.leaves.len() };
                    deeper(|| self.lay_out(operand, &format!("{stem} part {}", number + 1), out))?;
                }
                return Ok(());
            }
            Term::Hide(inner, sets) => (Node::Hide(sets), inner),
            Term::Rename(inner, relation) => (Node::Rename(relation), inner),
            _ => {
                out.nodes.push(Node::Leaf { whole });
                out.leaves.push((node, name.to_owned()));
                return Ok(());
            }
        };
        out.nodes.push(operator);
        deeper(|| self.lay_out(inner, name, out))?;
        // Around a single operand the operator goes inside, so that two events renamed to one share a label.
        if let ([_, Node::Leaf { .. }], Some(leaf)) = (&out.nodes[node..], out.leaves.last_mut()) {
            out.nodes.remove(node);
            out.terms.pop();
            leaf.0 = node;
        }
        Ok(())
    }

    fn unfolded(&mut self, mut term: TermId) -> Outcome<Term> {
        // A call that is a state in its own right is a prefix or a choice, and need not be evaluated again.
        while matches!(self.semantics.term(term), Term::Call(..) | Term::Later(..)) && self.semantics.body(term) == term
        {
            term = self.semantics.evaluator.unfold(term)?;
        }
        Ok(self.semantics.term(term).clone())
    }
}
