//! The curl command that the demo prints, the portal shows and the manual repeats.

use super::{KeyName, kinds::Example, ops::signing::SignOperation};

/// It fails unless a whole signature came back: `curl --fail` takes 202 for success, and would leave
/// a refusal in the output file. The reply is shown instead, and no file is left.
pub fn curl(origin: &str, key: &KeyName, operation: SignOperation, token: &str) -> String {
    let (route, Example { input, output }) = (operation.word(), &operation.kind().example);
    let key = key.as_str().replace('+', "%2B");
    format!(
        "curl -sS -H \"Authorization: Bearer {token}\" --data-binary @{input} \\\n  \
         -o reply.tmp -w '%{{http_code}} %{{exitcode}}' '{origin}/sign/{route}?key={key}' \\\n  \
         | grep -qx '200 0' && mv reply.tmp {output} \\\n  \
         || {{ grep -Is . reply.tmp >&2 || true; rm -f reply.tmp; false; }}"
    )
}
