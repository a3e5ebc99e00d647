//! rpm-rs, which shares no code with us and can check post-quantum signatures.

use std::{env, path::PathBuf};

use super::{
    packages::file_with,
    tools::{printed, tool},
};

const VERIFY: &str = "import sys, rpm_rs
package, key = rpm_rs.Package.open(sys.argv[1]), rpm_rs.Verifier.from_file(sys.argv[2])
print('read', flush=True)
package.verify_signature(key)";

/// Whether the package's digests are right, and this key's signature is good.
pub fn accepts(package: &[u8], armored_public_key: &str) -> bool {
    let home = || PathBuf::from(env::var_os("HOME").unwrap()).join(".cache");
    let cache = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from);
    let files = [package, armored_public_key.as_bytes()].map(file_with);
    let mut python = tool("python3");
    python.env("PYTHONPATH", cache.join("chancery/rpm-rs")).args(["-B", "-c", VERIFY]);
    let output = python.args(files.iter().map(|file| file.path())).output().unwrap();
    assert!(
        output.stdout.starts_with(b"read"),
        "rpm-rs failed; run scripts/test\n{}",
        printed(&output)
    );
    output.status.success()
}
