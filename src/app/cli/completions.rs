//! `coordsynth completions`.

use clap::CommandFactory;

use super::{Cli, Status, print};
use crate::base::error::Result;
use crate::model::Budget;

#[derive(clap::Args)]
pub struct Args {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

pub fn run(args: Args, _: &Budget) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "coordsynth", &mut script);
    print(script).map(|()| Status::Yes)
}
