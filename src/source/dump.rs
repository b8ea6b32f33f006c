//! Parts a dump into its definitions and its rows, in one pass that keeps none of the rows.

use std::fs::File;
use std::io::{Read, Seek};
use std::ops::ControlFlow;
use std::path::Path;

use super::file::too_large;
use super::formats::refuse_other_formats;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::limits::{SCHEMA_FILE_BYTES, STATEMENT_BYTES};
use crate::base::text::{decode, marked_encoding};
use crate::data::dump::{
    DumpStream, Head, RowRun, RowSyntax, StreamPosition, blank, head, pass_rows,
};
use crate::data::text_stream;
use crate::model::schema::Dialect;
use crate::sql::{Gap, Script, StatementEnds, certain_dialect};

const BEGINNING_BYTES: u64 = 1 << 18;

pub struct Parted {
    pub file: File,
    pub dialect: Dialect,
    pub definitions: Script,
    pub runs: Vec<RowRun>,
}

enum DumpPiece<'a> {
    Text(&'a [u8]),
    /// A statement of rows begins. Its end follows as `Rows`.
    Head(&'a Head),
    Rows(Head, StreamPosition, StreamPosition),
}

/// The file with its beginning. One in UTF-16 or with other line ends is first rewritten, to a temporary file.
fn open(path: &Path) -> Result<(File, Script)> {
    let failed = |error| Error::file(path, error);
    let mut file = File::open(path).map_err(failed)?;
    let mut start = Vec::new();
    file.by_ref()
        .take(BEGINNING_BYTES)
        .read_to_end(&mut start)
        .map_err(failed)?;
    let name = path.display().to_string();
    refuse_other_formats(&name, &start)?;
    let has_returns = start.iter().find(|byte| b"\r\n".contains(byte)) == Some(&b'\r');
    if has_returns || marked_encoding(&start).is_some_and(|encoding| encoding != encoding_rs::UTF_8)
    {
        let mut copy = tempfile::tempfile().map_err(failed)?;
        std::io::copy(&mut text_stream(&file).map_err(failed)?, &mut copy)
            .and_then(|_| copy.rewind())
            .map_err(failed)?;
        file = copy;
    }
    Ok((
        file,
        Script {
            text: decode(start),
            ..Script::new(&name, "")
        },
    ))
}

/// The length of the statement at the front of the stream.
fn statement_length(stream: &mut DumpStream, ends: &mut StatementEnds) -> Result<usize> {
    let mut window = 1 << 10;
    loop {
        let is_all = stream.rest().len() <= window && !stream.fill()?;
        match ends.first(&stream.rest()[..window.min(stream.rest().len())], is_all) {
            Ok(Some(length)) => return Ok(length),
            Ok(None) if window <= STATEMENT_BYTES => window *= 2,
            Ok(None) => {
                return Err(stream.error(format!(
                    "a definition may be at most {} MiB long",
                    STATEMENT_BYTES >> 20
                )));
            }
            Err(cause) => return Err(stream.error(cause)),
        }
    }
}

fn walk(
    stream: &mut DumpStream,
    dialect: Dialect,
    cancellation: &Cancellation,
    visit: &mut dyn FnMut(DumpPiece) -> ControlFlow<()>,
) -> Result<()> {
    let mut ends = StatementEnds::new(dialect);
    let mut budget = cancellation.budget();
    let mut poll = || Ok(budget.spend(1)?);
    loop {
        poll()?;
        let mut blanks = Vec::new();
        stream.parse(|input| {
            let before = *input;
            blank(input, dialect);
            before[..before.len() - input.len()].clone_into(&mut blanks);
            Ok(())
        })?;
        if visit(DumpPiece::Text(&blanks)).is_break() || stream.rest().is_empty() {
            return Ok(());
        }
        let start = stream.position;
        let found = if ends.is_plain() {
            stream.parse(|input| Ok(head(input, dialect)))?
        } else {
            None
        };
        let flow = if let Some(head) = found {
            if visit(DumpPiece::Head(&head)).is_break() {
                return Ok(());
            }
            pass_rows(stream, head.form, dialect, &mut poll)?;
            visit(DumpPiece::Rows(head, start, stream.position))
        } else {
            stream.jump(start);
            let length = statement_length(stream, &mut ends)?;
            let flow = visit(DumpPiece::Text(&stream.rest()[..length]));
            stream.advance(length);
            flow
        };
        if flow.is_break() {
            return Ok(());
        }
    }
}

/// Whether it is SQL with rows in it.
pub fn has_rows(path: &Path, cancellation: &Cancellation) -> Result<bool> {
    if !path.is_file() {
        return Ok(false);
    }
    let (file, beginning) = open(path)?;
    let mut found = false;
    let mut look = |piece: DumpPiece| {
        found = matches!(
            piece,
            DumpPiece::Head(Head {
                form: RowSyntax::Insert | RowSyntax::Copy,
                ..
            })
        );
        if found {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    _ = walk(
        &mut DumpStream::new(path, &file),
        certain_dialect(&beginning).unwrap_or_default(),
        cancellation,
        &mut look,
    );
    cancellation.poll()?;
    Ok(found)
}

pub fn dialect_of(path: &Path) -> Option<Dialect> {
    certain_dialect(&open(path).ok()?.1)
}

/// `likely` is the dialect to go by if the dump does not show its own.
pub fn part(path: &Path, likely: Dialect, cancellation: &Cancellation) -> Result<Parted> {
    let (file, beginning) = open(path)?;
    let certain = certain_dialect(&beginning);
    let dialect = certain.unwrap_or(likely);
    let mut kept = Vec::new();
    let mut gaps: Vec<Gap> = Vec::new();
    let mut runs: Vec<RowRun> = Vec::new();
    let mut left_out = 0;
    // Where the text ended at the last statement of rows, and the line on which that statement ended.
    let mut last_rows: Option<(usize, u64)> = None;
    walk(
        &mut DumpStream::new(path, &file),
        dialect,
        cancellation,
        &mut |piece| {
            match piece {
                DumpPiece::Text(text) => kept.extend_from_slice(text),
                DumpPiece::Head(_) => {}
                DumpPiece::Rows(head, start, end) => {
                    let adjacent =
                        last_rows.filter(|(length, _)| kept[*length..].trim_ascii().is_empty());
                    let from = adjacent.map_or(start.line, |(_, line)| line);
                    kept.truncate(adjacent.map_or(kept.len(), |(length, _)| length));
                    let line = (from - left_out) as usize;
                    left_out += end.line - from;
                    gaps.truncate(gaps.len() - usize::from(adjacent.is_some()));
                    gaps.push(Gap {
                        line,
                        lines_left_out: left_out as usize,
                    });
                    last_rows = Some((kept.len(), end.line));
                    match runs
                        .last_mut()
                        .filter(|run| adjacent.is_some() && run.head == head)
                    {
                        Some(run) => run.statements += 1,
                        None => runs.push(RowRun {
                            head,
                            start,
                            statements: 1,
                        }),
                    }
                }
            }
            if kept.len() as u64 > SCHEMA_FILE_BYTES {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        },
    )?;
    if kept.len() as u64 > SCHEMA_FILE_BYTES {
        return Err(too_large(&beginning.name));
    }
    Ok(Parted {
        file,
        dialect,
        runs,
        definitions: Script {
            text: decode(kept),
            dialect: certain,
            gaps,
            ..beginning
        },
    })
}
