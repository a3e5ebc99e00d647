//! Inputs whose signature can pass for one of another kind, which that kind's rules never saw.

use crate::protocol::ops::rules::Fact;

#[derive(Clone, Copy)]
pub enum Disguise {
    /// The caller's file states the digests that are signed, and each could be that of anything.
    Digests,
}

impl Disguise {
    const ALL: &[Self] = &[Self::Digests];

    /// The audit row's detail that holds its name.
    pub const DETAIL: &str = "can_pass_for";

    pub fn name(self) -> &'static str {
        match self {
            Self::Digests => "any-digest",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|disguise| disguise.name() == name)
    }

    pub(super) fn evades(self) -> &'static [Fact] {
        match self {
            Self::Digests => &[Fact::ModuleName, Fact::PeType, Fact::PeArch, Fact::ImageRepository],
        }
    }

    /// The cause and the fix, for a refusal.
    pub(super) fn explained(self) -> (&'static str, &'static str) {
        match self {
            Self::Digests => (
                "A file signature is over a digest that the package states, so it could sign a \
                 module, a program or an image",
                "Sign files with a key of their own",
            ),
        }
    }
}
