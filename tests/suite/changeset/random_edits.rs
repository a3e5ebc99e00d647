//! Random edits of a working copy, after which the client's and the server's manifests must be equal.

use std::{
    fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
};

use proptest::{collection::vec, prelude::*, sample::Index};

use super::site::{BUILDER, Site, WorkingCopy};
use crate::support::tools::{printed, seeded, succeed};

const NAMES: [&str; 5] = ["a", "b c", "d@e", "ü", "f"];
const LINES: [&str; 5] =
    ["plain\n", "$Id$\n", "$Rev: 7 $ $Date::    $\n", "$ $Id: $x $\n", "no end"];
const PROPERTIES: [[&str; 2]; 6] = [
    ["svn:eol-style", "native"],
    ["svn:eol-style", "CRLF"],
    ["svn:keywords", "Id Rev Date"],
    ["svn:executable", "*"],
    ["note", "one"],
    ["note", "two\r\n"],
];

type Edit = (u8, Index, Index, Index);

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(cases()) })]

    #[test]
    fn the_clients_and_the_servers_manifests_are_equal(
        rounds in vec((vec((0..14_u8, any::<Index>(), any::<Index>(), any::<Index>()), 8), any::<Index>(), 0..6_u8), 6),
    ) {
        let site = Site::chained();
        let copy = site.checkout("copy");
        for name in ["a/a", "a/f/ü", "a/d@e", "f"] {
            copy.add(name, LINES.concat());
        }
        copy.commit(&[]);
        for (edits, target, scope) in rounds {
            edits.into_iter().for_each(|it| edit(&copy, it));
            let target = argument(target.get(&nodes(&copy)));
            match scope {
                0 => commit(&site, &copy, &[&target]),
                1 => commit(&site, &copy, &[&target, "--depth=immediates"]),
                _ => commit(&site, &copy, &[]),
            }
        }
        commit(&site, &copy, &[]);
        site.assert_sound();
    }
}

/// `CHANCERY_TEST_CASES` asks for a longer search.
fn cases() -> u32 {
    std::env::var("CHANCERY_TEST_CASES").map_or(4, |cases| cases.parse().unwrap())
}

/// Many edits make no sense where they fall; Subversion refuses those, and the test goes on.
fn edit(copy: &WorkingCopy, (kind, first, second, choice): Edit) {
    let nodes = nodes(copy);
    let directories: Vec<_> = nodes.iter().filter(|it| it.is_dir() && !it.is_symlink()).collect();
    let (node, new) = (first.get(&nodes), second.get(&directories).join(choice.get(&NAMES)));
    let svn = |arguments: &[&str]| drop(copy.running_svn().args(arguments).output().unwrap());
    let (is_free, is_file) =
        (new.symlink_metadata().is_err(), node.is_file() && !node.is_symlink());
    let [name, value] = *choice.get(&PROPERTIES);
    // Of `copy` and `move`, only the source takes a peg revision.
    let destination = if new.to_str().unwrap().contains('@') {
        argument(&new)
    } else {
        new.display().to_string()
    };
    match kind {
        0 | 1 if is_free => {
            fs::write(&new, first.get(&LINES)).unwrap();
            svn(&["add", &argument(&new)]);
        }
        2 if is_free => {
            symlink("elsewhere", &new).unwrap();
            svn(&["add", &argument(&new)]);
        }
        3 => svn(&["mkdir", &argument(&new)]),
        4 | 5 if is_file => {
            let text = fs::read_to_string(node).unwrap().replace('\r', "")
                + LINES[choice.index(LINES.len())];
            fs::write(node, text).unwrap();
        }
        6 | 7 => svn(&["propset", name, value, &argument(node)]),
        8 => svn(&["propdel", name, &argument(node)]),
        9 | 10 if is_free => svn(&["copy", &argument(node), &destination]),
        11 if is_free => svn(&["move", "--allow-mixed-revisions", &argument(node), &destination]),
        12 => svn(&["delete", "--force", &argument(node)]),
        13 if *node != copy.path => {
            svn(&["delete", "--force", &argument(node)]);
            svn(&["copy", &argument(second.get(&nodes)), &argument(node)]);
        }
        _ => {}
    }
}

fn commit(site: &Site, copy: &WorkingCopy, arguments: &[&str]) {
    let run = |more: &[&str]| {
        copy.committing(BUILDER).arg("-mRandom").args(arguments).args(more).output().unwrap()
    };
    let (status, before) = (copy.svn(&["status"]), site.youngest());
    let (client, said) = (printed(&run(&["--dry-run"])), printed(&run(&[])));
    if site.youngest() > before {
        let server =
            succeed(site.changeset("manifest").args(["repo", "-r", &(before + 1).to_string()]));
        let without_nonce = |text: &str| {
            text.lines().filter(|line| !line.starts_with("nonce ")).collect::<Vec<_>>().join("\n")
        };
        assert_eq!(without_nonce(&client), without_nonce(&server), "{status}");
    } else if said.contains("hook") {
        fs::remove_file(site.path("repo/hooks/pre-commit")).unwrap();
        run(&[]);
        let sent = succeed(site.tool("svnadmin").args(["dump", "--incremental", "-rHEAD", "repo"]));
        panic!("{said}\n{status}\nThe client signed:\n{client}\nand sent:\n{sent}");
    } else if !said.is_empty() {
        // Subversion itself may refuse, for an out-of-date directory or half a move.
        assert!(said.contains("svn: E"), "{said}\n{status}");
        copy.svn(&["update", "--accept=postpone"]);
        if copy.svn(&["status"]).contains("conflict") {
            copy.svn(&["revert", "--recursive", "--remove-added", "."]);
            copy.svn(&["cleanup", "--remove-unversioned"]);
        }
    }
}

fn nodes(copy: &WorkingCopy) -> Vec<PathBuf> {
    let all = walkdir::WalkDir::new(&copy.path).sort_by_file_name().into_iter();
    all.filter_entry(|it| it.file_name() != ".svn").map(|it| it.unwrap().into_path()).collect()
}

fn argument(path: impl AsRef<Path>) -> String {
    format!("{}@", path.as_ref().display())
}
