//! Operations on second factors (TOTP), and on the personal API tokens that go with them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::{Id, Label, Password, Secret, Time, UserName, operation};

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct SecondFactor {
    /// When the user set it up. Null if they have none.
    pub enrolled: Option<Time>,
    /// Whether a server admin requires it of this user.
    pub required: bool,
    pub required_of_everyone: bool,
    pub recovery_codes_left: i64,
}

/// The caller's own, unless a user is named.
#[derive(Deserialize, Serialize)]
pub struct GetSecondFactor {
    pub user: Option<UserName>,
}
operation!(GetSecondFactor, "get-second-factor" -> SecondFactor);

/// Makes a seed, which counts only once it is confirmed.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BeginSecondFactor {
    pub password: Password,
}
operation!(BeginSecondFactor, "begin-second-factor" -> NewSeed);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct NewSeed {
    /// In base32. Codes have six digits, and change every 30 seconds.
    pub secret: Secret,
    /// The same as an `otpauth://` URI.
    pub uri: Secret,
}

/// Turns it on, and ends the caller's other sessions.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ConfirmSecondFactor {
    /// As it was given. The vault cannot read its own copy without the password.
    pub secret: Secret,
    pub code: Secret,
}
operation!(ConfirmSecondFactor, "confirm-second-factor" -> RecoveryCodes);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct RecoveryCodes {
    /// Each stands in for a code once. Shown this once.
    pub recovery_codes: Vec<Secret>,
}

/// Turns the caller's own off.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RemoveSecondFactor {
    pub password: Password,
    /// A current code, or a recovery code.
    pub code: Secret,
}
operation!(RemoveSecondFactor, "remove-second-factor" -> ());

/// For another user, who has lost theirs.
#[derive(Deserialize, Serialize)]
pub struct ResetSecondFactor {
    pub user: UserName,
}
operation!(ResetSecondFactor, "reset-second-factor" -> (), target: user);

/// Of one user, or of everyone. Until they have one, their password opens only enrolment.
#[derive(Deserialize, Serialize)]
pub struct RequireSecondFactor {
    pub user: Option<UserName>,
    pub required: bool,
}
operation!(RequireSecondFactor, "require-second-factor" -> ());

/// Stands in for a user's password on the API, with all of their rights. It opens no key.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct PersonalToken {
    pub id: Id,
    pub name: Label,
    pub created: Time,
    pub expires: Time,
    pub last_used: Option<Time>,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreatePersonalToken {
    pub name: Label,
    /// In 90 days, unless given.
    pub expires: Option<Time>,
}
operation!(CreatePersonalToken, "create-personal-token" -> NewPersonalToken, target: name);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct NewPersonalToken {
    /// Shown this once. The vault cannot show it again.
    pub token: Secret,
    #[serde(flatten)]
    pub details: PersonalToken,
}

/// The caller's own, newest first.
#[derive(Deserialize, Serialize)]
pub struct ListPersonalTokens {}
operation!(ListPersonalTokens, "list-personal-tokens" -> Vec<PersonalToken>);

#[derive(Deserialize, Serialize)]
pub struct RevokePersonalToken {
    pub id: Id,
}
operation!(RevokePersonalToken, "revoke-personal-token" -> (), target: id);
