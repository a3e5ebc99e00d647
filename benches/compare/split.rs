//! The same work through web tier, bridge and vault, beside one process.

use std::{
    fs::{self, File},
    path::Path,
    process::{Child, Command, Stdio},
    sync::Arc,
};

use chancery::{
    protocol::{
        Payload,
        wire::{CaFile, Call, Client, VAULT_NAME, tls::Dialer},
    },
    trust::Identity,
};

use crate::harness::{
    corpus::{self, Large},
    median,
    report::{Target::*, figure, judge},
    scratch, seconds,
    server::{KEY, PASSPHRASE, PASSWORD, Server, chancery, free_address, peak_memory},
    tools::{succeed, tool},
};

struct Split {
    web: Server,
    bridge: Part,
    vault: Part,
    /// Speaks as Sigul's client does.
    client: Client,
}

/// Killed when dropped.
struct Part(Child);

pub fn run() {
    let directory = scratch();
    let (whole, split) = (Server::start(), Split::start(directory.path()));
    batch(&whole, &split.web, directory.path());
    large(&whole, &split, directory.path());
}

fn batch(whole: &Server, web: &Server, directory: &Path) {
    let mut times = [vec![], vec![]];
    for round in 0..3 {
        for (nth, server) in [whole, web].into_iter().enumerate() {
            let directory = directory.join(format!("batch-{round}-{nth}"));
            let packages = corpus::small(&directory, 1000);
            times[nth].push(seconds(|| succeed(&mut server.client(&directory))));
            server.keyring().assert_accepts_files(&packages);
        }
    }
    let [whole, split] = times.map(|times| 1000.0 / median(times));
    figure("1,000 packages, in one process", whole, "a second");
    figure("1,000 packages, through bridge and vault", split, "a second");
    judge("1,000 packages: the split rate over one process's", split / whole, "x", AtLeast(0.7));
}

fn large(whole: &Server, split: &Split, directory: &Path) {
    let (package, signed) = (Large::build(directory), directory.join("signed.rpm"));
    // The web tier sends the vault the headers alone, unless the signature must cover the payload.
    for (what, query) in [("1 GiB", ""), ("1 GiB, all to the vault", "&payload_signature=true")] {
        let post = |server: &Server| {
            let mut curl = tool("curl");
            curl.args(["--silent", "--show-error", "--fail", "--noproxy", "*", "-X", "POST"]);
            curl.args(["--oauth2-bearer", &server.token, "-T"]).arg(&package.path);
            curl.arg(server.url(&format!("/sign/rpm?key={KEY}{query}")));
            curl
        };
        let time = |server| seconds(|| succeed(post(server).stdout(Stdio::null())));
        let rounds = [(); 3].map(|()| (time(whole), time(&split.web)));
        let (one, three) = (median(rounds.map(|pair| pair.0)), median(rounds.map(|pair| pair.1)));
        figure(&format!("{what}: in one process"), one, "s");
        figure(&format!("{what}: through bridge and vault"), three, "s");
        judge(&format!("{what}: the split time over one process's"), three / one, "x", AtMost(2.5));
        split.judge_memory(what, || drop(succeed(post(&split.web).arg("-o").arg(&signed))));
        split.web.keyring().assert_accepts_files(std::slice::from_ref(&signed));
    }

    let (runtime, file) = (tokio::runtime::Runtime::new().unwrap(), File::open(&package.path));
    let length = fs::metadata(&package.path).unwrap().len();
    let call = Call::new("sign-rpm", "admin").field("key", KEY).secret("passphrase", PASSPHRASE);
    // Unlocks the key beforehand, so that Argon2's memory is not counted as the package's.
    let unlock = Call::new("sign-data", "admin").field("key", KEY).secret("passphrase", PASSPHRASE);
    runtime.block_on(split.client.call(unlock)).unwrap();
    split.judge_memory("1 GiB by Sigul's protocol", || {
        let call = call.payload(Payload::from_file(file.unwrap(), length));
        let time = seconds(|| runtime.block_on(split.client.call(call)).unwrap());
        figure("1 GiB by Sigul's protocol, with its SHA-512s", time, "s");
    });
}

impl Split {
    fn start(directory: &Path) -> Self {
        let certs = directory.join("certs");
        let names = ["--host", "127.0.0.1", "--user", "admin"];
        succeed(chancery().arg("bridge-certs").arg(&certs).args(names));
        let [clients, vaults] = [(); 2].map(|()| free_address().to_string());
        let part = |name: &str, command: &mut Command| {
            let log = File::create(directory.join(format!("{name}.log"))).unwrap();
            command.arg("--peer-certs").arg(certs.join(name)).stdout(Stdio::null()).stderr(log);
            Part(command.spawn().unwrap())
        };
        let listen = ["bridge", "--client-listen", &clients, "--vault-listen", &vaults];
        let bridge = part("bridge", chancery().args(listen));
        let mut vault = chancery();
        vault.args(["vault", "--bridge", &vaults, "--web-tier", "chancery-web", "--data-dir"]);
        vault.arg(directory.join("data")).env("CHANCERY_ADMIN_PASSWORD", PASSWORD);
        let vault = part("vault", &mut vault);
        let web = certs.join("web").display().to_string();
        let web = Server::start_with(&["--bridge", &clients, "--peer-certs", &web]);

        let own = |name| certs.join("users/admin").join(name);
        let identity = Identity::load(&own("cert.pem"), Some(&own("key.pem")), None).unwrap();
        let dialer =
            Dialer::new(&clients, Arc::new(CaFile::open(own("ca.pem")).unwrap()), identity);
        let client = Client::new(dialer.unwrap(), VAULT_NAME, directory.into()).unwrap();
        Self { web, bridge, vault, client }
    }

    fn judge_memory(&self, what: &str, work: impl FnOnce()) {
        let ids = [self.bridge.0.id(), self.vault.0.id()];
        let idle = ids.map(|id| {
            fs::write(format!("/proc/{id}/clear_refs"), "5").unwrap();
            peak_memory(id).unwrap()
        });
        let web = self.web.memory_growth(work);
        let [bridge, vault] = [0, 1].map(|nth| peak_memory(ids[nth]).unwrap() - idle[nth]);
        for (part, growth) in [("web tier", web), ("bridge", bridge), ("vault", vault)] {
            judge(&format!("{what}: the {part} above idle"), growth, "MiB", AtMost(64.0));
        }
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
