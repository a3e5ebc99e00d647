//! ostree's commit objects and detached metadata, as the real ostree writes and reads them.

use std::fs;

use chancery::formats::ostree::{Commit, Detached};
use proptest::{collection::vec, prelude::*, sample::Index};

use super::assert_refused;
use crate::support::{
    ostree::{Ostree, sample_commit},
    packages::sample_rpm,
    tools::{seeded, succeed},
};

#[test]
fn commits_and_their_signatures_are_framed_as_ostree_frames_them_at_every_width_of_offset() {
    let directory = tempfile::tempdir().unwrap();
    let repository = Ostree::init(directory.path());
    for length in [1, 300, 70_000] {
        let (subject, version) = ("s".repeat(length), "--add-metadata-string=version=4.2");
        let detached = format!("--add-detached-metadata-string=other={subject}");
        let options = ["--branch=a/b", "--bind-ref=c", version, &detached, "--subject", &subject];
        let checksum = repository.commit(&options);
        let object = fs::read(repository.path(&checksum, "commit")).unwrap();
        let commit = Commit::parse(&object).unwrap();
        let shown = if length == 1 { "s".to_owned() } else { "s".repeat(120) + "…" };
        assert_eq!(
            commit.summary(),
            format!("Commit {checksum} for 2 refs (a/b, c), version 4.2: {shown}")
        );
        assert!(Commit::looks_like(&object[..]).unwrap());

        let path = repository.path(&checksum, "commitmeta");
        for signature in [vec![1; length], vec![2]] {
            let merged = Detached::parse(&fs::read(&path).unwrap()).unwrap().with(&signature);
            fs::write(&path, merged.unwrap()).unwrap();
        }
        let show = |key: &str| {
            succeed(
                &mut repository.command(&format!("show --print-detached-metadata-key={key} a/b")),
            )
        };
        assert_eq!(show("other").trim(), format!("'{subject}'"));
        let signatures = show("ostree.gpgsigs");
        assert_eq!(signatures.matches("0x01").count(), length);
        assert!(signatures.trim().ends_with("0x01], [0x02]]"));
    }
}

#[test]
fn a_binding_that_is_not_one_list_of_refs_is_refused_and_so_is_any_other_file() {
    let directory = tempfile::tempdir().unwrap();
    let repository = Ostree::init(directory.path());
    let bound = |values: &[&str]| {
        let values = values.iter().map(|it| format!("--add-metadata=ostree.ref-binding={it}"));
        let values = Vec::from_iter(values);
        let options =
            ["--orphan", "--no-bindings"].into_iter().chain(values.iter().map(|it| &**it));
        let object = repository.object(&Vec::from_iter(options));
        assert!(Commit::looks_like(&object[..]).unwrap());
        Commit::parse(&object)
    };
    assert!(bound(&[]).unwrap().summary().ends_with("for any ref"));
    assert_refused(bound(&["'a'"]), "not a list of refs");
    assert_refused(bound(&["['a, b']"]), "not a list of refs");
    assert_refused(bound(&["['a']", "['b']"]), "twice");
    assert_refused(bound(&[&format!("{:?}", ["a"; 65])]), "64 refs");
    for other in [Vec::new(), b"Origin: example\n".repeat(9), sample_rpm(), vec![0; 500]] {
        assert_refused(Commit::parse(&other), "not an ostree commit");
        assert!(!Commit::looks_like(&other[..]).unwrap());
    }
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn whatever_is_read_as_a_commit_is_also_recognized_in_plain_data(
        changes in vec((any::<Index>(), any::<u8>()), 1..4),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        let mut object = sample_commit();
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut object) = *byte);
        object.truncate(cut.map_or(usize::MAX, |cut| cut.index(object.len())));
        let recognized = Commit::looks_like(&object[..]).unwrap();
        prop_assert!(recognized || Commit::parse(&object).is_err());
    }

    #[test]
    fn detached_metadata_keeps_every_signature_or_is_refused(
        signatures in vec(vec(any::<u8>(), 0..150), 1..4),
        (at, byte) in (any::<Index>(), any::<u8>()),
    ) {
        let add = |file: Vec<u8>, it: &Vec<u8>| Detached::parse(&file).unwrap().with(it).unwrap();
        let mut file = signatures.iter().fold(Vec::new(), add);
        prop_assert_eq!(Detached::parse(&file).unwrap().signatures().to_vec(), signatures);
        *at.get_mut(&mut file) = byte;
        if let Ok(changed) = Detached::parse(&file) {
            let expected = [changed.signatures(), &[&b"new"[..]]].concat();
            let merged = changed.with(b"new").unwrap();
            prop_assert_eq!(Detached::parse(&merged).unwrap().signatures().to_vec(), expected);
        }
    }
}
