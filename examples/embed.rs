//! A program that embeds coordsynth: `cargo run --example embed`.
//!
//! A press may jam, and must then be reset before it starts again.

use std::io::Write;
use std::time::Duration;

use coordsynth::{Options, Problem};

const PRESS: &str = "
channel start, reset, finish, jam, damage
Ready = start -> Busy [] reset -> Ready
Busy = finish -> Ready [] jam -> Jammed
Jammed = reset -> Ready [] start -> damage -> Jammed
ENV = Ready";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    run(&mut std::io::stdout())
}

/// Asks its questions, and writes the answers to `out`.
pub fn run(out: &mut impl Write) -> Result<(), Box<dyn std::error::Error>> {
    let options = Options::default().timeout(Duration::from_secs(60));
    let press = Problem::new(PRESS).private("damage").guarantee("GF start").guarantee("G !damage");
    // A press that has finished must not be reset.
    let press = press.guarantee("G(finish -> X !reset)");

    // Without sensors the coordinator cannot tell a jam from a finished job.
    let blind = press.clone().private("finish, jam").load(&options)?;
    if let Some(explanation) = blind.explain(&options)? {
        writeln!(out, "Without sensors:\n{explanation}")?;
    }

    let sighted = press.clone().observed("finish, jam").load(&options)?;
    let solution = sighted.synthesise(&options)?;
    let coordinator = solution.coordinator.ok_or("the press has no coordinator")?;
    writeln!(out, "With sensors:\n{coordinator}")?;
    for warning in &solution.warnings {
        writeln!(out, "{}: {warning}", warning.kind)?;
    }

    // Does the same coordinator meet a new requirement?
    let stricter = press.observed("finish, jam").guarantee("GF finish").load(&options)?;
    if let Some(run) = stricter.verify(&coordinator, &options)? {
        writeln!(out, "Under this coordinator {}: {:?} may repeat for ever.", run.message, run.cycle)?;
    }
    Ok(())
}
