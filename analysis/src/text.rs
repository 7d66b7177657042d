//! Numbers and names as people read them.

use std::borrow::Cow;

/// How a line of a report is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    /// A fact.
    Plain,
    /// The answer to the reader's question.
    Strong,
    /// Something got better.
    Good,
    /// Something went wrong.
    Bad,
    /// Something is in doubt.
    Warning,
    /// An aside.
    Faint,
}

/// Words for any medium. They may hold a device's text, so the medium must escape them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// How they are meant.
    pub tone: Tone,
    /// The words, with no full stop.
    pub text: String,
}

impl Tone {
    /// A line in this tone.
    pub fn line(self, text: impl Into<String>) -> Line {
        Line {
            tone: self,
            text: text.into(),
        }
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(value: u64) -> String {
    let digits = value.to_string();
    let mut out = String::with_capacity(digits.len() + 6);
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            out.push(',');
        }
        out.push(digit);
    }
    out
}

/// A duration in the unit that suits it: `450 µs`, `1.650 ms`, `2.015 s`.
pub fn duration(us: u64) -> String {
    let thousandths =
        |value: u64, unit| format!("{}.{:03} {unit}", grouped(value / 1000), value % 1000);
    match us {
        0..1_000 => format!("{us} µs"),
        1_000..1_000_000 => thousandths(us, "ms"),
        _ => thousandths(us.saturating_add(500) / 1000, "s"),
    }
}

/// `after - before`, or the nearest that fits.
pub fn difference_us(after: u64, before: u64) -> i64 {
    after
        .checked_signed_diff(before)
        .unwrap_or(if after > before { i64::MAX } else { i64::MIN })
}

/// A change as `+1.650 ms` or `-450 µs`.
pub fn signed_duration(change_us: i64) -> String {
    format!("{}{}", sign(change_us), duration(change_us.unsigned_abs()))
}

/// `+`, `-`, or nothing for zero.
pub fn sign(change_us: i64) -> &'static str {
    match change_us {
        ..0 => "-",
        0 => "",
        1.. => "+",
    }
}

/// `1 boot`, `1,200 boots`.
pub fn counted(count: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

/// A part of a whole as `12.3%`. A part of nothing is `0.0%`.
pub fn percent(part: u64, whole: u64) -> String {
    let whole = u128::from(whole);
    let tenths = (u128::from(part) * 1000 + whole / 2)
        .checked_div(whole)
        .unwrap_or(0);
    format!("{}.{}%", tenths / 10, tenths % 10)
}

/// Text that cannot steer a terminal or reorder a line: control and bidirectional characters
/// become escapes such as `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_unsafe(c) {
            out.extend(c.escape_default())
        } else {
            out.push(c)
        }
    }
    Cow::Owned(out)
}

/// Text cut down to so many characters. Given room, its end stays: names often share a prefix.
pub fn shorten(text: &str, characters: usize) -> String {
    let length = text.chars().count();
    if length <= characters {
        return text.to_string();
    }
    let tail = if characters < 16 { 0 } else { characters / 3 };
    let head = text.chars().take(characters.saturating_sub(1 + tail));
    head.chain(['…'])
        .chain(text.chars().skip(length - tail))
        .collect()
}

/// Keeps the `most` items of the greatest `size`, in order, and returns how many went.
pub fn keep_largest<T>(items: &mut Vec<T>, most: usize, size: impl Fn(&T) -> u64) -> usize {
    let left_out = items.len().saturating_sub(most);
    if left_out > 0 {
        // Of equal items, the first stay.
        let mut sizes: Vec<u64> = items.iter().map(&size).collect();
        let (_, &mut first_out, larger) = sizes.select_nth_unstable(left_out - 1);
        let mut equals = larger.iter().filter(|&&size| size == first_out).count();
        items.retain(|item| match size(item) {
            size if size == first_out && equals > 0 => {
                equals -= 1;
                true
            }
            size => size > first_out,
        });
    }
    left_out
}

/// A stage, and the task within it unless that has no name.
pub fn place_name(stage: &str, task: &str) -> String {
    match task {
        "" => stage.into(),
        task => format!("{stage} / {task}"),
    }
}

/// A step's name for a table: `(unnamed)` if empty, and `name #2` from its second occurrence.
pub fn step_label(name: &str, occurrence: u32) -> String {
    let name = if name.is_empty() { "(unnamed)" } else { name };
    match occurrence {
        0 => name.to_string(),
        _ => format!("{name} #{}", u64::from(occurrence) + 1),
    }
}

/// A chip's id, as it is shown everywhere.
pub fn device_name(device: u64) -> String {
    hexadecimal(device, 16)
}

/// A build's CRC, as it is shown everywhere.
pub fn build_name(build: u32) -> String {
    hexadecimal(build.into(), 8)
}

/// `format!` pads a character at a time, which shows in a large report.
fn hexadecimal(value: u64, digits: usize) -> String {
    let digit = |at| char::from(b"0123456789abcdef"[(value >> (4 * at)) as usize % 16]);
    (0..digits).rev().map(digit).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_change_unit_at_each_thousand() {
        let shown = [0, 999, 1_000, 999_999, 1_000_000, 2_015_738, u64::MAX].map(duration);
        let expected = [
            "0 µs",
            "999 µs",
            "1.000 ms",
            "999.999 ms",
            "1.000 s",
            "2.016 s",
            "18,446,744,073,709.551 s",
        ];
        assert_eq!(shown, expected);
    }

    #[test]
    fn percent_rounds_and_survives_extremes() {
        assert_eq!(
            [percent(2, 3), percent(1, 0), percent(u64::MAX, u64::MAX)],
            ["66.7%", "0.0%", "100.0%"]
        );
    }

    #[test]
    fn the_largest_stay_in_order_and_ties_do_not_overfill() {
        let mut items = vec![5, 1, 9, 5, 5, 7];
        assert_eq!(keep_largest(&mut items, 3, |us| *us), 3);
        assert_eq!(items, [5, 9, 7]);
    }

    #[test]
    fn labels_lose_their_middle() {
        assert_eq!(shorten("Peripheral_Init_Done", 16), "Peripheral…_Done");
        assert_eq!(shorten("Peripheral_Init_Done", 7), "Periph…");
        assert_eq!(shorten("µµµ", 3), "µµµ");
        assert_eq!(shorten("abc", 0), "…");
    }

    #[test]
    fn escapes_cannot_reach_a_terminal() {
        assert_eq!(
            printable("a\x1b[2J\n\u{9b}\u{202e}é"),
            r"a\u{1b}[2J\n\u{9b}\u{202e}é"
        );
    }
}
