//! A long-running child process, with its output kept in files.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};

/// Killed when dropped.
pub struct Process {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    /// Writes `NAME.out` afresh and appends to `NAME.log`, in `dir`.
    pub fn spawn(command: &mut Command, dir: &Path, name: &str) -> Self {
        let (stdout, stderr) = (dir.join(format!("{name}.out")), dir.join(format!("{name}.log")));
        command.stdout(File::create(&stdout).unwrap());
        command.stderr(File::options().create(true).append(true).open(&stderr).unwrap());
        Self { child: command.spawn().unwrap(), stdout, stderr }
    }

    /// Waits for a whole line of standard output with this start, and returns the rest of it.
    #[track_caller]
    pub fn line_after(&mut self, start: &str) -> String {
        eventually(&format!("a line starting with {start:?}"), || {
            let ended = self.child.try_wait().unwrap();
            let stdout = self.stdout();
            let mut lines = stdout.split_inclusive('\n').filter(|line| line.ends_with('\n'));
            let rest = lines.find_map(|line| line.trim_start().strip_prefix(start));
            assert!(rest.is_some() || ended.is_none(), "it ended:\n{stdout}{}", self.log());
            rest.map(|rest| rest.trim().to_owned())
        })
    }

    /// Waits until the process takes connections on this port of loopback.
    #[track_caller]
    pub fn listening_on(mut self, port: u16) -> Self {
        eventually("a listener", || {
            assert!(self.child.try_wait().unwrap().is_none(), "it ended:\n{}", self.log());
            std::net::TcpStream::connect(("127.0.0.1", port)).ok()
        });
        self
    }

    pub fn stdout(&self) -> String {
        fs::read_to_string(&self.stdout).unwrap()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap()).into_owned()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Returns once every thread has stopped. The signal alone wakes only one of them, and the
    /// others work on until that one has had its turn on a core.
    pub fn pause(&self) {
        self.signal(Signal::STOP);
        let until = WaitIdOptions::STOPPED | WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
        let status = waitid(WaitId::Pid(Pid::from_child(&self.child)), until).unwrap();
        assert!(status.is_some_and(|status| status.stopped()), "it ended:\n{}", self.log());
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process's end", || self.child.try_wait().unwrap())
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Polls until `check` gives something. The limit is generous, for a machine under load.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}
