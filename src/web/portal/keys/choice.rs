//! The field in which a visitor picks one of their own keys.

use crate::{
    protocol::{
        Page, Result,
        ops::grants::{Grant, ListUserGrants},
    },
    web::portal::{
        Visit,
        frame::{Field, Form, show},
    },
};

pub struct KeyChoice {
    grants: Page<Grant>,
    /// The query's `key`.
    wanted: String,
}

impl KeyChoice {
    pub async fn load(v: &Visit) -> Result<Self> {
        let (user, cursor) = (v.user()?, None);
        let grants = v.call(ListUserGrants { user, cursor, limit: show::PAGE }).await?;
        Ok(Self { grants, wanted: v.input.text("key").to_owned() })
    }

    pub fn is_empty(&self) -> bool {
        self.grants.items.is_empty()
    }

    /// A menu, or for someone with very many keys a field to type in.
    pub fn field(&self, form: &Form) -> Field {
        let field = match self.grants.next {
            Some(_) => form.text("key", "Key").hint("The name of one of your keys."),
            None => form.select("key", "Key").choices(self.grants.items.iter().map(|own| &own.key)),
        };
        field.value(&self.wanted)
    }
}
