//! The codes that open a reply. Both versions share them.

pub const OK: u32 = 0;
pub const UNKNOWN_VERSION: u32 = 1;
pub const UNKNOWN_OP: u32 = 2;
pub const AUTHENTICATION_FAILED: u32 = 3;
pub const ALREADY_EXISTS: u32 = 4;
pub const USER_NOT_FOUND: u32 = 5;
pub const USER_HAS_KEY_ACCESSES: u32 = 6;
pub const KEY_USER_NOT_FOUND: u32 = 7;
pub const KEY_NOT_FOUND: u32 = 8;
pub const UNKNOWN_ERROR: u32 = 9;
pub const ONLY_ONE_KEY_USER: u32 = 10;
pub const CORRUPT_RPM: u32 = 11;
pub const UNAUTHENTICATED_RPM: u32 = 12;
pub const INVALID_IMPORT: u32 = 13;
pub const IMPORT_PASSPHRASE_ERROR: u32 = 14;
pub const DECRYPT_FAILED: u32 = 15;
pub const UNSUPPORTED_KEYTYPE: u32 = 16;

/// Words for a reply that brought no message.
pub fn meaning(code: u32) -> &'static str {
    match code {
        OK => "done",
        UNKNOWN_VERSION => "the server does not speak this version of the protocol",
        UNKNOWN_OP => "the server does not have this operation",
        AUTHENTICATION_FAILED => "the user, password or passphrase was not accepted",
        ALREADY_EXISTS => "that exists already",
        USER_NOT_FOUND => "there is no such user",
        USER_HAS_KEY_ACCESSES => "the user still holds grants; revoke them first",
        KEY_USER_NOT_FOUND => "the user holds no grant for this key",
        KEY_NOT_FOUND => "there is no such key",
        ONLY_ONE_KEY_USER => "this is the key's last grant; grant it to another user first",
        CORRUPT_RPM => "the package is damaged",
        UNAUTHENTICATED_RPM => "the request does not vouch for the package",
        INVALID_IMPORT => "the file holds no key that can be imported",
        IMPORT_PASSPHRASE_ERROR => "the passphrase does not open the imported key",
        DECRYPT_FAILED => "the data could not be decrypted",
        UNSUPPORTED_KEYTYPE => "this type of key cannot do that",
        _ => "the server failed; its log has the cause",
    }
}
