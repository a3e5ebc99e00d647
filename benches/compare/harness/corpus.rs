//! Packages to sign. They are on disk and in the page cache before any clock starts.

use std::{
    fs::{self, File},
    io::{self, Read},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use chancery::rpm::Head;
use openssl::hash::{Hasher, MessageDigest};

use super::{
    craft::{Parts, string, strings},
    packages::{Rpm, sample_rpm},
};

pub const GIB: u64 = 1 << 30;

/// Packages of 100 KiB in a new directory: one from rpmbuild, under `count` release numbers.
pub fn small(directory: &Path, count: usize) -> Vec<PathBuf> {
    fs::create_dir(directory).unwrap();
    let mut parts = Parts::of(&Rpm::named("small").payload(100 << 10).build());
    let paths = (0..count).map(|release| {
        parts.main.insert(1002, string(&release.to_string()));
        let path = directory.join(format!("small-1.0-{release}.noarch.rpm"));
        fs::write(&path, parts.clone().build()).unwrap();
        path
    });
    let paths = paths.collect();
    rustix::fs::syncfs(File::open(directory).unwrap()).unwrap();
    paths
}

/// A package of 1 GiB from rpmbuild, which can be made unsigned again without copying it.
pub struct Large {
    pub path: PathBuf,
    unsigned: Head,
}

impl Large {
    pub fn build(directory: &Path) -> Self {
        let path = Rpm::named("large").payload(GIB as usize).build_in(directory);
        let large = Self { unsigned: Head::read(&mut File::open(&path).unwrap()).unwrap(), path };
        large.unsign();
        large
    }

    pub fn unsign(&self) {
        let file = File::options().write(true).open(&self.path).unwrap();
        file.write_all_at(self.unsigned.prefix(), 0).unwrap();
        file.sync_all().unwrap();
    }
}

/// A package whose payload is `size` zeros, in a sparse file.
pub fn sparse(path: &Path, size: u64) {
    let mut hasher = Hasher::new(MessageDigest::sha256()).unwrap();
    io::copy(&mut io::repeat(0).take(size), &mut hasher).unwrap();
    let mut parts = Parts::of(&sample_rpm());
    parts.payload.clear();
    parts.main.insert(5092, strings(&[hex::encode(hasher.finish().unwrap())]));
    parts.signature.retain(|tag, _| [273, 1008].contains(tag));
    let head = parts.build();
    fs::write(path, &head).unwrap();
    File::options().write(true).open(path).unwrap().set_len(head.len() as u64 + size).unwrap();
}
