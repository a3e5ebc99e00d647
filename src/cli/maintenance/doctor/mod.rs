//! `chancery doctor`: takes the settings of `serve`, and says what would go wrong with them. It
//! changes nothing, so it can run beside the server.

mod data_dir;
mod network;
mod unit;

use crate::{
    adapter::{Adapter, Remote},
    cli::{Failure, Outcome, block_on, server::serve::Serve, terminal::show},
    protocol::{Caller, ops::status::GetStatus, wire::Client},
    trust::printable,
    vault::{
        Rehearsal,
        checkup::{
            Finding,
            Finding::{Fault, Good, Warning},
        },
        examine_hsms,
    },
};

#[derive(clap::Args)]
pub struct Doctor {
    #[command(flatten)]
    serve: Serve,
}

impl Doctor {
    pub fn run(self) -> Outcome {
        let mut found = Vec::new();
        block_on(async {
            examine(self.serve, &mut found).await;
            Ok(())
        })?;
        for finding in &found {
            let (mark, text) = match finding {
                Good(text) => ("ok", text),
                Warning(text) => ("warning", text),
                Fault(text) => ("FAULT", text),
            };
            show::line(&format!("{mark:<8} {}", printable(text)))?;
        }
        let sound = !found.iter().any(|finding| matches!(finding, Fault(_)));
        sound.then_some(()).ok_or(Failure::Reported)
    }
}

/// Each step is the one that `serve` takes, short of its effects.
async fn examine(
    Serve { first_run, http, tier, storage, hsms, timestamps, .. }: Serve,
    found: &mut Vec<Finding>,
) {
    let (listen, has_public_url) = (http.listen, http.public_url.is_some());
    found.push(network::address(listen));
    if let Some(settings) = passed(http.rehearse(storage.spool_path().into()).await, found) {
        network::web_side(&settings, has_public_url, found);
        if let Some(Some(port)) = passed(tier.protocol_port(settings.identity), found) {
            found.push(network::second_address(port.address, listen));
        }
    }
    data_dir::examine(&storage, found);
    unit::examine(&storage, found);

    let mut first_password = None;
    let has_database = match passed(tier.client(storage.spool_path().into()), found) {
        Some(Some(client)) => {
            passed(first_run.leave_to_the_vault(), found);
            found.push(vault_behind(client).await);
            tier.is_for_sigul()
        }
        Some(None) => {
            first_password = passed(first_run.password(), found).flatten();
            passed(timestamps.read(), found);
            if let (Some(hsms), Ok(location)) = (passed(hsms.read(), found), storage.location()) {
                found.extend(examine_hsms(&hsms, &location).await);
            }
            true
        }
        None => false,
    };
    if has_database
        && let (Some(location), Some(master_keys)) =
            (passed(storage.location(), found), passed(storage.master_keys.read(), found))
    {
        let (data_dir, is_mirror) = (storage.data_dir.as_path(), tier.is_for_sigul());
        let start = Rehearsal { location, data_dir, master_keys, first_password, is_mirror };
        found.extend(start.run().await);
    }
}

async fn vault_behind(client: Client) -> Finding {
    match Adapter::new(Remote::new(client)).call(&Caller::default(), GetStatus {}).await {
        Ok(_) => Good("The vault answers through the bridge.".into()),
        Err(error) => Warning(format!(
            "No Chancery vault answers, which is right only in front of Sigul. {error}"
        )),
    }
}

/// What a step of the start gave. If it failed, that is a fault.
fn passed<T>(step: Outcome<T>, found: &mut Vec<Finding>) -> Option<T> {
    step.map_err(|failure| found.push(fault(failure))).ok()
}

fn fault(failure: Failure) -> Finding {
    match failure {
        Failure::Usage(message) | Failure::Failed(message) => Fault(message),
        Failure::Reported => Fault("See above.".into()),
    }
}
