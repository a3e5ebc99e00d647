//! gpg's ways to give a passphrase, and to forbid asking for one.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use zeroize::Zeroizing;

use super::Args;
use crate::{
    cli::{Failure, Outcome},
    text_file,
};

const LONGEST: u64 = 64 << 10;

/// A token needs no passphrase. Even so the line is read, because the data may follow it.
pub fn take(args: &mut Args) -> Outcome {
    if matches!(args.pinentry_mode.as_deref(), Some("error" | "cancel")) {
        args.server.never_ask();
    }
    let is_stdin = |path: &Path| {
        ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"].map(Path::new).contains(&path)
    };
    let of_file = args.server.passphrase().file.is_some_and(is_stdin).then_some(0);
    let Some(descriptor) = args.passphrase_fd.or(of_file) else { return Ok(()) };
    let fault = |cause: String| Failure::Usage(format!("--passphrase-fd {descriptor}: {cause}"));
    let line = match descriptor {
        0 => first_line(io::stdin().lock()),
        _ => File::open(format!("/dev/fd/{descriptor}")).map(BufReader::new).and_then(first_line),
    };
    let line = text_file::without_bom(&line.map_err(|error| fault(error.to_string()))?);
    let line = str::from_utf8(&line).map_err(|_| fault("it is not UTF-8 text".into()))?;
    let passphrase = line.trim_end_matches(['\r', '\n']);
    if !passphrase.is_empty() {
        args.server.use_passphrase(passphrase.into());
    }
    Ok(())
}

fn first_line(reader: impl BufRead) -> io::Result<Zeroizing<Vec<u8>>> {
    let mut line = Zeroizing::new(Vec::with_capacity(LONGEST as usize));
    Read::take(reader, LONGEST).read_until(b'\n', &mut line)?;
    Ok(line)
}
