//! Each layer of the crate uses only those before it.

use std::fs;
use std::path::{Path, PathBuf};

/// Each layer, with the names under which the crate's root shows it or its modules.
const LAYERS: [&[&str]; 4] =
    [&["check"], &["link", "reference"], &["suite", "scenario", "picc", "pcd", "procedure"], &["report", "cross"]];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The words of each path that starts at the crate's root: the first, or all those in a group.
fn roots(source: &str) -> Vec<String> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let words = |path: &str| {
        let (text, most) =
            if path.starts_with('{') { (path.split(';').next().unwrap(), usize::MAX) } else { (path, 1) };
        text.split(|c: char| !c.is_alphanumeric() && c != '_').take(most).map(str::to_owned).collect::<Vec<_>>()
    };
    code.split("crate::").skip(1).flat_map(words).collect()
}

#[test]
fn no_layer_uses_a_later_one() {
    assert!(roots("use crate::{Rule, report::Plot};").contains(&"report".to_owned()));
    for (index, layer) in LAYERS.iter().enumerate() {
        let later = LAYERS[index + 1..].concat();
        for file in sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer[0])) {
            let used = roots(&fs::read_to_string(&file).unwrap());
            assert_eq!(used.iter().find(|name| later.contains(&name.as_str())), None, "{}", file.display());
        }
    }
}
