//! A child process that ends with its test.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

pub struct Process {
    child: Child,
    /// Standard output and standard error together.
    lines: Arc<Mutex<Vec<String>>>,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command
            .spawn()
            .unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let lines = Arc::default();
        collect(child.stdout.take().unwrap(), &lines);
        collect(child.stderr.take().unwrap(), &lines);
        Self { child, lines }
    }

    /// The first thing that `find` picks out of a line of output. There is no deadline while the
    /// process lives, because it may be compiling.
    pub fn printed(&mut self, find: fn(&str) -> Option<&str>) -> String {
        loop {
            let exited = self.child.try_wait().unwrap();
            thread::sleep(Duration::from_millis(25));
            let lines = self.lines.lock().unwrap().clone();
            if let Some(found) = lines.iter().find_map(|line| find(line)) {
                return found.to_owned();
            }
            assert_eq!(exited, None, "it ended too soon:\n{}", lines.join("\n"));
        }
    }

    /// Writes a line to standard input, and waits for a line in reply.
    pub fn ask(&mut self, question: &str, answer: &str) {
        self.lines.lock().unwrap().clear();
        writeln!(self.child.stdin.as_ref().unwrap(), "{question}").unwrap();
        crate::eventually(answer, || {
            self.lines
                .lock()
                .unwrap()
                .iter()
                .find(|line| *line == answer)
                .cloned()
        });
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn collect(output: impl Read + Send + 'static, lines: &Arc<Mutex<Vec<String>>>) {
    let lines = Arc::clone(lines);
    thread::spawn(move || {
        for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
            lines
                .lock()
                .unwrap()
                .push(String::from_utf8_lossy(&line).into_owned());
        }
    });
}
