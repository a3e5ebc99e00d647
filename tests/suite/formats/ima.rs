//! Verifying file signatures that evmctl made, in a package that rpmbuild made.

use std::{fs, sync::LazyLock};

use chancery::formats::{Fault, ima, x509::Chain};
use proptest::{prelude::*, sample::Index};

use super::{
    assert_refused,
    craft::{Parts, strings},
};
use crate::support::{
    modules::local_key,
    packages::{Rpm, sample_rpm},
    tools::{seeded, succeed, tool},
};

/// A package of one file, that file's signature, and the certificate of its key.
static SIGNED: LazyLock<(Parts, Vec<u8>, Chain)> = LazyLock::new(|| {
    let directory = tempfile::tempdir().unwrap();
    let (key, certificate) = local_key(directory.path(), "nistp256");
    let file = directory.path().join("data");
    fs::write(&file, "").unwrap();
    succeed(tool("evmctl").args(["ima_sign", "--sigfile", "-n", "--key"]).args([&key, &file]));
    let value = fs::read(file.with_extension("sig")).unwrap();
    let chain = Chain::from_pem(&fs::read(certificate).unwrap()).unwrap();
    (Parts::of(&Rpm::named("empty").payload(0).build()), value, chain)
});

fn with_signatures(mut package: Parts, values: &[&[u8]]) -> Vec<u8> {
    package.signature.insert(274, strings(&Vec::from_iter(values.iter().map(hex::encode))));
    package.build()
}

#[test]
fn a_package_verifies_only_with_one_good_signature_for_each_file() {
    let (package, value, chain) = &*SIGNED;
    let verify = |package: &Parts, values: &[&[u8]]| {
        ima::verify(&with_signatures(package.clone(), values)[..], chain)
    };
    assert_eq!(verify(package, &[value]).unwrap(), openssl::sha::sha256(&package.main_header()));
    let signed = with_signatures(package.clone(), &[value]);
    assert!(ima::looks_like(&signed));
    let named = chancery::formats::x509::SignerId::KeyId(value[3..7].into());
    assert_eq!(ima::signers(&signed[..]).unwrap(), [named]);

    assert_refused(verify(&Parts::of(&sample_rpm()), &[value]), "does not match");
    assert_refused(verify(package, &[value, value]), "do not match its files");
    assert_refused(verify(package, &[b""]), "has no signature");
    assert_refused(ima::verify(&sample_rpm()[..], chain), "has no file signatures");
    assert_refused(ima::verify(&signed[..signed.len() - 1], chain), "truncated");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_change_to_a_file_signature_goes_unnoticed(at: Index, bits in 1..=255u8, cut: bool) {
        let (package, value, chain) = &*SIGNED;
        let mut value = value.clone();
        *at.get_mut(&mut value) ^= bits;
        value.truncate(if cut { at.index(value.len()) } else { usize::MAX });
        let result = ima::verify(&with_signatures(package.clone(), &[&value])[..], chain);
        prop_assert!(matches!(result, Err(Fault::Invalid(_))), "{result:?}");
    }

    #[test]
    fn no_other_list_of_digests_verifies(digests in prop::collection::vec("[0-9a-g]{0,2}|[0-9a-f]{64}", 1..3)) {
        let (package, value, chain) = &*SIGNED;
        let mut package = package.clone();
        package.main.insert(1035, strings(&digests));
        let result = ima::verify(&with_signatures(package, &[value])[..], chain);
        prop_assert!(matches!(result, Err(Fault::Invalid(_))), "{result:?}");
    }
}
