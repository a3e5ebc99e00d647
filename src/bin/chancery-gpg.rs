//! `chancery-gpg` is `chancery gpg` as one word, for tools whose settings take only a program's name.
//! It runs the `chancery` that is beside it.

use std::{
    env,
    os::unix::process::CommandExt,
    process::{Command, ExitCode},
};

fn main() -> ExitCode {
    let error = match env::current_exe() {
        Ok(own) => Command::new(own.with_file_name("chancery"))
            .arg0("chancery-gpg")
            .args(env::args_os().skip(1))
            .exec(),
        Err(error) => error,
    };
    eprintln!("error: chancery did not start: {error}; install it beside chancery-gpg");
    ExitCode::FAILURE
}
