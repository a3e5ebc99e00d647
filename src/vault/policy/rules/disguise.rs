//! Inputs whose signature can pass for one of another kind, which that kind's rules never saw.

use crate::protocol::ops::rules::Fact;

#[derive(Clone, Copy)]
pub enum Disguise {
    /// The caller's file states the digests that are signed, and each could be that of anything.
    Digests,
    /// Its detached signature is what ostree keeps for a commit.
    OstreeCommit,
    /// Anyone can wrap its signature into the message that simple signing uses.
    ImagePayload,
}

impl Disguise {
    const ALL: &[Self] = &[Self::Digests, Self::OstreeCommit, Self::ImagePayload];

    /// The audit row's detail that holds its name.
    pub const DETAIL: &str = "can_pass_for";

    pub fn name(self) -> &'static str {
        match self {
            Self::Digests => "any-digest",
            Self::OstreeCommit => "ostree-commit",
            Self::ImagePayload => "image-payload",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|disguise| disguise.name() == name)
    }

    pub(super) fn evades(self) -> &'static [Fact] {
        match self {
            Self::Digests => &[Fact::ModuleName, Fact::PeType, Fact::PeArch, Fact::ImageRepository],
            Self::OstreeCommit => &[Fact::OstreeRef],
            Self::ImagePayload => &[Fact::ImageRepository],
        }
    }

    /// The cause and the fix, for a refusal.
    pub(super) fn explained(self) -> (&'static str, &'static str) {
        match self {
            Self::Digests => (
                "A file signature is over a digest that the package states, so it could sign a \
                 module, a program or an image",
                "Sign files with a key whose rule operations is sign-ima alone",
            ),
            Self::OstreeCommit => (
                "This reads as an ostree commit, so its signature would sign one",
                "Sign commits with sign-ostree",
            ),
            Self::ImagePayload => (
                "This reads as the payload of an image's signature, so it would sign an image",
                "Sign images with sign-container",
            ),
        }
    }
}
