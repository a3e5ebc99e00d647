//! Asking whoever is at the terminal. A command that would ask must also work, or refuse, without.

use std::io::{self, IsTerminal};

use crate::cli::{Failure, Outcome};

pub fn is_attended() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// The line that was typed, trimmed. `None` at the end of the input.
pub fn ask(prompt: &str) -> Outcome<Option<String>> {
    eprint!("{prompt}");
    let mut typed = String::new();
    Ok((io::stdin().read_line(&mut typed)? > 0).then(|| typed.trim().to_owned()))
}

/// Has a name typed before what cannot be undone. `verb` is in its plain and its past form.
pub fn confirm_by_name([verb, done]: [&str; 2], key: &str) -> Outcome {
    if !io::stdin().is_terminal() {
        return Err(Failure::Usage(format!("to {verb} {key} without being asked, give --yes")));
    }
    match ask(&format!("To {verb} the key {key}, type its name: "))? {
        Some(typed) if typed == key => Ok(()),
        _ => Err(Failure::Failed(format!("nothing was {done}"))),
    }
}
