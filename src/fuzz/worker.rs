//! Running a generated program in another process, so that a crash or a hang is only a finding.
//!
//! Each request and each answer is one line of JSON.

use crate::console::Output;
use crate::difference::Recording;
use crate::outcome::Outcome;
use crate::settings::Settings;
use motif_ir::report::Ending;
use motif_pipeline::{Input, Reading};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

/// For each kind of step of a match, how often it succeeded and how often it failed.
pub type Counts = BTreeMap<String, [u64; 2]>;

pub enum Verdict {
    Agreed(Counts),
    /// It is not a program, or it takes the interpreter too long.
    Discarded,
    Finding(String),
}

const MAX_HEAP: usize = 64 << 20;

/// The worker's side.
pub fn serve() -> Outcome {
    for line in io::stdin().lines() {
        let request: Value = serde_json::from_str(&line?).map_err(io::Error::other)?;
        let (unoptimised, stress) = (request["unoptimised"] == true, request["stress"] == true);
        let settings = Settings {
            unoptimised,
            unspecialised: request["unspecialised"] == true,
            stress,
            max_heap: Some(MAX_HEAP),
            fuel: request["fuel"].as_u64(),
            ..Settings::default()
        };
        let input = Input {
            path: "fuzz.motif".into(),
            bytes: request["source"].as_str().unwrap_or_default().into(),
        };
        writeln!(
            Output,
            "{}",
            judge(&input, &settings).unwrap_or_else(|error| json!({"finding": error}))
        )?;
        Output.flush()?;
    }
    Ok(0)
}

fn judge(input: &Input, settings: &Settings) -> Result<Value, String> {
    let Ok(unit) = crate::input::compile(input, &Reading::default(), false) else {
        return Ok(Value::Null);
    };
    let mut runs = Recording::new(io::empty());
    let expected = runs.reference(&unit, settings)?;
    if matches!(expected.run.ending, Ending::Interrupted) {
        return Ok(Value::Null);
    }
    Ok(match runs.difference(&unit, &expected, settings)? {
        Some(difference) => json!({"finding": difference}),
        None => json!({"counts": expected.run.coverage.counts}),
    })
}

/// The fuzzer's side. The process is started again whenever it has died.
pub struct Worker {
    program: PathBuf,
    running: Option<(Child, Receiver<String>)>,
}

impl Worker {
    pub fn new(program: &Path) -> Worker {
        Worker { program: program.to_owned(), running: None }
    }

    pub fn judge(
        &mut self,
        source: &str,
        settings: &Settings,
        patience: Duration,
    ) -> io::Result<Verdict> {
        let (child, answers) = match &mut self.running {
            Some(running) => running,
            none => none.insert(start(&self.program)?),
        };
        let request = json!({"source": source, "unoptimised": settings.unoptimised, "unspecialised": settings.unspecialised, "stress": settings.stress, "fuel": settings.fuel});
        // If this fails the worker has died, and the next line finds that out.
        let _ =
            child.stdin.as_mut().map(|stdin| stdin.write_all(format!("{request}\n").as_bytes()));
        let answer: Value = match answers.recv_timeout(patience) {
            Ok(line) => serde_json::from_str(&line)?,
            Err(RecvTimeoutError::Timeout) => {
                return self.stop().map(|_| Verdict::Finding(format!("no answer in {patience:?}")));
            }
            Err(RecvTimeoutError::Disconnected) => {
                return self
                    .stop()
                    .map(|last_words| Verdict::Finding(format!("a crash: {last_words}")));
            }
        };
        Ok(match (answer["finding"].as_str(), &answer["counts"]) {
            (Some(finding), _) => Verdict::Finding(finding.to_owned()),
            (None, Value::Null) => Verdict::Discarded,
            (None, counts) => Verdict::Agreed(serde_json::from_value(counts.clone())?),
        })
    }

    /// Ends the process, and gives how it ended and the start of its complaint.
    fn stop(&mut self) -> io::Result<String> {
        let Some((mut child, _)) = self.running.take() else { return Ok(String::new()) };
        child.kill()?;
        let output = child.wait_with_output()?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        Ok(format!(
            "{} {}",
            output.status,
            complaint.trim().lines().take(2).collect::<Vec<_>>().join(" ")
        ))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

fn start(program: &Path) -> io::Result<(Child, Receiver<String>)> {
    let mut command = Command::new(program);
    let mut child = command
        .arg("fuzz-worker")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let (sender, answers) = channel();
    let output = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
    std::thread::Builder::new().spawn(move || {
        output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
    })?;
    Ok((child, answers))
}
