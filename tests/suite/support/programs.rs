//! PE files to sign: real EFI programs from Debian's packages, and small ones made here.

use std::{fs, path::Path};

use super::tools::{succeed, tool};

pub const SHIM: &str = "/usr/lib/shim/shimx64.efi";
pub const LOADER: &str = "/usr/lib/systemd/boot/efi/systemd-bootx64.efi";
const STUB: &str = "/usr/lib/systemd/boot/efi/linuxx64.efi.stub";

pub const WINDOWS: u16 = 3;
pub const EFI: u16 = 10;
pub const I386: u16 = 0x14c;
pub const X86_64: u16 = 0x8664;
pub const AARCH64: u16 = 0xaa64;

/// Where [`program`] puts the optional header, and the first section's bytes.
pub const OPTIONAL_HEADER: usize = 88;
pub const HEADERS: usize = 1024;

pub fn installed(path: &str) -> Vec<u8> {
    fs::read(path).unwrap_or_else(|_| panic!("{path} is missing; run scripts/test on x86-64"))
}

/// Puts a unified kernel image at `path`, as systemd's manual does with objcopy.
pub fn unified_image(path: &Path, os_release: &str, kernel: &[u8]) {
    installed(STUB);
    let parts = tempfile::tempdir().unwrap();
    let mut objcopy = tool("objcopy");
    for (name, bytes, address) in
        [(".osrel", os_release.as_bytes(), "0x100000"), (".linux", kernel, "0x2000000")]
    {
        let part = parts.path().join(name);
        fs::write(&part, bytes).unwrap();
        objcopy.args(["--add-section", &format!("{name}={}", part.display())]);
        objcopy.args(["--change-section-vma", &format!("{name}={address}")]);
    }
    succeed(objcopy.arg(STUB).arg(path));
}

/// Bytes with the header by which an x86 kernel tells its version.
pub fn kernel(version: &str, size: usize) -> Vec<u8> {
    let mut kernel = vec![0; size];
    openssl::rand::rand_bytes(&mut kernel).unwrap();
    put(&mut kernel, 0x202, b"HdrS");
    put(&mut kernel, 0x20e, &0x100u16.to_le_bytes());
    put(&mut kernel, 0x300, format!("{version} (builder@example.org) #1\0").as_bytes());
    kernel
}

/// A PE32 file for [`I386`], and otherwise a PE32+ file. Each section is padded to 512 bytes.
pub fn program(machine: u16, subsystem: u16, sections: &[(&str, &[u8])]) -> Vec<u8> {
    let (magic, directories) = if machine == I386 { (0x10b, 96) } else { (0x20b, 112) };
    let (mut file, table) = (vec![0; HEADERS], OPTIONAL_HEADER + directories + 16 * 8);
    put(&mut file, 0, b"MZ");
    put(&mut file, 60, b"\x40\0\0\0PE\0\0");
    let size = (table - OPTIONAL_HEADER) as u16;
    for (at, value) in [(68, machine), (70, sections.len() as u16), (84, size), (86, 2)] {
        put(&mut file, at, &value.to_le_bytes());
    }
    let fields = [(0, magic), (32, 4096), (36, 512), (60, HEADERS), (68, subsystem.into())];
    for (at, value) in fields.into_iter().chain([(directories - 4, 16)]) {
        put_number(&mut file, OPTIONAL_HEADER + at, value);
    }
    for (index, (name, bytes)) in sections.iter().enumerate() {
        let (row, start, size) =
            (table + 40 * index, file.len(), bytes.len().next_multiple_of(512));
        put(&mut file, row, name.as_bytes());
        for (at, value) in [(8, bytes.len()), (12, start * 8), (16, size), (20, start)] {
            put_number(&mut file, row + at, value);
        }
        file.extend(*bytes);
        file.resize(start + size, 0);
    }
    file
}

pub fn sample_program() -> Vec<u8> {
    program(X86_64, EFI, &[(".text", b"code"), (".data", b"data")])
}

pub fn put(file: &mut [u8], at: usize, bytes: &[u8]) {
    file[at..at + bytes.len()].copy_from_slice(bytes);
}

pub fn put_number(file: &mut [u8], at: usize, value: usize) {
    put(file, at, &(value as u32).to_le_bytes());
}
