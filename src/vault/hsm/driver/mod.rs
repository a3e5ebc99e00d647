//! The worker process: the only code that calls a PKCS#11 module. It has a thread for each session,
//! takes requests from the socket on its standard input, and ends when the vault closes that.

mod keys;
mod token;

use std::{
    io::{self, BufReader},
    os::{fd::AsFd, unix::net::UnixStream},
    sync::{
        Mutex,
        mpsc::{self, Receiver},
    },
    thread,
};

use cryptoki::{
    error::{Error, RvError},
    session::Session,
};
use rustix::process::{Signal, getpid, kill_process};
use serde_json::json;

use self::{keys::Keys, token::Token};
use super::{
    message::{self, Fault, Reply, Request},
    worker::{GRACE, lock},
};

struct Line {
    requests: Mutex<Receiver<(u64, Request)>>,
    replies: Mutex<UnixStream>,
}

pub fn run() -> io::Result<()> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    socket.local_addr().map_err(|_| io::Error::other("only the vault runs this command"))?;
    let (mut incoming, (queue, requests)) = (BufReader::new(socket.try_clone()?), mpsc::channel());
    thread::spawn(move || {
        while let Some(request) = message::receive(&mut incoming)
            && queue.send(request).is_ok()
        {}
        drop(queue);
        // A module that hangs must not keep this process alive once the vault has gone.
        thread::sleep(GRACE);
        let _ = kill_process(getpid(), Signal::KILL);
    });
    let line = Line { requests: requests.into(), replies: socket.into() };
    let Some((number, Request::Open { uri, pin, sessions })) = line.next() else { return Ok(()) };
    match Token::open(&uri, pin.as_ref()) {
        Err(fault) => line.answer(number, &Err(fault)),
        Ok((token, first)) => {
            drop(pin);
            line.answer(number, &Ok(json!(null)));
            thread::scope(|scope| {
                for _ in 1..token.sessions_allowed(sessions) {
                    // The login holds for each further session. With fewer, it is only slower.
                    scope.spawn(|| token.session().map(|session| line.serve(&token, &session)));
                }
                line.serve(&token, &first);
            });
            drop(first);
            token.close();
        }
    }
    Ok(())
}

impl Line {
    fn serve(&self, token: &Token, session: &Session) {
        let mut keys = Keys::new(session);
        while let Some((number, request)) = self.next() {
            let reply = match request {
                Request::Open { .. } => Err(Fault::Lost("is open already".into())),
                Request::Probe => token.probe(session).map(|obstacle| json!(obstacle)),
                Request::Describe(object) => keys.describe(&object).map(|found| json!(found)),
                Request::Generate { algorithm, label, may_decrypt } => (token.writing_session())
                    .and_then(|session| {
                        Keys::new(&session).generate(algorithm, &label, may_decrypt)
                    })
                    .map(|found| json!(found)),
                Request::Sign { object, scheme, data } => {
                    let data = hex::decode(data).unwrap_or_default();
                    keys.sign(object, scheme, &data).map(|signature| json!(hex::encode(signature)))
                }
            };
            self.answer(number, &reply);
        }
    }

    fn next(&self) -> Option<(u64, Request)> {
        lock(&self.requests).recv().ok()
    }

    fn answer(&self, number: u64, reply: &Reply) {
        // If the vault has gone, the next read says so.
        let _ = message::send(&*lock(&self.replies), number, reply);
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        use RvError::*;
        let Error::Pkcs11(code, function) = error else {
            return Self::Lost(format!("cannot be used: {error}"));
        };
        let answer = format!("answered C_{function:?} with {code:?}");
        match code {
            MechanismInvalid
            | MechanismParamInvalid
            | CurveNotSupported
            | DomainParamsInvalid
            | KeySizeRange => Self::Refused(format!("does not have this algorithm: it {answer}")),
            KeyFunctionNotPermitted
            | KeyTypeInconsistent
            | ActionProhibited
            | FunctionRejected
            | FunctionNotSupported
            | TemplateIncomplete
            | TemplateInconsistent
            | AttributeTypeInvalid
            | AttributeValueInvalid
            | AttributeReadOnly
            | DataInvalid
            | DataLenRange
            | TokenWriteProtected
            | DeviceMemory => Self::Refused(format!("will not do this: it {answer}")),
            _ => Self::Lost(answer),
        }
    }
}
