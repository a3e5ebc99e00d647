//! One caller's small signatures, while others send every route its worst input.

use crate::harness::{
    craft::{Parts, binary},
    median,
    overload::Overload,
    packages::sample_rpm,
    percentile,
    report::{Target::AtMost, figure, judge},
    scratch, server,
};

pub fn run() {
    let directory = scratch();
    let overload = Overload::start(&server::chancery(), directory.path(), "rsa4096");
    let mut package = Parts::of(&sample_rpm());
    package.main.insert(20_000, binary(&vec![7; (48 << 20) - (32 << 10)]));
    let idle = median((0..51).map(|_| {
        // As far apart as those under load, so that both find the caches as cold.
        std::thread::sleep(std::time::Duration::from_millis(50));
        overload.time_a_signature()
    }));
    let outcome = overload.run(package.build());
    let loaded = median(outcome.latencies.clone());
    figure("signatures under load, all of them made", outcome.latencies.len() as f64, "");
    figure("a signature on the idle server", idle * 1000.0, "ms");
    figure("a signature under load", loaded * 1000.0, "ms");
    figure("the same, at the 95th percentile", percentile(outcome.latencies, 95) * 1000.0, "ms");
    judge("the time under load, over the idle time", loaded / idle, "x", AtMost(5.0));
    judge("the server's peak memory", outcome.peak_mib, "MiB", AtMost(512.0));
}
