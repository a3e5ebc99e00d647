//! Printing figures, and ratios beside their targets.

use std::{fs, thread};

use super::tools::{succeed, tool};

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

/// A measurement that has no target of its own.
pub fn figure(what: &str, value: f64, unit: &str) {
    println!("  {what:<62} {value:>9.2} {unit}");
}

/// A ratio or an amount, its target, and whether it is met.
pub fn judge(what: &str, value: f64, unit: &str, target: Target) {
    let (met, target) = match target {
        Target::AtLeast(least) => (value >= least, format!("at least {least}")),
        Target::AtMost(most) => (value <= most, format!("at most {most}")),
    };
    let verdict = if met { "met" } else { "MISSED" };
    println!("  {what:<62} {value:>9.2} {unit:<4} target {target}: {verdict}");
}

pub fn machine() {
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap();
    let model = processors.lines().find_map(|line| line.strip_prefix("model name\t: "));
    let load = fs::read_to_string("/proc/loadavg").unwrap();
    let (cores, load) = (thread::available_parallelism().unwrap(), load.split(' ').next().unwrap());
    println!("{cores} cores of {}, load average {load}", model.unwrap_or("an unknown processor"));
    for (name, option) in [("rpm", "--version"), ("gpg", "--version"), ("openssl", "version")] {
        println!("{}", succeed(tool(name).arg(option)).lines().next().unwrap());
    }
}
