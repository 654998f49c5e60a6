//! Declaring observed actions and unconditional guarantees.

use crate::common::assert_has;
use crate::{is_realizable, solve_file, synth};

/// A coin is tossed, and the coordinator must name its side.
const COIN: &str = "channel coin, say : {0, 1}\nchannel wrong\nSeen = {| coin |}\n\
                    ENV = coin?x -> say?y -> (if x == y then ENV else wrong -> ENV)\nDARK = ENV \\ Seen\n";

fn verdict(flags: &[&str]) -> bool {
    is_realizable(&synth(COIN, &[flags, &["--json"]].concat()))
}

#[test]
fn an_observed_action_is_seen_and_cannot_be_blocked() {
    for list in ["coin", "coin.0, coin.1", "Seen", "c*", "{| coin |}"] {
        assert!(verdict(&["--private", "wrong", "--observed", list, "--ltl", "G !wrong"]), "{list}");
        assert!(!verdict(&["--observed", list, "--ltl", "G !coin.0"]), "{list}");
    }
    assert!(!verdict(&["--private", "wrong,coin", "--ltl", "G !wrong"]) && verdict(&["--ltl", "G !coin.0"]));
}

#[test]
fn the_list_of_observed_actions_wins_over_the_others() {
    for lists in [&["--private", "wrong,coin.0,coin.1"][..], &["--public", "say"], &["--public", "say,coin"]] {
        let flags = [lists, &["--observed", "coin", "--deny-warnings", "--ltl"]].concat();
        assert!(verdict(&[&flags[..], &["G !wrong"]].concat()) && !verdict(&[&flags[..], &["G !coin.0"]].concat()));
    }
}

#[test]
fn naming_a_hidden_event_reveals_it() {
    let flags = ["--process", "DARK", "--private", "wrong", "--ltl", "G !wrong"];
    assert!(!verdict(&flags) && verdict(&[&flags[..], &["--observed", "coin"]].concat()));
}

#[test]
fn termination_cannot_be_observed() {
    assert_has(&synth("channel a\nENV = a -> SKIP", &["--observed", "tick"]).exits(2).stderr, &["is termination"]);
}

#[test]
fn the_flag_replaces_the_key() {
    let keys = "observed = ['Seen']\nprivate = ['wrong']\nguarantees = 'G !coin.0'";
    assert!(!is_realizable(&solve_file(COIN, keys, &[])));
    assert!(is_realizable(&solve_file(COIN, keys, &["--observed", ""])));
    assert_has(&solve_file(COIN, keys, &["--public", "coin,say"]).exits(1).stderr, &["`coin` has no effect"]);
}

#[test]
fn an_unconditional_guarantee_is_owed_whatever_the_assumptions() {
    let keys = "private = ['coin', 'wrong']\nassumptions = 'G !coin.1'";
    assert!(is_realizable(&solve_file(COIN, keys, &["--ltl", "G !wrong"])));
    assert!(!is_realizable(&solve_file(COIN, keys, &["--unconditional", "G !wrong"])));
    assert!(!is_realizable(&solve_file(COIN, &format!("{keys}\n[unconditional]\nRight = 'G !wrong'"), &[])));
    assert!(is_realizable(&solve_file(COIN, keys, &["--ltl", "G !wrong", "--unconditional", "G !say.1"])));
}

#[test]
fn a_guarantee_may_still_have_the_name_of_a_new_key() {
    assert_has(&solve_file(COIN, "[guarantees]\nobserved = 'GF say'", &[]).exits(0).stdout, &["misplaced-key"]);
    assert_has(&solve_file(COIN, "[guarantees]\nobserved = ['coin']", &[]).exits(2).stderr, &["move it above"]);
}
