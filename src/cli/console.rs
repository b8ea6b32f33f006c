//! The streams that a run writes to: results on one, notes and progress on the other.

use std::io::{BufRead, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Exit;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Cause, Error, Result};
use crate::base::text::{columns_taken, paragraph, printable};
use crate::output::Layout;
use std::sync::mpsc::{RecvTimeoutError, channel};

const USUAL_WIDTH: usize = 100;

/// What the process gives the command line to work with.
pub struct Console {
    /// For results.
    pub out: Box<dyn Write>,
    /// For notes, warnings and errors.
    pub err: Box<dyn Write>,
    /// Where a person answers questions. `None` for a script, which is not asked.
    pub answers: Option<Box<dyn BufRead>>,
    /// Whether `out` may be coloured.
    pub colours_out: bool,
    /// Whether `err` may be coloured.
    pub colours_err: bool,
    /// Whether the process's standard error is a terminal that a progress bar may be drawn on.
    pub shows_progress: bool,
    /// Whether results go to a terminal, where a progress bar would get in their way.
    pub out_is_terminal: bool,
    /// The width of the terminal that results go to, if it is known.
    pub width: Option<usize>,
    /// Warnings that wait for the end of the run, where they are seen.
    pub held_warnings: Vec<String>,
    /// Set to ask the run to stop.
    pub interrupt: Arc<AtomicBool>,
    /// Shows a note while the run is busy or waiting, from any thread.
    pub note_at_once: fn(&str),
    /// Told how long the run may take, so that it can be ended even while it waits on a stream.
    pub on_time_limit: Box<dyn Fn(Duration)>,
}

/// A bar that appears only once a run has taken a while.
pub struct Progress {
    start: Instant,
    unit: &'static str,
    total: Option<u64>,
    is_wanted: bool,
    bar: Option<ProgressBar>,
}

impl Console {
    fn remark(&mut self, label: &str, colour: u8, message: &str) {
        let label = if self.colours_err {
            format!("\x1b[1;{colour}m{label}:\x1b[0m")
        } else {
            format!("{label}:")
        };
        // There is nowhere to report that standard error is closed.
        _ = self
            .err
            .write_all(format!("{label} {message}\n").as_bytes());
    }

    pub(super) fn note(&mut self, message: &str) {
        self.remark("note", 36, &printable(message));
    }

    pub(super) fn warn(&mut self, message: &str) {
        self.remark("warning", 33, &printable(message));
    }

    /// Anything but a yes is a no.
    pub(super) fn ask(&mut self, question: &str) -> bool {
        self.aside(&format!("{} [y/N] ", printable(question)));
        let mut answer = String::new();
        if let Some(answers) = &mut self.answers {
            _ = answers.read_line(&mut answer);
        }
        ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
    }

    pub(super) fn warn_at_end(&mut self, message: String) {
        self.held_warnings
            .extend((!self.held_warnings.contains(&message)).then_some(message));
    }

    /// At the end, or before output that may never end.
    pub(super) fn release_warnings(&mut self) {
        for warning in std::mem::take(&mut self.held_warnings) {
            self.warn(&warning);
        }
    }

    /// For a listing, which is cut only to fit a terminal.
    pub(super) fn listing_layout(&self) -> Layout {
        Layout {
            width: self.width.unwrap_or(usize::MAX),
            ..Layout::UNBOUNDED
        }
    }

    /// For the instances in a report, which are there to be read.
    pub(super) fn report_layout(&self) -> Layout {
        Layout {
            width: self.width.unwrap_or(USUAL_WIDTH),
            ..Layout::UNBOUNDED
        }
    }

    /// With its sentences broken to fit the terminal. Grids fit already. A query or a formula is left whole, to be copied.
    pub(super) fn fitted(&self, text: &str) -> String {
        let Some(width) = self.width else {
            return text.to_owned();
        };
        let is_whole = |line: &str| {
            columns_taken(line) <= width
                || line.starts_with(['+', '|'])
                || line.split(' ').any(|word| columns_taken(word) > width)
                || line.trim_start().starts_with("SELECT ")
        };
        text.lines()
            .map(|line| {
                if is_whole(line) {
                    format!("{line}\n")
                } else {
                    paragraph(line, width)
                }
            })
            .collect()
    }

    pub(super) fn report(&mut self, text: &str, exit: Exit) -> Result<Exit> {
        self.answer(&self.fitted(text), exit)
    }

    pub(super) fn error(&mut self, error: &Error) {
        self.remark("error", 31, &error.to_string());
    }

    /// Text that is already safe for a terminal, beside the results.
    pub(super) fn aside(&mut self, text: &str) {
        _ = self.err.write_all(text.as_bytes());
    }

    pub(super) fn print(&mut self, text: &str) -> Result<()> {
        Ok(self
            .out
            .write_all(text.as_bytes())
            .and_then(|()| self.out.flush())?)
    }

    /// The exit code stands even if nobody reads the text.
    pub(super) fn answer(&mut self, text: &str, exit: Exit) -> Result<Exit> {
        match self.print(text) {
            Err(error) if error.cause() != Cause::ClosedPipe => Err(error),
            _ => Ok(exit),
        }
    }

    pub(super) fn answer_json(&mut self, json: &serde_json::Value, exit: Exit) -> Result<Exit> {
        self.answer(&format!("{json}\n"), exit)
    }

    /// Help, the version, or a mistake in the arguments.
    pub(super) fn usage(&mut self, usage: &clap::Error, arguments: &[String]) -> Result<Exit> {
        let text = |is_coloured: bool| {
            if is_coloured {
                usage.render().ansi().to_string()
            } else {
                usage.render().to_string()
            }
        };
        if !usage.use_stderr() {
            return self.answer(&text(self.colours_out), Exit::Yes);
        }
        self.aside(
            &arguments
                .iter()
                .fold(text(self.colours_err), |text, argument| {
                    crate::base::secrets::hide(&text, argument)
                }),
        );
        Ok(Exit::Error)
    }

    /// Shows how many questions some work has answered while it runs.
    pub(super) fn while_answering<T>(
        &self,
        cancellation: &Cancellation,
        work: impl FnOnce() -> T,
    ) -> T {
        if !self.shows_progress {
            return work();
        }
        let mut progress = self.progress("situations tried", None, false);
        let (is_running, ticks) = channel::<()>();
        std::thread::scope(|scope| {
            _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                while ticks.recv_timeout(Duration::from_millis(100))
                    == Err(RecvTimeoutError::Timeout)
                {
                    progress.show(cancellation.answered());
                }
            });
            let _until_done = is_running;
            work()
        })
    }

    pub(super) fn progress(
        &self,
        unit: &'static str,
        total: Option<u64>,
        writes_results: bool,
    ) -> Progress {
        Progress {
            start: Instant::now(),
            unit,
            total,
            is_wanted: self.shows_progress && !(writes_results && self.out_is_terminal),
            bar: None,
        }
    }
}

impl Progress {
    pub fn show(&mut self, done: u64) {
        if self.is_wanted && self.bar.is_none() && self.start.elapsed() > Duration::from_millis(500)
        {
            let template = match self.total {
                Some(_) => format!(
                    "{{wide_bar}} {{human_pos}} of {{human_len}} {}, {{eta}} left",
                    self.unit
                ),
                None => format!("{{spinner}} {{human_pos}} {} in {{elapsed}}", self.unit),
            };
            let bar = self
                .total
                .map_or_else(ProgressBar::no_length, ProgressBar::new)
                .with_position(done)
                .with_elapsed(self.start.elapsed());
            self.bar = ProgressStyle::with_template(&template)
                .ok()
                .map(|style| bar.with_style(style));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(done);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
