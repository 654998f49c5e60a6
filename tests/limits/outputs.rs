//! `-o` loses nothing.

use crate::common::{Scratch, assert_has};
use crate::{CHOICE, read, shell};

const WRITERS: [&str; 5] =
    ["synth", "explain", "flatten --format flat", "export --format hoa", "import --solution solution.json"];

#[test]
fn an_input_is_refused_as_an_output_under_any_name() {
    let scratch = Scratch::new();
    let inputs = [
        ("devices.csp", CHOICE),
        ("env.csp", "include \"devices.csp\"\n"),
        ("goals.flat", "GF a\n"),
        ("problem.json", "version = 1\nenvironment = 'env.csp'\n"),
    ];
    inputs.iter().for_each(|(name, text)| _ = scratch.file(name, text));
    shell(&scratch, "ln -s devices.csp soft.csp && ln devices.csp hard.csp && ln -s . here").exits(0);
    for command in WRITERS {
        for output in ["problem.json", "env.csp", "devices.csp", "goals.flat", "soft.csp", "hard.csp", "here/env.csp"] {
            let run = shell(&scratch, &format!("coordsynth {command} problem.json --ltl-file goals.flat -o {output}"));
            assert_has(&run.stderr, &[output, "one of the inputs"]);
            assert_eq!(run.exits(2).stdout, "");
        }
    }
    inputs.iter().for_each(|(name, text)| assert_eq!(read(&scratch, name), *text));
}

#[test]
fn so_are_standard_input_a_solution_and_the_place_of_a_never_claim() {
    let scratch = Scratch::new();
    let names = ["env.csp", "other.csp", "p.never"];
    names.iter().for_each(|name| _ = scratch.file(name, CHOICE));
    for script in [
        "coordsynth synth - -o env.csp < env.csp",
        "coordsynth synth env.csp -o fine.json -o env.csp",
        "coordsynth synth env.csp -o /dev/stdout >> env.csp",
        "coordsynth import env.csp --solution other.csp -o other.csp",
        "coordsynth export p.never --format bosy-fork -o p",
    ] {
        assert_has(&shell(&scratch, script).exits(2).stderr, &["one of the inputs"]);
    }
    names.iter().for_each(|name| assert_eq!(read(&scratch, name), CHOICE));
}

#[test]
fn a_stream_is_added_to_and_not_replaced() {
    let scratch = Scratch::new();
    scratch.file("env.csp", CHOICE);
    shell(&scratch, "ln -s /dev/stdout link").exits(0);
    for (command, mark) in [("synth", "M0 ="), ("export --format hoa", "HOA: v1"), ("flatten --format aut", "des ")] {
        for output in ["/dev/stdout", "/dev/stderr", "/dev/fd/3", "/proc/self/fd/1", "link", "-"] {
            let script = format!("(echo earlier; coordsynth {command} env.csp -o {output}; echo later) >log 2>&1 3>&1");
            shell(&scratch, &script).exits(0);
            let log = read(&scratch, "log");
            assert!(log.starts_with("earlier\n") && log.ends_with("later\n"), "{script}: {log}");
            assert_eq!(log.matches(mark).count(), if command == "synth" { 2 } else { 1 }, "{script}: {log}");
        }
    }
}

#[test]
fn pipes_devices_and_links_stay_what_they_are() {
    let scratch = Scratch::new();
    scratch.file("env.csp", CHOICE);
    let script = "mkfifo pipe.json && ln -s new.csp link.csp || exit 9
        timeout 60 cat pipe.json > received &
        coordsynth synth env.csp -o pipe.json -o /dev/null -o link.csp && wait &&
        test -p pipe.json && test -c /dev/null && test -L link.csp";
    shell(&scratch, script).exits(0);
    assert_has(&read(&scratch, "received"), &["\"transitions\""]);
    assert_has(&read(&scratch, "new.csp"), &["M0 ="]);
}

#[test]
fn each_output_gets_its_own_format() {
    let scratch = Scratch::new();
    scratch.file("env.csp", CHOICE);
    shell(&scratch, "coordsynth synth env.csp -o m.csp -o m.dot -o m.py --with-system").exits(0);
    for (name, mark) in [("m.csp", "assert"), ("m.dot", "digraph"), ("m.py", "def ")] {
        assert_has(&read(&scratch, name), &[mark]);
    }
    assert_eq!(shell(&scratch, "ls -A").stdout, "env.csp\nm.csp\nm.dot\nm.py\n");
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_input_is_read() {
    let scratch = Scratch::new();
    shell(&scratch, "mkdir folder.csp && ln -s loop.csp loop.csp").exits(0);
    for command in WRITERS {
        for (output, cause) in [("folder.csp", "is a folder"), ("no/m.csp", "no folder"), ("loop.csp", "circle")] {
            let run = shell(&scratch, &format!("coordsynth {command} missing.csp -o {output}")).exits(2);
            assert_has(&run.stderr, &[output, cause]);
        }
    }
}
