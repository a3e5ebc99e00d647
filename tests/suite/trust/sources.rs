//! When revocation sources are asked, and the limits on asking them.

use chancery::trust::{Policy, ProblemKind::*, Purpose, Settings, Verdict, Verifier, time::now};
use futures_util::future::join_all;

use super::{
    assert_says,
    authority::Authority,
    kinds,
    source::{Reply, Source},
    trusting,
};
use crate::support::pki::{DAY, Party, Spec};

struct Site {
    source: Source,
    ca: Party,
    user: Party,
}

impl Site {
    fn new() -> Self {
        let (source, ca) = (Source::start(), Party::root("CA"));
        let user = ca.issue(source.with_crl(Spec::client("builder"), "crl"));
        Self { source, ca, user }
    }

    fn verifier(&self, policy: &str) -> Verifier {
        trusting(&self.ca).with_revocation(policy.parse::<Policy>().unwrap().into())
    }

    async fn judge(&self, verifier: &Verifier) -> Verdict {
        verifier.verify(&self.user.chain(), &Purpose::Client).await
    }
}

#[tokio::test]
async fn many_callers_share_one_download_and_later_ones_make_none() {
    let site = Site::new();
    site.source.serve("crl", site.ca.crl(&[]).pem().as_bytes());
    let verifier = site.verifier("ev");
    for verdict in join_all((0..20).map(|_| site.judge(&verifier))).await {
        assert_eq!(kinds(&verdict), []);
    }
    assert_eq!(kinds(&site.judge(&verifier).await), []);
    assert_eq!(site.source.take_asked(), ["crl"]);
}

#[tokio::test]
async fn a_replaced_crl_is_honoured_once_the_old_one_is_no_longer_fresh() {
    let site = Site::new();
    let settings = Settings { crl_seconds: 0, .."ev".parse::<Policy>().unwrap().into() };
    let verifier = trusting(&site.ca).with_revocation(settings);
    site.source.serve("crl", site.ca.crl(&[]).der());
    assert_eq!(kinds(&site.judge(&verifier).await), []);

    let older = site.ca.crl_dated(&[], now() - 3600, now() + DAY);
    site.source.serve("crl", older.der());
    assert_says(site.judge(&verifier).await.accepted().unwrap_err(), "is stale");
    site.source.serve("crl", site.ca.crl(&[&site.user]).der());
    assert_eq!(kinds(&site.judge(&verifier).await), [Revoked]);
}

#[tokio::test]
async fn a_recent_failure_is_skipped_when_soft_and_retried_when_hard() {
    let site = Site::new();
    for (policy, problems, downloads) in [("soft", 0, 1), ("ev", 1, 3)] {
        let verifier = site.verifier(policy);
        for _ in 0..3 {
            assert_eq!(site.judge(&verifier).await.problems().len(), problems);
        }
        assert_eq!(site.source.take_asked().len(), downloads, "{policy}");
    }
    let verifier = site.verifier("ev");
    join_all((0..10).map(|_| site.judge(&verifier))).await;
    assert_eq!(site.source.take_asked().len(), 1, "those who waited share the failure");
}

#[tokio::test]
async fn nothing_is_downloaded_for_an_invalid_chain_or_a_proxy() {
    let site = Site::new();
    let named = |spec| site.source.with_crl(site.source.with_ocsp(spec, "ocsp"), "crl");
    let verifier = site.verifier("soft").with_proxies(true);
    let stranger = Party::root("CA").issue(named(Spec::client("builder")));
    let expired = site.ca.issue(named(Spec::client("builder").expired()));
    let proxy = Spec::named(&[("CN", "tester"), ("CN", "1")])
        .extension("proxyCertInfo", "critical,language:id-ppl-inheritAll");
    let proxy = site.ca.client("tester").issue(named(proxy));
    for (party, accepted) in [(stranger, false), (expired, false), (proxy, true)] {
        let verdict = verifier.verify(&party.chain(), &Purpose::Client).await;
        assert_eq!(verdict.accepted().is_ok(), accepted);
    }
    assert_eq!(site.source.take_asked(), [""; 0]);
}

#[tokio::test]
async fn a_source_that_is_not_http_is_no_source() {
    let ca = Party::root("CA");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, ca.crl(&[]).der()).unwrap();
    let point = format!("URI:file://{}", file.path().display());
    let user = ca.issue(Spec::client("builder").extension("crlDistributionPoints", &point));
    let verifier = trusting(&ca).with_revocation("ev".parse::<Policy>().unwrap().into());
    let verdict = verifier.verify(&user.chain(), &Purpose::Client).await;
    assert_says(verdict.accepted().unwrap_err(), "names no revocation source");
}

#[tokio::test]
async fn redirects_size_and_time_are_limited() {
    let site = Site::new();
    let outcome = async |reply| {
        site.source.reply("crl", reply);
        site.judge(&site.verifier("ev")).await.accepted()
    };
    site.source.serve("moved", site.ca.crl(&[]).der());
    outcome(Reply::Redirect(site.source.url("moved"))).await.unwrap();
    site.source.take_asked();

    assert_says(outcome(Reply::Redirect(site.source.url("crl"))).await.unwrap_err(), "redirect");
    assert_eq!(site.source.take_asked().len(), 4);
    assert_says(outcome(Reply::Body(vec![0; 17 << 20])).await.unwrap_err(), "larger than");
    assert_says(outcome(Reply::Silence).await.unwrap_err(), "timed out");
}

#[tokio::test]
async fn a_delta_crl_that_the_crl_or_the_certificate_names_is_read_too() {
    for named_by_the_crl in [true, false] {
        let mut site = Site::new();
        let (authority, delta) =
            (Authority::of(&site.ca), format!("URI:{}", site.source.url("delta")));
        if named_by_the_crl {
            authority.configure("base", &format!("freshestCRL = {delta}"));
        } else {
            let spec = site.source.with_crl(Spec::client("builder"), "crl");
            site.user = site.ca.issue(spec.extension("freshestCRL", &delta));
        }
        site.source
            .serve("crl", authority.crl(if named_by_the_crl { "-crlexts base" } else { "" }).der());
        let judge = async || site.judge(&site.verifier("ev")).await;
        assert_says(judge().await.accepted().unwrap_err(), "its delta");
        site.source.serve("delta", authority.crl("-crlexts later_delta").der());
        assert_says(judge().await.accepted().unwrap_err(), "no delta of that CRL");

        site.source.serve("delta", authority.crl("-crlexts delta").der());
        site.source.take_asked();
        let verifier = site.verifier("ev");
        for _ in 0..2 {
            assert_eq!(kinds(&site.judge(&verifier).await), []);
        }
        assert_eq!(site.source.take_asked(), ["crl", "delta"]);

        authority.revoke(&site.user, "keyCompromise");
        site.source.serve("delta", authority.crl("-crlexts delta").der());
        assert_eq!(kinds(&judge().await), [Revoked]);
    }
}

#[tokio::test]
async fn ocsp_is_asked_by_get_and_by_post_only_if_that_is_refused() {
    let mut site = Site::new();
    site.user = site.ca.issue(site.source.with_ocsp(Spec::client("builder"), "ocsp"));
    let authority = std::sync::Arc::new(Authority::of(&site.ca));
    authority.register(&site.user);
    site.source.reply("ocsp", authority.responder(&site.ca));
    let malformed_request = Reply::Body(vec![0x30, 3, 0x0A, 1, 1]);
    for (by_get, asked) in [
        (authority.responder(&site.ca), &["ocsp by GET"][..]),
        (malformed_request, &["ocsp by GET", "ocsp"]),
    ] {
        site.source.reply("ocsp by GET", by_get);
        assert_eq!(kinds(&site.judge(&site.verifier("ev")).await), []);
        assert_eq!(site.source.take_asked(), asked);
    }
}
