//! Tests that look inside a loaded problem. Those that a user could run are in `tests/spec/`.

mod formulas;
mod mutations;
mod obligations;
mod requirements;
mod states;

use super::*;
use crate::logic::Formula;

/// Has the actions of [`crate::logic::oracle`], under the same numbers.
const LETTERS: &str = "chan c : {a, b, c, d}; initial E; E := a -> E;";

const CLIENTS: &str = "N = 3\nClient = {0..N-1}\nchannel request, grant, release : Client\n\
                       ENV = ||| i : Client @ let P = request.i -> grant.i -> release.i -> P within P";

fn describe(environment: &str, guarantees: &[&str]) -> Description {
    let mut description = Description::new(Source::new("e.csp", environment), PathBuf::new());
    description.guarantees = guarantees.iter().map(|text| Statement::Formula(Excerpt::new("f", text)).into()).collect();
    description
}

fn load(environment: &str, guarantees: &[&str]) -> Result<Problem> {
    describe(environment, guarantees).load(&BuiltinFlattener, &Budget::default())
}

#[track_caller]
fn formula(environment: &str, text: &str) -> Formula {
    match load(environment, &[text]).unwrap_or_else(|error| panic!("{error}")).guarantees.remove(0).body {
        Body::Formula(formula) => formula,
        Body::BadRuns(_) => panic!("{text} is a formula"),
    }
}
