//! What a key may sign, and when: rules, approvals and freezing.

mod approvals;
mod commands;
mod custody_pages;
mod every_route;
mod gate;
mod hidden_characters;
mod images_and_commits;
mod instances;
mod naming;
mod pages;
mod patterns;
mod rules;
mod same_moment;
mod under_way;
mod ways_round;
mod webhook;
