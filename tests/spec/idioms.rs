//! The idioms of `docs/semantics.md`, each beside the mistake that it avoids.

use crate::{is_realizable, synth};

fn verdict(environment: &str, flags: &str) -> bool {
    let flags = shlex::split(flags).unwrap();
    is_realizable(&synth(environment, &Vec::from_iter(flags.iter().map(String::as_str).chain(["--json"]))))
}

#[test]
fn an_environment_that_may_stay_idle() {
    let user = "channel press, idle\nENV = press -> ENV [] idle -> ENV\nEager = press -> Eager";
    let flags = "--observed press --private idle --ltl 'GF press'";
    assert!(verdict(user, &format!("{flags} --process Eager")) && !verdict(user, flags));
    assert!(verdict(user, &format!("{flags} --assume 'GF press'")));
}

#[test]
fn an_error_state() {
    let buffer = "channel put, get, overflow\nENV = Buffer(0)\n\
                  Buffer(n) = put -> (if n < 2 then Buffer(n+1) else overflow -> STOP) [] n > 0 & get -> Buffer(n-1)";
    let flags = "--private overflow --unconditional 'G !overflow'";
    assert!(verdict(buffer, flags) && !verdict(buffer, &format!("{flags} --observed put")));
}

#[test]
fn a_retry_that_eventually_succeeds() {
    let link = "channel send, ok, lost\nENV = send -> (ok -> ENV [] lost -> ENV)";
    let flags = "--observed ok,lost --ltl 'GF ok'";
    assert!(verdict(link, &format!("{flags} --assume 'GF send -> GF ok'")) && !verdict(link, flags));
}

#[test]
fn a_task_that_finishes() {
    let job = "channel cut, drill\nENV = cut -> drill -> SKIP";
    assert!(verdict(job, "--ltl false --finite 'F tick'") && !verdict(job, "--ltl 'F tick'"));
}

#[test]
fn a_deadline_in_clock_ticks() {
    let valve = "Limit = 3\nchannel leak, shut, tock\n\
                 Valve = leak -> tock -> tock -> Ready [] tock -> Valve\nReady = shut -> Valve [] tock -> Ready\n\
                 Calm = leak -> Due(Limit) [] tock -> Calm [] shut -> Calm\n\
                 Due(n) = shut -> Calm [] leak -> Due(n) [] n > 0 & tock -> Due(n-1)\nENV = Valve";
    let flags = "--observed leak,tock --require Calm";
    assert!(verdict(valve, &format!("{flags} --urgent shut -D Limit=2")) && !verdict(valve, flags));
    assert!(!verdict(valve, &format!("{flags} --urgent shut -D Limit=1")));
}
