//! Counters and histograms, and Prometheus's text format, in which they leave the vault.

use std::{
    collections::BTreeMap,
    fmt::Display,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::Time;

/// The upper bounds of a histogram's buckets, in seconds.
const BOUNDS: [f64; 12] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0];

/// Label values must come from a bounded set, never from what a stranger sent.
pub type Labels<'a> = &'a [(&'a str, &'a str)];

/// A page of metrics. Every name gets the prefix `chancery_`.
#[derive(Default)]
pub struct Exposition(String);

impl Exposition {
    pub fn gauge(&mut self, name: &str, help: &str) -> impl FnMut(Labels, f64) {
        self.family(name, "gauge", help);
        move |labels, value| self.sample(name, &render(labels), value)
    }

    pub fn counters(&mut self, name: &str, help: &str, counters: &Counters) {
        self.family(name, "counter", help);
        for (labels, count) in lock(&counters.0).iter() {
            self.sample(name, labels, count);
        }
    }

    pub fn histograms(&mut self, name: &str, help: &str, histograms: &Histograms) {
        self.family(name, "histogram", help);
        let bucket = format!("{name}_bucket");
        for (labels, Histogram { at_most, count, seconds }) in lock(&histograms.0).iter() {
            for (bound, count) in BOUNDS.iter().zip(at_most) {
                self.sample(&bucket, &format!("{labels},le=\"{bound}\""), count);
            }
            self.sample(&bucket, &format!("{labels},le=\"+Inf\""), count);
            self.sample(&format!("{name}_sum"), labels, seconds);
            self.sample(&format!("{name}_count"), labels, count);
        }
    }

    pub fn into_text(self) -> String {
        self.0
    }

    fn family(&mut self, name: &str, kind: &str, help: &str) {
        self.0 += &format!("# HELP chancery_{name} {help}\n# TYPE chancery_{name} {kind}\n");
    }

    fn sample(&mut self, name: &str, labels: &str, value: impl Display) {
        self.0 += &match labels {
            "" => format!("chancery_{name} {value}\n"),
            _ => format!("chancery_{name}{{{labels}}} {value}\n"),
        };
    }
}

/// Negative once the time has passed.
pub fn days_until(time: Time) -> f64 {
    ((time.unix() - Time::now().unix()) as f64 / Time::DAY as f64 * 1000.0).round() / 1000.0
}

#[derive(Default)]
pub struct Counters(Mutex<BTreeMap<String, u64>>);

impl Counters {
    pub fn add_one(&self, labels: Labels) {
        let labels = render(labels);
        *lock(&self.0).entry(labels).or_default() += 1;
    }
}

#[derive(Default)]
pub struct Histograms(Mutex<BTreeMap<String, Histogram>>);

#[derive(Default)]
struct Histogram {
    at_most: [u64; BOUNDS.len()],
    count: u64,
    seconds: f64,
}

impl Histograms {
    /// `labels` must not be empty.
    pub fn observe(&self, labels: Labels, took: Duration) {
        let (labels, seconds) = (render(labels), took.as_secs_f64());
        let mut all = lock(&self.0);
        let histogram = all.entry(labels).or_default();
        for (bound, count) in BOUNDS.iter().zip(&mut histogram.at_most) {
            *count += u64::from(seconds <= *bound);
        }
        histogram.count += 1;
        histogram.seconds += seconds;
    }
}

fn render(labels: Labels) -> String {
    let pair = |(name, value): &(&str, &str)| {
        let value = value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        format!("{name}=\"{value}\"")
    };
    labels.iter().map(pair).collect::<Vec<_>>().join(",")
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
