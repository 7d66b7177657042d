//! A row for each mark, and for each accumulated total.

use std::borrow::Cow;
use std::io::Write;

use bootscope_analysis::model::{Boot, Names};
use bootscope_analysis::stats::{Numbering, Part, Subject};
use bootscope_analysis::text::{build_name, printable};

use super::bulk::{Bulk, Pace, push_number};

const HEADER: &str = "boot,status,build,kind,stage,name,occurrence,time_us,step_us\n";

/// Names are quoted once, and rows put together by hand: the csv crate takes most of the time
/// when it is given every field.
pub struct Table {
    out: Bulk,
    /// Each name's field, and the comma after it.
    cells: Vec<Vec<u8>>,
    boots: usize,
}

impl Table {
    pub fn new(pace: Pace) -> Self {
        Self {
            out: Bulk::starting_with(HEADER, pace),
            cells: Vec::new(),
            boots: 0,
        }
    }

    pub fn add(&mut self, boot: &Boot, names: &Names) {
        self.cells.extend(names.since(self.cells.len()).map(cell));
        let (rows, cells) = (&mut self.out.pending, &self.cells);
        // A spreadsheet would read a bare 12e45678 as a number.
        let build = boot
            .build
            .map_or(String::new(), |build| format!("0x{}", build_name(build)));
        let (number, status) = (boot.number(self.boots), boot.status().name());
        let lead = format!("{number},{status},{build},");
        let mut numbering = Numbering::for_boot(boot);
        for stage in &boot.stages {
            let lead = [lead.as_bytes(), b"mark,", &cells[stage.name.index()]].concat();
            for mark in stage.marks() {
                let key = numbering.number(Subject::step(stage, mark, Part::Own, names).key);
                rows.extend_from_slice(&lead);
                rows.extend_from_slice(&cells[mark.name.index()]);
                match key.occurrence {
                    0 => rows.push(b'1'),
                    earlier => push_number(rows, u64::from(earlier) + 1),
                }
                for number in [mark.time_us, mark.step_us] {
                    rows.push(b',');
                    push_number(rows, number);
                }
                rows.push(b'\n');
            }
        }
        for total in &boot.accumulated {
            _ = write!(rows, "{lead}accumulated,,");
            rows.extend_from_slice(&cells[total.name.index()]);
            _ = writeln!(rows, ",,{}", total.duration_us);
        }
        self.boots += 1;
        self.out.spill();
    }

    pub fn finish(self) -> anyhow::Result<()> {
        self.out.finish()
    }
}

fn cell(name: &str) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new()
        .buffer_capacity(64)
        .from_writer(Vec::new());
    _ = writer.write_record([&as_text(name), ""]);
    let mut record = writer.into_inner().expect("a vector has room for anything");
    record.pop();
    record
}

/// An apostrophe keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> Cow<'_, str> {
    let name = printable(name);
    if name.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{name}").into()
    } else {
        name
    }
}
