//! The tags that signing reads or writes, with the numbers of rpm's `rpmtag.h`.

/// In the signature header.
pub mod signature {
    pub const DSA_HEADER: u32 = 267;
    pub const RSA_HEADER: u32 = 268;
    pub const SHA1: u32 = 269;
    pub const LONG_SIZE: u32 = 270;
    pub const LONG_PAYLOAD_SIZE: u32 = 271;
    pub const SHA256: u32 = 273;
    pub const FILE_SIGNATURES: u32 = 274;
    pub const FILE_SIGNATURE_LENGTH: u32 = 275;
    pub const VERITY_SIGNATURES: u32 = 276;
    pub const VERITY_ALGORITHM: u32 = 277;
    pub const OPENPGP: u32 = 278;
    pub const SHA3_256: u32 = 279;
    pub const RESERVED_V6: u32 = 999;
    pub const SIZE: u32 = 1000;
    pub const PGP: u32 = 1002;
    pub const MD5: u32 = 1004;
    pub const GPG: u32 = 1005;
    pub const PGP5: u32 = 1006;
    pub const PAYLOAD_SIZE: u32 = 1007;
    pub const RESERVED_V4: u32 = 1008;

    /// The numbers that rpm gives SIZE, PGP, MD5 and GPG when it merges the two headers.
    pub const MERGED_SIZE: u32 = 257;
    pub const MERGED_PGP: u32 = 259;
    pub const MERGED_MD5: u32 = 261;
    pub const MERGED_GPG: u32 = 262;
    pub const PUBLIC_KEYS: u32 = 266;

    /// The tags that hold package signatures. IMA and fs-verity file signatures are not among them.
    pub const SIGNATURES: [u32; 6] = [DSA_HEADER, RSA_HEADER, OPENPGP, PGP, GPG, PGP5];
}

/// In the main header.
pub mod main {
    pub const NAME: u32 = 1000;
    pub const VERSION: u32 = 1001;
    pub const RELEASE: u32 = 1002;
    pub const EPOCH: u32 = 1003;
    pub const VENDOR: u32 = 1011;
    pub const ARCH: u32 = 1022;
    pub const OLD_FILE_NAMES: u32 = 1027;
    pub const FILE_DIGESTS: u32 = 1035;
    pub const SOURCE_RPM: u32 = 1044;
    pub const ARCHIVE_SIZE: u32 = 1046;
    pub const SOURCE_PACKAGE: u32 = 1106;
    pub const BASE_NAMES: u32 = 1117;
    pub const DIRECTORY_NAMES: u32 = 1118;
    pub const PAYLOAD_FORMAT: u32 = 1124;
    pub const FILE_DIGEST_ALGORITHM: u32 = 5011;
    pub const FILE_SIGNATURES: u32 = 5090;
    pub const FILE_SIGNATURE_LENGTH: u32 = 5091;
    pub const PAYLOAD_SHA256: u32 = 5092;
    pub const PAYLOAD_SHA256_UNCOMPRESSED: u32 = 5097;
    pub const PAYLOAD_SIZE: u32 = 5112;
    pub const FORMAT: u32 = 5114;
    pub const PAYLOAD_SHA512: u32 = 5121;
    pub const PAYLOAD_SHA512_UNCOMPRESSED: u32 = 5122;
    pub const PAYLOAD_SHA3_256: u32 = 5123;
    pub const PAYLOAD_SHA3_256_UNCOMPRESSED: u32 = 5124;
}
