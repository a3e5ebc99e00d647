//! Taking examples out of the manual, so that tests run the very text that people read.

use std::{env, ffi::OsString, fs, path::Path};

use super::tools::chancery;

/// The one block of code in a page of the manual that holds these words.
#[track_caller]
pub fn block(page: &str, words: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(page);
    let (text, mut blocks) = (fs::read_to_string(path).unwrap(), Vec::new());
    for (place, part) in text.split("```").enumerate() {
        if place % 2 == 1 {
            blocks.push(part.split_once('\n').unwrap().1.to_owned());
            continue;
        }
        let lines: Vec<_> = part.lines().collect();
        let runs = lines.split(|line| !line.is_empty() && !line.starts_with("    "));
        blocks.extend(runs.map(|run| dedented(run, 4)));
    }
    blocks.retain(|block| block.contains(words));
    assert_eq!(blocks.len(), 1, "blocks of {page} with {words:?}");
    blocks.remove(0)
}

pub fn dedented(lines: &[&str], by: usize) -> String {
    lines.iter().map(|line| format!("{}\n", line.get(by..).unwrap_or_default())).collect()
}

/// A `PATH` on which an example finds our binary.
pub fn path_with_chancery() -> OsString {
    let (binary, path) = (chancery(), env::var_os("PATH").unwrap());
    let ours = Path::new(binary.get_program()).parent().unwrap().to_owned();
    env::join_paths([ours].into_iter().chain(env::split_paths(&path))).unwrap()
}
