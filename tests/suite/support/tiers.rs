//! A real `chancery bridge` and `chancery vault`, for a web tier to stand in front of.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use super::{
    port::Port,
    process::Process,
    tools::{chancery, succeed},
};

/// Not the address that outgoing connections come from, so the two ends are easily told apart.
pub const HOST: &str = "127.0.0.2";

pub struct Tiers {
    pub bridge: Process,
    pub vault: Process,
    pub client_address: String,
    pub vault_address: String,
    /// Kept so that a restarted bridge finds its own ports free.
    _ports: [Port; 2],
    dir: PathBuf,
    settings: Vec<(String, String)>,
}

impl Tiers {
    /// The vault gets `settings`, and keeps its data in `dir/data`.
    pub fn start(dir: &Path, settings: &[(String, String)]) -> Self {
        if !dir.join("certs").exists() {
            succeed(chancery().arg("bridge-certs").arg(dir.join("certs")).args(["--host", HOST]));
        }
        let ports = [Port::reserve(), Port::reserve()];
        let [client_address, vault_address] =
            ports.each_ref().map(|port| format!("{HOST}:{}", port.number()));
        let bridge = start_bridge(dir, &client_address, &vault_address);
        let vault = start_vault(dir, &vault_address, settings);
        let (dir, settings) = (dir.to_owned(), settings.to_vec());
        Self { bridge, vault, client_address, vault_address, _ports: ports, dir, settings }
    }

    /// Makes a `serve` command this set-up's web tier.
    pub fn join(&self, serve: &mut Command) {
        serve.args(["--bridge", &self.client_address]);
        serve.arg("--peer-certs").arg(self.dir.join("certs/web"));
        serve.arg("--data-dir").arg(self.dir.join("web-data")).env_remove("CHANCERY_DEMO");
    }

    pub fn restart_bridge(&mut self) {
        self.bridge.kill();
        self.bridge = start_bridge(&self.dir, &self.client_address, &self.vault_address);
    }

    pub fn restart_vault(&mut self) {
        self.vault.kill();
        self.vault = start_vault(&self.dir, &self.vault_address, &self.settings);
    }
}

fn start_bridge(dir: &Path, clients: &str, vaults: &str) -> Process {
    let mut command = chancery();
    command.args(["bridge", "--client-listen", clients, "--vault-listen", vaults]);
    let mut bridge =
        Process::spawn(command.arg("--peer-certs").arg(dir.join("certs/bridge")), dir, "bridge");
    assert_eq!(bridge.line_after("Listening for clients on "), clients);
    assert_eq!(bridge.line_after("Listening for vaults on "), vaults);
    bridge
}

fn start_vault(dir: &Path, bridge: &str, settings: &[(String, String)]) -> Process {
    let mut command = chancery();
    command.args(["vault", "--bridge", bridge, "--web-tier", "chancery-web"]);
    command.arg("--peer-certs").arg(dir.join("certs/vault"));
    command.env("CHANCERY_DATA_DIR", dir.join("data")).envs(settings.to_vec());
    let mut vault = Process::spawn(&mut command, dir, "vault");
    vault.line_after("Dialling ");
    vault
}
