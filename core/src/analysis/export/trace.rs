//! Chrome's trace event JSON, which Perfetto and speedscope open.
//!
//! A boot is a process, and a stage is a thread whose slices nest as stage, spans, steps.

use core::fmt::{self, Display, Formatter, Write};
use std::format;
use std::string::String;
use std::vec::Vec;

use super::{caveat, headline, provenance, stages_with_spans};
use crate::analysis::model::{Boot, Profile, Span, Stage};
use crate::analysis::text::step_label;

/// The boots at these indices, each with its own time from reset.
pub fn trace<'a>(profile: &'a Profile, boots: &'a [usize]) -> impl Display + 'a {
    fmt::from_fn(move |out| {
        out.write_str("{\"displayTimeUnit\":\"ms\",\"traceEvents\":[")?;
        let mut events = Events {
            out,
            profile,
            separator: "",
            process: 0,
            last_id: 0,
        };
        boots.iter().try_for_each(|&index| events.boot(index))?;
        out.write_str("\n]}\n")
    })
}

struct Events<'a, 'f> {
    out: &'a mut Formatter<'f>,
    profile: &'a Profile,
    separator: &'static str,
    process: usize,
    /// Ids are never used twice, since Perfetto takes them for a real system's.
    last_id: usize,
}

impl Events<'_, '_> {
    fn boot(&mut self, index: usize) -> fmt::Result {
        let profile = self.profile;
        let boot = &profile.boots[index];
        self.process = self.next_id();
        let name = headline(profile, index);
        self.event(
            'M',
            "process_name",
            0,
            format_args!("\"args\":{{\"name\":{}}}", Json(&name)),
        )?;
        let labels = provenance(profile, boot);
        if !labels.is_empty() {
            self.event(
                'M',
                "process_labels",
                0,
                format_args!("\"args\":{{\"labels\":{}}}", Json(&labels)),
            )?;
        }
        for (stage, spans) in stages_with_spans(profile, boot) {
            self.stage(stage, &spans)?;
        }
        if let Some(stop) = boot.describe_stop(&profile.names) {
            let at_us = boot
                .tickers
                .last()
                .map_or(0, |last| last.time_us)
                .max(boot.total_us());
            self.event(
                'i',
                &stop,
                self.process,
                format_args!("\"s\":\"p\",\"ts\":{at_us}"),
            )?;
        }
        self.counters(boot)
    }

    fn stage(&mut self, stage: &Stage, spans: &[Span<'_>]) -> fmt::Result {
        let names = &self.profile.names;
        let name = &names[stage.name];
        let tracks = assign_tracks(spans);
        let thread = self.thread(name)?;
        for _ in 0..tracks.iter().copied().max().unwrap_or(0) {
            self.thread(&format!("{name}, overlapping spans"))?;
        }
        self.slice(
            "stage",
            name,
            thread,
            stage.origin_us,
            stage.end_us(),
            format_args!(""),
        )?;

        // Readers take the first of two slices that start together as the outer one.
        let mut spans = spans.iter().zip(tracks).peekable();
        for (position, step) in stage.steps().enumerate() {
            let label = step_label(&names[step.mark.name], 0);
            let note = caveat(step.mark)
                .map(|note| format!(",\"note\":\"{note}\""))
                .unwrap_or_default();
            let args = format_args!(",\"args\":{{\"time_us\":{}{note}}}", step.mark.time_us);
            self.slice("step", &label, thread, step.start_us, step.end_us, args)?;
            if let Some((span, track)) = spans.next_if(|(span, _)| span.start_mark == position) {
                let label = step_label(span.name, 0);
                self.slice(
                    "span",
                    &label,
                    thread + track,
                    span.start_us,
                    span.end_us,
                    format_args!(""),
                )?;
            }
        }
        Ok(())
    }

    /// Each category's share of the time between two snapshots, in percent, from the earlier one on.
    fn counters(&mut self, boot: &Boot) -> fmt::Result {
        let mut previous = None;
        for snapshot in &boot.tickers {
            let earlier = previous
                .replace(snapshot)
                .filter(|earlier| earlier.resets == snapshot.resets);
            let mut spent_us = snapshot.categories_us;
            for (spent_us, before_us) in spent_us
                .iter_mut()
                .zip(earlier.map_or([0; 8], |earlier| earlier.categories_us))
            {
                *spent_us = spent_us.saturating_sub(before_us);
            }
            let whole_us = spent_us.into_iter().fold(0, u64::saturating_add);
            if whole_us == 0 {
                continue;
            }
            let shares = fmt::from_fn(|out| {
                for (category, spent_us) in spent_us.into_iter().enumerate() {
                    let hundredths = u128::from(spent_us) * 10_000 / u128::from(whole_us);
                    let separator = if category == 0 { "" } else { "," };
                    let name = Json(&counter_name(boot, category, self.profile));
                    write!(
                        out,
                        "{separator}{name}:{}.{:02}",
                        hundredths / 100,
                        hundredths % 100
                    )?;
                }
                Ok(())
            });
            let shares = format!("{shares}");
            let mut at = |time_us: u64| {
                self.event(
                    'C',
                    "CPU %",
                    self.process,
                    format_args!("\"ts\":{time_us},\"args\":{{{shares}}}"),
                )
            };
            at(snapshot.time_us.saturating_sub(whole_us))?;
            if boot
                .tickers
                .last()
                .is_some_and(|last| core::ptr::eq(last, snapshot))
            {
                at(snapshot.time_us)?;
            }
        }
        Ok(())
    }

    fn next_id(&mut self) -> usize {
        self.last_id += 1;
        self.last_id
    }

    fn thread(&mut self, name: &str) -> Result<usize, fmt::Error> {
        let thread = self.next_id();
        self.event(
            'M',
            "thread_name",
            thread,
            format_args!("\"args\":{{\"name\":{}}}", Json(name)),
        )?;
        self.event(
            'M',
            "thread_sort_index",
            thread,
            format_args!("\"args\":{{\"sort_index\":{thread}}}"),
        )?;
        Ok(thread)
    }

    fn slice(
        &mut self,
        category: &str,
        name: &str,
        thread: usize,
        start_us: u64,
        end_us: u64,
        more: fmt::Arguments<'_>,
    ) -> fmt::Result {
        let length_us = end_us - start_us;
        self.event(
            'X',
            name,
            thread,
            format_args!("\"cat\":\"{category}\",\"ts\":{start_us},\"dur\":{length_us}{more}"),
        )
    }

    fn event(
        &mut self,
        phase: char,
        name: &str,
        thread: usize,
        fields: fmt::Arguments<'_>,
    ) -> fmt::Result {
        let separator = core::mem::replace(&mut self.separator, ",");
        let (name, process) = (Json(name), self.process);
        write!(
            self.out,
            "{separator}\n{{\"ph\":\"{phase}\",\"name\":{name},\"pid\":{process},\"tid\":{thread},{fields}}}"
        )
    }
}

/// A category's name, with its number if an earlier one has the same: these are keys of one object.
fn counter_name(boot: &Boot, category: usize, profile: &Profile) -> String {
    let name = |category| boot.ticker_name(category, &profile.names);
    let repeats = (0..category)
        .filter(|&earlier| name(earlier) == name(category))
        .count();
    step_label(name(category), repeats as u32)
}

/// For each span, the first track on which it nests. Track 0 is the stage's own.
fn assign_tracks(spans: &[Span<'_>]) -> Vec<usize> {
    let mut open_ends: Vec<Vec<usize>> = Vec::new();
    let tracks = spans.iter().map(|span| {
        let end = span.end_mark.unwrap_or(usize::MAX);
        let fitting = open_ends.iter_mut().position(|ends| {
            while ends.pop_if(|end| *end < span.start_mark).is_some() {}
            ends.last().is_none_or(|&enclosing| end <= enclosing)
        });
        let track = fitting.unwrap_or(open_ends.len());
        open_ends.resize_with(open_ends.len().max(track + 1), Vec::new);
        open_ends[track].push(end);
        track
    });
    tracks.collect()
}

/// A JSON string.
struct Json<'a>(&'a str);

impl Display for Json<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' => write!(f, "\\{c}"),
                _ if c.is_control() => write!(f, "\\u{:04x}", u32::from(c)),
                _ => f.write_char(c),
            }?;
        }
        f.write_char('"')
    }
}
