//! A machine as an SVG picture.
//!
//! States take every second row of a [`Layout`]. Each arrow has a box of its own
//! in the rows that it passes, and its label stands in one of them, beside the
//! line. So no label is ever crossed. The font is monospaced, which makes the
//! width of a text known without the font at hand.

use std::io::{self, Write};

use indexmap::IndexMap;
use quick_xml::escape::escape;

use super::graphs::printable;
use super::layout::Layout;
use super::{Control, Diagram};
use crate::base::error::{Error, Result};
use crate::model::{Budget, State};

const MOST_BOXES: usize = 50_000;
const LINE: f64 = 17.0;
const CHARACTER: f64 = 8.5;
const MARGIN: f64 = 16.0;
/// Between the ends of two arrows on one side of a state.
const PORT_GAP: f64 = 16.0;
const LOOP_REACH: f64 = 30.0;
const HEAD: f64 = 9.0;
/// Room for the arrow into the initial state.
const ENTRY: f64 = 24.0;

/// All transitions of one kind between two states.
struct Arrow {
    control: Control,
    lines: Vec<String>,
    /// The boxes from the source to the target; the second has the label. Only the state, for a loop.
    path: Vec<usize>,
}

struct Node {
    lines: Vec<String>,
    half_width: f64,
    loops: Vec<Arrow>,
}

pub struct Picture {
    title: &'static str,
    /// State `i` has box `i`.
    layout: Layout,
    nodes: Vec<Node>,
    arrows: Vec<Arrow>,
}

pub fn text_width(lines: &[String]) -> f64 {
    // East Asian characters and emoji take two cells.
    let cells = |line: &String| line.chars().map(|c| if c >= '\u{2e80}' { 2 } else { 1 }).sum::<usize>();
    lines.iter().map(cells).max().unwrap_or(0) as f64 * CHARACTER
}

pub fn text_height(lines: &[String]) -> f64 {
    lines.len() as f64 * LINE
}

fn loop_height(arrow: &Arrow) -> f64 {
    text_height(&arrow.lines).max(24.0) + 6.0
}

impl Picture {
    pub fn of(diagram: &Diagram, budget: &Budget) -> Result<Picture> {
        let machine = diagram.machine;
        let too_large = || {
            let (states, transitions) = (machine.len(), machine.transition_count());
            Error::input(format!("{states} states and {transitions} transitions are too many to draw"))
                .hint("the formats dot and graphml take any size")
        };
        if machine.len() + machine.transition_count() > MOST_BOXES {
            return Err(too_large());
        }
        let labels = diagram.labels(|label| printable(label).replace('\n', " "));
        let mut groups: IndexMap<(usize, usize, Control), Vec<String>> = IndexMap::new();
        for (from, action, to) in machine.transitions() {
            let key = (from as usize, to as usize, Control::of(action, diagram.alphabet));
            groups.entry(key).or_default().push(labels[action.index()].clone());
        }
        let ranks = ranks(machine.len(), groups.keys().map(|&(from, to, _)| (from, to)));
        let mut picture =
            Picture { title: diagram.title(), layout: Layout::default(), nodes: Vec::new(), arrows: Vec::new() };
        for (state, rank) in ranks.iter().enumerate() {
            picture.layout.add(2 * rank, 0.0, 0.0, 0.0);
            let lines = printable(&diagram.caption(state as State)).lines().map(str::to_owned).collect();
            picture.nodes.push(Node { lines, half_width: 0.0, loops: Vec::new() });
        }
        for ((from, to, control), lines) in groups {
            picture.add_arrow(Arrow { control, lines, path: vec![from] }, to);
            if picture.layout.slots.len() > MOST_BOXES {
                return Err(too_large());
            }
        }
        for (node, slot) in picture.nodes.iter_mut().zip(&mut picture.layout.slots) {
            let ports = slot.above.len().max(slot.below.len()) as f64 * PORT_GAP;
            node.half_width = (text_width(&node.lines).max(ports) / 2.0 + 12.0).round();
            let loops = node.loops.iter().map(|arrow| LOOP_REACH + text_width(&arrow.lines)).fold(0.0, f64::max);
            (slot.left, slot.right) = (node.half_width, node.half_width + loops);
            slot.height = (text_height(&node.lines) + 18.0).max(node.loops.iter().map(loop_height).sum());
        }
        picture.layout.arrange(budget)?;
        Ok(picture)
    }

    fn add_arrow(&mut self, mut arrow: Arrow, to: usize) {
        let from = arrow.path[0];
        if from == to {
            return self.nodes[from].loops.push(arrow);
        }
        let (start, end) = (self.layout.slots[from].row, self.layout.slots[to].row);
        for step in 1..start.abs_diff(end) {
            let row = if start < end { start + step } else { start - step };
            let lines = if step == 1 { &arrow.lines[..] } else { &[] };
            arrow.path.push(self.layout.add(row, 0.0, text_width(lines) + 5.0, text_height(lines)));
        }
        arrow.path.push(to);
        arrow.path.windows(2).for_each(|pair| self.layout.link(pair[0], pair[1]));
        self.arrows.push(arrow);
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        document(self.title, self.size(), out, |out| self.draw((0.0, 0.0), out))
    }

    /// The width and the height.
    pub fn size(&self) -> (f64, f64) {
        (self.layout.width, self.layout.bands.last().map_or(0.0, |band| band.1) + ENTRY)
    }

    /// Draws the machine with its top left corner at a point.
    pub fn draw(&self, (left, top): (f64, f64), out: &mut impl Write) -> io::Result<()> {
        writeln!(out, r#"<g transform="translate({left} {})">"#, top + ENTRY)?;
        let (x, top) = (self.layout.slots[0].x, self.span(0).0);
        line(out, &format!("M{x} {}V{}", top - ENTRY, top - HEAD), Control::Public, (x, top), (0.0, 1.0))?;
        (0..self.nodes.len()).try_for_each(|state| self.write_state(state, out))?;
        self.arrows.iter().try_for_each(|arrow| self.write_arrow(arrow, out))?;
        writeln!(out, "</g>")
    }

    /// The top and the bottom of a box.
    fn span(&self, slot: usize) -> (f64, f64) {
        let slot = &self.layout.slots[slot];
        let (top, bottom) = self.layout.bands[slot.row];
        ((top + bottom - slot.height) / 2.0, (top + bottom + slot.height) / 2.0)
    }

    fn write_state(&self, state: usize, out: &mut impl Write) -> io::Result<()> {
        let (node, x, (top, bottom)) = (&self.nodes[state], self.layout.slots[state].x, self.span(state));
        let (left, right) = (x - node.half_width, x + node.half_width);
        let size = format!(r#"x="{left}" y="{top}" width="{}" height="{}""#, right - left, bottom - top);
        writeln!(out, r##"<rect {size} rx="9" fill="#e8f0fa" stroke="#24486f"/>"##)?;
        text(out, &node.lines, (x, (top + bottom) / 2.0), r#"text-anchor="middle""#)?;
        let mut y = (top + bottom - node.loops.iter().map(loop_height).sum::<f64>()) / 2.0;
        for arrow in &node.loops {
            let middle = y + loop_height(arrow) / 2.0;
            let path = format!("M{right} {}h{}a7 7 0 0 1 0 14H{}", middle - 7.0, LOOP_REACH - 13.0, right + HEAD);
            line(out, &path, arrow.control, (right, middle + 7.0), (-1.0, 0.0))?;
            label(out, arrow, (right + LOOP_REACH, middle))?;
            y += loop_height(arrow);
        }
        Ok(())
    }

    /// Where the link to the box `next` meets a state. Links fan out in the order of their other ends.
    fn port(&self, state: usize, next: usize) -> f64 {
        let slots = &self.layout.slots;
        let side = if slots[next].row < slots[state].row { &slots[state].above } else { &slots[state].below };
        let before = side.iter().filter(|&&other| slots[other].x < slots[next].x).count();
        slots[state].x + (before as f64 - (side.len() - 1) as f64 / 2.0) * PORT_GAP
    }

    fn write_arrow(&self, arrow: &Arrow, out: &mut impl Write) -> io::Result<()> {
        let (slots, path) = (&self.layout.slots, &arrow.path);
        let (from, to) = (path[0], path[path.len() - 1]);
        let down = slots[from].row < slots[to].row;
        let direction = if down { 1.0 } else { -1.0 };
        // Where the arrow enters a stretch, and where it leaves.
        let along = |(top, bottom): (f64, f64)| if down { (top, bottom) } else { (bottom, top) };
        let band = |slot: usize| along(self.layout.bands[slots[slot].row]);
        let (mut x, mut y) = (self.port(from, path[1]), band(from).1);
        let mut route = format!("M{x} {}V{y}", along(self.span(from)).1);
        let tip = (self.port(to, path[path.len() - 2]), along(self.span(to)).0);
        for &slot in &path[1..] {
            let (next, (enter, leave)) = match slot == to {
                true => (tip.0, (band(to).0 - direction * HEAD, tip.1 - direction * HEAD)),
                false => (slots[slot].x, band(slot)),
            };
            let middle = (y + enter) / 2.0;
            route += &format!("C{x} {middle} {next} {middle} {next} {enter}V{leave}");
            (x, y) = (next, leave);
        }
        line(out, &route, arrow.control, tip, (0.0, direction))?;
        let (top, bottom) = self.span(path[1]);
        label(out, arrow, (slots[path[1]].x + 5.0, (top + bottom) / 2.0))
    }
}

/// A row for each state: its distance from the initial one, or more, so that no two neighbours share a row.
fn ranks(states: usize, arrows: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); states];
    let mut parent = vec![usize::MAX; states];
    for (from, to) in arrows.filter(|(from, to)| from != to) {
        neighbours[from.max(to)].push(from.min(to));
        parent[to] = parent[to].min(from);
    }
    let mut ranks: Vec<usize> = Vec::new();
    for state in 0..states {
        let mut taken: Vec<usize> = neighbours[state].iter().map(|&earlier| ranks[earlier]).collect();
        taken.sort_unstable();
        let least = ranks.get(parent[state]).map_or(usize::from(state > 0), |rank| rank + 1);
        ranks.push(taken.into_iter().fold(least, |rank, other| rank + usize::from(rank == other)));
    }
    ranks
}

/// A white page with a margin round the `size` that `draw` fills.
pub fn document<W: Write>(
    title: &str,
    size: (f64, f64),
    out: &mut W,
    draw: impl FnOnce(&mut W) -> io::Result<()>,
) -> io::Result<()> {
    let [width, height] = [size.0, size.1].map(|length| (length + 2.0 * MARGIN).ceil());
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<title>{title}</title>
<rect width="{width}" height="{height}" fill="#fff"/>
<g transform="translate({MARGIN} {MARGIN})" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14" stroke-width="1.4">"##
    )?;
    draw(out)?;
    writeln!(out, "</g>\n</svg>")
}

/// Writes lines from their top left corner, with their spaces kept.
pub fn paragraph(out: &mut impl Write, lines: &[String], (left, top): (f64, f64)) -> io::Result<()> {
    text(out, lines, (left, top + text_height(lines) / 2.0), r#"xml:space="preserve""#)
}

fn colour(control: Control) -> &'static str {
    match control {
        Control::Public => "#1c1c1c",
        Control::Observed => "#0b6b57",
        Control::Private => "#8a4b08",
    }
}

/// Draws `path`, and a head at `tip` that points along the unit vector `(dx, dy)`.
fn line(out: &mut impl Write, path: &str, control: Control, tip: (f64, f64), (dx, dy): (f64, f64)) -> io::Result<()> {
    let dashes = match control {
        Control::Public => "",
        Control::Observed => r#" stroke-dasharray="1.5 3""#,
        Control::Private => r#" stroke-dasharray="5 3""#,
    };
    let colour = colour(control);
    writeln!(out, r#"<path d="{path}" fill="none" stroke="{colour}"{dashes}/>"#)?;
    let corner = |side: f64| format!("L{} {}", tip.0 - dx * HEAD + side * dy, tip.1 - dy * HEAD + side * dx);
    writeln!(out, r#"<path d="M{} {}{}{}z" fill="{colour}"/>"#, tip.0, tip.1, corner(4.0), corner(-4.0))
}

fn label(out: &mut impl Write, arrow: &Arrow, at: (f64, f64)) -> io::Result<()> {
    text(out, &arrow.lines, at, &format!(r#"fill="{}""#, colour(arrow.control)))
}

/// Writes lines that are centred on the height `y`.
fn text(out: &mut impl Write, lines: &[String], (x, y): (f64, f64), style: &str) -> io::Result<()> {
    let baseline = y - text_height(lines) / 2.0 + LINE - 4.0;
    lines.iter().enumerate().try_for_each(|(i, line)| {
        writeln!(out, r#"<text x="{x}" y="{}" {style}>{}</text>"#, baseline + i as f64 * LINE, escape(line.as_str()))
    })
}
