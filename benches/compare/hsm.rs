//! A batch with an RSA-4096 key in SoftHSM, beside that token's own rate with as many threads.

use std::{env, process::Command, thread};

use cryptoki::{
    context::{CInitializeArgs, CInitializeFlags, Pkcs11},
    mechanism::Mechanism,
    object::{Attribute, ObjectClass},
    session::UserType,
    types::AuthPin,
};
use serde_json::json;

use crate::harness::{
    corpus,
    hsm::{PIN, SoftHsm},
    median,
    report::{Target::AtLeast, figure, judge},
    scratch, seconds,
    server::{Server, chancery},
    tools::succeed,
};

/// Makes this program measure the token, in a process that has SoftHSM's settings.
pub const ALONE: &str = "CHANCERY_BENCH_TOKEN_ALONE";

/// The server's sessions and the client's jobs, as they are by default.
const THREADS: usize = 8;
const PACKAGES: usize = 1000;
const ROUNDS: usize = 3;

pub fn run() {
    let (hsm, directory, mut command) = (SoftHsm::new(), scratch(), chancery());
    command.env("SOFTHSM2_CONF", hsm.settings());
    let (setting, key) =
        (SoftHsm::setting(&SoftHsm::module()), json!({"hsm": "main", "hsm_pin": PIN}));
    let server = Server::start_as(command, &["--hsm", &setting], key);
    let rounds = Vec::from_iter((0..ROUNDS).map(|round| {
        let mut alone = Command::new(env::current_exe().unwrap());
        let own = succeed(alone.env(ALONE, "1").env("SOFTHSM2_CONF", hsm.settings()));
        let place = directory.path().join(round.to_string());
        let packages = corpus::small(&place, PACKAGES);
        let time = seconds(|| succeed(&mut server.client(&place)));
        server.keyring().assert_accepts_files(&packages);
        (PACKAGES as f64 / time, own.trim().parse::<f64>().unwrap())
    }));
    figure("SoftHSM alone, with 8 threads", median(rounds.iter().map(|it| it.1)), "a second");
    figure("1,000 packages through the client", median(rounds.iter().map(|it| it.0)), "a second");
    let ratio = median(rounds.iter().map(|(ours, own)| ours / own));
    judge("the client's rate over the token's own", ratio, "x", AtLeast(0.8));
}

pub fn print_own_rate() {
    let module = Pkcs11::new(SoftHsm::module()).unwrap();
    module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)).unwrap();
    let slot = module.get_slots_with_initialized_token().unwrap()[0];
    let first = module.open_ro_session(slot).unwrap();
    first.login(UserType::User, Some(&AuthPin::from(PIN))).unwrap();
    let key = first.find_objects(&[Attribute::Class(ObjectClass::PRIVATE_KEY)]).unwrap()[0];
    let work = || {
        let session = module.open_ro_session(slot).unwrap();
        for _ in 0..PACKAGES / THREADS {
            session.sign(&Mechanism::RsaPkcs, key, &[1; 51]).unwrap();
        }
    };
    let time =
        seconds(|| thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(work)))));
    println!("{}", PACKAGES as f64 / time);
}
