//! `--list-keys` and `--list-secret-keys`, with which tools check that they will be able to sign.

use super::{
    Args,
    key::{self, Key},
};
use crate::{
    cli::{Outcome, terminal::show},
    formats::openpgp::key_id,
    protocol::Time,
};

pub fn run(args: &Args) -> Outcome {
    let named = args.files.iter().map(|it| key::find(&args.server, Some(&it.to_string_lossy())));
    let keys = match args.files.is_empty() {
        true => key::at_hand(&args.server)?,
        false => named.collect::<Outcome<_>>()?,
    };
    keys.iter().try_for_each(|key| lines(args, key)?.iter().try_for_each(|line| show::line(line)))
}

fn lines(args: &Args, key: &Key) -> Outcome<Vec<String>> {
    let (public, record) = (key.unrevoked(), if args.list_secret_keys { "sec" } else { "pub" });
    let (info, users) = (public.info_despite_weak_hashes()?, public.user_ids());
    let (created, expires) = (Time::from(info.created), info.expires.map(Time::from));
    let (validity, word) = match key.public.before_revocation() {
        Some(_) => ('r', " revoked"),
        None if expires.is_some_and(|it| it <= Time::now()) => ('e', " expired"),
        None => ('u', "ultimate"),
    };
    let (fingerprint, mut lines) = (&info.fingerprint, Vec::new());
    if args.with_colons {
        let ((algorithm, bits), id) = (public.primary_algorithm(), key_id(fingerprint));
        let (created, expires) = (created.unix(), expires.map(|it| it.unix().to_string()));
        let times = format!("{created}:{}", expires.unwrap_or_default());
        lines.push(format!("{record}:{validity}:{bits}:{algorithm}:{id}:{times}::u:::scSC:"));
        lines.push(format!("fpr:::::::::{fingerprint}:"));
        let escaped = users.iter().map(|user| user.replace('\\', r"\x5c").replace(':', r"\x3a"));
        lines.extend(escaped.map(|user| format!("uid:{validity}::::::::{user}:")));
    } else {
        let until = expires.map(|it| it.format(" [expires: %F]")).unwrap_or_default();
        lines.push(format!("{record}   {} {} [SC]{until}", info.algorithm, created.format("%F")));
        lines.push(format!("      {fingerprint}"));
        lines.extend(users.iter().map(|user| format!("uid           [{word}] {user}")));
        lines.push(String::new());
    }
    Ok(lines)
}
