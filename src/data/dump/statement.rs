//! The statements that carry or change rows: how they begin, and where they end.

use super::lexer::{Lexed, blank, expect, keyword, mark, names, pass, unexpected};
use super::stream::DumpStream;
use crate::base::error::Result;
use crate::model::schema::Dialect;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RowSyntax {
    Insert,
    /// With its rows on the lines below.
    Copy,
    /// DELETE or TRUNCATE.
    Removal,
    Update,
    /// Its rows are not simply those that it lists.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Head {
    pub form: RowSyntax,
    /// Empty if it cannot be made out.
    pub table: Vec<String>,
    pub columns: Option<Vec<String>>,
}

fn target(input: &mut &[u8], dialect: Dialect) -> Lexed<Head> {
    let table = names(input, b'.', dialect)?;
    let mut columns = None;
    if mark(input, b'(', dialect) {
        columns = Some(names(input, b',', dialect)?);
        expect(input, b')', dialect)?;
    }
    Ok(Head {
        form: RowSyntax::Other,
        table,
        columns,
    })
}

/// Reads up to the first row. `None`, with the input after its blanks, for a statement that leaves rows alone.
pub fn head(input: &mut &[u8], dialect: Dialect) -> Option<Head> {
    let unknown = Head {
        form: RowSyntax::Other,
        table: Vec::new(),
        columns: None,
    };
    let target_after = |input: &mut &[u8], modifiers: &str| {
        while keyword(input, modifiers, dialect) {}
        target(input, dialect).unwrap_or_else(|_| unknown.clone())
    };
    if keyword(input, "insert replace", dialect) {
        let head = target_after(
            input,
            "or abort fail ignore replace rollback delayed low_priority high_priority into",
        );
        while keyword(input, "overriding system", dialect) && keyword(input, "system", dialect) {
            keyword(input, "value", dialect);
        }
        let has_rows = keyword(input, "values value", dialect);
        Some(Head {
            form: if has_rows {
                RowSyntax::Insert
            } else {
                RowSyntax::Other
            },
            ..head
        })
    } else if keyword(input, "copy", dialect) {
        let head = target_after(input, "only");
        let has_rows = keyword(input, "from", dialect) && keyword(input, "stdin", dialect);
        Some(Head {
            form: if has_rows {
                RowSyntax::Copy
            } else {
                RowSyntax::Other
            },
            ..head
        })
    } else if keyword(input, "delete truncate", dialect) {
        Some(Head {
            form: RowSyntax::Removal,
            ..target_after(input, "from table only")
        })
    } else if keyword(input, "update", dialect) {
        Some(Head {
            form: RowSyntax::Update,
            ..target_after(input, "only ignore or replace")
        })
    } else if keyword(input, "merge", dialect) {
        Some(target_after(input, "into only"))
    } else {
        keyword(input, "load", dialect)
            .then_some(unknown)
            .filter(|_| dialect == Dialect::Mysql)
    }
}

/// What must follow the last row of an INSERT. `ON CONFLICT DO NOTHING` is pg_dump's, and its rows have no conflicts.
pub fn end_of_insert(input: &mut &[u8], dialect: Dialect) -> Lexed<()> {
    let mut rest = *input;
    if ["on", "conflict", "do", "nothing"]
        .iter()
        .all(|word| keyword(&mut rest, word, dialect))
    {
        *input = rest;
    }
    blank(input, dialect);
    if mark(input, b';', dialect) {
        Ok(())
    } else {
        Err(unexpected(input, "`,` or `;`"))
    }
}

/// The length of the next line of a COPY, or `None` once its end has been passed.
pub fn copy_line(stream: &mut DumpStream) -> Result<Option<usize>> {
    let length = stream.line_length()?.ok_or_else(|| {
        stream.error("the data of a COPY does not end with `\\.`; is the dump cut short?")
    })?;
    if matches!(&stream.rest()[..length], b"\\.\n" | b"\\.\r\n" | b"\\.") {
        stream.advance(length);
        return Ok(None);
    }
    Ok(Some(length))
}

/// From the end of a statement's head to the end of its rows.
pub fn pass_rows(
    stream: &mut DumpStream,
    form: RowSyntax,
    dialect: Dialect,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    while !stream.parse(|input| pass(input, dialect))? {
        poll()?;
    }
    while let Some(length) = if form == RowSyntax::Copy {
        copy_line(stream)?
    } else {
        None
    } {
        stream.advance(length);
        poll()?;
    }
    Ok(())
}
