//! `--detach-sign` and `--clearsign`. Everything that can be refused is, before the server signs.

use std::{env, fs, time::SystemTime};

use super::{
    Args, git,
    key::{self, Key},
    status::Status,
};
use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{Access, failure},
    },
    client::{self, Destination, Input, Signing, Source},
    formats::openpgp::{ClearSigned, Signature},
    protocol::{Time, typed},
};

pub fn run(args: &Args) -> Outcome {
    let source = Source::named(args.file(0));
    // The input is read first: rpmsign dies of a pipe that is closed early, and says nothing of why.
    let input = source.open().map_err(|error| Failure::Failed(format!("{source}: {error}")))?;
    let destination = destination(args, &source)?;
    let mut status = Status::open(args, args.file(0))?;
    let wanted = args.local_user.first().or(args.default_key.as_ref()).map(|it| it.trim());
    let wanted = wanted.filter(|it| !it.is_empty() && !git::names_no_key(args, it));
    if wanted.is_none() && args.keyrings.are_given() {
        return Err(Failure::Usage(
            "the server has the keys, so --homedir or a keyring cannot choose one; name it with -u"
                .into(),
        ));
    }
    let key = key::find(&args.server, wanted)?;
    check_fingerprint(&key)?;
    check_part(wanted, &key.unrevoked().info_despite_weak_hashes()?.signing_fingerprint)?;
    check_digest(args, key.unrevoked().signing_digest()?)?;

    let connection = args.server.connect(Access::Signing(&key.name))?;
    let signing = Signing::with_key(&connection, &key.name, key.public.clone());
    let signed = sign(args, &signing, &input, &destination).map_err(failure)?;
    let (form, class, signatures) = match args.clearsign {
        true => ('C', "01", ClearSigned::parse(&signed)?.signatures),
        false => ('D', "00", Signature::parse(&signed)?),
    };
    signatures.iter().try_for_each(|it| check_part(wanted, &it.issuer().unwrap_or_default()))?;
    destination.write(&signed)?;
    for signature in signatures {
        let ((algorithm, hash), issuer) = (signature.algorithm_ids(), signature.issuer());
        let created = Time::from(signature.created().unwrap_or(SystemTime::now())).unix();
        let issuer = issuer.unwrap_or_default();
        // git looks for the second line, and only after a line break.
        status.say(&format!("BEGIN_SIGNING H{hash}"))?;
        status.say(&format!("SIG_CREATED {form} {algorithm} {hash} {class} {created} {issuer}"))?;
    }
    Ok(())
}

fn sign(
    args: &Args,
    signing: &Signing,
    input: &Input,
    to: &Destination,
) -> client::Result<Vec<u8>> {
    if args.clearsign {
        return signing.clear_signed(input);
    }
    if !input.starts_with_rpm_header()? {
        return signing.detached(input, args.armor);
    }
    // rpmsign has the signature written to PACKAGE.sig.
    let package = match to {
        Destination::File(path) => Some(path.with_extension("")),
        Destination::Stdout => None,
    };
    let signature = signing.for_rpmsign(input, package.as_deref())?;
    Ok(if args.armor { signature.armored()?.into() } else { signature.bytes().to_vec() })
}

fn destination(args: &Args, source: &Source) -> Outcome<Destination> {
    let extension = if args.armor || args.clearsign { "asc" } else { "sig" };
    let destination = match (&args.output, source) {
        (Some(output), _) => Destination::named(output),
        (None, Source::File(path)) => Destination::File(path.with_added_extension(extension)),
        (None, Source::Stdin) => Destination::Stdout,
    };
    let Destination::File(path) = &destination else { return Ok(destination) };
    if path.is_file() && args.detach_sign {
        let input = fs::canonicalize(args.file(0)).ok();
        if input == Some(fs::canonicalize(path)?) {
            return Err(Failure::Usage(
                "the signature would replace the file that it signs".into(),
            ));
        }
    }
    if path.is_file() && !args.yes {
        return Err(Failure::Failed(format!("{destination} exists; remove it, or give --yes")));
    }
    Ok(destination)
}

/// `CHANCERY_FINGERPRINT` goes with `CHANCERY_KEY`, where that is set.
pub fn check_fingerprint(key: &Key) -> Outcome {
    let pinned = env::var("CHANCERY_FINGERPRINT").unwrap_or_default().replace(':', "");
    let actual = key.public.fingerprint();
    if pinned.trim().is_empty()
        || key::usual_name().is_some_and(|usual| usual != key.name)
        || pinned.split(',').any(|it| typed::key_id(it).as_ref() == Some(&actual))
    {
        return Ok(());
    }
    Err(Failure::Failed(format!(
        "the server's key has the fingerprint {actual}, not the one in CHANCERY_FINGERPRINT; \
         nothing was signed"
    )))
}

fn check_part(wanted: Option<&str>, signer: &str) -> Outcome {
    if key::may_be_signed_by(wanted, signer) {
        return Ok(());
    }
    Err(Failure::Usage(format!(
        "the server signs with the part {signer} of this key; name that one, or leave out the `!`"
    )))
}

/// The key decides the digest. `used` is its number in OpenPGP and its name.
fn check_digest(args: &Args, (number, used): (u8, String)) -> Outcome {
    let is_used = |name: &str| {
        let name = name.replace('-', "").to_uppercase();
        name == used || name == format!("H{number}") || name == number.to_string()
    };
    let is_listed = |list: &str| list == "none" || list.split([' ', ',']).any(is_used);
    let option = if args.digest_algo.as_deref().is_some_and(|name| !is_used(name)) {
        "--digest-algo"
    } else if args.personal_digest_preferences.as_deref().is_some_and(|list| !is_listed(list)) {
        "--personal-digest-preferences"
    } else if args.weak_digest.iter().any(|name| is_used(name)) {
        "--weak-digest"
    } else {
        return Ok(());
    };
    Err(Failure::Usage(format!(
        "this key always signs with {used}, which {option} rules out; allow {used}, or leave the \
         option out"
    )))
}
