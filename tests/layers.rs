//! Each module of `src` and of `tui/src` uses only the layers before its own.

use std::fs;
use std::path::Path;

/// Every `crate::module` under `path`, with its file.
fn uses(path: &Path) -> Vec<(String, String)> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| uses(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<String>();
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap_or_default().split(',').collect(),
        None => vec![rest],
    });
    let first_word = |path: &str| path.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    paths.map(|used| (first_word(used), path.display().to_string())).collect()
}

fn assert_layers(folder: &str, layers: &[&str]) {
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&module) {
            continue;
        }
        let own = layers.iter().position(|&layer| layer == module).unwrap_or_else(|| panic!("give {module} a layer"));
        for (used, file) in uses(&path) {
            assert!(!layers[own + 1..].contains(&used.to_lowercase().as_str()), "{file} uses the later layer {used}");
        }
    }
}

#[test]
fn sources_come_before_the_pipeline_and_the_pipeline_before_the_output() {
    let library = ["signals", "source", "advice", "pipeline", "sniffer"];
    assert_layers("src", &[&library[..], &["output", "device", "reader", "dashboard", "commands"]].concat());
}

#[test]
fn the_dashboards_state_comes_before_its_input_and_its_panels() {
    assert_layers("tui/src", &["host", "text", "theme", "state", "dashboard", "input", "panels", "terminal"]);
}
