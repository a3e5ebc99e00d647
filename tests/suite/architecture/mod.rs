//! The shape that `docs/architecture.md` describes, checked against the source.

mod imports;

use std::{collections::BTreeSet, fs, path::Path};

use imports::{Source, sources};

/// Each top-level module, and the others that it may use. `cli` may use them all.
const MODULES: &[(&str, &[&str])] = &[
    ("client", &["protocol", "formats", "trust", "text_file"]),
    ("web", &["adapter", "protocol", "formats", "trust", "text_file"]),
    ("adapter", &["vault", "protocol", "formats", "text_file"]),
    ("bridge", &["protocol", "formats", "trust", "text_file"]),
    ("vault", &["protocol", "formats", "trust", "text_file"]),
    ("protocol", &["formats", "trust", "text_file"]),
    ("changeset", &["trust", "text_file"]),
    ("trust", &["text_file"]),
    ("formats", &["text_file"]),
    ("text_file", &[]),
    ("bin", &[]),
];

/// The vault's areas. Each may use only those after it, so no circle can form.
const AREAS: &[&str] = &[
    "sigul",
    "dispatch",
    "backup",
    "health",
    "reports",
    "signing",
    "policy",
    "keys",
    "identity",
    "trust_store",
    "call",
    "audit",
    "keyring",
    "hsm",
    "db",
];

/// The files that only gather other modules under public names.
fn is_an_index(source: &Source) -> bool {
    let indexes = ["lib.rs", "main.rs", "former_paths.rs", "vault/mod.rs", "vault/former_paths.rs"];
    indexes.contains(&source.path.as_str())
}

#[test]
fn each_module_uses_only_the_modules_that_it_may() {
    let mut wrong = BTreeSet::new();
    for source in sources().iter().filter(|source| !is_an_index(source)) {
        let own = source.module[0].as_str();
        let allowed = match MODULES.iter().find(|(name, _)| *name == own) {
            Some((_, allowed)) => allowed.to_vec(),
            None if own == "cli" => MODULES.iter().map(|(name, _)| *name).collect(),
            None => panic!("give {own} a row in MODULES"),
        };
        for path in source.imports() {
            if path[0] != own && !allowed.contains(&path[0].as_str()) {
                wrong.insert(format!("{} uses {}", source.path, path.join("::")));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_areas_of_the_vault_use_each_other_in_one_direction() {
    let place = |area: &str| AREAS.iter().position(|known| *known == area);
    let (mut wrong, mut arrows) = (BTreeSet::new(), BTreeSet::new());
    for source in sources().iter().filter(|it| it.module[0] == "vault" && !is_an_index(it)) {
        let own = place(&source.module[1]).expect("give the new area a place in AREAS");
        for path in source.imports().into_iter().filter(|path| path[0] == "vault") {
            match path.get(1).and_then(|area| place(area)) {
                Some(used) if used >= own => arrows.insert((AREAS[own], AREAS[used])),
                _ => wrong.insert(format!("{} uses {}", source.path, path.join("::"))),
            };
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(arrows.contains(&("signing", "policy")), "the imports were not read");
}

#[test]
fn the_keyring_stays_small_and_no_other_code_names_a_private_key_or_a_cipher() {
    let (keyring, others): (Vec<_>, Vec<_>) =
        sources().into_iter().partition(|source| source.path.starts_with("vault/keyring/"));
    let lines: usize = keyring.iter().map(|source| source.text.lines().count()).sum();
    assert!((500..=2800).contains(&lines), "the keyring has {lines} lines");

    for source in others.iter().filter(|source| !is_an_index(source)) {
        let words = source.words();
        // The last two could decrypt an envelope without the keyring.
        let barred =
            ["SecretKey", "SecretKeyMaterial", "SecretParts", "KeyPair", "symm", "CipherCtx"];
        // A spool's cipher makes its own key. Nothing can hand it one, or the bytes of an envelope.
        let is_allowed = |name| source.path == "protocol/spool_file.rs" && name == "CipherCtx";
        for name in barred.into_iter().filter(|name| !is_allowed(*name)) {
            assert!(!words.iter().any(|word| word == name), "{} names {name}", source.path);
        }
    }
}

#[test]
fn only_the_worker_process_calls_a_module() {
    let calls = |source: &Source| source.words().iter().any(|word| word == "cryptoki");
    let files = Vec::from_iter(sources().into_iter().filter(calls).map(|source| source.path));
    assert!(
        !files.is_empty() && files.iter().all(|it| it.starts_with("vault/hsm/driver/")),
        "{files:?}"
    );
}

#[test]
fn only_the_file_that_knows_their_cost_matches_patterns() {
    let matches = |source: &Source| source.words().iter().any(|word| word == "wildmatch");
    let files = Vec::from_iter(sources().into_iter().filter(matches).map(|source| source.path));
    assert_eq!(files, ["vault/call/patterns.rs"]);
}

#[test]
fn imports_are_found_however_they_are_written() {
    let text = r#"
        use super::{near, super::{keys::KeyRow as Row, db::*}};
        use crate::{trust, protocol::{self, ops::keys}};
        pub(in crate::vault) fn f() { crate::web::App::new("crate::cli"); } // crate::bridge
    "#;
    let found = Source::new("vault/audit/chain.rs", text).imports();
    let found: Vec<_> = found.iter().map(|path| path.join("::")).collect();
    let expected = [
        "vault::audit::near",
        "vault::keys::KeyRow",
        "vault::db::*",
        "trust",
        "protocol::self",
        "protocol::ops::keys",
        "web::App::new",
    ];
    assert_eq!(found, expected);
}

#[test]
fn every_file_that_the_guides_name_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for guide in ["docs/architecture.md", "docs/development.md"] {
        let text = fs::read_to_string(root.join(guide)).unwrap();
        let files = Vec::from_iter(text.split('`').filter(|quoted| quoted.ends_with(".rs")));
        assert!(!files.is_empty());
        for file in files {
            let base = if file.starts_with("tests/") { root.to_owned() } else { root.join("src") };
            assert!(base.join(file).exists(), "{guide} names {file}");
        }
    }
}
