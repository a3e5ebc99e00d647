//! What the installed systemd unit does to the settings. A `doctor` that is run by hand has neither
//! the unit's variables nor its sandbox, so it reads the unit's files.

use std::{
    collections::BTreeMap,
    env, fs,
    path::{Path, PathBuf},
};

use crate::{
    cli::settings::Storage,
    vault::checkup::{
        Finding,
        Finding::{Fault, Warning},
    },
};

const NAME: &str = "chancery.service";
const PLACES: &str =
    "/etc/systemd/system:/run/systemd/system:/usr/local/lib/systemd/system:/usr/lib/systemd/system";

/// The lines of the unit, and then those of its drop-ins.
struct Unit(String);

/// Finds nothing unless the unit starts a server with this settings file.
pub fn examine(storage: &Storage, found: &mut Vec<Finding>) {
    let (Some(config), Some(unit)) = (&storage.config, Unit::installed()) else { return };
    let mut variables: BTreeMap<_, _> =
        unit.words("Environment").into_iter().filter_map(|word| word.split_once('=')).collect();
    if variables.remove("CHANCERY_CONFIG").map(real) != Some(real(config)) {
        return;
    }
    let dir = real(&storage.data_dir);
    let shown = dir.display();
    match variables.remove("CHANCERY_DATA_DIR") {
        Some(own) if real(own) != dir => found.push(Fault(format!(
            "{NAME} sets CHANCERY_DATA_DIR, so the server uses {own} and not {shown}. Put \
             data_dir = \"{own}\" in the settings file."
        ))),
        _ if !unit.can_write(&storage.data_dir) => found.push(Fault(format!(
            "{NAME} does not let the server write to {shown}. Put data_dir = \
             \"/var/lib/chancery\" in the settings file, or add ReadWritePaths= to the unit."
        ))),
        _ => {}
    }
    variables.retain(|name, value| {
        name.starts_with("CHANCERY_") && env::var(name).ok().as_deref() != Some(*value)
    });
    let unseen = Vec::from_iter(variables.into_keys().chain(unit.words("EnvironmentFile")));
    if !unseen.is_empty() {
        found.push(Warning(format!(
            "{NAME} has settings that may not have been checked: {}. Give `doctor` the same \
             variables, or move them to the settings file.",
            unseen.join(", ")
        )));
    }
}

impl Unit {
    fn installed() -> Option<Self> {
        let places = env::var_os("SYSTEMD_UNIT_PATH").unwrap_or_else(|| PLACES.into());
        let places = Vec::from_iter(env::split_paths(&places).filter(|it| it.is_absolute()));
        let main = places.iter().map(|place| place.join(NAME)).find(|file| file.exists())?;
        // Drop-ins apply in the order of their names. Of two with one name, the first place wins.
        let dirs = places.iter().rev().flat_map(|it| fs::read_dir(it.join(format!("{NAME}.d"))));
        let drop_ins: BTreeMap<_, _> =
            dirs.flatten().flatten().map(|entry| (entry.file_name(), entry.path())).collect();
        let drop_ins = drop_ins.into_values().filter(|it| it.extension() == Some("conf".as_ref()));
        let texts = [main].into_iter().chain(drop_ins).flat_map(fs::read_to_string);
        Some(Self(Vec::from_iter(texts).join("\n").replace("\\\n", " ")))
    }

    /// The values of a setting. An empty assignment drops those before it.
    fn words(&self, setting: &str) -> Vec<&str> {
        let mut words = Vec::new();
        let lines = self.0.lines().filter_map(|line| line.split_once('='));
        for (_, value) in lines.filter(|(name, _)| name.trim() == setting) {
            if value.trim().is_empty() {
                words.clear();
            }
            // Every second part is between quotes.
            for (part, quoted) in value.split(['"', '\'']).zip([false, true].into_iter().cycle()) {
                words.extend(part.split(|c: char| c.is_whitespace() && !quoted));
            }
        }
        words.retain(|word| !word.is_empty());
        words
    }

    fn can_write(&self, dir: &Path) -> bool {
        let start = self.words("WorkingDirectory").pop().unwrap_or("/");
        let dir = real(Path::new(start).join(dir));
        let state = self.words("StateDirectory").into_iter();
        let listed = self.words("ReadWritePaths").into_iter();
        let mut open = state
            .map(|name| Path::new("/var/lib").join(name))
            .chain(listed.map(|path| path.trim_start_matches(['-', '+']).into()));
        self.words("ProtectSystem").pop() != Some("strict")
            || open.any(|open| dir.starts_with(real(open)))
    }
}

fn real(path: impl AsRef<Path>) -> PathBuf {
    fs::canonicalize(&path).unwrap_or_else(|_| path.as_ref().to_owned())
}
