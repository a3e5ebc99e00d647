//! What the vault can read in an input, and the rule of patterns that judges each such fact.
#![cfg_attr(not(feature = "server"), expect(dead_code))]

use super::Rules;
use crate::protocol::kinds::KeyFormat;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Fact {
    RpmName,
    RpmVendor,
    RpmRelease,
    RpmArch,
    ModuleName,
    PeType,
    PeArch,
    ImageRepository,
    OstreeRef,
}

/// How a fact and its rule are called.
pub(crate) struct FactNames {
    /// The field of [`Rules`].
    pub rule: &'static str,
    /// Its name among an audit row's details.
    pub detail: &'static str,
    /// It follows "This" in a refusal.
    pub noun: &'static str,
    pub label: &'static str,
    pub example: &'static str,
    /// The one format of key that can meet it, unless both can.
    pub format: Option<KeyFormat>,
}

impl Fact {
    pub const OF_PACKAGES: [Self; 4] =
        [Self::RpmName, Self::RpmVendor, Self::RpmRelease, Self::RpmArch];

    /// The release 0.1.0 has no rules for these.
    pub const OF_OTHERS: [Self; 5] =
        [Self::ModuleName, Self::PeType, Self::PeArch, Self::ImageRepository, Self::OstreeRef];

    pub fn all() -> impl Iterator<Item = Self> {
        Self::OF_PACKAGES.into_iter().chain(Self::OF_OTHERS)
    }

    #[rustfmt::skip]
    pub fn names(self) -> FactNames {
        let (open_pgp, x509) = (Some(KeyFormat::OpenPgp), Some(KeyFormat::X509));
        let (rule, detail, noun, label, example, format) = match self {
            Self::RpmName =>
                ("rpm_names", "name", "package's name", "Package names", "myapp-*", None),
            Self::RpmVendor =>
                ("rpm_vendors", "vendor", "package's vendor", "Vendors", "", None),
            Self::RpmRelease =>
                ("rpm_releases", "release", "package's release", "Releases", "*.el9", None),
            Self::RpmArch =>
                ("rpm_arches", "arch", "package's arch", "Architectures", "x86_64, src", None),
            Self::ModuleName =>
                ("module_names", "module", "module's name", "Kernel modules", "mydriver_*", x509),
            Self::PeType =>
                ("pe_types", "pe_type", "program's type", "Program types", "efi, uki, windows", x509),
            Self::PeArch =>
                ("pe_arches", "pe_arch", "program's architecture", "Program architectures", "x86_64, aarch64", x509),
            Self::ImageRepository =>
                ("image_repositories", "image_repository", "image's repository", "Image repositories", "registry.example.org/app/*", None),
            Self::OstreeRef =>
                ("ostree_refs", "ostree_ref", "commit's ref", "ostree refs", "example/stable/*", open_pgp),
        };
        FactNames { rule, detail, noun, label, example, format }
    }

    /// Whether its values can hold spaces and commas.
    pub fn is_free_text(self) -> bool {
        self == Self::RpmVendor
    }
}

macro_rules! patterns_of {
    ($fact:expr, $($rules:tt)+) => {
        match $fact {
            Fact::RpmName => $($rules)+.rpm_names,
            Fact::RpmVendor => $($rules)+.rpm_vendors,
            Fact::RpmRelease => $($rules)+.rpm_releases,
            Fact::RpmArch => $($rules)+.rpm_arches,
            Fact::ModuleName => $($rules)+.module_names,
            Fact::PeType => $($rules)+.pe_types,
            Fact::PeArch => $($rules)+.pe_arches,
            Fact::ImageRepository => $($rules)+.image_repositories,
            Fact::OstreeRef => $($rules)+.ostree_refs,
        }
    };
}

impl Rules {
    pub(crate) fn patterns(&self, fact: Fact) -> &Vec<String> {
        patterns_of!(fact, &self)
    }

    pub(crate) fn patterns_mut(&mut self, fact: Fact) -> &mut Vec<String> {
        patterns_of!(fact, &mut self)
    }
}
