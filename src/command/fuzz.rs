//! `motif fuzz`.

use crate::console::{self, Output};
use crate::fuzz::{Counts, Trial, Worker, program, trial};
use crate::outcome::Outcome;
use clap::Args;
use motif_pipeline::report::complaint;
use std::io::{self, IsTerminal, Write};
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

/// Compare the engines on generated programs, and shrink any disagreement
#[derive(Args)]
#[command(
    after_help = "Examples:\n  motif fuzz --seed 1 --count 10000\n  motif fuzz --seed 7 --count 1 --print"
)]
pub struct Fuzz {
    /// The seed of the first program; each next one has the next seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many programs to try
    #[arg(long, value_name = "N", default_value_t = 1000)]
    count: u64,
    /// How many to try at once [default: one for each processor]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Stop after this many findings
    #[arg(long, value_name = "N", default_value = "10")]
    max_findings: NonZero<u64>,
    /// The folder in which findings are saved
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    save_to: PathBuf,
    /// The `motif` that runs the programs, such as a script that starts one in an emulator [default: this one]
    #[arg(long, value_name = "PROGRAM")]
    worker: Option<PathBuf>,
    /// Print the programs, and run nothing
    #[arg(long)]
    print: bool,
}

#[derive(Default)]
struct Tally {
    tried: u64,
    discarded: u64,
    findings: u64,
    counts: Counts,
}

impl Fuzz {
    pub fn execute(self) -> Outcome {
        if self.print {
            (0..self.count).try_for_each(|index| {
                writeln!(Output, "{}", program(self.seed.wrapping_add(index)))
            })?;
            return Ok(0);
        }
        motif_backend::Jit::new(Default::default()).map_err(complaint)?;
        let tested =
            self.worker.clone().map_or_else(std::env::current_exe, Ok).map_err(complaint)?;
        let jobs = self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
        let next = AtomicU64::new(0);
        let (sender, trials) = std::sync::mpsc::channel();
        let mut tally = Tally::default();
        std::thread::scope(|scope| {
            for sender in vec![sender; jobs.min(self.count.min(1024) as usize)] {
                scope.spawn(|| {
                    let (sender, mut worker) = (sender, Worker::new(&tested));
                    let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                        .take_while(|&index| index < self.count);
                    indices
                        .map(|index| self.seed.wrapping_add(index))
                        .try_for_each(|seed| sender.send((seed, trial(seed, &mut worker))).ok())
                });
            }
            for (seed, trial) in trials {
                let trial =
                    trial.map_err(|error| complaint(format!("cannot run a worker: {error}")))?;
                self.record(seed, trial, &mut tally)?;
                if tally.findings == self.max_findings.get() {
                    break;
                }
            }
            Outcome::Ok(0)
        })?;
        show_progress("");
        summarise(&tally)?;
        Ok(i32::from(tally.findings > 0))
    }

    fn record(&self, seed: u64, trial: Trial, tally: &mut Tally) -> Outcome {
        tally.tried += 1;
        match trial {
            Trial::Discarded => tally.discarded += 1,
            Trial::Agreed(counts) => {
                for (kind, [succeeded, failed]) in counts {
                    let total = tally.counts.entry(kind).or_default();
                    *total = [total[0] + succeeded, total[1] + failed];
                }
            }
            Trial::Finding { report, source } => {
                tally.findings += 1;
                let path = self.save_to.join(format!("motif-fuzz-{seed}.motif"));
                show_progress("");
                writeln!(Output, "seed {seed}: {report}\n{source}")?;
                let saved = std::fs::create_dir_all(&self.save_to)
                    .and_then(|()| std::fs::write(&path, source));
                saved.map_err(|error| {
                    complaint(format!("cannot save {}: {error}", path.display()))
                })?;
                writeln!(Output, "saved as {}", path.display())?;
                Output.flush()?;
            }
        }
        show_progress(&format!(
            "{} of {} programs, {} findings",
            tally.tried, self.count, tally.findings
        ));
        Ok(0)
    }
}

fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        console::tell(&format!("\r{text:<60}\r"));
    }
}

fn summarise(tally: &Tally) -> io::Result<()> {
    writeln!(Output, "{:<22}{:>12}{:>12}", "matching steps", "succeeded", "failed")?;
    tally.counts.iter().try_for_each(|(kind, [succeeded, failed])| {
        writeln!(Output, "{kind:<22}{succeeded:>12}{failed:>12}")
    })?;
    let Tally { tried, discarded, findings, .. } = tally;
    writeln!(
        Output,
        "{tried} programs, {findings} disagreements; {discarded} were discarded before the JIT ran"
    )
}
