//! Each build's steps across its boots.

use bootscope_core::analysis::model::{Group, Profile};
use bootscope_core::analysis::stats::{Samples, Summary};
use bootscope_core::analysis::text::{counted, grouped, step_label};

use super::{Medium, build_name, device_name, keep_slowest};
use crate::document::{Cell, Column, Document, Table};
use crate::output::STRONG;

const MOST_GROUPS: usize = 4;

pub fn add(document: &mut Document, profile: &Profile, medium: Medium) {
    if profile.boots.len() < 2 {
        return;
    }
    let mut groups = profile.groups();
    groups.retain(|group| {
        group
            .boots
            .iter()
            .any(|&index| profile.boots[index].is_complete())
    });
    let older = groups.len().saturating_sub(MOST_GROUPS);
    for group in &groups[older..] {
        add_group(document, profile, group, medium);
    }
    if older > 0 {
        document.line(format!(
            "{} not shown; --format json has them all",
            counted(older as u64, "earlier build")
        ));
    }
}

fn add_group(document: &mut Document, profile: &Profile, group: &Group, medium: Medium) {
    let build = group.build.map_or("All boots".into(), |build| {
        format!("Build {}", build_name(build))
    });
    let device = group.device.map_or(String::new(), |device| {
        format!(" on device {}", device_name(device))
    });
    document.heading(format!(
        "{build}{device}: {}",
        counted(group.boots.len() as u64, "boot")
    ));

    let samples: Samples = group
        .boots
        .iter()
        .map(|&index| &profile.boots[index])
        .collect();
    let mut steps: Vec<_> = samples
        .steps
        .iter()
        .filter_map(|step| Some((step.key, Summary::of(&step.durations_us)?)))
        .collect();
    let left_out = keep_slowest(&mut steps, medium.most_steps(), |(_, summary)| {
        summary.median_us
    });

    let numbers = ["Median µs", "Min µs", "p95 µs", "Max µs", "Boots"].map(Column::Number);
    let mut table = Table::new([Column::Text("Stage and step")].into_iter().chain(numbers));
    let mut add_row = |name: Cell, summary: Option<Summary>| {
        let numbers = summary.map(|s| [s.median_us, s.min_us, s.p95_us, s.max_us, s.count as u64]);
        table.row(
            [name].into_iter().chain(
                numbers
                    .into_iter()
                    .flatten()
                    .map(|value| grouped(value).into()),
            ),
        );
    };
    add_row(
        Cell::styled("Total", STRONG),
        Summary::of(&samples.totals_us),
    );
    while let Some(stage) = steps.first().map(|(key, _)| key.stage) {
        let whole = samples.stages.iter().find(|whole| whole.name == stage);
        add_row(
            Cell::styled(&profile.names[stage], STRONG),
            whole.and_then(|whole| Summary::of(&whole.durations_us)),
        );
        for (key, summary) in steps.extract_if(.., |(key, _)| key.stage == stage) {
            add_row(
                format!("  {}", step_label(&profile.names[key.name], key.occurrence)).into(),
                Some(summary),
            );
        }
    }
    document.table(table);
    if let Some(line) = left_out {
        document.line(line);
    }
}
