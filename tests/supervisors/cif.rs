//! CIF models: reading them, and writing their supervisors.

use crate::common::{Run, Scratch, assert_has, coordsynth, have, program, repository};
use crate::{controlled, synth};

const WORKSHOP: &str = "examples/workshop/workshop.cif";

/// The supervisor in CIF is valid, and is read as a model that needs no more. Gives its text.
#[track_caller]
fn round_trip(problem: &[&str]) -> String {
    let scratch = Scratch::new();
    let saved = scratch.path("supervisor.cif");
    let answer = synth(&[problem, &["-o", &saved, "--json"]].concat()).exits(0).json();
    let verdict = coordsynth(&[&["verify", "--coordinator", &saved, "--json"], problem].concat()).exits(0).json();
    assert_eq!(verdict["most_permissive"] == true, answer["supervisor"].is_object());
    if answer["supervisor"].is_object() {
        assert_eq!(synth(&[&saved, "--json"]).exits(0).json()["supervisor"]["guards"], serde_json::json!({}));
    }
    std::fs::read_to_string(saved).unwrap()
}

#[test]
fn the_guards_say_only_what_the_model_does_not() {
    assert_eq!(controlled(&[WORKSHOP]), "21");
    let text = round_trip(&[WORKSHOP]);
    assert_has(&text, &["edge mill.start when buffer.parts != 2;", "edge mill.repair when true;"]);
    assert_eq!(controlled(&[WORKSHOP, "-D", "SLOTS=1"]), "12");
}

#[test]
fn a_supervisor_without_its_guard_is_refused() {
    let scratch = Scratch::new();
    let lax = scratch.file("lax.cif", round_trip(&[WORKSHOP]).replace("buffer.parts != 2", "true"));
    assert_has(&coordsynth(&["verify", WORKSHOP, "--coordinator", &lax]).exits(1).stdout, &["`buffer`", "mill.finish"]);
}

#[test]
fn hidden_events_and_formulas_become_variables_of_the_supervisor() {
    let hidden = round_trip(&[WORKSHOP, "--private", "lathe.fail", "--ltl", "G(mill.repair -> X !lathe.start)"]);
    assert!(hidden.contains("belief about lathe") && !hidden.contains("lathe.Down"), "{hidden}");
    assert_has(&round_trip(&[WORKSHOP, "--ltl", "G(lathe.start -> !lathe.repair S mill.finish)"]), &["disc int"]);
    round_trip(&[WORKSHOP, "--ltl", "GF lathe.start", "--assume", "FG !mill.fail", "--finite", "false"]);
}

#[test]
fn initial_states_are_dropped_and_inputs_are_read() {
    let scratch = Scratch::new();
    let model = scratch.file(
        "model.cif",
        "input bool key;
        plant p:
          controllable up; uncontrollable down;
          disc int[0..3] x in any; disc bool y in any;
          location: initial; marked x = 1;
            edge up when key do x := x + 1;
            edge down when x = 3 and y do x := 0;
        end",
    );
    assert_eq!(controlled(&[&model]), "12");
    assert_has(&round_trip(&[&model]), &["initial "]);
}

#[test]
fn every_command_takes_a_model() {
    let scratch = Scratch::new();
    let saved = ["m.csp", "m.json", "m.py", "m.c", "m.rs"].map(|name| scratch.path(name));
    synth(&[vec![WORKSHOP], saved.iter().flat_map(|path| ["-o", path]).collect()].concat()).exits(0);
    for path in &saved[..2] {
        assert_eq!(
            coordsynth(&["verify", WORKSHOP, "--coordinator", path, "--json"]).exits(0).json()["most_permissive"],
            true
        );
    }
    if have("python3") {
        let steps = "import m; c = m.Coordinator()
for a in ['mill.start', 'mill.finish'] * 2: c.take(a)
print(*c.commands())";
        let run = Run::of(program("python3", &["-c", steps]).current_dir(scratch.path(""))).exits(0);
        assert_eq!(run.stdout, "lathe.start\n");
    }
    assert_has(&coordsynth(&["explain", WORKSHOP, "--observed", "mill.start"]).exits(1).stdout, &["buffer"]);
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let (scratch, clean) = (Scratch::new(), std::fs::read_to_string(repository(WORKSHOP)).unwrap());
    let windows =
        format!("\u{feff}// Drehbank, Fräse\r\n{}", clean.trim_end().replace('\n', "\r\n").replace("  ", "\t"));
    let wide = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
    let latin = [b"// Fr\xe4se\r", clean.replace('\n', "\r").as_bytes()].concat();
    for (position, bytes) in [windows.into_bytes(), wide, latin].iter().enumerate() {
        scratch.file("Part.CIF", bytes);
        assert_eq!(controlled(&[&scratch.file("main.cif", "import \"Part.CIF\";")]), "21", "variant {position}");
    }
}

#[test]
fn the_whole_subset_is_read() {
    let scratch = Scratch::new();
    let model = scratch.file(
        "model.cif",
        "enum Colour = red, green;
        type Small = int[0..floor(2.5)];
        const list int LIMITS = [1, 2];
        controllable Small hand;
        @doc(\"A sender.\")
        plant def Source(controllable Small out!; alg int most):
          disc Small next;
          location: initial; marked;
            edge out!next when next < most do next := (next + 1) mod 3;
        end
        group def Pair(Source from):
          plant sink:
            disc Small last; disc Colour colour = green;
            alg bool same = switch colour: case red: last + 1 = from.next else false end;
            location: initial; marked same or from.next = 0;
              edge hand? do last := ?, colour := if ? = 0: red else green end;
          end
          svgout id \"lamp\" text value sink.last;
        end
        source: Source(hand, LIMITS[-1]);
        pair: Pair(source);",
    );
    assert_eq!(controlled(&[&model]), "2");
}

#[test]
fn what_synthesis_cannot_use_is_refused_by_name_and_place() {
    let scratch = Scratch::new();
    let cases = [
        ("cont t;", "", "continuous variables"),
        ("disc int[-1..1] y;", "", "negative values"),
        ("disc real y;", "", "`real`"),
        ("event e;", "", "not declared `controllable`"),
        ("invariant x = 0;", "", "without a kind"),
        ("", "edge tau;", "`tau`"),
        ("", "edge c do if x = 0: x := 1 end;", "`if` updates"),
        ("", "edge c do x := x * 2;", "multiplication"),
        ("", "edge c do x := x div 0;", "division by zero"),
        ("", "edge c when x < 2; edge c when x > 0;", "overlap"),
    ];
    for (declaration, edge, cause) in cases {
        let text =
            format!("plant p: controllable c; disc int[0..3] x;\n{declaration} location: initial; marked; {edge} end");
        assert_has(&synth(&[&scratch.file("model.cif", text)]).exits(2).stderr, &["model.cif:2:", cause]);
    }
    let deep = format!("plant p: location: initial; marked {}true{}; end", "(".repeat(50_000), ")".repeat(50_000));
    assert_has(&synth(&[&scratch.file("model.cif", deep)]).exits(3).stderr, &["--max-nesting"]);
    assert_has(
        &synth(&["examples/lock/interlocks.toml", "-o", &scratch.path("s.cif")]).exits(2).stderr,
        &["needs a model in CIF"],
    );
}
