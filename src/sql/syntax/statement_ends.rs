//! Finds where statements end in a script that is too large to hold at once.

use super::split::{Splitter, delimiter_in, is_one_of};
use crate::model::schema::Dialect;

/// Finds where statements end in a script that comes a window at a time.
pub struct StatementEnds {
    dialect: Dialect,
    delimiter: String,
}

impl StatementEnds {
    pub fn new(dialect: Dialect) -> Self {
        StatementEnds {
            dialect,
            delimiter: ";".to_owned(),
        }
    }

    /// Whether a semicolon ends the next statement.
    pub fn is_plain(&self) -> bool {
        self.delimiter == ";"
    }

    /// The length of the statement or client command that the window starts with. `None` if it may go on.
    pub fn first(&mut self, window: &[u8], is_all: bool) -> Result<Option<usize>, &'static str> {
        // Only ASCII ends anything, and this keeps the offsets.
        let text: String = window
            .iter()
            .map(|&byte| {
                if byte == b'\r' {
                    ' '
                } else if byte.is_ascii() {
                    byte.into()
                } else {
                    '_'
                }
            })
            .collect();
        let first_line = text
            .split_inclusive('\n')
            .next()
            .filter(|line| line.ends_with('\n') || is_all)
            .unwrap_or("");
        if let Some((command, rest)) = first_line.trim_start().split_once([' ', '\t'])
            && is_one_of(command, &["delimiter"])
            && let Some(delimiter) = delimiter_in(rest)
        {
            delimiter.clone_into(&mut self.delimiter);
            return Ok(Some(first_line.len()));
        }
        if text.starts_with(&self.delimiter) {
            return Ok(Some(self.delimiter.len()));
        }
        let mut splitter = Splitter {
            delimiter: &self.delimiter,
            ..Splitter::new(&text, self.dialect)
        };
        match splitter.next_piece() {
            Ok(_) if splitter.at < text.len() || is_all => Ok(Some(splitter.at)),
            Err(fault) if is_all => Err(fault.cause),
            _ => Ok(None),
        }
    }
}
