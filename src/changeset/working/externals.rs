//! The externals that `--include-externals` takes along: those of the same repository that follow
//! HEAD. They become ordinary targets, so that the manifest and `svn commit` cannot disagree.

use std::path::PathBuf;

use crate::changeset::{
    Result,
    svn::{Client, Info, literal},
};

pub fn committable(client: &Client, named: &[Info], depth: &str) -> Result<Vec<Info>> {
    let Some(first) = named.first().filter(|_| depth != "empty") else { return Ok(Vec::new()) };
    let directories = named.iter().filter(|info| info.is_directory && info.local.is_dir());
    let targets: Vec<_> = directories.map(|info| literal(&info.local)).collect();
    let scope = if depth == "infinity" { "--depth=infinity" } else { "--depth=empty" };

    let mut paths: Vec<PathBuf> = Vec::new();
    for document in client.xml(&["proplist", "--verbose", scope], &targets)? {
        for directory in document.all("target") {
            let definitions = directory.properties()?.remove("svn:externals").unwrap_or_default();
            let base = directory.local_path()?;
            let text = String::from_utf8_lossy(&definitions);
            paths.extend(text.lines().filter_map(unpinned).map(|name| base.join(name)));
        }
    }
    let is_near =
        |path: &PathBuf| path.is_file() && named.iter().any(|it| path.parent() == Some(&it.local));
    paths.retain(|path| path.exists() && (depth == "infinity" || is_near(path)));

    let mut found = client.info(&[], &paths.iter().map(literal).collect::<Vec<_>>())?;
    found.retain(|info| info.root == first.root);
    let nested = committable(client, &found, depth)?;
    found.extend(nested);
    Ok(found)
}

/// The local name in one line of `svn:externals`, unless the line fixes a revision.
fn unpinned(line: &str) -> Option<String> {
    let is_head = |revision: &str| revision.eq_ignore_ascii_case("head");
    let mut words = words(line.trim()).into_iter();
    let mut rest = Vec::new();
    while let Some(word) = words.next() {
        match word.strip_prefix("-r") {
            Some("") => words.next().filter(|revision| is_head(revision)).map(drop)?,
            Some(revision) => is_head(revision).then_some(())?,
            None => rest.push(word),
        }
    }
    let [first, second] =
        <[String; 2]>::try_from(rest).ok().filter(|[it, _]| !it.starts_with('#'))?;
    // Before Subversion 1.5 the name came first, and there were no peg revisions.
    if second.contains("://") {
        return Some(first);
    }
    let peg = first.rsplit('/').next()?.rsplit_once('@').map_or("", |(_, peg)| peg);
    (peg.is_empty() || is_head(peg)).then_some(second)
}

fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() && word.is_empty() => quote = Some(character),
            ' ' | '\t' if quote.is_none() => words.push(std::mem::take(&mut word)),
            _ => word.push(character),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}
