//! Writing alike parts of a list once, with binders in the place of their indices.
//!
//! One part is generalised to a template, by putting a binder wherever its value stands, or a neighbour of that value.
//! This is a guess at the least general generalisation (Plotkin, 1970). The template is then instantiated with every
//! value of the binders, and stands for just those parts that it gives back.
//!
//! Invariant: folding leaves [`Tree::ground`] as it is. So a bad guess costs only brevity.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::indices::{Index, Range, range_of};
use super::tree::{Binder, Joint, MOST_BINDERS, Place, Shift, Tree, bindings};

/// The leaves that one folder may instantiate. What is left after that stays unfolded.
const MOST_WORK: usize = 10_000_000;
/// Where the parts that are tried as templates stand among the alike ones, in hundredths. The ends are often special.
const SAMPLES: [usize; 4] = [59, 37, 83, 13];

/// Which indices a template takes to depend on its binders.
#[derive(Clone, Copy)]
struct Guess {
    values: bool,
    neighbours: Neighbours,
}

#[derive(Clone, Copy, PartialEq)]
enum Neighbours {
    None,
    InLine,
    InRing,
}

/// The binders round a part: their values there, and their ranges.
#[derive(Clone, Default)]
struct Scope {
    values: Vec<Index>,
    ranges: Vec<Range>,
}

impl Scope {
    fn with(&self, more: &[(Index, Range)]) -> Scope {
        let mut scope = self.clone();
        scope.values.extend(more.iter().map(|binder| binder.0.clone()));
        scope.ranges.extend(more.iter().map(|binder| binder.1.clone()));
        scope
    }

    /// The index in terms of a binder. The inner ones and those with its range come first.
    fn express(&self, index: &Index, range: &Range, neighbours: Neighbours) -> Option<Tree> {
        let mut depths = Vec::from_iter((0..self.values.len()).rev());
        depths.sort_by_key(|&depth| self.ranges[depth] != *range);
        let near = |depth: usize| match (&self.ranges[depth][..], neighbours) {
            (_, Neighbours::None) => vec![],
            ([_, _], _) => vec![Shift::Other(self.ranges[depth].clone())],
            ([Index::Number(0), .., Index::Number(last)], Neighbours::InRing) => {
                vec![Shift::Round(1, last + 1), Shift::Round(-1, last + 1)]
            }
            _ => vec![Shift::Plus(1), Shift::Plus(-1)],
        };
        let same = depths.iter().map(|&depth| (depth, Shift::Same));
        let shifted = depths.iter().flat_map(|&depth| near(depth).into_iter().map(move |shift| (depth, shift)));
        let found = same.chain(shifted).find(|(depth, shift)| shift.apply(&self.values[*depth]) == *index);
        found.map(|(depth, shift)| Tree::Bound(depth, shift))
    }
}

/// A template, and the positions of the parts that it stands for.
struct Cover {
    binders: Vec<Binder>,
    template: Tree,
    parts: Vec<usize>,
}

/// The position of each part that no template stands for yet, by its ground form.
type Open = FxHashMap<Tree, usize>;

#[derive(Default)]
pub struct Folder {
    work: usize,
}

impl Folder {
    pub fn fold(&mut self, tree: &Tree) -> Tree {
        self.generalise(tree, &Scope::default(), None)
    }

    /// The parts of a list after folding.
    pub fn parts(&mut self, joint: Joint, parts: Vec<Tree>) -> Vec<Tree> {
        self.list(joint, &parts, &Scope::default(), None)
    }

    /// For the clauses of one function, each a row that begins with its head: those that stand alone, and then
    /// perhaps one for all other arguments, with its number of binders.
    pub fn clauses(&mut self, clauses: &[Tree]) -> Vec<(Tree, usize)> {
        let open = Open::from_iter(clauses.iter().enumerate().map(|(at, clause)| (clause.ground(&[]), at)));
        let alike = Vec::from_iter(0..clauses.len());
        let is_general = |cover: &Cover| {
            let mut head = Vec::new();
            if let Tree::Row(parts) = &cover.template {
                parts[0].leaves(&mut head);
            }
            head.retain(|leaf| !matches!(leaf, Tree::Text(_)));
            head.into_iter().cloned().eq((0..cover.binders.len()).map(|depth| Tree::Bound(depth, Shift::Same)))
        };
        let cover = self.best_cover(Joint::Lines, clauses, &alike, &open, &Scope::default(), None).filter(is_general);
        let covered = FxHashSet::from_iter(cover.iter().flat_map(|cover| cover.parts.iter().copied()));
        let alone = alike.iter().filter(|at| !covered.contains(at)).map(|&at| (self.fold(&clauses[at]), 0));
        alone.chain(cover.map(|cover| (cover.template, cover.binders.len()))).collect()
    }

    /// Without a guess, each list tries them all.
    fn generalise(&mut self, tree: &Tree, scope: &Scope, guess: Option<Guess>) -> Tree {
        match (tree, guess) {
            (Tree::Index(index, range, place), Some(guess)) if guess.values || *place != Place::Value => {
                scope.express(index, range, guess.neighbours).unwrap_or_else(|| tree.clone())
            }
            (Tree::Row(parts), _) => Tree::Row(parts.iter().map(|part| self.generalise(part, scope, guess)).collect()),
            (Tree::List(joint, parts), _) => Tree::List(*joint, self.list(*joint, parts, scope, guess)),
            _ => tree.clone(),
        }
    }

    fn list(&mut self, joint: Joint, parts: &[Tree], scope: &Scope, guess: Option<Guess>) -> Vec<Tree> {
        let mut classes = IndexMap::<Tree, Vec<usize>>::new();
        parts.iter().enumerate().for_each(|(at, part)| classes.entry(part.shape()).or_default().push(at));
        let (mut is_covered, mut folded) = (vec![false; parts.len()], Vec::new());
        let mut open = Open::default();
        if classes.len() < parts.len() {
            open.extend(parts.iter().enumerate().map(|(at, part)| (part.ground(&[]), at)));
        }
        for mut alike in classes.into_values() {
            loop {
                alike.retain(|&at| !is_covered[at]);
                let Some(Cover { binders, template, parts }) =
                    self.best_cover(joint, parts, &alike, &open, scope, guess)
                else {
                    break;
                };
                parts.iter().for_each(|&at| is_covered[at] = true);
                open.retain(|_, at| !is_covered[*at]);
                folded.push((parts.into_iter().min(), Tree::Each(binders, template.into())));
            }
        }
        for (at, part) in parts.iter().enumerate().filter(|(at, _)| !is_covered[*at]) {
            folded.push((Some(at), self.generalise(part, scope, guess)));
        }
        folded.sort_by_key(|part| part.0);
        folded.into_iter().fold(Vec::new(), |list, (_, part)| join(joint, list, part))
    }

    fn best_cover(
        &mut self,
        joint: Joint,
        parts: &[Tree],
        alike: &[usize],
        open: &Open,
        scope: &Scope,
        guess: Option<Guess>,
    ) -> Option<Cover> {
        (alike.len() > 1).then_some(())?;
        let every = [Neighbours::None, Neighbours::InLine, Neighbours::InRing];
        let every = every.into_iter().flat_map(|neighbours| [false, true].map(|values| Guess { values, neighbours }));
        let guesses = guess.map_or_else(|| every.collect(), |guess| vec![guess]);
        let mut samples = SAMPLES.map(|share| alike[alike.len() * share / 100]).to_vec();
        samples.truncate(if alike.len() == 2 { 2 } else { samples.len() });
        let mut best: Option<Cover> = None;
        for (guess, part) in guesses.iter().flat_map(|guess| samples.iter().map(move |&at| (*guess, &parts[at]))) {
            for binders in candidates(part) {
                let known = best.as_ref().map_or(1, |best| best.parts.len());
                if known >= alike.len() {
                    return best;
                }
                let cover = self.cover(joint, part, &binders, open, scope, guess);
                best = cover.filter(|cover| cover.parts.len() > known).or(best);
            }
        }
        best
    }

    fn cover(
        &mut self,
        joint: Joint,
        part: &Tree,
        new: &[(Index, Range)],
        open: &Open,
        scope: &Scope,
        guess: Guess,
    ) -> Option<Cover> {
        let mut leaves = Vec::new();
        part.leaves(&mut leaves);
        let work = new.iter().fold(leaves.len(), |work, binder| work.saturating_mul(binder.1.len()));
        (scope.values.len() + new.len() <= MOST_BINDERS && work <= MOST_WORK - self.work).then_some(())?;
        self.work += work;
        let template = self.generalise(part, &scope.with(new), Some(guess));
        let whole = Vec::from_iter(new.iter().map(|binder| Binder { range: binder.1.clone(), filter: None }));
        let mut found = IndexMap::new();
        for values in bindings(&whole, &scope.values) {
            if let Some(&at) = open.get(&template.ground(&values)) {
                found.entry(at).or_insert(values);
            }
        }
        let rows = Vec::from_iter(found.values().map(Vec::as_slice));
        let binder = |(at, own): (usize, &Binder)| narrowed(&own.range, scope.values.len() + at, &rows);
        let binders = whole.iter().enumerate().map(binder).collect::<Option<Vec<_>>>()?;
        // Two tests that merely happen to be alike read better as they are.
        let is_natural = binders.iter().zip(&whole).all(|(own, whole)| own.range == whole.range);
        (found.len() > 2 || is_natural || joint == Joint::Lines).then_some(())?;
        binders.iter().all(|own| own.range.len() > 1).then_some(())?;
        Some(Cover { binders, template, parts: found.into_keys().collect() })
    }
}

/// The choices of binders for a part, each with its value there and its range.
fn candidates(part: &Tree) -> Vec<Vec<(Index, Range)>> {
    let mut leaves = Vec::new();
    part.leaves(&mut leaves);
    let at = |wanted: Place| {
        leaves.iter().filter_map(move |leaf| match leaf {
            Tree::Index(index, range, place) if *place == wanted && range.len() > 1 => {
                Some((index.clone(), range.clone()))
            }
            _ => None,
        })
    };
    let mut all = Vec::from_iter(at(Place::Head));
    let is_head = !all.is_empty();
    for binder in at(Place::Subscript).chain(at(Place::Value)).filter(|_| !is_head) {
        if all.len() < 3 && !all.iter().any(|known| known.0 == binder.0 && known.1 == binder.1) {
            all.push(binder);
        }
    }
    // The last index is that of the smallest part, whose fellows are the most likely to be tested alike.
    let singles = all.iter().rev().map(|binder| vec![binder.clone()]);
    let several = (2..=all.len()).map(|count| all[..count].to_vec());
    if is_head { several.rev().chain(singles).collect() } else { singles.chain(several).collect() }
}

/// A binder at `depth` that has just the values that it has in `rows`, whatever those before it are.
fn narrowed(range: &Range, depth: usize, rows: &[&[Index]]) -> Option<Binder> {
    let mut wanted = IndexMap::<&[Index], Vec<Index>>::new();
    rows.iter().for_each(|row| wanted.entry(&row[..depth]).or_default().push(row[depth].clone()));
    wanted.values_mut().for_each(Vec::dedup);
    let is_number = |index: &Index| matches!(index, Index::Number(_));
    let relations = if is_number(&range[0]) { &["!=", "<", ">", "<=", ">="][..] } else { &["!="] };
    // Only values of one type can be compared.
    let first = rows.first()?;
    let comparable =
        (0..depth).filter(|&at| range.contains(&first[at]) || is_number(&range[0]) && is_number(&first[at]));
    let filters = comparable.flat_map(|at| relations.iter().map(move |&relation| Some((relation, at))));
    let whole = [None].into_iter().chain(filters).map(|filter| Binder { range: range.clone(), filter });
    let listed = Binder { range: range_of(rows.iter().map(|row| &row[depth]))?, filter: None };
    whole.chain([listed]).find(|binder| wanted.iter().all(|(bound, values)| binder.values(bound) == *values))
}

/// Adds a part to a list. Tests over the same binders share one quantifier.
fn join(joint: Joint, mut list: Vec<Tree>, part: Tree) -> Vec<Tree> {
    if let (Joint::And | Joint::Or, Tree::Each(binders, body)) = (joint, &part) {
        for earlier in &mut list {
            if let Tree::Each(theirs, known) = earlier
                && theirs == binders
            {
                **known = Tree::List(joint, vec![(**known).clone(), (**body).clone()]);
                return list;
            }
        }
    }
    list.push(part);
    list
}
