//! Whether a server is well, and how it says so: metrics, `doctor`, and faults that it recovers
//! from.

mod doctor;
mod doctor_and_serve;
mod faults;
mod metrics;
mod renewal;

use chancery::protocol::Time;

/// The value of the one sample whose line starts so.
#[track_caller]
fn sample(page: &str, start: &str) -> f64 {
    let lines: Vec<_> = page.lines().filter(|line| line.starts_with(start)).collect();
    assert_eq!(lines.len(), 1, "{start} in\n{page}");
    lines[0].rsplit_once(' ').unwrap().1.parse().unwrap()
}

fn in_days(days: i64) -> Time {
    Time::now().plus(days * Time::DAY)
}
