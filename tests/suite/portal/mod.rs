//! The portal: a few long stories in Chromium, and the rest over plain HTTP.

mod story;
