//! A machine as a graph for other programs to draw: DOT and GraphML.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Control, Diagram};

/// Private transitions are dashed, and observed ones dotted.
pub fn dot(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "digraph \"{}\" {{", diagram.title())?;
    writeln!(out, "  node [shape=box, style=rounded];")?;
    dot_machine(diagram, "", out)?;
    writeln!(out, "}}")
}

/// The nodes, whose names begin with `prefix`, and the edges.
pub fn dot_machine(diagram: &Diagram, prefix: &str, out: &mut impl Write) -> io::Result<()> {
    let labels = diagram.labels(dot_text);
    for state in diagram.machine.states() {
        let initial = if state == 0 { ", peripheries=2" } else { "" };
        writeln!(out, "  {prefix}{state} [label=\"{}\"{initial}];", dot_text(&diagram.caption(state)))?;
    }
    for (from, action, to) in diagram.machine.transitions() {
        let style = match Control::of(action, diagram.alphabet) {
            Control::Public => "",
            Control::Observed => ", style=dotted",
            Control::Private => ", style=dashed",
        };
        writeln!(out, "  {prefix}{from} -> {prefix}{to} [label=\"{}\"{style}];", labels[action.index()])?;
    }
    Ok(())
}

/// What stands for `text` between quotation marks. Graphviz reads character entities, so `&` needs its own.
pub fn dot_text(text: &str) -> String {
    printable(&text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n"))
}

pub fn graphml(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    const KEYS: [[&str; 4]; 5] = [
        ["state", "node", "label", "string"],
        ["initial", "node", "initial", "boolean"],
        ["action", "edge", "label", "string"],
        ["private", "edge", "private", "boolean"],
        ["observed", "edge", "observed", "boolean"],
    ];
    let mut xml = Writer::new_with_indent(&mut *out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let root = xml.create_element("graphml").with_attribute(("xmlns", "http://graphml.graphdrawing.org/xmlns"));
    root.write_inner_content(|xml| {
        for key in KEYS.into_iter().filter(|key| key[0] != "observed" || diagram.has_observed()) {
            let attributes = ["id", "for", "attr.name", "attr.type"].into_iter().zip(key);
            xml.create_element("key").with_attributes(attributes).write_empty()?;
        }
        let graph = xml.create_element("graph").with_attributes([("id", diagram.title()), ("edgedefault", "directed")]);
        graph.write_inner_content(|xml| nodes_and_edges(diagram, xml)).map(drop)
    })?;
    writeln!(out)
}

fn nodes_and_edges<W: Write>(diagram: &Diagram, xml: &mut Writer<W>) -> io::Result<()> {
    let data = |xml: &mut Writer<W>, entries: &[(&str, &str)]| {
        entries.iter().try_for_each(|&(key, text)| {
            xml.create_element("data").with_attribute(("key", key)).write_text_content(BytesText::new(text)).map(drop)
        })
    };
    let truth = |holds: bool| if holds { "true" } else { "false" };
    for state in diagram.machine.states() {
        let caption = printable(&diagram.caption(state));
        (xml.create_element("node").with_attribute(("id", format!("s{state}").as_str())))
            .write_inner_content(|xml| data(xml, &[("state", &caption), ("initial", truth(state == 0))]))?;
    }
    let labels = diagram.labels(printable);
    let keys = 2 + usize::from(diagram.has_observed());
    for (from, action, to) in diagram.machine.transitions() {
        let (from, to, control) = (format!("s{from}"), format!("s{to}"), Control::of(action, diagram.alphabet));
        let [private, observed] =
            [Control::Private, Control::Observed].map(|kind| (kind.word(), truth(control == kind)));
        (xml.create_element("edge").with_attributes([("source", from.as_str()), ("target", to.as_str())]))
            .write_inner_content(|xml| data(xml, &[("action", &*labels[action.index()]), private, observed][..keys]))?;
    }
    Ok(())
}

/// `text` without the characters that XML cannot hold, not even escaped.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' || c == '\u{fffe}' || c == '\u{ffff}', "\u{fffd}")
}
