//! What a new key can be for. A signature does not say what kind of thing it signs, so only
//! separate keys keep two uses apart.

use super::{KeyFormat, SignOperation};

/// Said wherever somebody chooses operations.
pub(crate) const NOT_SEPARATED: &str = "Operations do not keep a key's uses apart. Whoever may sign \
    text or data can make a repomd.xml.asc, an InRelease or a git tag, and a package's signature \
    can pass for that of an apt Release file. An IMA signature can pass for any other. Only \
    separate keys prevent this.";

pub(crate) struct KeyPurpose {
    pub name: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
    /// The key's rule `operations`. With `None` it has no such rule.
    pub operations: Option<&'static [SignOperation]>,
}

impl KeyPurpose {
    pub const ALL: [Self; 7] = [
        Self {
            name: "packages",
            label: "RPM packages",
            hint: "It signs nothing else. Let only rpm and dnf trust it.",
            operations: Some(&[SignOperation::SignRpm]),
        },
        Self {
            name: "files",
            label: "Repository metadata, git tags or other files",
            hint: "Such as repomd.xml, InRelease or checksums, but no packages. Make one key for \
                each use.",
            operations: Some(&[SignOperation::SignText, SignOperation::SignData]),
        },
        Self {
            name: "boot",
            label: "Boot loaders, kernels or Windows programs",
            hint: "For Secure Boot or Authenticode.",
            operations: Some(&[SignOperation::SignPe]),
        },
        Self {
            name: "modules",
            label: "Kernel modules",
            hint: "Its certificate tells shim not to start a kernel that it signed.",
            operations: Some(&[SignOperation::SignModule]),
        },
        Self {
            name: "ima",
            label: "The files in packages, for IMA",
            hint: "Let nothing else trust it: a file's signature can pass for any other.",
            operations: Some(&[SignOperation::SignIma]),
        },
        Self {
            name: "images",
            label: "Container images",
            hint: "For cosign and podman.",
            operations: Some(&[SignOperation::SignImage]),
        },
        Self {
            name: "anything",
            label: "Anything",
            hint: "One key for all of these. Whoever may sign one kind of thing can then pass it \
                off as another.",
            operations: None,
        },
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|purpose| purpose.name.eq_ignore_ascii_case(name))
    }

    /// `None` if a key of either format will do.
    pub fn format(&self) -> Option<KeyFormat> {
        Some(self.operations?.first()?.kind().key_format)
    }

    pub fn all_for(format: KeyFormat) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(move |it| it.format().is_none_or(|own| own == format))
    }

    pub fn into_operations(self) -> Option<Vec<SignOperation>> {
        self.operations.map(<[_]>::to_vec)
    }
}
