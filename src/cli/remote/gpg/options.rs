//! The options of gpg that the stand-in knows. Each is honoured, or changes nothing about the
//! result, or is refused. One that is not here is refused too.

use std::path::{Path, PathBuf};

use clap::ArgGroup;

use crate::cli::{Failure, Outcome, remote::calling::ServerArgs};

// As with gpg, an option may be repeated, and a long one may be cut short: `--detach-sig`.
#[derive(clap::Args)]
#[command(args_override_self = true, infer_long_args = true)]
#[command(group(ArgGroup::new("operation")
    .args(["detach_sign", "clearsign", "verify", "list_keys", "list_secret_keys"])))]
pub struct Args {
    /// What to sign; the signature and the data to verify; or the keys to list
    #[arg(value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// Make a detached signature of FILE, or of standard input
    #[arg(short = 'b', long)]
    pub(super) detach_sign: bool,
    /// Clear-sign FILE, or standard input
    #[arg(long, alias = "clear-sign")]
    pub(super) clearsign: bool,
    /// Verify the signature in the first FILE over the second, or over standard input
    #[arg(long)]
    pub(super) verify: bool,
    /// List the keys that you can sign with
    #[arg(short = 'k', long, aliases = ["list-key", "list-public-keys"])]
    pub(super) list_keys: bool,
    /// The same, in the form that gpg has for secret keys
    #[arg(short = 'K', long)]
    pub(super) list_secret_keys: bool,
    /// Answer as GnuPG 2 does, for the tools that ask
    #[arg(long)]
    pub(super) version: bool,
    #[arg(short, long, hide = true)]
    pub(super) sign: bool,
    /// The key's name, fingerprint, key id, address or user ID. Else CHANCERY_KEY
    #[arg(short = 'u', long, value_name = "KEY")]
    pub(super) local_user: Vec<String>,
    #[arg(long, hide = true)]
    pub(super) default_key: Option<String>,
    /// Armor the signature
    #[arg(short, long, alias = "armour", overrides_with = "no_armor")]
    pub(super) armor: bool,
    #[arg(long, alias = "no-armour", hide = true)]
    no_armor: bool,
    #[arg(short, long, hide = true, overrides_with = "no_textmode")]
    textmode: bool,
    #[arg(long, hide = true)]
    no_textmode: bool,
    /// Where to write. Else FILE.sig or FILE.asc, or standard output
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// Replace the output if it exists
    #[arg(long)]
    pub(super) yes: bool,
    /// Sign only if the key uses this digest, such as SHA256
    #[arg(long, value_name = "NAME")]
    pub(super) digest_algo: Option<String>,
    #[arg(long, hide = true)]
    pub(super) personal_digest_preferences: Option<String>,
    #[arg(long, hide = true)]
    pub(super) weak_digest: Vec<String>,
    /// Where gpg's status lines go
    #[arg(long, value_name = "FD", conflicts_with = "status_file")]
    pub(super) status_fd: Option<u16>,
    #[arg(long, hide = true)]
    pub(super) status_file: Option<PathBuf>,
    /// Read your passphrase for the key from the first line of this file descriptor
    #[arg(long, value_name = "FD")]
    pub(super) passphrase_fd: Option<u16>,
    #[arg(long, hide = true, allow_hyphen_values = true)]
    passphrase: Option<String>,
    #[arg(long, hide = true, value_parser = ["default", "ask", "loopback", "error", "cancel"])]
    pub(super) pinentry_mode: Option<String>,
    #[arg(long, hide = true)]
    pub(super) with_colons: bool,
    #[arg(long, hide = true)]
    pub(super) keyid_format: Option<String>,
    #[arg(short = 'n', long, hide = true)]
    dry_run: bool,
    #[arg(short, long, hide = true)]
    pub(super) quiet: bool,
    #[arg(long, hide = true)]
    pub(super) batch: bool,
    #[command(flatten)]
    pub(super) keyrings: Keyrings,
    #[command(flatten)]
    _no_effect: NoEffect,
    #[command(flatten)]
    others: OtherOperations,
    #[command(flatten)]
    pub(super) server: ServerArgs,
}

/// Where gpg would look for keys. Only the real gpg can.
#[derive(clap::Args)]
pub(super) struct Keyrings {
    #[arg(long, hide = true)]
    pub homedir: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub keyring: Vec<PathBuf>,
    #[arg(long, hide = true)]
    pub secret_keyring: Vec<PathBuf>,
    #[arg(long, hide = true)]
    pub no_default_keyring: bool,
}

/// These are about gpg's agent, locks, files and messages, or ask for what is done anyway.
#[derive(clap::Args)]
struct NoEffect {
    #[arg(short = 'v', long = "verbose", hide = true, action = clap::ArgAction::Count)]
    #[arg(aliases = [
        "no-verbose", "no-tty", "no-batch", "no-greeting", "no-options", "no-secmem-warning",
        "no-permission-warning", "use-agent", "no-use-agent", "no-autostart", "lock-once",
        "lock-multiple", "lock-never", "no-auto-check-trustdb", "utf8-strings", "openpgp", "gnupg",
        "no-emit-version", "no-comments", "with-fingerprint", "fixed-list-mode",
    ])]
    _switches: u8,
    #[arg(long = "list-options", hide = true, value_parser = ["no-show-policy-urls"])]
    _list_options: Option<String>,
}

/// Named so that the refusal can say why.
#[derive(clap::Args)]
struct OtherOperations {
    #[arg(short, long, hide = true, short_aliases = ['c', 'd'])]
    #[arg(aliases = [
        "symmetric", "decrypt", "import", "export", "export-secret-keys", "dearmor", "enarmor",
        "gen-key", "generate-key", "edit-key", "sign-key", "recv-keys", "send-keys",
    ])]
    encrypt: bool,
    #[arg(short, long, hide = true)]
    recipient: Vec<String>,
}

impl Args {
    pub(super) fn refuse_what_cannot_be_done(&self) -> Outcome {
        let signs = self.detach_sign || self.clearsign;
        let cause = if self.others.encrypt || !self.others.recipient.is_empty() {
            "Chancery only signs, verifies and lists keys; run the real gpg to encrypt, decrypt \
             or manage keys"
        } else if self.sign && !signs {
            "--sign alone puts the data inside a binary message, which Chancery does not make; \
             use --detach-sign or --clearsign"
        } else if self.textmode && self.detach_sign {
            "a detached signature is always over the exact bytes; leave out --textmode"
        } else if self.dry_run && signs {
            "--dry-run cannot be used for signing; leave it out"
        } else if self.passphrase.as_ref().is_some_and(|given| !given.is_empty()) {
            "--passphrase shows it to every user of this machine; use --passphrase-fd, \
             --passphrase-file or CHANCERY_PASSPHRASE"
        } else if self.local_user.iter().any(|key| Some(key) != self.local_user.first()) {
            "one run signs with one key; give --local-user once"
        } else if signs && self.files.len() > 1 {
            "one run signs one file; use `chancery sign` for several"
        } else {
            return Ok(());
        };
        Err(Failure::Usage(cause.into()))
    }

    /// The operand at this place. One that is left out is standard input.
    pub(super) fn file(&self, place: usize) -> &Path {
        self.files.get(place).map_or(Path::new("-"), PathBuf::as_path)
    }
}

impl Keyrings {
    pub fn are_given(&self) -> bool {
        self.homedir.is_some()
            || self.no_default_keyring
            || !(self.keyring.is_empty() && self.secret_keyring.is_empty())
    }
}
