//! Which of a file's boots to use. Statistics over two builds would describe neither.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::thread;

use anyhow::{bail, ensure};
use bootscope_analysis::compare::Side;
use bootscope_analysis::model::{Boot, Names, Profile};
use bootscope_analysis::reading::Counts;
use bootscope_analysis::stats::Durations;
use bootscope_analysis::text::build_name;

use crate::input::{self, LogOptions};
use crate::output;

/// A build's CRC in hexadecimal, or enough of its start.
#[derive(Clone, Debug)]
pub struct BuildPrefix(String);

impl FromStr for BuildPrefix {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = text.trim_start_matches("0x");
        if !(1..=8).contains(&digits.len())
            || !digits.bytes().all(|digit| digit.is_ascii_hexdigit())
        {
            return Err("a build is its CRC in hexadecimal, as `bootscope report` shows it");
        }
        Ok(Self(digits.to_ascii_lowercase()))
    }
}

/// What some boots measured.
#[derive(Clone, Default)]
struct Measured {
    counts: Counts,
    durations: Durations,
    device: Option<u64>,
    has_other_devices: bool,
    /// The position in the file of the last of them.
    latest: usize,
}

impl Measured {
    fn add(&mut self, boot: &Boot, position: usize, names: &Names) {
        self.counts.add(boot);
        self.durations.add(boot, names);
        self.device = self.device.or(boot.device);
        self.has_other_devices |= boot.device.is_some() && boot.device != self.device;
        self.latest = position;
    }
}

/// What a file's boots measured, by build.
#[derive(Default)]
struct Builds {
    boots: usize,
    each: HashMap<Option<u32>, Measured>,
    /// If the file has only one build, boots that do not say theirs count as of that too.
    together: Option<Measured>,
}

impl Builds {
    fn add(&mut self, boot: &Boot, names: &Names) {
        if !self.each.contains_key(&boot.build) {
            let is_only_build = boot.build.is_none() || self.each.contains_key(&None);
            let first = self.each.values().next();
            self.together = first
                .filter(|_| self.each.len() == 1 && is_only_build)
                .cloned();
        }
        let own = self.each.entry(boot.build).or_default();
        for measured in [own].into_iter().chain(&mut self.together) {
            measured.add(boot, self.boots, names);
        }
        self.boots += 1;
    }
}

/// A file with at least one boot.
pub struct Input {
    pub name: String,
    /// It has the boots only if they were [kept](Self::load_with_boots).
    pub profile: Profile,
    /// Its builds, the one that booted last at the end.
    pub builds: Vec<u32>,
    measured: Builds,
}

/// The boots of one build in a file.
pub struct Selection<'a> {
    pub input: &'a Input,
    pub build: Option<u32>,
    measured: &'a Measured,
}

impl Input {
    pub fn load(path: &Path, options: &LogOptions) -> anyhow::Result<Self> {
        Self::read(path, options, drop)?.accept(path)
    }

    /// Reads the two files at once.
    pub fn load_both(paths: [&Path; 2], options: &LogOptions) -> anyhow::Result<[Self; 2]> {
        let (first, second) = thread::scope(|scope| {
            let second = scope.spawn(|| Self::read(paths[1], options, drop));
            (Self::read(paths[0], options, drop), second.join())
        });
        let second = second.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok([first?.accept(paths[0])?, second?.accept(paths[1])?])
    }

    pub fn load_with_boots(path: &Path, options: &LogOptions) -> anyhow::Result<Self> {
        let mut boots = Vec::new();
        let mut input = Self::read(path, options, |boot| boots.push(boot))?;
        input.profile.boots = boots;
        input.accept(path)
    }

    fn read(path: &Path, options: &LogOptions, mut keep: impl FnMut(Boot)) -> anyhow::Result<Self> {
        let mut measured = Builds::default();
        let profile = input::stream(path, options, |boot, names| {
            measured.add(&boot, names);
            keep(boot);
        })?;
        let mut builds: Vec<u32> = measured.each.keys().flatten().copied().collect();
        builds.sort_by_key(|&build| measured.each[&Some(build)].latest);
        Ok(Self {
            name: input::display_name(path),
            profile,
            builds,
            measured,
        })
    }

    fn accept(self, path: &Path) -> anyhow::Result<Self> {
        input::warn(path, &self.profile);
        ensure!(
            self.measured.boots > 0,
            "{} holds no boots; record some with `bootscope capture --reboot --boots 20`",
            self.name
        );
        Ok(self)
    }

    /// The build that the user named with `flag`, or else the latest.
    pub fn select(
        &self,
        wanted: Option<&BuildPrefix>,
        flag: &str,
    ) -> anyhow::Result<Selection<'_>> {
        let Some(BuildPrefix(prefix)) = wanted else {
            if let [_, .., latest] = self.builds[..] {
                let (name, all, latest) = (&self.name, self.build_list(), build_name(latest));
                output::warn(format_args!(
                    "{name} holds builds {all}; using the latest, {latest} (choose with {flag})"
                ));
            }
            return Ok(self.of_build(self.builds.last().copied()));
        };
        let mut matching = self
            .builds
            .iter()
            .filter(|&&build| build_name(build).starts_with(prefix));
        match (matching.next(), matching.next()) {
            (Some(&build), None) => Ok(self.of_build(Some(build))),
            _ if self.builds.is_empty() => bail!(
                "{} does not say which build it is of; leave out {flag}",
                self.name
            ),
            _ => bail!(
                "{flag} {prefix} must match exactly one build of {}: {}",
                self.name,
                self.build_list()
            ),
        }
    }

    /// `build` is one of [`builds`](Self::builds), or `None` if there are none.
    pub fn of_build(&self, build: Option<u32>) -> Selection<'_> {
        let Builds { each, together, .. } = &self.measured;
        let measured = together.as_ref().unwrap_or_else(|| &each[&build]);
        if measured.has_other_devices {
            output::warn(format_args!(
                "{} holds boots of several devices, whose differences count as noise",
                self.name
            ));
        }
        Selection {
            input: self,
            build,
            measured,
        }
    }

    fn build_list(&self) -> String {
        let latest = &self.builds[self.builds.len().saturating_sub(20)..];
        latest
            .iter()
            .map(|&build| build_name(build))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl Selection<'_> {
    pub fn side(&self) -> Side<'_> {
        Side {
            names: &self.input.profile.names,
            counts: self.measured.counts,
            durations: Cow::Borrowed(&self.measured.durations),
        }
    }

    /// Those that were [kept](Input::load_with_boots).
    pub fn boots(&self) -> impl Iterator<Item = &Boot> {
        let boots = self.input.profile.boots.iter();
        boots.filter(|boot| self.input.builds.len() <= 1 || boot.build == self.build)
    }

    /// The file, its label and the build.
    pub fn title(&self) -> String {
        let label = self
            .input
            .profile
            .label
            .as_ref()
            .map(|label| format!(" ({label})"));
        let build = self
            .build
            .map(|build| format!(", build {}", build_name(build)));
        format!(
            "{}{}{}",
            self.input.name,
            label.unwrap_or_default(),
            build.unwrap_or_default()
        )
    }
}

/// Standard input can be read only once.
pub fn ensure_one_standard_input<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let piped = paths
        .into_iter()
        .filter(|path| input::is_standard_stream(path));
    ensure!(
        piped.count() <= 1,
        "only one input can be `-`; save the other to a file"
    );
    Ok(())
}
