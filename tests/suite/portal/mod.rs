//! The portal: a few long stories in Chromium, and the rest over plain HTTP.

mod administration;
mod audit;
mod forms;
mod invites;
mod matrix;
mod overview;
mod sessions;
mod signing;
mod story;
