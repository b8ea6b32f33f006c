//! What went wrong, and where in the user's input.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use super::cancellation::Stop;
use super::secrets::{hide, line_without_passwords, without_passwords};
use super::text::{abridged, printable};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A piece of input: a constraint, a statement or the value of a setting.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    /// A path, or the caller's name for a setting.
    pub file: Arc<str>,
    /// From 1; `None` for a setting.
    pub line: Option<usize>,
    pub text: String,
}

impl Origin {
    pub fn setting(name: &str, text: &str) -> Self {
        Origin {
            file: name.into(),
            line: None,
            text: text.trim().to_owned(),
        }
    }

    pub fn place(&self) -> String {
        match self.line {
            Some(line) => format!("{}:{line}", self.file),
            None => self.file.to_string(),
        }
    }

    pub fn with_text(&self, text: String) -> Self {
        Origin {
            file: self.file.clone(),
            line: self.line,
            text,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error {
            origin: Some(Box::new(self.clone())),
            ..Error::new(message)
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}",
            printable(&self.place()),
            printable(&abridged(&self.text, 200))
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Fault,
    /// A statement creates what exists, or drops what does not.
    Redundant,
    ClosedPipe,
    Stopped(Stop),
}

/// Why a schema could not be read or a search could not finish.
///
/// Its `Display` form names the file, the line and the cause, with control characters escaped.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    origin: Option<Box<Origin>>,
    cause: Cause,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Error {
            message: message.into(),
            origin: None,
            cause: Cause::Fault,
        }
    }

    pub(crate) fn file(path: &Path, cause: impl fmt::Display) -> Self {
        Error::new(format!(
            "{}: {cause}",
            without_passwords(&path.to_string_lossy())
        ))
    }

    /// Without the passwords of an argument that it may quote.
    pub(crate) fn hiding(mut self, argument: &str) -> Self {
        self.message = hide(&self.message, argument);
        if let Some(origin) = &mut self.origin {
            origin.text = hide(&origin.text, argument);
            origin.file = hide(&origin.file, argument).into();
        }
        self
    }

    /// With a further sentence.
    pub(crate) fn followed_by(mut self, sentence: &str) -> Self {
        let stop = if self.message.ends_with(['.', '?']) {
            ""
        } else {
            "."
        };
        self.message = format!("{}{stop} {sentence}.", self.message);
        self
    }

    pub(crate) fn redundant(self) -> Self {
        Error {
            cause: Cause::Redundant,
            ..self
        }
    }

    pub(crate) fn cause(&self) -> Cause {
        self.cause
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    /// The line of the input at fault, counted from 1, where there is one.
    pub fn line(&self) -> Option<usize> {
        self.origin.as_ref()?.line
    }

    /// Whether a search ran out of time or effort. The question is then open, not answered with "no".
    pub fn is_undecided(&self) -> bool {
        matches!(self.cause, Cause::Stopped(_))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = abridged(&self.message, 1000);
        let Some(origin) = &self.origin else {
            return f.write_str(&printable(&message));
        };
        write!(f, "{}: {}", printable(&origin.place()), printable(&message))?;
        if !origin.text.is_empty() {
            write!(
                f,
                "\n  | {}",
                printable(&abridged(
                    &line_without_passwords(&abridged(&origin.text, 2000)),
                    200
                ))
            )?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        let cause = if matches!(stop, Stop::Failure(_)) {
            Cause::Fault
        } else {
            Cause::Stopped(stop)
        };
        Error {
            cause,
            ..Error::new(stop.to_string())
        }
    }
}

/// For writes to the output stream. Errors on named files go through [`Error::file`].
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let cause = if error.kind() == io::ErrorKind::BrokenPipe {
            Cause::ClosedPipe
        } else {
            Cause::Fault
        };
        Error {
            cause,
            ..Error::new(format!("cannot write the output: {error}"))
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Error::new(format!("SQLite: {error}"))
    }
}
