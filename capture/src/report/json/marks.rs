//! A stage's marks in JSON. They are most of a report, so each name is escaped only once.

use bootscope_analysis::model::{Clock, Names, Since, Stage, TaskId};

use super::object::{self, Fields, close};
use crate::report::bulk::push_number;

/// For each name, how a mark of that name begins.
#[derive(Default)]
pub struct Marks(Vec<Vec<u8>>);

impl Marks {
    #[inline(never)]
    pub fn write(&mut self, out: &mut Vec<u8>, stage: &Stage, is_timed: bool, names: &Names) {
        self.0.extend(names.since(self.0.len()).map(|name| {
            let mut opening = br#"{"name":"#.to_vec();
            object::write(&mut opening, name);
            [&opening, &br#","time_us":"#[..]].concat()
        }));
        for mark in stage.marks() {
            out.extend_from_slice(&self.0[mark.name.index()]);
            push_number(out, mark.time_us);
            out.extend_from_slice(br#","step_us":"#);
            push_number(out, mark.step_us);
            let is_measured = is_timed && mark.is_measured();
            if is_measured && mark.clock == Clock::Steady && mark.task == TaskId::MAIN {
                out.extend_from_slice(b"},");
                continue;
            }
            out.push(b',');
            let mut fields = Fields(out);
            match mark.clock {
                Clock::Steady => {}
                Clock::Backwards | Clock::Stray => _ = fields.value("clock", "backwards"),
                Clock::Restarted => _ = fields.value("clock", "restarted"),
            }
            if mark.since == Since::Gap {
                fields.value("after_gap", true);
            }
            if !is_measured {
                fields.value("unmeasured", true);
            }
            if let Some(task) = stage.task(mark.task) {
                fields.value("task", &names[task.name]);
            }
            close(out, b'}');
        }
    }
}
