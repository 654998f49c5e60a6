//! The layout of the source is its design, so it is tested.

use std::path::{Path, PathBuf};

/// Each folder imports only those before it.
const LAYERS: [&str; 10] = ["base", "model", "logic", "input", "sets", "check", "paper", "solve", "exchange", "app"];

/// The product's files under `folder`. Tests may use any layer, as an oracle or to make their inputs.
fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let entries = entries.filter(|path| path.file_stem().is_some_and(|stem| stem != "tests"));
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn imports_point_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = 0;
    for (rank, layer) in LAYERS.iter().enumerate() {
        for path in sources(&root.join(layer)).iter().filter(|path| path.extension().is_some_and(|e| e == "rs")) {
            let text = std::fs::read_to_string(path).unwrap();
            let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            assert!(!product.contains("crate::{"), "{} hides its imports in a group", path.display());
            for later in &LAYERS[rank + 1..] {
                assert!(!product.contains(&format!("crate::{later}")), "{} imports `{later}`", path.display());
            }
            files += 1;
        }
    }
    assert!(files > LAYERS.len());
}

#[test]
fn every_folder_is_a_layer() {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap();
    for path in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(LAYERS.contains(&name) || name == "sample", "`{name}` has no place in the order");
    }
}
