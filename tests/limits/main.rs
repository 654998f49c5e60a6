//! What holds in every command: limits on time and memory, the safety of files, and `--deny-warnings`.

#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;

mod exhaustion;
mod outputs;
mod warnings;

use common::{BINARY, Run, Scratch, program};

const CHOICE: &str = "channel a, b\nENV = a -> ENV [] b -> ENV\n";

/// Runs a shell script in the scratch folder, where `coordsynth` is the built binary.
fn shell(scratch: &Scratch, script: &str) -> Run {
    let script = format!("coordsynth() {{ \"$0\" \"$@\"; }}\n{script}");
    Run::of(program("sh", &["-c", &script, BINARY]).current_dir(scratch.path("")))
}

fn read(scratch: &Scratch, name: &str) -> String {
    std::fs::read_to_string(scratch.path(name)).unwrap()
}
