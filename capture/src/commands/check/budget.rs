//! The budget file. Anything in it that is not understood is an error, since a misspelt limit
//! would otherwise pass for ever.

use std::io::Read;
use std::num::NonZeroU32;

use anyhow::{Context, ensure};
use bootscope_analysis::compare::Settings;
use bootscope_analysis::stats::Kind;
use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};

const VERSION: i64 = 1;
const MAX_BYTES: u64 = 1 << 20;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Budget {
    #[serde(rename = "version")]
    _version: Option<i64>,
    pub boots: BootRules,
    total: Option<Rule>,
    ready: Option<Rule>,
    stage: Vec<Rule>,
    step: Vec<Rule>,
    span: Vec<Rule>,
    pub baseline: Option<BaselineRules>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BootRules {
    pub max_hung: usize,
    pub max_died: Option<usize>,
    pub max_incomplete: Option<usize>,
    pub min_complete: Option<usize>,
}

/// Limits on whatever has these names. [`Budget::validate`] says which a table may have.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    pub name: Option<String>,
    pub stage: Option<String>,
    pub task: Option<String>,
    pub occurrence: Option<NonZeroU32>,
    pub median: Option<Duration>,
    pub p95: Option<Duration>,
    pub max: Option<Duration>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BaselineRules {
    significance: f64,
    min_percent: f64,
    min_change: Duration,
    single_boot_percent: f64,
}

impl Rule {
    /// What it is about, such as `occurrence 2 of step "Poll" in stage "app"`.
    pub fn describe(&self, kind: Kind) -> String {
        let parts = [
            self.occurrence
                .map(|occurrence| format!("occurrence {occurrence} of")),
            Some(
                self.name
                    .as_ref()
                    .map_or(format!("[{}]", kind.name()), |name| {
                        format!("{} {name:?}", kind.name())
                    }),
            ),
            self.task.as_ref().map(|task| format!("in task {task:?}")),
            self.stage
                .as_ref()
                .map(|stage| format!("in stage {stage:?}")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

impl Default for BaselineRules {
    fn default() -> Self {
        let Settings {
            significance,
            min_percent,
            min_us,
            single_boot_percent,
        } = Settings::default();
        Self {
            significance,
            min_percent,
            min_change: Duration { us: min_us },
            single_boot_percent,
        }
    }
}

impl BaselineRules {
    pub fn settings(&self) -> Settings {
        Settings {
            significance: self.significance,
            min_percent: self.min_percent,
            min_us: self.min_change.us,
            single_boot_percent: self.single_boot_percent,
        }
    }
}

impl Budget {
    pub fn rules(&self) -> impl Iterator<Item = (Kind, &Rule)> {
        let tables = [
            (Kind::Total, self.total.as_slice()),
            (Kind::Ready, self.ready.as_slice()),
            (Kind::Stage, &self.stage),
            (Kind::Step, &self.step),
            (Kind::Span, &self.span),
        ];
        tables
            .into_iter()
            .flat_map(|(kind, rules)| rules.iter().map(move |rule| (kind, rule)))
    }

    pub fn read(source: impl Read) -> anyhow::Result<Self> {
        let mut bytes = Vec::new();
        source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= MAX_BYTES,
            "it is over 1 MiB; is it the right file?"
        );
        Self::parse(&decode(&bytes).context("it is not text; save it as UTF-8")?)
    }

    fn parse(text: &str) -> anyhow::Result<Self> {
        // The version comes first: to this program, a later one's keys would look like mistakes.
        let table: toml::Table = text.parse()?;
        ensure!(
            table.keys().any(|key| key != "version"),
            "it is empty; add a limit such as [total] max = \"500 ms\""
        );
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer) {
            ensure!(
                version == VERSION,
                "it is of version {version}, and this bootscope reads version {VERSION}; update bootscope"
            );
        }
        let budget: Self = toml::from_str(text)?;
        budget.validate()?;
        Ok(budget)
    }

    fn validate(&self) -> anyhow::Result<()> {
        for (kind, rule) in self.rules() {
            let (what, is_whole) = (
                rule.describe(kind),
                matches!(kind, Kind::Total | Kind::Ready),
            );
            ensure!(
                is_whole || rule.name.is_some(),
                "a {} has no `name`; give it one",
                kind.name()
            );
            let is_placed =
                rule.stage.is_some() || rule.task.is_some() || rule.occurrence.is_some();
            ensure!(
                matches!(kind, Kind::Step | Kind::Span)
                    || !(is_placed || is_whole && rule.name.is_some()),
                "{what} has a key that only a step or a span takes; remove it"
            );
            ensure!(
                rule.median.or(rule.p95).or(rule.max).is_some(),
                "{what} has no limit; give it a median, p95 or max"
            );
        }
        let baseline = self.baseline.unwrap_or_default();
        ensure!(
            baseline.significance > 0.0 && baseline.significance < 1.0,
            "significance must be between 0 and 1, such as 0.01"
        );
        for (key, percent) in [
            ("min_percent", baseline.min_percent),
            ("single_boot_percent", baseline.single_boot_percent),
        ] {
            ensure!(
                percent.is_finite() && percent >= 0.0,
                "{key} must be a number of 0 or more"
            );
        }
        Ok(())
    }
}

/// UTF-8, or the UTF-16 that Windows tools write.
fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |to_unit: fn([u8; 2]) -> u16| {
        char::decode_utf16(bytes.as_chunks().0.iter().copied().map(to_unit))
            .collect::<Result<String, _>>()
            .ok()
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).ok()?,
    };
    Some(text.trim_start_matches('\u{feff}').into())
}

/// A time with its unit, such as `"1.5 ms"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Duration {
    pub us: u64,
}

impl Duration {
    fn parse(text: &str) -> Option<Self> {
        let units = [("us", 0), ("µs", 0), ("μs", 0), ("ms", 3), ("s", 6)];
        let (number, places) = units
            .into_iter()
            .find_map(|(unit, places)| Some((text.trim().strip_suffix(unit)?, places)))?;
        let (whole, fraction) = number
            .trim_end()
            .split_once('.')
            .unwrap_or((number.trim_end(), ""));
        let fraction = fraction.trim_end_matches('0');
        let digits = format!("{whole}{fraction:0<places$}");
        let valid = !whole.is_empty()
            && fraction.len() <= places
            && digits.bytes().all(|digit| digit.is_ascii_digit());
        Some(Self {
            us: digits.parse().ok().filter(|_| valid)?,
        })
    }
}

impl<'de> Deserialize<'de> for Duration {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct WithUnit;

        impl Visitor<'_> for WithUnit {
            type Value = Duration;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(
                    r#"whole microseconds with a unit, such as "450 us", "12.5 ms" or "2 s""#,
                )
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Duration, E> {
                Duration::parse(text)
                    .ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
            }
        }

        deserializer.deserialize_str(WithUnit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_exact_or_refused() {
        for (text, us) in [
            ("450us", 450),
            ("450 µs", 450),
            ("12.5 ms", 12_500),
            ("0.000001 s", 1),
            (" 2s ", 2_000_000),
        ] {
            assert_eq!(Duration::parse(text), Some(Duration { us }), "{text}");
        }
        for text in [
            "12",
            "ms",
            "1,5 ms",
            "-1 s",
            "+1 s",
            "0.5 us",
            "1 ns",
            "1e3 ms",
            "99999999999999999 s",
        ] {
            assert_eq!(Duration::parse(text), None, "{text}");
        }
    }

    #[test]
    fn the_budget_in_the_manual_is_valid() {
        let manual = std::fs::read_to_string(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../docs/regressions.md"
        ))
        .unwrap();
        let example = manual
            .split("```toml")
            .nth(1)
            .unwrap()
            .split("```")
            .next()
            .unwrap();
        let budget = Budget::parse(example).unwrap();
        assert_eq!(budget.baseline.unwrap().settings(), Settings::default());
    }
}
