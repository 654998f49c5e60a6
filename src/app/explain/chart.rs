//! A run as a sequence chart, with a lane for the coordinator and one for each device that takes part.

use std::fmt::Write;
use std::path::Path;

use super::run::{Run, Step};
use super::wording;
use crate::base::error::{Error, Result};
use crate::model::{Action, Network};

/// More devices than this share their last lane.
const MOST_LANES: usize = 12;
/// In pixels: the width of a character, and the height of a row.
const CHARACTER: usize = 8;
const ROW: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chart {
    Text,
    Svg,
    Mermaid,
}

impl Chart {
    pub fn for_path(path: &Path) -> Result<Chart> {
        match path.extension().and_then(|ending| ending.to_str()).map(str::to_ascii_lowercase).as_deref() {
            Some("txt") => Ok(Chart::Text),
            Some("svg") => Ok(Chart::Svg),
            Some("mmd") => Ok(Chart::Mermaid),
            _ => Err(Error::input(format!("cannot tell the format of the chart {}", path.display()))
                .hint("use the ending .svg, .mmd or .txt")),
        }
    }
}

struct Row {
    /// The action, with its marks.
    label: String,
    /// Sorted. Lane 0 is the coordinator's.
    lanes: Vec<usize>,
    is_public: bool,
    /// The new states of the devices that change.
    effect: String,
    /// The same, each with its lane.
    notes: Vec<(usize, String)>,
}

struct Layout {
    lanes: Vec<String>,
    rows: Vec<Row>,
    /// The first of the rows that repeat for ever.
    repeats_from: Option<usize>,
}

impl Run {
    pub fn chart(&self, network: &Network, format: Chart) -> String {
        let layout = Layout::new(self, network);
        match format {
            Chart::Text => layout.text(),
            Chart::Svg => layout.svg(),
            Chart::Mermaid => layout.mermaid(),
        }
    }
}

fn width(text: &str) -> usize {
    text.chars().count()
}

impl Layout {
    fn new(run: &Run, network: &Network) -> Layout {
        let (alphabet, devices) = (&network.alphabet, Vec::from_iter(run.devices()));
        let names = devices.iter().map(|&device| network.components[device].name.replace(char::is_control, " "));
        let mut lanes = Vec::from_iter(["coordinator".to_owned()].into_iter().chain(names));
        if devices.len() > MOST_LANES {
            lanes.truncate(MOST_LANES);
            lanes.push(format!("{} others", devices.len() + 1 - MOST_LANES));
        }
        let lane = |device: usize| (1 + devices.partition_point(|&d| d < device)).min(MOST_LANES);
        let row = |step: &Step| {
            let own = step.devices().map(lane);
            let mut lanes =
                Vec::from_iter(own.chain((alphabet.is_seen(step.action) || step.moves.is_empty()).then_some(0)));
            lanes.sort_unstable();
            lanes.dedup();
            let changed = step.moves.iter().filter(|part| part.from != part.to);
            let states = changed.map(|part| (lane(part.device), network.components[part.device].state_name(part.to)));
            // A name such as `P after a` says nothing that the row does not.
            let states =
                Vec::from_iter(states.filter(|note| step.action == Action::TAU || !note.1.contains(" after ")));
            let effect = wording::list(states.iter().map(|note| note.1.clone()), "and").replace(char::is_control, " ");
            let label = wording::run(&[step.action], alphabet).replace(char::is_control, " ");
            Row { label, lanes, is_public: alphabet.is_public(step.action), effect, notes: states }
        };
        let mut rows = Vec::from_iter(run.steps().map(row));
        let blocked =
            |step| Row { effect: "is blocked".to_owned(), notes: vec![(0, "blocks it".to_owned())], ..row(step) };
        rows.extend(run.blocked.iter().map(blocked));
        Layout { lanes, rows, repeats_from: (!run.cycle.is_empty()).then_some(run.stem.len()) }
    }

    fn text(&self) -> String {
        const REPEATS: &str = "for ever:";
        let margin = self.rows.iter().map(|row| width(&row.label)).fold(REPEATS.len(), usize::max) + 2;
        let mut text = format!("{:margin$}{}\n", "", self.lanes.join("  "));
        let line = |label: &str, row: Option<&Row>| {
            let lanes = row.map_or(&[][..], |row| &row.lanes);
            let mut line = format!("{label:margin$}");
            for (lane, name) in self.lanes.iter().enumerate() {
                let spans =
                    lanes.first().is_some_and(|&first| first <= lane) && lanes.last().is_some_and(|&last| lane < last);
                line.push(if lanes.contains(&lane) {
                    'o'
                } else if spans {
                    '-'
                } else {
                    '|'
                });
                line.extend(std::iter::repeat_n(if spans { '-' } else { ' ' }, width(name) + 1));
            }
            format!("{}\n", (line + row.map_or("", |row| &row.effect)).trim_end())
        };
        for (position, row) in self.rows.iter().enumerate() {
            text.extend((self.repeats_from == Some(position)).then(|| line(REPEATS, None)));
            text += &line(&row.label, Some(row));
        }
        text
    }

    fn mermaid(&self) -> String {
        let safe = |text: &str| -> String {
            let is_plain = |c: char| c.is_alphanumeric() || " ._(),'[]".contains(c);
            text.chars().map(|c| if is_plain(c) { c.to_string() } else { format!("#{};", c as u32) }).collect()
        };
        let mut text = "sequenceDiagram\n".to_owned();
        for (lane, name) in self.lanes.iter().enumerate() {
            _ = writeln!(text, "  participant L{lane} as {}", safe(name));
        }
        for (position, row) in self.rows.iter().enumerate() {
            text.extend((self.repeats_from == Some(position)).then_some("  loop for ever\n"));
            // An arrow for each device would read as several actions, so those between the ends get a note.
            let (first, last, label) = (row.lanes[0], row.lanes[row.lanes.len() - 1], safe(&row.label));
            _ = match row.is_public {
                true => writeln!(text, "  L{first}->>L{last}: {label}"),
                false => writeln!(text, "  L{last}-->>L{first}: {label}"),
            };
            for &lane in &row.lanes {
                let own = Vec::from_iter(row.notes.iter().filter(|note| note.0 == lane).map(|note| safe(&note.1)));
                let joins = (first < lane && lane < last).then(|| "takes part".to_owned());
                let note = Vec::from_iter(joins.into_iter().chain(own)).join(", ");
                text.extend((!note.is_empty()).then(|| format!("  Note over L{lane}: {note}\n")));
            }
        }
        text.extend(self.repeats_from.map(|_| "  end\n"));
        text
    }

    fn svg(&self) -> String {
        let safe = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let widest =
            |texts: &mut dyn Iterator<Item = &String>| CHARACTER * (texts.map(|t| width(t)).max().unwrap_or(0) + 3);
        let gap = widest(&mut self.lanes.iter().chain(self.rows.iter().map(|row| &row.label)));
        let x = |lane: usize| gap / 2 + lane * gap;
        let y = |row: usize| ROW * (row + 2 + usize::from(self.repeats_from.is_some_and(|first| first <= row)));
        let right = x(self.lanes.len());
        let (width, height) = (right + widest(&mut self.rows.iter().map(|row| &row.effect)), y(self.rows.len()));
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"monospace\" font-size=\"13\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n"
        );
        if let Some(first) = self.repeats_from {
            let top = y(first) - 3 * ROW / 2;
            _ = writeln!(
                svg,
                "<rect x=\"4\" y=\"{top}\" width=\"{}\" height=\"{}\" fill=\"#eef\"/>",
                width - 8,
                height - top - 8
            );
            _ = writeln!(svg, "<text x=\"10\" y=\"{}\" font-style=\"italic\">for ever</text>", top + 16);
        }
        for (lane, name) in self.lanes.iter().enumerate() {
            let (x, name) = (x(lane), safe(name));
            _ = writeln!(svg, "<text x=\"{x}\" y=\"20\" text-anchor=\"middle\" font-weight=\"bold\">{name}</text>");
            _ = writeln!(svg, "<path d=\"M{x} {ROW}V{height}\" stroke=\"#aaa\"/>");
        }
        for (position, row) in self.rows.iter().enumerate() {
            let (y, from, to) = (y(position), x(row.lanes[0]), x(row.lanes[row.lanes.len() - 1]));
            let dashes = if row.is_public { "" } else { " stroke-dasharray=\"5 3\"" };
            _ = writeln!(svg, "<path d=\"M{from} {y}H{to}\" stroke=\"black\"{dashes}/>");
            row.lanes.iter().for_each(|&lane| _ = writeln!(svg, "<circle cx=\"{}\" cy=\"{y}\" r=\"4\"/>", x(lane)));
            _ = writeln!(svg, "<text x=\"{}\" y=\"{}\">{}</text>", from + 8, y - 6, safe(&row.label));
            _ = writeln!(svg, "<text x=\"{right}\" y=\"{}\" fill=\"#555\">{}</text>", y + 4, safe(&row.effect));
        }
        svg + "</svg>\n"
    }
}
