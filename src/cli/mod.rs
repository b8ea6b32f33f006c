//! The command line. It writes only to the [`Console`] it is given, and returns the exit code.

mod args;
mod check;
mod console;
mod count;
mod cover;
mod deliver;
mod describe;
mod diff;
mod discover;
mod enumerate;
mod explore;
mod find;
mod formula;
mod github;
mod implies;
mod input;
mod json;
mod keys;
mod lint;
mod manual;
mod preview;
mod queries;
mod sample;
mod scope;
mod seed;
mod suite;
mod validate;
mod violate;

use std::ffi::OsString;

use clap::FromArgMatches;

pub use console::Console;

use crate::base::cancellation::Stop;
use crate::base::error::{Cause, Result};
use args::{Cli, Command};

/// The process's exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// There is an instance, the data is valid, the FD follows.
    Yes = 0,
    /// The opposite.
    No = 1,
    /// Bad input, or a failed write.
    Error = 2,
    /// The search was cut short, or found neither answer.
    Undecided = 3,
    /// Ctrl-C or SIGTERM.
    Interrupted = 130,
}

impl From<bool> for Exit {
    fn from(is_yes: bool) -> Self {
        if is_yes { Exit::Yes } else { Exit::No }
    }
}

/// Runs the program on these arguments, of which the first is its name.
pub fn run(arguments: impl IntoIterator<Item = OsString>, console: &mut Console) -> Exit {
    // An FD with an empty left side starts like an option.
    let protected = |argument: OsString| {
        argument
            .to_str()
            .filter(|text| text.starts_with("->"))
            .map_or(argument.clone(), |text| format!(" {text}").into())
    };
    let arguments: Vec<OsString> = arguments.into_iter().map(protected).collect();
    // A URL in the wrong place would be quoted back.
    let typed: Vec<String> = arguments
        .iter()
        .map(|argument| argument.to_string_lossy().into_owned())
        .collect();
    let parsed = manual::command()
        .try_get_matches_from(arguments)
        .and_then(|matches| Cli::from_arg_matches(&matches));
    let outcome = match parsed {
        Ok(cli) => dispatch(
            cli.command.unwrap_or(Command::Enumerate(cli.enumerate)),
            console,
        ),
        Err(usage) => console.usage(&usage, &typed),
    };
    console.release_warnings();
    outcome.unwrap_or_else(|error| match error.cause() {
        Cause::ClosedPipe => Exit::Yes,
        Cause::Stopped(Stop::Interrupt) => {
            console.warn("interrupted; the answer is incomplete");
            Exit::Interrupted
        }
        Cause::Stopped(stop) => {
            console.warn(&format!(
                "{stop}; the answer is incomplete (--timeout sets the limit)"
            ));
            Exit::Undecided
        }
        Cause::Fault | Cause::Redundant => {
            console.error(
                &typed
                    .iter()
                    .fold(error, |error, argument| error.hiding(argument)),
            );
            Exit::Error
        }
    })
}

fn dispatch(command: Command, console: &mut Console) -> Result<Exit> {
    match command {
        Command::Enumerate(args) => enumerate::run(&args, console),
        Command::Sample(args) => sample::run(&args, console),
        Command::Seed(args) => seed::run(&args, console),
        Command::Formula(args) => formula::run(&args, console),
        Command::Check(args) => check::run(&args, console),
        Command::Validate(args) => validate::run(&args, console),
        Command::Discover(args) => discover::run(&args, console),
        Command::Count(args) => count::run(&args, console),
        Command::Implies(args) => implies::run(&args, console),
        Command::Keys(args) => keys::run(&args, console),
        Command::Find(args) => find::run(&args, console),
        Command::Cover(args) => cover::run(&args, console),
        Command::Violate(args) => violate::run(&args, console),
        Command::Lint(args) => lint::run(&args, console),
        Command::Explore(args) => explore::run(&args, console),
        Command::Diff(args) => diff::run(&args, console),
        Command::Completions { shell } => console.answer(&manual::completions(shell), Exit::Yes),
        Command::Man => console.answer(&manual::man_page()?, Exit::Yes),
    }
}
