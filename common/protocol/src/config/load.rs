//! Reading settings from defaults, a file and `section.key=value` overrides, in that order.

use std::path::Path;

use toml::{Table, Value};

use super::{Config, ConfigError, DEFAULT_RANGE, VERSION};
use crate::{Protocol, Roster, printable, roster, storage};

const WEIGHTING: [&str; 2] = ["weights", "max_share"];
const MAX_FILE_BYTES: u64 = 1 << 20;

/// Why a file or an override is not a set of settings.
#[derive(Debug, thiserror::Error)]
enum Misread {
    #[error("the file is neither UTF-8 nor UTF-16; save it as UTF-8")]
    Encoding,
    #[error("line {line}: {}, in: {}", printable(.cause), printable(.quoted))]
    Syntax { line: usize, cause: String, quoted: String },
    #[error("version is {0}, but this ringfed reads only version {VERSION}")]
    Version(Value),
    #[error("--set {0:?} must have the form section.key=value")]
    Assignment(String),
    #[error("{}: {}", printable(.key), printable(.cause))]
    Value { key: String, cause: String },
    #[error(transparent)]
    Unwritable(#[from] toml::ser::Error),
}

impl Config {
    /// Reads `file`, applies `overrides` and checks the result.
    pub fn load(file: Option<&Path>, overrides: &[String]) -> Result<Self, ConfigError> {
        Self::default().overlaid(file, overrides)
    }

    /// Like [`load`](Self::load), with these settings in place of the defaults.
    pub fn overlaid(&self, file: Option<&Path>, overrides: &[String]) -> Result<Self, ConfigError> {
        let config = self.overlaid_unchecked(file, overrides)?;
        config.check()?;
        Ok(config)
    }

    pub(crate) fn load_under(
        roster: &Roster,
        file: Option<&Path>,
        overrides: &[String],
    ) -> Result<Self, ConfigError> {
        let mut config = Self::default();
        config.follow(roster);
        let mut config = config.overlaid_unchecked(file, overrides)?;
        config.federation.participants = roster.members.len();
        let holders: Vec<_> = roster.members.iter().map(|member| member.id).collect();
        let mut asked = config.privacy(&holders)?;
        if asked.holders.len() == roster.privacy.holders.len() {
            asked.holders.clone_from(&roster.privacy.holders);
        }
        config.crypto.range_auto &= roster.protocol() == Protocol::V2;
        let (is_range_auto, weighting) =
            (config.crypto.is_range_auto(), config.federation.weighting());
        let asked = roster::Terms { privacy: &asked, is_range_auto, weighting };
        match roster::differences(roster.terms(), asked).join("; ") {
            differences if differences.is_empty() => config.check().map(|()| config),
            differences => Err(ConfigError::Invalid(format!(
                "these settings depart from the signed roster: {differences}. Remove them here, or \
                 have the operator change them with `ringfed provision update`"
            ))),
        }
    }

    /// The settings as a file that [`load`](Self::load) reads back.
    pub fn to_toml(&self) -> Result<String, ConfigError> {
        Ok(self.to_table()?.to_string())
    }

    /// Like [`to_toml`](Self::to_toml), without what a ringfed that knows only `protocol` refuses.
    pub(crate) fn to_toml_for(&self, protocol: Protocol) -> Result<String, ConfigError> {
        let mut table = self.to_table()?;
        if let (Protocol::V1, Some(Value::Table(crypto))) = (protocol, table.get_mut("crypto")) {
            crypto.remove("range_auto");
        }
        if let (Protocol::V1, Some(Value::Table(section))) = (protocol, table.get_mut("federation"))
        {
            section.retain(|key, _| !WEIGHTING.contains(&key));
        }
        Ok(table.to_string())
    }

    /// Like [`to_toml`](Self::to_toml), without what a roster fixes and may later change.
    ///
    /// Tuning that was left at its defaults is left out too, so that it follows later releases.
    pub(crate) fn to_node_toml(&self) -> Result<String, ConfigError> {
        let mut table = self.to_table()?;
        if let Some(Value::Table(crypto)) = table.get_mut("crypto") {
            crypto.retain(|key, _| key == "clip");
        }
        if let Some(Value::Table(federation)) = table.get_mut("federation") {
            federation.retain(|key, _| !key.ends_with("participants") && !WEIGHTING.contains(&key));
        }
        let defaults = Self::default().to_table()?;
        for name in ["relay", "network", "limits", "service"] {
            if let Some(Value::Table(section)) = table.get_mut(name) {
                section.retain(|key, value| defaults[name].get(key) != Some(value));
            }
        }
        Ok(table.to_string())
    }

    fn to_table(&self) -> Result<Table, ConfigError> {
        Table::try_from(self).map_err(|error| ConfigError::Invalid(error.to_string()))
    }

    pub(crate) fn overlaid_unchecked(
        &self,
        file: Option<&Path>,
        overrides: &[String],
    ) -> Result<Self, ConfigError> {
        let mut config = self.clone();
        if let Some(path) = file {
            let in_file = |cause: Misread| ConfigError::Invalid(format!("{path:?}: {cause}"));
            let table = parse(&storage::read(path, MAX_FILE_BYTES)?).map_err(in_file)?;
            config = config.merged(table).map_err(in_file)?;
            if let Some(dir) =
                config.data.dir.as_mut().filter(|dir| Some(&**dir) != self.data.dir.as_ref())
            {
                *dir = path.parent().unwrap_or(Path::new("")).join(&dir);
            }
        }
        for assignment in overrides {
            config = config
                .assigned(assignment)
                .map_err(|cause| ConfigError::Invalid(cause.to_string()))?;
        }
        Ok(config)
    }

    fn assigned(&self, assignment: &str) -> Result<Self, Misread> {
        let parts = assignment.split_once('=').and_then(|(name, text)| {
            name.trim().split_once('.').map(|(section, key)| (section, key, text.trim()))
        });
        let Some((section, key, text)) = parts else {
            return Err(Misread::Assignment(assignment.into()));
        };
        let with = |value: Value| {
            let keys = Table::from_iter([(key.to_owned(), value)]);
            self.merged(Table::from_iter([(section.to_owned(), keys.into())]))
        };
        // Strings need no quotes, even those that look like a number or a date. Numbers may be
        // written as any program prints them, such as `.5`.
        match text.parse::<Value>().ok().or_else(|| text.parse::<f64>().ok().map(Value::from)) {
            Some(typed) => with(typed).or_else(|error| with(text.into()).map_err(|_| error)),
            None => with(text.into()),
        }
    }

    fn merged(&self, mut changes: Table) -> Result<Self, Misread> {
        if let Some(version) =
            changes.get("version").filter(|v| v.as_integer() != Some(VERSION.into()))
        {
            return Err(Misread::Version(version.clone()));
        }
        if let Some(Value::Table(crypto)) = changes.get_mut("crypto") {
            spell_out_range(crypto)?;
        }
        let mut table = Table::try_from(self)?;
        for (name, change) in changes {
            match (table.get_mut(&name), change) {
                (Some(Value::Table(section)), Value::Table(keys)) => section.extend(keys),
                (_, change) => drop(table.insert(name, change)),
            }
        }
        serde_path_to_error::deserialize(table).map_err(|error| Misread::Value {
            key: error.path().to_string(),
            cause: error.inner().message().into(),
        })
    }
}

/// People write `range` as "auto" or as a number, and programs know it as a number and a flag.
fn spell_out_range(crypto: &mut Table) -> Result<(), Misread> {
    match crypto.get("range") {
        None => {}
        Some(Value::String(word)) if word == "auto" => {
            crypto.extend([
                ("range".into(), DEFAULT_RANGE.into()),
                ("range_auto".into(), true.into()),
            ]);
        }
        Some(Value::String(word)) => {
            let cause = format!("{word:?} is neither \"auto\" nor a number");
            return Err(Misread::Value { key: "crypto.range".into(), cause });
        }
        Some(_) => drop(crypto.entry("range_auto").or_insert(false.into())),
    }
    Ok(())
}

/// Decodes TOML as editors on any system save it.
fn parse(bytes: &[u8]) -> Result<Table, Misread> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty())
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).ok(),
    };
    let text = text.ok_or(Misread::Encoding)?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    text.parse().map_err(|error: toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let quoted = text.lines().nth(line).unwrap_or_default().trim();
        Misread::Syntax { line: line + 1, cause: error.message().into(), quoted: quoted.into() }
    })
}
