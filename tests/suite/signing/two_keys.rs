//! An RSA and a post-quantum signature on one package, over REST and in one run of the client.

use std::{fs, process::Command, thread};

use serde_json::json;

use crate::{
    formats::craft::Parts,
    support::{
        commands::{as_user, command},
        packages::{Rpm, RpmKeyring, sample_rpm},
        process::eventually,
        rpm_rs,
        server::passphrase,
        site::Site,
        tools::{fails, printed, succeed},
    },
};

struct TwoKeys {
    site: Site,
    tokens: [String; 2],
}

impl TwoKeys {
    fn new() -> Self {
        let site = Site::start();
        let tokens = [("rsa", "rsa2048"), ("pq", "mldsa87-ed448")].map(|(name, algorithm)| {
            site.add_key(name, algorithm);
            fs::write(site.dir().join(name), site.token("admin", name) + "\n").unwrap();
            site.token("admin", name)
        });
        Self { site, tokens }
    }

    fn client(&self, words: &str) -> Command {
        let mut client = command(&self.site, &format!("sign rpm --key rsa --key pq {words}"));
        client.env("CHANCERY_TOKEN", self.tokens.join(" "));
        client
    }

    fn write(&self, name: &str, package: &[u8]) {
        fs::write(self.site.dir().join(name), package).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.site.dir().join(name)).unwrap()
    }

    #[track_caller]
    fn assert_has_both(&self, package: &[u8]) {
        let [rsa, pq] = ["rsa", "pq"].map(|key| self.site.public_key(key));
        RpmKeyring::trusting(&rsa).assert_accepts(package);
        assert!(rpm_rs::accepts(package, &rsa) && rpm_rs::accepts(package, &pq));
        let parts = Parts::of(package);
        assert_eq!((parts.signature[&278].1, parts.signature.contains_key(&267)), (2, false));
    }
}

#[test]
fn over_rest_in_either_order_on_v4_and_v6() {
    let two = TwoKeys::new();
    let admin = two.site.unlocked("admin");
    for package in [sample_rpm(), Parts::of(&sample_rpm()).v6().build()] {
        for keys in [["rsa", "pq"], ["pq", "rsa"]] {
            let add = |package, key| {
                admin.upload(&format!("/sign/rpm?key={key}&add=true"), package).ok().body
            };
            let signed = keys.into_iter().fold(package.clone(), add);
            two.assert_has_both(&signed);
            assert!(keys.into_iter().fold(signed.clone(), add) == signed);
        }
    }
}

#[test]
fn one_run_applies_both_and_a_second_finds_nothing_to_do() {
    let two = TwoKeys::new();
    let by = |key: &str| {
        two.site.unlocked("admin").upload(&format!("/sign/rpm?key={key}"), sample_rpm()).ok().body
    };
    let v6 = Parts::of(&sample_rpm()).v6().build();
    let inputs = [
        ("v4", sample_rpm()),
        ("v6", v6),
        ("half", by("rsa")),
        ("other-half", by("pq")),
        ("foreign", by("release")),
    ];
    inputs.iter().for_each(|(name, package)| two.write(&format!("{name}.rpm"), package));
    let before = two.site.signatures();
    assert!(printed(&two.client(".").output().unwrap()).starts_with("5 signed"));
    inputs.iter().for_each(|(name, _)| two.assert_has_both(&two.read(&format!("{name}.rpm"))));
    assert_eq!(two.site.signatures() - before, 9);
    assert!(printed(&two.client(".").output().unwrap()).starts_with("0 signed, 5 skipped"));

    // Each credential can be a file, the version 6 key can come first, and EL7 can be served too.
    two.write("el7.rpm", &sample_rpm());
    let words = "sign rpm --key pq,rsa --token-file pq --token-file rsa --upload --payload-signature el7.rpm";
    succeed(&mut command(&two.site, words));
    two.assert_has_both(&two.read("el7.rpm"));
    assert!(Parts::of(&two.read("el7.rpm")).signature.contains_key(&1002));
    two.write("order.rpm", &sample_rpm());
    for keys in ["release,rsa", "rsa,release"] {
        succeed(&mut as_user(&two.site, "admin", &format!("sign rpm --key {keys} order.rpm")));
        let first = two.site.public_key(keys.split(',').next().unwrap());
        RpmKeyring::trusting(&first).assert_accepts(&two.read("order.rpm"));
    }
    two.write("user.rpm", &by("release"));
    succeed(&mut as_user(&two.site, "admin", "sign rpm --key rsa --key pq --add user.rpm"));
    assert_eq!(Parts::of(&two.read("user.rpm")).signature[&278].1, 3);
}

#[test]
fn one_bad_signature_of_the_two_fails_verification() {
    let two = TwoKeys::new();
    two.write("a.rpm", &sample_rpm());
    succeed(&mut two.client("a.rpm"));
    succeed(&mut command(&two.site, "verify --key rsa --key pq a.rpm"));
    let mut parts = Parts::of(&two.read("a.rpm"));
    let letter = parts.signature.get_mut(&278).unwrap().2.iter_mut().nth_back(500).unwrap();
    *letter = if *letter == b'A' { b'B' } else { b'A' };
    two.write("a.rpm", &parts.build());
    assert!(!rpm_rs::accepts(&two.read("a.rpm"), &two.site.public_key("pq")));
    succeed(&mut command(&two.site, "verify --key rsa a.rpm"));
    assert!(fails(1, &mut command(&two.site, "verify --key rsa --key pq a.rpm")).contains("BAD"));
}

#[test]
fn a_file_gets_every_signature_or_is_left_alone() {
    let two = TwoKeys::new();
    two.write("a.rpm", &sample_rpm());
    assert!(
        fails(2, two.client("a.rpm").env("CHANCERY_TOKEN", &two.tokens[0]))
            .contains("each of the 2 keys")
    );
    assert!(fails(2, &mut two.client("--fingerprint AB a.rpm")).contains("once for each key"));
    assert!(
        fails(2, &mut as_user(&two.site, "admin", "sign rpm --key rsa --key RSA a.rpm"))
            .contains("twice")
    );
    assert!(
        fails(2, &mut as_user(&two.site, "admin", "sign data --key rsa --key pq a.rpm"))
            .contains("only packages")
    );
    two.write("old.rpm", &Parts::of(&sample_rpm()).old().build());
    assert!(fails(1, &mut two.client("old.rpm")).contains("only one key can sign it"));
    assert_eq!(two.site.signatures(), 0);

    two.site.admin().put("/api/v1/keys/pq/frozen", json!({})).ok();
    assert!(fails(1, &mut two.client("a.rpm")).contains("pq was frozen"));
    assert!(two.read("a.rpm") == sample_rpm());
}

#[test]
fn the_approvers_of_both_keys_are_asked_at_once() {
    let two = TwoKeys::new();
    two.site.add_user("approver");
    for key in ["rsa", "pq"] {
        two.site.grant(key, "approver", true);
        let rules = json!({"approvals": 1, "passphrase": passphrase("admin")});
        two.site.admin().put(&format!("/api/v1/keys/{key}/rules"), rules).ok();
    }
    two.write("a.rpm", &sample_rpm());
    two.write("b.rpm", &Rpm::named("b").build());
    thread::scope(|scope| {
        let mut client = two.client("--wait=100 a.rpm b.rpm");
        scope.spawn(move || succeed(&mut client));
        let requests = eventually("a request for each key", || {
            let requests = two.site.admin().get("/api/v1/approvals").items();
            (requests.iter().filter(|it| it["files"] == 2).count() == 2).then_some(requests)
        });
        requests
            .iter()
            .for_each(|it| drop(two.site.approve("approver", it["id"].as_str().unwrap(), 2).ok()));
    });
    two.assert_has_both(&two.read("b.rpm"));
    assert_eq!(two.site.signatures(), 4);
}
