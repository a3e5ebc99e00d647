//! What people type and paste, read in one place for the API, the portal and the command line.

pub mod list;
pub mod time;

/// `true`, `yes`, `on` or `1`, or their opposites, in any case.
#[cfg(feature = "server")]
pub fn boolean(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

/// A fingerprint or key id in upper case, without `0x`, gpg's `!` or the blanks between its groups.
pub fn key_id(text: &str) -> Option<String> {
    let joined = text.split_whitespace().collect::<String>().to_ascii_uppercase();
    let digits = joined.strip_prefix("0X").unwrap_or(&joined).trim_end_matches('!');
    is_hex(digits).then(|| digits.to_owned())
}

/// A SHA-256 or its start, in lower case: bare, after `sha256:`, or in a line that `sha256sum` or
/// `openssl dgst` prints.
#[cfg(feature = "server")]
pub fn digest(text: &str) -> Option<String> {
    let text = text.trim().to_ascii_lowercase();
    // sha256sum puts a backslash before the line if the file's name needs escaping.
    let first = text.split_whitespace().next()?.trim_start_matches('\\');
    let first = first.rsplit_once("sha256:").map_or(first, |(_, digits)| digits);
    let last = text.rsplit_once('=').map_or("", |(_, digits)| digits.trim());
    [first, last].into_iter().find(|digits| is_hex(digits)).map(str::to_owned)
}

/// A package's file name or path without its directory and `.rpm`. Any other text stays as it is.
#[cfg(feature = "server")]
pub fn package(text: &str) -> &str {
    let file = text.trim().strip_suffix(".rpm");
    file.and_then(|path| path.rsplit(['/', '\\']).next()).unwrap_or(text.trim())
}

fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
