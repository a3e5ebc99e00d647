//! The transport to a stock Sigul server: each typed operation becomes requests of Sigul's version 1,
//! is answered from the local mirror, or is refused with the reason. Sigul judges every secret.

mod callers;
mod detect;
mod grants;
mod keys;
mod line;
mod new_key;
mod reach;
mod signing;
mod users;

use std::sync::Arc;

use futures_util::future::BoxFuture;
use tracing::Instrument;

pub use detect::Detecting;

use self::{line::Line, reach::Reach};
use super::Transport;
use crate::{
    protocol::{
        Caller, Code, Credential, Error, Operation, Payload, Request, Response, Result, Subject,
        budget::Holder,
        ops::{
            grants::*,
            health::{CheckReady, GetMetrics},
            keys::*,
            overview::GetOverview,
            sessions::{SignIn, SignOut},
            signing::*,
            status::{GetStatus, Status},
            tokens::CreateToken,
            users::*,
        },
        wire::Client,
    },
    vault::sigul::mirror::{Mirror, MirrorCall, SignInSecret},
};

/// The operations that Sigul has a part in. [`reach`] says what becomes of all others.
static RELAYED: &[Handler] = &[
    handler::<ChangePassphrase>(),
    handler::<ChangePassword>(),
    handler::<CheckSigning>(),
    handler::<CreateGrant>(),
    handler::<CreateKey>(),
    handler::<CreateToken>(),
    handler::<CreateUser>(),
    handler::<DeleteKey>(),
    handler::<DeleteUser>(),
    handler::<GetGrant>(),
    handler::<GetKey>(),
    handler::<GetOverview>(),
    handler::<GetUser>(),
    handler::<ListKeyGrants>(),
    handler::<ListKeys>(),
    handler::<ListUserGrants>(),
    handler::<ListUsers>(),
    handler::<RefuseUpload>(),
    handler::<ReplacePassphrase>(),
    handler::<RevokeGrant>(),
    handler::<SetKeyAdmin>(),
    handler::<SetKeyExpiry>(),
    handler::<SignData>(),
    handler::<SignIn>(),
    handler::<SignRpm>(),
    handler::<SignText>(),
    handler::<UpdateKey>(),
    handler::<UpdateUser>(),
];

#[derive(Clone)]
pub struct Sigul {
    line: Arc<Line>,
    mirror: Arc<Mirror>,
}

/// One operation on its way through.
struct Errand {
    line: Arc<Line>,
    mirror: Arc<Mirror>,
    call: MirrorCall,
    /// What the caller signed in with, unless that was a token or a certificate.
    held: Option<SignInSecret>,
    payload: Payload,
    reply_payload: Payload,
}

/// An operation's way through Sigul. The caller has been recognised before it runs.
trait Relay: Operation {
    /// Whether a credential that can only sign may ask.
    const SIGNS: bool = false;
    /// A read that merely finds nothing is not worth an audit row.
    const READ_ONLY: bool = false;

    /// What the audit log calls it.
    fn action(&self) -> &'static str {
        Self::NAME
    }

    fn relay(self, errand: &mut Errand) -> impl Future<Output = Result<Self::Reply>> + Send;
}

struct Handler {
    name: &'static str,
    run: fn(Sigul, Request) -> BoxFuture<'static, Result<Response>>,
}

const fn handler<O: Relay>() -> Handler {
    Handler { name: O::NAME, run: |sigul, request| Box::pin(sigul.relay::<O>(request)) }
}

impl Transport for Sigul {
    /// An operation goes on to its end even if the caller hangs up, so that what Sigul did is
    /// recorded and a wrong guess is counted.
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        let work = Holder::current().scope(self.clone().run(request));
        let work = tokio::spawn(work.in_current_span());
        Box::pin(async move { work.await? })
    }

    fn supports(&self, operation: &str) -> bool {
        RELAYED.iter().any(|handler| handler.name == operation)
            || !matches!(reach::of(operation), Reach::Missing(_))
    }

    fn is_sigul(&self) -> bool {
        true
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(self.mirror.close())
    }
}

impl Sigul {
    pub fn new(client: Client, mirror: Arc<Mirror>) -> Self {
        Self { line: Arc::new(Line::new(client)), mirror }
    }

    async fn run(self, request: Request) -> Result<Response> {
        if let Some(handler) = RELAYED.iter().find(|handler| handler.name == request.name) {
            return (handler.run)(self, request).await;
        }
        if [GetStatus::NAME, CheckReady::NAME].contains(&request.name.as_str()) {
            return self.status(request).await;
        }
        // The web tier takes an answer to mean that the keys can be reached.
        if request.name == GetMetrics::NAME {
            self.line.check().await?;
        }
        match reach::of(&request.name) {
            Reach::Missing(reason) => Err(unsupported(reason)),
            _ if matches!(request.caller.credential, Credential::Anonymous) => {
                self.mirror.call_anonymously(request).await
            }
            reach => self.answer_here(reach, request).await,
        }
    }

    async fn relay<O: Relay>(self, request: Request) -> Result<Response> {
        let operation: O = request.operation()?;
        let mut errand = self.errand(request.caller, operation.action(), operation.subject());
        errand.payload = request.payload;
        let reply = match errand.admit(O::SIGNS).await {
            Ok(()) => operation.relay(&mut errand).await,
            Err(error) => Err(error),
        };
        match reply {
            Ok(reply) => Response::new::<O>(&reply, errand.reply_payload),
            Err(error) => Err(errand.call.refuse(error, O::READ_ONLY).await),
        }
    }

    async fn answer_here(self, reach: Reach, request: Request) -> Result<Response> {
        let mut errand = self.errand(request.caller.clone(), &request.name, Subject::default());
        let answer = async {
            // Signing out must work while Sigul is down.
            if request.name == SignOut::NAME {
                errand.call.recognise().await?;
                errand.call.require_user()?;
            } else {
                errand.admit(false).await?;
            }
            if reach == Reach::NamesUsers && errand.is_admin() {
                errand.read_users().await?;
            }
            errand.call.pass_on(request).await
        };
        match answer.await {
            Ok(response) => Ok(response),
            Err(error) => Err(errand.call.refuse(error, true).await),
        }
    }

    async fn status(self, request: Request) -> Result<Response> {
        let (here, _) = self.mirror.call_anonymously(request).await?.reply::<GetStatus>()?;
        self.line.check().await?;
        let status = Status { storage: "Sigul".to_owned(), needs_setup: false, ..here };
        Response::new::<GetStatus>(&status, Payload::default())
    }

    fn errand(self, caller: Caller, action: &str, subject: Subject) -> Errand {
        let Self { line, mirror } = self;
        let call = MirrorCall::new(mirror.clone(), caller, action, subject);
        let (payload, reply_payload) = Default::default();
        Errand { line, mirror, call, held: None, payload, reply_payload }
    }
}

fn unsupported(reason: impl Into<String>) -> Error {
    Error::new(Code::Unsupported, reason)
}
