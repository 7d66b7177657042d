//! What `bootscope report` prints.

pub mod boot_block;
pub mod csv;
mod gantt;
pub mod json;
mod problems;
mod statistics;
mod ticker;

use bootscope_core::analysis::model::{Profile, Source, Status};
use bootscope_core::analysis::text::{counted, grouped};

use crate::document::Document;

/// With no more boots than this, each is drawn.
const DRAW_ALL: usize = 3;

/// Where a summary will be read.
#[derive(Clone, Copy)]
pub enum Medium {
    Terminal,
    PullRequest,
}

impl Medium {
    /// A table with more steps keeps the slowest. A pull request's comment has a size limit.
    fn most_steps(self) -> usize {
        match self {
            Self::Terminal => 2000,
            Self::PullRequest => 100,
        }
    }
}

/// The report for people. `chosen` is the index of the boot to draw.
pub fn summary(
    profile: &Profile,
    file_name: &str,
    chosen: Option<usize>,
    medium: Medium,
) -> Document {
    let mut document = Document::default();
    overview(&mut document, profile, file_name);
    problems::add(&mut document, profile);

    let boots = &profile.boots;
    let latest = || {
        boots
            .iter()
            .rposition(|boot| boot.is_complete())
            .or(boots.iter().rposition(|boot| boot.mark_count() > 0))
    };
    let drawn: Vec<usize> = match chosen {
        None if boots.len() <= DRAW_ALL => (0..boots.len()).collect(),
        chosen => chosen.or_else(latest).into_iter().collect(),
    };
    for index in drawn {
        gantt::add(&mut document, profile, index, medium);
    }
    statistics::add(&mut document, profile, medium);

    let up_to_chosen = || {
        boots
            .iter()
            .enumerate()
            .take(chosen.map_or(usize::MAX, |index| index + 1))
            .rev()
    };
    if let Some((number, stored)) =
        up_to_chosen().find_map(|(index, boot)| Some((boot.number(index), boot.block.as_ref()?)))
    {
        document.heading(format!("Boot block, as of boot {number}"));
        document.table(boot_block::table(stored));
    }
    if let Some((index, _)) = up_to_chosen().find(|(_, boot)| !boot.tickers.is_empty()) {
        ticker::add(&mut document, profile, index);
    }
    document
}

fn overview(document: &mut Document, profile: &Profile, file_name: &str) {
    document.heading(match (&profile.label, profile.source) {
        (Some(label), _) => format!("{file_name} ({label})"),
        (None, Source::Imported(format)) => format!("{file_name} ({format})"),
        (None, _) => file_name.into(),
    });
    let boots = &profile.boots;
    let mut line = counted(boots.len() as u64, "boot");
    if let [first, .., last] = &boots[..] {
        line += &format!(
            ", numbered {} to {}",
            first.number(0),
            last.number(boots.len() - 1)
        );
    }
    let mut parts = Vec::new();
    for status in [Status::Complete, Status::Hung, Status::Incomplete] {
        let count = boots.iter().filter(|boot| boot.status() == status).count();
        parts.extend((count > 0).then(|| format!("{} {}", grouped(count as u64), status.name())));
    }
    document.line(if parts.is_empty() {
        line
    } else {
        format!("{line}: {}", parts.join(", "))
    });

    if !matches!(profile.source, Source::Imported(_)) {
        let link = &profile.link;
        let unknown = if link.unknown > 0 {
            format!(", {} of an unknown kind", grouped(link.unknown))
        } else {
            String::new()
        };
        document.line(format!(
            "Link: {}, {} corrupt, {} lost{unknown}; {} of console text",
            counted(link.frames, "frame"),
            grouped(link.corrupt),
            grouped(link.lost),
            counted(link.text_bytes, "byte"),
        ));
    }
}

/// Keeps the `most` items with the greatest `duration`, in order, and says how many went.
fn keep_slowest<T>(
    items: &mut Vec<T>,
    most: usize,
    duration: impl Fn(&T) -> u64,
) -> Option<String> {
    let left_out = items.len().checked_sub(most).filter(|count| *count > 0)?;
    let mut durations: Vec<u64> = items.iter().map(&duration).collect();
    let (_, &mut least, slower) = durations.select_nth_unstable(left_out);
    let mut ties = most - slower.iter().filter(|us| **us > least).count();
    items.retain(|item| match duration(item) {
        us if us == least && ties > 0 => {
            ties -= 1;
            true
        }
        us => us > least,
    });
    Some(format!(
        "{} not shown; --format csv has them all",
        counted(left_out as u64, "quicker step")
    ))
}

/// A chip's id, as it is shown everywhere.
pub fn device_name(device: u64) -> String {
    format!("{device:016x}")
}

/// A build's CRC, as it is shown everywhere.
pub fn build_name(build: u32) -> String {
    format!("{build:08x}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slowest_stay_in_order_and_ties_do_not_overfill() {
        let mut items = vec![5, 1, 9, 5, 5, 7];
        assert!(
            keep_slowest(&mut items, 3, |us| *us)
                .unwrap()
                .starts_with("3 quicker steps")
        );
        assert_eq!(items, [5, 9, 7]);
        assert_eq!(keep_slowest(&mut items, 3, |us| *us), None);
    }
}
