//! The `fdenum` program: the process's streams, signals and exit code around [`fdenum::cli`].

use std::io::{BufReader, IsTerminal, Write, stderr, stdin, stdout};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use fdenum::cli::{self, Console, Exit};

/// Parsers and searches recurse as deep as the documented limits allow.
const STACK_BYTES: usize = 64 << 20;
/// How long a run that is told to stop gets to do so by itself. It cannot while it waits on a stream.
const GRACE_AFTER_INTERRUPT: Duration = Duration::from_millis(1200);
const GRACE_AFTER_TIME_LIMIT: Duration = Duration::from_secs(2);

enum Event {
    Finished(Exit),
    Interrupted,
    TimeLimit(Duration),
}

/// A run may connect several times, or wait on and on, and each piece of news is shown once.
fn note_at_once(news: &str) {
    static SHOWN: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if !shown.iter().any(|earlier| earlier == news) {
        // A progress bar may have the line.
        let clear = if stderr().is_terminal() {
            "\r\x1b[K"
        } else {
            ""
        };
        _ = stderr().write_all(format!("{clear}note: {news}\n").as_bytes());
        shown.push(news.to_owned());
    }
}

fn work(events: Sender<Event>, interrupt: Arc<AtomicBool>) {
    let may_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    let limits = events.clone();
    let mut console = Console {
        out: Box::new(stdout()),
        err: Box::new(stderr()),
        answers: if stdin().is_terminal() && stderr().is_terminal() {
            Some(Box::new(BufReader::new(stdin())))
        } else {
            None
        },
        colours_out: may_colour && stdout().is_terminal(),
        colours_err: may_colour && stderr().is_terminal(),
        shows_progress: stderr().is_terminal(),
        out_is_terminal: stdout().is_terminal(),
        width: terminal_width(),
        held_warnings: Vec::new(),
        interrupt,
        note_at_once,
        on_time_limit: Box::new(move |limit| _ = limits.send(Event::TimeLimit(limit))),
    };
    let exit = cli::run(std::env::args_os(), &mut console);
    _ = events.send(Event::Finished(exit));
}

/// A release build does not unwind, and would end with SIGABRT.
fn exit_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(Exit::Error as i32);
    }));
}

/// With Linux's usual 64 KiB, writer and reader spend most of their time waking each other.
#[cfg(target_os = "linux")]
fn widen_pipe() {
    const PIPE_BYTES: usize = 1 << 18;
    if rustix::pipe::fcntl_getpipe_size(stdout()).is_ok_and(|bytes| bytes < PIPE_BYTES) {
        _ = rustix::pipe::fcntl_setpipe_size(stdout(), PIPE_BYTES);
    }
}

/// Ctrl-C, and the SIGTERM of `kill`, `timeout` and containers. Without a handler they end the process less tidily.
#[cfg(unix)]
fn on_request_to_stop(handler: impl Fn() + Send + 'static) {
    use signal_hook::consts::{SIGINT, SIGTERM};
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) {
        _ = std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| handler()));
    }
}

#[cfg(not(unix))]
fn on_request_to_stop(handler: impl Fn() + Send + 'static) {
    _ = ctrlc::set_handler(handler);
}

fn terminal_width() -> Option<usize> {
    let given = std::env::var("COLUMNS")
        .ok()
        .and_then(|columns| columns.parse().ok());
    let measured =
        || terminal_size::terminal_size_of(stdout()).map(|(width, _)| usize::from(width.0));
    given.or_else(measured).map(|width: usize| width.max(40))
}

fn supervise(events: &Receiver<Event>) -> Exit {
    let mut deadline = None;
    let mut overdue = (Exit::Error, "the run ended unexpectedly");
    loop {
        let wait = deadline.map_or(Duration::MAX, |deadline: Instant| {
            deadline.saturating_duration_since(Instant::now())
        });
        let (grace, exit, why) = match events.recv_timeout(wait) {
            Ok(Event::Finished(exit)) => return exit,
            Ok(Event::Interrupted) => (GRACE_AFTER_INTERRUPT, Exit::Interrupted, "interrupted"),
            Ok(Event::TimeLimit(limit)) => (
                limit.saturating_add(GRACE_AFTER_TIME_LIMIT),
                Exit::Undecided,
                "the time limit ran out",
            ),
            Err(_) => {
                _ = writeln!(stderr(), "warning: {}; the answer is incomplete", overdue.1);
                return overdue.0;
            }
        };
        if let Some(end) = Instant::now()
            .checked_add(grace)
            .filter(|&end| deadline.is_none_or(|deadline| end < deadline))
        {
            deadline = Some(end);
            overdue = (exit, why);
        }
    }
}

fn main() -> ExitCode {
    exit_on_panic();
    #[cfg(target_os = "linux")]
    widen_pipe();
    let (sender, events) = channel();
    let interrupt = Arc::new(AtomicBool::new(false));
    let signals = sender.clone();
    let flag = interrupt.clone();
    on_request_to_stop(move || {
        flag.store(true, Ordering::Relaxed);
        _ = signals.send(Event::Interrupted);
    });
    let exit = match std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(|| work(sender, interrupt))
    {
        Ok(_) => supervise(&events),
        Err(error) => {
            _ = writeln!(stderr(), "error: cannot start a thread: {error}");
            Exit::Error
        }
    };
    ExitCode::from(exit as u8)
}
