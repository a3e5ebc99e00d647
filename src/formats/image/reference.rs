//! An image's name, read by docker's grammar and completed as docker completes it. Each image has
//! one such name, so a rule on it cannot be passed by another spelling.

use std::{fmt, net::Ipv6Addr, str::FromStr};

use super::Digest;
use crate::formats::Fault;

const DEFAULT_REGISTRY: &str = "docker.io";
const LONGEST_REPOSITORY: usize = 255;
const LONGEST_TAG: usize = 128;

/// It has a tag, a digest, or both.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct Reference {
    registry: String,
    path: String,
    tag: Option<String>,
    digest: Option<Digest>,
}

impl Reference {
    /// The host, and the port if one was given.
    pub fn registry(&self) -> &str {
        &self.registry
    }

    /// Where that registry answers.
    pub fn host(&self) -> &str {
        if self.registry == DEFAULT_REGISTRY { "registry-1.docker.io" } else { &self.registry }
    }

    /// The repository's name within its registry.
    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn repository(&self) -> String {
        format!("{}/{}", self.registry, self.path)
    }

    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    pub fn digest(&self) -> Option<Digest> {
        self.digest
    }

    /// The repository, each namespace above it, and the registry. Settings are looked up in this
    /// order.
    pub fn scopes(&self) -> impl Iterator<Item = String> {
        let above = |scope: &String| scope.rsplit_once('/').map(|(above, _)| above.to_owned());
        std::iter::successors(Some(self.repository()), above)
    }

    /// What a signature of this manifest calls the image. podman takes a tag or a digest, but not
    /// both, and accepts a signed tag for a pull by digest too.
    pub(super) fn identity(&self, manifest: Digest) -> Self {
        Self { digest: self.tag.is_none().then_some(manifest), ..self.clone() }
    }
}

impl FromStr for Reference {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self, Fault> {
        // The text is not quoted, since a mistaken URL could hold a password.
        let wrong = |cause: &str| {
            Fault::invalid(format!(
                "{cause}; name an image as in registry.example.org/team/app:1.0"
            ))
        };
        if text.contains("://") {
            return Err(wrong("an image's name is not a URL"));
        }
        if text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(wrong("this is an image's local id"));
        }
        let (name, digest) = text.split_once('@').map_or((text, None), |(a, b)| (a, Some(b)));
        let (registry, rest) = match name.split_once('/') {
            Some(("index.docker.io", rest)) => (DEFAULT_REGISTRY, rest),
            Some((first, rest)) if first.contains(['.', ':']) || first == "localhost" => {
                (first, rest)
            }
            _ => (DEFAULT_REGISTRY, name),
        };
        let (path, tag) = rest.split_once(':').map_or((rest, None), |(a, b)| (a, Some(b)));
        if !is_registry(registry) {
            return Err(wrong("the registry must be a host, with or without a port"));
        }
        if !path.split('/').all(is_path_component) {
            return Err(wrong("a repository has lowercase letters and digits, with . _ - between"));
        }
        if !tag.is_none_or(is_tag) {
            return Err(wrong("a tag has up to 128 letters, digits and . _ -"));
        }
        let is_official = registry == DEFAULT_REGISTRY && !path.contains('/');
        let reference = Self {
            registry: registry.to_owned(),
            path: if is_official { format!("library/{path}") } else { path.to_owned() },
            tag: tag.or(digest.is_none().then_some("latest")).map(str::to_owned),
            digest: digest.map(str::parse).transpose()?,
        };
        if reference.repository().len() > LONGEST_REPOSITORY {
            return Err(wrong("a repository's name may have 255 characters"));
        }
        Ok(reference)
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.repository())?;
        self.tag.iter().try_for_each(|tag| write!(formatter, ":{tag}"))?;
        self.digest.iter().try_for_each(|digest| write!(formatter, "@{digest}"))
    }
}

fn is_registry(registry: &str) -> bool {
    let is_port = |port: &str| !port.starts_with('+') && port.parse::<u16>().is_ok();
    let host = registry.rsplit_once(':').filter(|(_, port)| is_port(port));
    let host = host.map_or(registry, |(host, _)| host);
    let is_label = |label: &str| {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        !label.is_empty() && label.trim_matches('-') == label && label.bytes().all(is_allowed)
    };
    match host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(address) => !address.contains('.') && address.parse::<Ipv6Addr>().is_ok(),
        None => host.split('.').all(is_label),
    }
}

fn is_path_component(component: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    let is_separator = |it: &str| matches!(it, "." | "_" | "__") || it.bytes().all(|c| c == b'-');
    component.starts_with(is_plain)
        && component.ends_with(is_plain)
        && component.split(is_plain).all(is_separator)
}

fn is_tag(tag: &str) -> bool {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    tag.len() <= LONGEST_TAG
        && tag.starts_with(is_word)
        && tag.chars().all(|c| is_word(c) || c == '.' || c == '-')
}
