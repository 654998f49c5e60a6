//! The `coordsynth` command.

#[global_allocator]
static ALLOCATOR: coordsynth::Allocator = coordsynth::Allocator;

fn main() -> std::process::ExitCode {
    coordsynth::run_as_process()
}
