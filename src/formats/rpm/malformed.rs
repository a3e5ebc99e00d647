//! Why bytes are not a sound package. Each message names the cause and the fix.

const FIX: &str = "get a fresh copy, and if curl sent it, use --data-binary @FILE rather than -d";

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("the package is empty; send the RPM file itself, as with curl --data-binary @FILE")]
    Empty,
    #[error("this is {0}, not an RPM; send the package itself, as with curl --data-binary @FILE")]
    NotRpm(&'static str),
    #[error("the package has lost bytes, as `curl -d` makes it; send it with --data-binary @FILE")]
    Mangled,
    #[error("the package is truncated in its {0}; {FIX}")]
    Truncated(&'static str),
    #[error("the package's {part} is corrupt: {cause}; {FIX}")]
    Corrupt { part: &'static str, cause: &'static str },
    #[error("the package has {0} extra bytes after its {1}; {FIX}")]
    Trailing(u64, &'static str),
    #[error("the package's {0}; build it again with rpm 4 or rpm 6")]
    Unsupported(&'static str),
    #[error("the package's headers take {size} bytes, over the limit of {limit}")]
    TooLarge { size: u64, limit: usize },
}
