//! Talking to whoever runs a command: results, progress, and asking for secrets.
//! It calls no server and opens no database.

pub(super) mod answers;
pub(super) mod progress;
pub(super) mod secrets;
pub(super) mod show;
