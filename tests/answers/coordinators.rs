//! Reading coordinators: all that we write, what people write, and what nobody should.

use crate::common::{Run, Scratch, coordsynth};
use crate::{awkward_ring, read};

const ARBITER: [&str; 3] = ["examples/arbiter/problem.toml", "-D", "N=2"];
const CHANNELS: &str = "channel request, grant, release : {0..1}\n";
const CSPM: &str = "-- Für zwei\nM = request.0 -> grant.0 -> release.0 -> request.1 -> grant.1 -> release.1 -> M\n";
const FLAT: &str = "chan c : {request_0, grant_0, release_0, request_1, grant_1, release_1};\ninitial M;\n\
                    M := request_0 -> grant_0 -> release_0 -> request_1 -> grant_1 -> release_1 -> M;\n";
const JSON: &str = r#"{"initial": 1, "states": 2, "transitions": [[1, "request.0", 1], [1, "grant.0", 1],
    [1, "release.0", 0], [0, "request.1", 0], [0, "grant.1", 0], [0, "release.1", 1]]}"#;

fn verify(contents: impl AsRef<[u8]>, more: &[&str]) -> Run {
    let scratch = Scratch::new();
    coordsynth(
        &[&["verify", "--coordinator", &scratch.file("the coordinator é", contents)], &ARBITER[..], more].concat(),
    )
}

#[test]
fn whatever_synth_writes_is_read_back() {
    let scratch = Scratch::new();
    let (awkward, _) = awkward_ring(&scratch);
    let data = scratch.file(
        "data.csp",
        "datatype T = Ack | Data.{0..1}.Bool\nchannel put : T\nchannel at : { -1..1}.{(0, 1), (1, 0)}\nchannel M0\n\
         ENV = put.Ack -> put.Data?x?y -> at?z?p -> M0 -> ENV",
    );
    let idle = scratch.file("idle.csp", "chan c : {a}; initial E; E := b -> E;");
    let problems: [&[&str]; 5] =
        [&ARBITER, &["examples/thermostat/problem.toml"], &[&awkward, "--ltl", "GF if & GF größe"], &[&data], &[&idle]];
    for problem in problems {
        let check = |path: &str| coordsynth(&[&["verify", "--coordinator", path], problem].concat()).exits(0);
        for (name, flag) in
            [("m.csp", "--json"), ("m.json", "--timings"), ("m.flat", "--json"), ("s.csp", "--with-system")]
        {
            let run = coordsynth(&[&["synth", "-o", &scratch.path(name), flag], problem].concat()).exits(0);
            check(&scratch.path(name));
            check(&scratch.file("printed", run.stdout));
        }
    }
}

#[test]
fn the_composed_system_stands_alone_and_is_free_of_deadlock() {
    let scratch = Scratch::new();
    scratch.file("part.csp", "channel a, b\nP = a -> b -> P\n");
    let including = scratch.file("whole.csp", "include \"part.csp\"\nENV = P \\ {b}\n");
    // The product of twenty clients is too large to write out, so only the user's script will do.
    let problems: [&[&str]; 3] =
        [&["examples/arbiter/problem.toml", "-D", "N=20"], &[&including], &["examples/thermostat/problem.toml"]];
    for problem in problems {
        let elsewhere = Scratch::new();
        let path = elsewhere.path("system.csp");
        coordsynth(&[&["synth", "-o", &path, "--with-system"], problem].concat()).exits(0);
        assert!(read(&path).ends_with("assert SYSTEM :[deadlock free [F]]\n"));
        let system = coordsynth(&["flatten", &path, "--process", "SYSTEM", "--format", "flat"]).exits(0).stdout;
        assert!(system.contains(" -> ") && !system.contains("STOP"), "{system}");
    }
}

#[test]
fn a_script_may_declare_borrow_or_include_its_channels() {
    verify(format!("{CHANNELS}{CSPM}"), &[]).exits(0);
    verify(CSPM, &[]).exits(0);
    let turns = "M = T(0)\nT(i) = request.i -> grant.i -> release.i -> T((i + 1) % N)\n";
    verify(turns, &[]).exits(0);
    verify(
        format!("include \"{}\"\n{turns}", crate::common::repository("examples/arbiter/arbiter.csp").display()),
        &[],
    )
    .exits(0);
    verify("M = T(0) ; T(1) ; M\nT(i) = request.i -> grant.i -> release.i -> SKIP", &[]).exits(0);
    // `P` is also a process of the environment.
    verify(CSPM.replace('M', "P"), &[]).exits(0);
    verify("M = request.0 -> STOP", &[]).exits(1);
}

#[test]
fn the_way_a_file_was_saved_does_not_matter() {
    for text in [&format!("{CHANNELS}{CSPM}"), FLAT, JSON] {
        let wide = |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
        let variants: [Vec<u8>; 5] = [
            format!("\u{feff}{text}").into(),
            text.trim_end().replace('\n', "\r\n").into(),
            text.chars().map(|c| c as u8).collect(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
        ];
        for bytes in variants {
            assert_eq!(verify(bytes, &[]).exits(0).stdout, "VALID\n");
        }
    }
}

#[test]
fn a_fault_is_named() {
    let cases = [
        ("M = grant.0 -> M [] grant.0 -> STOP", "must be deterministic"),
        ("M = grant.0 -> M |~| STOP", "cannot take internal steps"),
        ("M = grant.0 -> DIV", "cannot take internal steps"),
        ("M = SKIP", "cannot terminate"),
        ("channel grnt : {0}\nM = grnt.0 -> M", "did you mean `grant.0`?"),
        ("channel grant\nM = grant -> M", "is a channel, not one event"),
        ("channel a\n", "defines no process"),
        ("", "defines no process"),
        ("M = grant.0 ->\n\n-> M", "the coordinator é:3:1"),
        ("UNREALIZABLE\n", "no coordinator"),
        (r#"{"verdict": "unknown", "coordinator": null}"#, "no coordinator"),
        (r#"{"states": 1, "transitions": [[0, "grant.0", 1]]}"#, "there is no state 1"),
        ("{\"states\": 1,\n \"transitions\": [[0, 5, 0]]}", "the coordinator é:2:"),
    ];
    for (text, message) in cases {
        let run = verify(text, &[]).exits(2);
        assert!(run.stderr.contains(message), "{text}: {}", run.stderr);
    }
    assert!(verify(JSON, &["--private", "release"]).exits(2).stderr.contains("`release.0` is private"));
}

#[test]
fn a_file_past_a_limit_names_the_flag() {
    let huge = verify(r#"{"states": 4000000000, "transitions": []}"#, &[]).exits(3);
    assert!(huge.stderr.contains("--max-states"));
    let endless = verify("M = T(0)\nT(n) = grant.0 -> T(n + 1)", &["--max-states", "500"]).exits(3);
    assert!(endless.stderr.contains("--max-states"));
    assert!(verify(" ".repeat(2 << 20), &["--max-file-size", "1"]).exits(3).stderr.contains("--max-file-size"));
    verify("{\"coordinator\": ".repeat(100_000), &[]).exits(2);
    verify(format!("{{\"other\": {}", "[".repeat(1_000_000)), &[]).exits(2);
}

#[test]
fn mutated_files_never_cause_a_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let (mut refused, mut undecided) = (0, 0);
    for text in [&format!("{CHANNELS}{CSPM}"), CSPM, FLAT, JSON] {
        for _ in 0..60 {
            let mut bytes = text.as_bytes().to_vec();
            for _ in 0..random.u32(1..4) {
                let (at, from) = (random.usize(..bytes.len()), random.usize(..bytes.len()));
                match random.u32(..4) {
                    0 => bytes[at] = random.u8(..),
                    1 => bytes[at] = random.choice(*b"0129{}[](),.;:|\"-").unwrap(),
                    2 => drop(bytes.remove(at)),
                    _ => drop(bytes.splice(at..at, bytes[from..bytes.len().min(from + 12)].to_vec())),
                }
            }
            let run = verify(&bytes, &["--timeout", "10"]);
            assert!((0..=3).contains(&run.code), "{}: {run:?}", String::from_utf8_lossy(&bytes));
            refused += usize::from(run.code == 2);
            undecided += usize::from(run.code == 3);
        }
    }
    assert!(refused > 100 && undecided < 5, "{refused} refused, {undecided} undecided");
}
