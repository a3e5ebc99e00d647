//! `--verify`. A detached signature by the configured key is checked here, against the public key
//! that the server publishes. Everything else goes to the real gpg.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::Path,
    time::SystemTime,
};

use super::{
    Args, git, is_named_gpg,
    key::{self, Key},
    real,
    sign::check_fingerprint,
    status::Status,
};
use crate::{
    cli::{Failure, Outcome},
    formats::openpgp::{self, ClearSigned, Signature, key_id},
    protocol::Time,
    trust::printable,
};

pub fn run(mut args: Args) -> Outcome {
    args.server.never_ask();
    // A pipe can be read only once, so it is left to gpg.
    let (path, mut bytes) = (args.file(0).to_owned(), Vec::new());
    if path.is_file() {
        File::open(&path)?.take(openpgp::MAX_INPUT as u64 + 1).read_to_end(&mut bytes)?;
    }
    let signatures = Signature::parse(&bytes).ok().filter(|_| !ClearSigned::looks_like(&bytes));
    if signatures.is_some() && args.files.len() == 1 {
        let is_beside = is_named_gpg() && path.extension().is_some();
        args.files.push(if is_beside { path.with_extension("") } else { "-".into() });
    }
    let asks_more = args.keyrings.are_given() || !args.weak_digest.is_empty();
    if let Some([signature]) = signatures.as_deref()
        && args.files.len() == 2
        && !asks_more
        && let Some(key) = configured_key(&args).filter(|key| key.public.is_issuer(signature))
    {
        return verify(&args, &key, signature);
    }
    Err(real::verify(&args))
}

/// The key that would sign here, if the server answers and it fits any pin. git sends its data by a pipe.
fn configured_key(args: &Args) -> Option<Key> {
    let setting = (args.file(1) == Path::new("-")).then(git::signing_key).flatten();
    key::find(&args.server, setting.as_deref()).ok().filter(|key| check_fingerprint(key).is_ok())
}

fn verify(args: &Args, key: &Key, signature: &Signature) -> Outcome {
    let (is_revoked, key) = (key.public.before_revocation().is_some(), key.unrevoked());
    let (info, issuer) = (key.info()?, signature.issuer().unwrap_or_default());
    let (user, key_id, path) = (printable(&info.user_id), key_id(&issuer), args.file(1));
    let unreadable = |error| Failure::Failed(format!("{}: {error}", path.display()));
    let mut data: Box<dyn Read> = match path == Path::new("-") {
        true => Box::new(io::stdin().lock()),
        false => Box::new(File::open(path).map_err(unreadable)?),
    };
    let mut status = Status::open(args, path)?;
    status.say("NEWSIG")?;
    let good = key.verify_detached(signature.bytes(), &mut data).or_else(|error| {
        status.say(&format!("BADSIG {key_id} {user}"))?;
        Err(Failure::Failed(format!("BAD signature from \"{user}\": {error}")))
    })?;
    let (time, (algorithm, hash)) = (Time::from(good.created), signature.algorithm_ids());
    let (signer, primary, day) = (good.signing_fingerprint, good.fingerprint, time.format("%F"));
    let unix = time.unix();
    let expired = info.expires.filter(|expires| *expires <= SystemTime::now());
    let verdict = match (expired, is_revoked) {
        (Some(_), _) => "EXPKEYSIG",
        (None, true) => "REVKEYSIG",
        (None, false) => "GOODSIG",
    };
    status.say(&format!("{verdict} {key_id} {user}"))?;
    let details = format!("{} 0 {algorithm} {hash} 00", signature.version());
    status.say(&format!("VALIDSIG {signer} {day} {unix} 0 {details} {primary}"))?;
    if is_revoked {
        return Err(Failure::Failed(format!(
            "the signature is from \"{user}\", but the key {primary} is revoked"
        )));
    }
    if let Some(since) = expired.map(Time::from) {
        return Err(Failure::Failed(format!(
            "the signature from \"{user}\" is good, but the key {primary} expired at {since}"
        )));
    }
    status.say("TRUST_FULLY 0 pgp")?;
    Ok(writeln!(io::stderr(), "Good signature from \"{user}\", key {primary}, made {time}")?)
}
