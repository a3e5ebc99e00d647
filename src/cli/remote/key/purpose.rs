//! What a new key is for: from `--purpose` or `--operations`, or else from whoever is at the terminal.

use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::{
    cli::{Failure, Outcome, terminal::answers},
    protocol::{
        kinds::{KeyFormat, KeyPurpose, SignOperation},
        typed::list::List,
    },
};

#[derive(clap::Args)]
pub struct PurposeArgs {
    /// openpgp, or x509 for boot loaders, modules, IMA and cosign. Else what its purpose needs, or
    /// openpgp
    #[arg(long)]
    format: Option<KeyFormat>,
    /// What the key is for. Else you are asked; with no terminal, it may sign anything
    #[arg(long, ignore_case = true, value_parser = purposes())]
    purpose: Option<String>,
    #[arg(long, value_name = "LIST", conflicts_with = "purpose")]
    #[arg(help = format!("In place of --purpose: any of {}, comma-separated", SignOperation::in_words()))]
    operations: Option<Vec<List<SignOperation>>>,
}

impl PurposeArgs {
    /// The key's format, and its rule `operations` if it is to have one.
    pub fn given_or_asked(self) -> Outcome<(KeyFormat, Option<Vec<SignOperation>>)> {
        let purpose = match self.purpose {
            Some(name) => KeyPurpose::named(&name),
            None if self.operations.is_none() && answers::is_attended() => {
                Some(ask(self.format.unwrap_or_default())?)
            }
            None => None,
        };
        let operations =
            purpose.map_or(self.operations.map(List::joined), KeyPurpose::into_operations);
        let needed = operations.iter().flatten().next().map(|first| first.kind().key_format);
        Ok((self.format.or(needed).unwrap_or_default(), operations))
    }
}

fn purposes() -> PossibleValuesParser {
    PossibleValuesParser::new(KeyPurpose::ALL.map(|it| PossibleValue::new(it.name).help(it.label)))
}

fn ask(format: KeyFormat) -> Outcome<KeyPurpose> {
    eprintln!("What is the key for? Only separate keys keep uses apart.");
    for KeyPurpose { name, label, hint, .. } in KeyPurpose::all_for(format) {
        eprintln!("  {name:<9} {label}. {hint}");
    }
    loop {
        let names = Vec::from_iter(KeyPurpose::all_for(format).map(|it| it.name)).join(", ");
        let typed = answers::ask(&format!("Type one of {names}: "))?;
        let typed = typed.ok_or_else(|| Failure::Usage("no purpose: give --purpose".into()))?;
        if let Some(purpose) = KeyPurpose::named(&typed) {
            return Ok(purpose);
        }
    }
}
