//! The vault's end of one worker process. Many threads can ask it at once, and each waits only for
//! as long as it chooses. Dropping it ends the process.

use std::{
    collections::HashMap,
    env,
    io::{self, BufReader},
    net::Shutdown,
    os::{
        fd::OwnedFd,
        unix::{net::UnixStream, process::CommandExt},
    },
    path::PathBuf,
    process::{Child, Command},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{self, RecvTimeoutError, SyncSender},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use serde::de::DeserializeOwned;

use super::{
    Uri, WORKER_COMMAND,
    message::{self, Fault, Reply, Request},
};
use crate::protocol::Secret;

/// How long a worker gets to close its sessions.
pub(super) const GRACE: Duration = Duration::from_secs(3);

pub(super) struct Worker {
    socket: UnixStream,
    waiting: Arc<Mutex<Waiting>>,
    /// It ends when the process has.
    reader: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Default)]
struct Waiting {
    asked: u64,
    replies: HashMap<u64, SyncSender<Reply>>,
    has_ended: bool,
}

impl Worker {
    /// Starts a worker, which loads the module, finds the token and logs in.
    pub fn open(
        uri: &Uri,
        pin: Option<&Secret>,
        sessions: usize,
        patience: Duration,
    ) -> Result<Self, Fault> {
        let worker = Self::spawn()
            .map_err(|cause| Fault::Lost(format!("has no worker, as none starts: {cause}")))?;
        let open = Request::Open { uri: uri.clone(), pin: pin.cloned(), sessions };
        worker.ask(&open, patience).map(|()| worker)
    }

    pub fn ask<T: DeserializeOwned>(
        &self,
        request: &Request,
        patience: Duration,
    ) -> Result<T, Fault> {
        let ended = || Fault::Lost("has lost its worker: the module crashed or was killed".into());
        let (sender, reply) = mpsc::sync_channel(1);
        let mut waiting = lock(&self.waiting);
        waiting.asked += 1;
        let number = waiting.asked;
        if waiting.has_ended || message::send(&self.socket, number, request).is_err() {
            return Err(ended());
        }
        waiting.replies.insert(number, sender);
        drop(waiting);
        match reply.recv_timeout(patience) {
            Ok(reply) => serde_json::from_value(reply?).map_err(|_| ended()),
            Err(RecvTimeoutError::Timeout) => Err(Fault::Silent),
            Err(RecvTimeoutError::Disconnected) => Err(ended()),
        }
    }

    /// Ends the process, and waits until it has let go of the token.
    pub fn close(self) {
        let reader = lock(&self.reader).take();
        drop(self);
        reader.into_iter().for_each(|reader| drop(reader.join()));
    }

    fn spawn() -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_write_timeout(Some(GRACE))?;
        let mut command = Command::new(own_binary()?);
        // Modules print to standard output, so that cannot carry the replies.
        command
            .arg0("chancery")
            .arg(WORKER_COMMAND)
            .stdin(OwnedFd::from(theirs))
            .stdout(io::stderr());
        // The vault's secrets are no module's business, and Ctrl-C is for the vault to act on.
        let names = env::vars_os().map(|(name, _)| name);
        for name in names.filter(|it| it.as_encoded_bytes().starts_with(b"CHANCERY_")) {
            command.env_remove(name);
        }
        command.env_remove("PGPASSWORD").process_group(0);
        let worker = Self { socket, waiting: Arc::default(), reader: Mutex::default() };
        let (replies, waiting) = (worker.socket.try_clone()?, worker.waiting.clone());
        let child = command.spawn()?;
        let reader = thread::Builder::new().spawn(move || {
            hand_out(replies, &waiting);
            reap(child);
        })?;
        *lock(&worker.reader) = Some(reader);
        Ok(worker)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

/// On Linux this is the running binary even after an upgrade has replaced its file.
fn own_binary() -> io::Result<PathBuf> {
    if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { env::current_exe() }
}

fn hand_out(replies: UnixStream, waiting: &Mutex<Waiting>) {
    let mut replies = BufReader::new(replies);
    while let Some((number, reply)) = message::receive(&mut replies) {
        if let Some(asker) = lock(waiting).replies.remove(&number) {
            // Whoever asked may have given up.
            let _ = asker.send(reply);
        }
    }
    *lock(waiting) = Waiting { has_ended: true, ..Waiting::default() };
}

fn reap(mut child: Child) {
    let deadline = Instant::now() + GRACE;
    while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(20));
    }
    let _ = child.kill();
    let _ = child.wait();
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
