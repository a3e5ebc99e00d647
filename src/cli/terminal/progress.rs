//! Standard error during a batch: a progress bar on a terminal, and messages that do not tear it.
//! Results go to standard output, through `show`.

use std::{
    io::{self, Write},
    sync::LazyLock,
    time::Duration,
};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::trust::printable;

const TEMPLATE: &str = "{spinner} {wide_bar} {pos}/{len} files, {eta} to go";

/// Draws nothing unless standard error is a terminal.
static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn bar(files: usize) -> ProgressBar {
    let style = ProgressStyle::with_template(TEMPLATE).unwrap_or(ProgressStyle::default_bar());
    let bar = SCREEN.add(ProgressBar::new(files as u64).with_style(style));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

pub fn say(message: &str) {
    // A closed standard error is no reason to stop signing.
    let _ = SCREEN.suspend(|| writeln!(io::stderr(), "{}", printable(message)));
}
