//! OVMF under qemu, with Secure Boot on and one of our certificates enrolled.

use std::{
    env,
    io::{BufReader, Read},
    path::PathBuf,
    process::Stdio,
    sync::mpsc,
    thread,
    time::Duration,
};

use super::*;
use crate::support::programs::{LOADER, installed};

const OWNER: &str = "6f1b8c2e-3d4a-4b5c-8d6e-7f8091a2b3c4";
/// Only a running systemd-boot prints this.
const LOADER_MENU: &str = "Reboot Into Firmware Interface";
const MACHINE: &str = "qemu-system-x86_64 -machine q35,smm=on,accel=tcg -m 256 -nodefaults \
    -display none -serial stdio -no-reboot -global driver=cfi.pflash01,property=secure,value=on \
    -drive if=pflash,format=raw,readonly=on,file=/usr/share/OVMF/OVMF_CODE_4M.secboot.fd \
    -drive if=pflash,format=raw,file=booted.fd";

#[test]
fn firmware_starts_a_loader_that_the_enrolled_key_signed_and_no_other() {
    let shop = Workshop::start(Site::builder(), "rsa2048");
    let other = shop.add_key("other", "rsa2048");
    enrol(&shop, "release.crt");
    shop.write("unsigned", &installed(LOADER));
    succeed(&mut shop.sign("unsigned -o signed"));
    succeed(shop.sign("unsigned -o foreign --key other").env("CHANCERY_TOKEN", other));
    succeed(&mut shop.sign("foreign -o both --add"));
    shop.write("changed", &changed(shop.read("signed")));

    assert_eq!(boot(&shop, &["unsigned", "changed", "signed"]), ["denied", "denied", "started"]);
    assert_eq!(boot(&shop, &["foreign", "both"]), ["denied", "started"]);
}

fn enrol(shop: &Workshop, certificate: &str) {
    let home = || PathBuf::from(env::var_os("HOME").unwrap()).join(".cache");
    let cache = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from);
    let package = cache.join("chancery/virt-firmware");
    assert!(package.exists(), "virt-fw-vars is missing; run scripts/test");
    let mut vars = shop.tool("python3 -B -m virt.firmware.vars --secure-boot --output vars.fd");
    for list in ["--set-pk", "--add-kek", "--add-db"] {
        vars.args([list, OWNER, certificate]);
    }
    succeed(vars.args(["--input", "/usr/share/OVMF/OVMF_VARS_4M.fd"]).env("PYTHONPATH", package));
}

/// Each loader gets a disk. The firmware tries them in turn, and says what became of each.
fn boot(shop: &Workshop, loaders: &[&str]) -> Vec<&'static str> {
    shop.write("booted.fd", &shop.read("vars.fd"));
    let mut qemu = shop.tool(MACHINE);
    for name in loaders {
        fs::create_dir_all(shop.0.dir().join(format!("{name}.disk/EFI/BOOT"))).unwrap();
        shop.write(&format!("{name}.disk/EFI/BOOT/BOOTX64.EFI"), &shop.read(name));
        qemu.args(["-drive", &format!("if=virtio,format=raw,readonly=on,file=fat:{name}.disk")]);
    }
    let mut qemu = qemu.stdout(Stdio::piped()).spawn().unwrap();
    let (console, (sender, finished)) = (qemu.stdout.take().unwrap(), mpsc::channel());
    thread::spawn(move || {
        let mut said = String::new();
        for byte in BufReader::new(console).bytes().map_while(Result::ok) {
            said.push(byte.into());
            if said.ends_with(LOADER_MENU) || said.ends_with("No bootable option") {
                break;
            }
        }
        sender.send(said)
    });
    let said = finished.recv_timeout(Duration::from_secs(180));
    qemu.kill().and_then(|()| qemu.wait()).unwrap();
    let said = said.expect("the firmware neither started a loader nor gave up");
    let denied = said.matches("Access Denied").map(|_| "denied");
    denied.chain(said.ends_with(LOADER_MENU).then_some("started")).collect()
}
