//! Every value of the revocation policy, against every state of the sources. `expect` restates
//! NSS's "Revocation API Proposal 5" parameter by parameter, and shares no code with the verifier.

use chancery::trust::{Policy, Purpose, Settings, time::now};

use super::{authority::Authority, source::Source, trusting};
use crate::support::pki::{DAY, Party, Spec};

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Good,
    Revoked,
    /// The responder does not know it; the CRL is another CA's.
    Unknown,
    Stale,
    Unreachable,
    NoSource,
}
use State::*;

/// What the sources of one certificate say, and whether a fresh CRL for it is at hand.
#[derive(Clone, Copy, Debug)]
struct Case {
    ocsp: State,
    crl: State,
    local_crl: bool,
}

const fn case(ocsp: State, crl: State) -> Case {
    Case { ocsp, crl, local_crl: false }
}

const CASES: [Case; 14] = [
    case(Good, Good),
    case(Revoked, Revoked),
    case(Unknown, Unknown),
    case(Stale, Stale),
    case(Unreachable, Unreachable),
    case(NoSource, NoSource),
    case(Good, Revoked),
    case(Revoked, Good),
    case(Unreachable, Good),
    case(Good, Stale),
    case(NoSource, Revoked),
    case(Unknown, NoSource),
    Case { local_crl: true, ..case(NoSource, NoSource) },
    Case { local_crl: true, ..case(Unreachable, Unreachable) },
];

/// Whether one certificate passes. Adds the downloads that this takes to `asked`.
fn expect(flags: u8, who: &str, case: Case, asked: &mut Vec<String>) -> bool {
    let set = |bit: u8| flags & bit != 0;
    let leaf = who == "leaf";
    // 1: the mechanisms that may use the network. 2: which of them is tried first.
    let mut mechanisms = vec![];
    mechanisms.extend(set(0x01).then_some(("ocsp", case.ocsp)));
    mechanisms.extend(set(0x02).then_some(("crl", case.crl)));
    if set(0x04) {
        mechanisms.reverse();
    }
    // 4: soft or hard. 5: a missing source, which soft failure ignores.
    let hard = set(if leaf { 0x10 } else { 0x20 });
    let missing_fails = hard && set(if leaf { 0x40 } else { 0x80 });

    // With no mechanism at all, only fresh local information can satisfy hard failure.
    if mechanisms.is_empty() {
        return case.local_crl || !hard;
    }
    // The closing note: if CRLs are allowed, a fresh local one comes before any look at sources.
    if set(0x02) && case.local_crl {
        return true;
    }
    // 5: a source for one mechanism is enough.
    mechanisms.retain(|(_, state)| *state != NoSource);
    if mechanisms.is_empty() {
        return !missing_fails;
    }
    // 3: downloads may be limited to the leaf.
    if leaf || !set(0x08) {
        for (mechanism, state) in mechanisms {
            asked.push(format!("{who}/{mechanism}"));
            // 1: the first fresh answer is the last.
            if let Good | Revoked = state {
                return state == Good;
            }
        }
    }
    !hard
}

/// The fourth states of parameters 4 and 5.
fn is_invalid(flags: u8) -> bool {
    flags & 0x30 == 0x20 || flags & 0xC0 == 0x80
}

#[test]
fn exactly_the_two_invalid_combinations_are_refused() {
    for flags in 0..=255 {
        assert_eq!(Policy::from_bits(flags).is_err(), is_invalid(flags), "{flags:#04x}");
        assert_eq!(format!("{flags:#x}").parse().ok(), Policy::from_bits(flags).ok());
    }
    for (name, flags) in [("offline", 0x00), ("soft", 0x03), ("ev-relaxed", 0x53), ("ev", 0xF3)] {
        assert_eq!(name.parse::<Policy>().unwrap().bits(), flags);
    }
    for text in ["", "0x", "0x100", "0x+3", "3", "hard"] {
        assert!(text.parse::<Policy>().is_err(), "{text}");
    }
}

#[tokio::test]
async fn every_policy_gives_the_documented_verdict_and_downloads_for_the_leaf() {
    for leaf in CASES {
        try_every_policy(case(Good, Good), leaf).await;
    }
}

#[tokio::test]
async fn every_policy_gives_the_documented_verdict_and_downloads_for_the_intermediate() {
    for intermediate in CASES {
        try_every_policy(intermediate, case(Good, Good)).await;
    }
}

async fn try_every_policy(of_intermediate: Case, of_leaf: Case) {
    let source = Source::start();
    let root = Party::root("Root");
    let intermediate = issue(&source, &root, Spec::ca("Sub"), "intermediate", of_intermediate);
    let leaf = issue(&source, &intermediate, Spec::client("builder"), "leaf", of_leaf);
    let mut local = vec![];
    local.extend(of_intermediate.local_crl.then(|| root.crl(&[])));
    local.extend(of_leaf.local_crl.then(|| intermediate.crl(&[])));
    // The stale OCSP answer has no `nextUpdate`, and may be zero seconds old.
    let issued = now();
    while (of_leaf.ocsp == Stale || of_intermediate.ocsp == Stale) && now() == issued {
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }

    for flags in (0..=255).filter(|flags| !is_invalid(*flags)) {
        let settings = Settings { undated_seconds: 0, ..Policy::from_bits(flags).unwrap().into() };
        let verifier = trusting(&root).with_crls(local.clone()).with_revocation(settings);
        let verdict = verifier.verify(&leaf.chain(), &Purpose::Client).await;

        let mut asked = vec![];
        let accepted = expect(flags, "intermediate", of_intermediate, &mut asked)
            && expect(flags, "leaf", of_leaf, &mut asked);
        assert_eq!(
            (verdict.problems().is_empty(), source.take_asked()),
            (accepted, asked),
            "{flags:#04x}, intermediate {of_intermediate:?}, leaf {of_leaf:?}: {verdict:?}"
        );
    }
}

fn issue(source: &Source, ca: &Party, mut spec: Spec, who: &str, case: Case) -> Party {
    let (ocsp, crl) = (format!("{who}/ocsp"), format!("{who}/crl"));
    if case.ocsp != NoSource {
        spec = source.with_ocsp(spec, &ocsp);
    }
    if case.crl != NoSource {
        spec = source.with_crl(spec, &crl);
    }
    let party = ca.issue(spec);

    let authority = Authority::of(ca);
    match case.ocsp {
        Good | Stale => authority.register(&party),
        Revoked => authority.revoke(&party, "keyCompromise"),
        _ => {}
    }
    if !matches!(case.ocsp, Unreachable | NoSource) {
        let life = if case.ocsp == Stale { "" } else { "-ndays 1" };
        source.serve(&ocsp, &authority.reply(&[&party], ca, life));
    }
    match case.crl {
        Good => source.serve(&crl, ca.crl(&[]).der()),
        Revoked => source.serve(&crl, ca.crl(&[&party]).der()),
        Unknown => source.serve(&crl, Party::root("Other").crl(&[]).der()),
        Stale => source.serve(&crl, ca.crl_dated(&[], now() - 2 * DAY, now() - DAY).der()),
        Unreachable | NoSource => {}
    }
    party
}
