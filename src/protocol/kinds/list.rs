//! The one list of what can be signed. Routes, forms, commands, rules, metrics and queries all come
//! from it. `docs/development.md` says how to add a kind.

use super::{Example, Flag, KeyFormat, Limit, Product, Route, SignatureKind};
use crate::formats::{image, ostree};
use crate::protocol::ops::signing::TEXT_LIMIT;

signature_kinds! {
    SignRpm => SignatureKind {
        name: "sign-rpm",
        key_format: KeyFormat::OpenPgp,
        implied: true,
        label: "RPM packages",
        short_label: "Packages",
        command: "Sign packages in place. Only their headers are sent",
        route: Route {
            summary: "Sign a package",
            description: Some(
                "Its payload is checked against its header, and comes back unchanged.",
            ),
            reply: "The signed package",
            content_type: "application/x-rpm",
        },
        limit: None,
        flags: &[
            Flag {
                name: "add",
                short: None,
                help: "Keep other keys' signatures. rpm 6.0 then needs every signer's key",
                checkbox: Some((
                    "Keep other keys' signatures",
                    "rpm 4 sees only the first, and rpm 6.0 needs every signer's key.",
                )),
            },
            Flag {
                name: "payload_signature",
                short: None,
                help: "On a v4 package, also make the header+payload signature that EL7 checks",
                checkbox: Some((
                    "Also sign header and payload together",
                    "EL7 checks this older kind of signature.",
                )),
            },
        ],
        products: &[Product {
            value: "rpm",
            label: "A signed RPM package",
            hint: "",
            flags: &[],
            suffix: "",
        }],
        example: Example { input: "package.rpm", output: "signed.rpm" },
    },
    SignText => SignatureKind {
        name: "sign-text",
        key_format: KeyFormat::OpenPgp,
        implied: true,
        label: "Text, clear-signed",
        short_label: "Text",
        command: "Clear-sign each FILE into FILE.asc",
        route: Route {
            summary: "Clear-sign text",
            description: None,
            reply: "The clear-signed text",
            content_type: "text/plain",
        },
        limit: Some(Limit { bytes: TEXT_LIMIT, of: "text to clear-sign" }),
        flags: &[],
        products: &[Product {
            value: "text",
            label: "Clear-signed text",
            hint: "As in apt's InRelease, or a CHECKSUM file.",
            flags: &[],
            suffix: ".asc",
        }],
        example: Example { input: "Release", output: "InRelease" },
    },
    SignData => SignatureKind {
        name: "sign-data",
        key_format: KeyFormat::OpenPgp,
        implied: true,
        label: "Any data, with a detached signature",
        short_label: "Data",
        command: "Make a detached signature of each FILE in FILE.sig, or armored in FILE.asc",
        route: Route {
            summary: "Make a detached signature",
            description: None,
            reply: "The signature",
            content_type: "application/pgp-signature",
        },
        limit: None,
        flags: &[Flag {
            name: "armor",
            short: Some('a'),
            help: "Armor the signature",
            checkbox: None,
        }],
        products: &[
            Product {
                value: "armored",
                label: "A detached signature, armored",
                hint: "As in repomd.xml.asc.",
                flags: &["armor"],
                suffix: ".asc",
            },
            Product {
                value: "binary",
                label: "A detached signature, binary",
                hint: "",
                flags: &[],
                suffix: ".sig",
            },
        ],
        example: Example { input: "archive.tar.gz", output: "archive.tar.gz.sig" },
    },
    SignIma => SignatureKind {
        name: "sign-ima",
        key_format: KeyFormat::X509,
        implied: true,
        label: "The files in RPM packages, for IMA",
        short_label: "IMA",
        command: "Add IMA signatures for the files in packages, in place. Only their headers are sent",
        route: Route {
            summary: "Sign the files in a package, for IMA",
            description: Some(
                "The package's own signatures stay valid. One that has no files to sign, such as a \
                 source package, comes back as it is.",
            ),
            reply: "The package with file signatures",
            content_type: "application/x-rpm",
        },
        limit: None,
        flags: &[],
        products: &[Product {
            value: "ima",
            label: "An RPM package with IMA file signatures",
            hint: "Its own signatures stay valid.",
            flags: &[],
            suffix: "",
        }],
        example: Example { input: "package.rpm", output: "signed.rpm" },
    },
    SignModule => SignatureKind {
        name: "sign-module",
        key_format: KeyFormat::X509,
        implied: true,
        label: "Kernel modules",
        short_label: "Modules",
        command: "Sign kernel modules in place, also those compressed with xz, zstd or gzip",
        route: Route {
            summary: "Sign a kernel module",
            description: Some(
                "Any old signature is replaced. A compressed module is refused; the client signs \
                 those.",
            ),
            reply: "The signed module, or its signature alone",
            content_type: "application/octet-stream",
        },
        limit: None,
        flags: &[Flag {
            name: "detached",
            short: None,
            help: "Give only the signature, as `sign-file -d` does. The client writes it to FILE.p7s",
            checkbox: None,
        }],
        products: &[Product {
            value: "module",
            label: "A signed kernel module",
            hint: "It must not be compressed.",
            flags: &[],
            suffix: "",
        }],
        example: Example { input: "driver.ko", output: "signed.ko" },
    },
    SignPe => SignatureKind {
        name: "sign-pe",
        key_format: KeyFormat::X509,
        implied: true,
        label: "EFI and Windows programs",
        short_label: "Programs",
        command: "Sign boot loaders, kernels and Windows programs in place",
        route: Route {
            summary: "Sign an EFI or Windows program",
            description: Some(
                "It gets an Authenticode signature in place of any that it has. An EFI program \
                 needs an RSA key.",
            ),
            reply: "The signed program, or with `detached` its signature in DER",
            content_type: "application/octet-stream",
        },
        limit: None,
        flags: &[
            Flag {
                name: "add",
                short: None,
                help: "Keep other keys' signatures",
                checkbox: Some((
                    "Keep other keys' signatures",
                    "Firmware and Windows accept any one of them. kexec accepts only a lone one.",
                )),
            },
            Flag {
                name: "timestamp",
                short: None,
                help: "Add a time stamp from the authority in the server's settings",
                checkbox: Some((
                    "Add a time stamp",
                    "Windows then accepts the signature after its certificate has expired.",
                )),
            },
            Flag {
                name: "detached",
                short: None,
                help: "Leave the program as it is, and give only the signature, as a .pk7 file",
                checkbox: None,
            },
        ],
        products: &[Product {
            value: "pe",
            label: "A signed EFI or Windows program",
            hint: "Such as a boot loader, a kernel or an installer.",
            flags: &[],
            suffix: "",
        }],
        example: Example { input: "loader.efi", output: "signed.efi" },
    },
    SignImage => SignatureKind {
        name: "sign-image",
        key_format: KeyFormat::X509,
        implied: true,
        label: "Container images, in cosign's form",
        short_label: "Images",
        command: IMAGE_COMMAND,
        route: Route {
            summary: "Sign a container image in cosign's form",
            description: Some(IMAGE_BODY),
            reply: "JSON with the `payload` and its `signature`, each in base64",
            content_type: "application/json",
        },
        limit: Some(IMAGE_LIMIT),
        flags: &[],
        products: &[],
        example: Example { input: "image.json", output: "signature.json" },
    },
    SignContainer => SignatureKind {
        name: "sign-container",
        key_format: KeyFormat::OpenPgp,
        implied: false,
        label: "Container images, by simple signing",
        short_label: "Images",
        command: IMAGE_COMMAND,
        route: Route {
            summary: "Sign a container image by simple signing",
            description: Some(IMAGE_BODY),
            reply: "The signature file for a lookaside directory",
            content_type: "application/octet-stream",
        },
        limit: Some(IMAGE_LIMIT),
        flags: &[],
        products: &[],
        example: Example { input: "image.json", output: "signature-1" },
    },
    SignOstree => SignatureKind {
        name: "sign-ostree",
        key_format: KeyFormat::OpenPgp,
        implied: false,
        label: "ostree commits",
        short_label: "Commits",
        command: "Add a signature to commits in an ostree repository",
        route: Route {
            summary: "Sign an ostree commit",
            description: Some("The body is the commit object, which is the `.commit` file."),
            reply: "The binary signature, for `ostree.gpgsigs`",
            content_type: "application/pgp-signature",
        },
        limit: Some(Limit { bytes: ostree::MAX_COMMIT, of: "an ostree commit" }),
        flags: &[],
        products: &[],
        example: Example { input: "object.commit", output: "commit.sig" },
    },
}

const IMAGE_COMMAND: &str = "Sign container images: as cosign does with an X.509 key, or by simple \
    signing with an OpenPGP key";
const IMAGE_BODY: &str = "The body is JSON with the image's `reference` and its manifest's `digest`. \
    The server makes the payload from these, and calls no registry.";
const IMAGE_LIMIT: Limit =
    Limit { bytes: image::MAX_REQUEST, of: "an image's reference and digest" };
