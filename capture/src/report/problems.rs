//! Hangs, losses and clock faults.

use bootscope_core::analysis::model::{Boot, Names, Profile};
use bootscope_core::analysis::text::counted;
use bootscope_core::wire::BlockState;

use crate::document::{Cell, Document};
use crate::output::BAD;

const MOST_OF_A_KIND: usize = 10;

pub fn add(document: &mut Document, profile: &Profile) {
    let mut lines = Vec::new();
    let stopped = |boot: &Boot| boot.stop.is_some();
    list(&mut lines, profile, "that stopped", stopped, |boot| {
        boot.describe_stop(&profile.names)
            .map(|text| (format!(" {text}"), BAD))
    });
    let flawed = |boot: &Boot| !flaws(boot, &profile.names).is_empty();
    list(
        &mut lines,
        profile,
        "with losses or faults",
        flawed,
        |boot| {
            Some((
                format!(": {}", flaws(boot, &profile.names).join("; ")),
                anstyle::Style::new(),
            ))
        },
    );
    let lost = profile.lost_boots();
    if lost > 0 {
        lines.push(format!("{} missing, going by the boot count", counted(lost, "boot")).into());
    }
    if !lines.is_empty() {
        document.heading("Problems");
        lines.into_iter().for_each(|line| document.line(line));
    }
}

fn list(
    lines: &mut Vec<Cell>,
    profile: &Profile,
    kind: &str,
    applies: impl Fn(&Boot) -> bool,
    describe: impl Fn(&Boot) -> Option<(String, anstyle::Style)>,
) {
    let mut boots = profile
        .boots
        .iter()
        .enumerate()
        .filter(|(_, boot)| applies(boot));
    for (index, boot) in boots.by_ref().take(MOST_OF_A_KIND) {
        lines.extend(describe(boot).map(|(text, style)| {
            Cell::styled(format!("boot {}{text}", boot.number(index)), style)
        }));
    }
    let more = boots.count();
    if more > 0 {
        lines.push(format!("and {} {kind}", counted(more as u64, "more boot")).into());
    }
}

fn flaws(boot: &Boot, names: &Names) -> Vec<String> {
    let mut flaws = Vec::new();
    for stage in &boot.stages {
        let name = || &names[stage.name];
        if stage.dropped > 0 {
            flaws.push(format!(
                "{} did not fit in {}'s record area",
                counted(stage.dropped.into(), "mark"),
                name()
            ));
        }
        if stage.missing > 0 {
            flaws.push(format!(
                "{} of {} lost on the link",
                counted(stage.missing.into(), "mark"),
                name()
            ));
        }
        if stage.clock_faults() > 0 {
            flaws.push(format!(
                "the clock went backwards {} in {}",
                counted(stage.clock_faults().into(), "time"),
                name()
            ));
        }
    }
    if boot.records_lost && boot.stages.iter().all(|stage| stage.missing == 0) {
        flaws.push("some of its records did not arrive".into());
    } else if !boot.finished && boot.stop.is_none() {
        flaws.push("its end was not seen".into());
    }
    let stack_faults = boot
        .tickers
        .iter()
        .map(|tick| u64::from(tick.overflows) + u64::from(tick.underflows))
        .max();
    if let Some(faults @ 1..) = stack_faults {
        flaws.push(counted(faults, "ticker stack fault"));
    }
    if let Some(state @ (BlockState::Damaged | BlockState::Recovered)) =
        boot.block.as_ref().map(|stored| stored.state)
    {
        flaws.push(format!(
            "boot block {}",
            super::boot_block::describe_state(state)
        ));
    }
    flaws
}
