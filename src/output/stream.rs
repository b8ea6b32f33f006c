//! Writes lines at the speed the search finds them.

use std::io::Write;
use std::time::{Duration, Instant};

use super::Lines;
use super::padded::{CHUNK, Padded};
use super::short_lines::{BUFFER_BYTES, LineShape, ROOM, ShortRows};
use super::turned::TurnedLines;
use crate::base::error::Result;
use crate::search::{Batch, CliqueWalk, CodedInstances, Ending, Turns};

const LONGEST_WAIT: Duration = Duration::from_millis(100);

pub struct Stream<'a> {
    lines: Lines<'a>,
    out: &'a mut dyn Write,
    /// Whole instances only.
    buffer: Padded,
    last_flush: Instant,
    written: u64,
    /// The walked table's rows, each with the separator, and each with `ending` instead.
    middles: Vec<Padded>,
    lasts: Vec<Padded>,
    ending: Vec<u8>,
    longest_row: usize,
    are_rows_equally_long: bool,
    prefix: Padded,
    prefix_ends: Vec<usize>,
    short_rows: Option<ShortRows>,
    turned: TurnedLines,
    combinations: Vec<u16>,
}

impl<'a> Stream<'a> {
    pub fn new(lines: Lines<'a>, out: &'a mut dyn Write) -> Self {
        Stream {
            lines,
            out,
            buffer: Padded::default(),
            last_flush: Instant::now(),
            written: 0,
            middles: Vec::new(),
            lasts: Vec::new(),
            ending: Vec::new(),
            longest_row: 0,
            are_rows_equally_long: false,
            prefix: Padded::default(),
            prefix_ends: Vec::new(),
            short_rows: None,
            turned: TurnedLines::default(),
            combinations: Vec::new(),
        }
    }

    pub fn written(&self) -> u64 {
        self.written
    }

    /// Writes instances until there are no more or `limit` are written. `progress` hears of the count now and then.
    pub fn copy(
        &mut self,
        source: &mut dyn CodedInstances,
        limit: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let outcome = self.copy_unflushed(source, limit, progress);
        self.flush(progress).and(outcome)
    }

    fn copy_unflushed(
        &mut self,
        source: &mut dyn CodedInstances,
        limit: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let mut rendered = 0u64;
        while self.written < limit && source.advance()? {
            let line = self.lines.render(source.instance());
            self.buffer.reserve(line.len());
            self.buffer.bytes[self.buffer.len..][..line.len()].copy_from_slice(line);
            self.buffer.len += line.len();
            self.written += 1;
            rendered += 1;
            // A reader should not wait for the first instances, nor for those of a slow search.
            if self.buffer.len >= BUFFER_BYTES
                || rendered.is_power_of_two()
                || rendered.is_multiple_of(32) && self.last_flush.elapsed() > LONGEST_WAIT
            {
                self.flush(progress)?;
            }
            match source.batch() {
                Some(Batch::Cliques(walk)) => self.copy_walk(walk, limit, progress)?,
                Some(Batch::Turns(turns)) => self.copy_turns(turns, limit, progress)?,
                None => {}
            }
        }
        Ok(())
    }

    fn flush(&mut self, progress: &mut dyn FnMut(u64)) -> Result<()> {
        self.out
            .write_all(&self.buffer.bytes[..std::mem::take(&mut self.buffer.len)])?;
        self.out.flush()?;
        self.last_flush = Instant::now();
        progress(self.written);
        Ok(())
    }

    fn copy_turns(
        &mut self,
        mut turns: Turns,
        limit: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        turns.upcoming(&mut self.combinations);
        let wanted = (limit - self.written).min(self.combinations.len() as u64) as usize;
        if wanted == 0 {
            return Ok(());
        }
        self.turned.prepare(&mut self.lines, &turns);
        let longest = self.turned.longest_line();
        let mut done = 0;
        while done < wanted {
            let count =
                (BUFFER_BYTES.saturating_sub(self.buffer.len) / longest + 1).min(wanted - done);
            self.buffer.reserve(count * longest);
            self.turned
                .append(&self.combinations[done..][..count], &mut self.buffer);
            done += count;
            self.written += count as u64;
            if self.buffer.len >= BUFFER_BYTES {
                self.flush(progress)?;
            }
        }
        turns.take_through(self.combinations[wanted - 1].into());
        Ok(())
    }

    /// Renders the walked table's rows on first use. Returns what is left of the line after them and their ending.
    fn prepare(&mut self, walk: &CliqueWalk) -> Padded {
        let text = self.lines.text();
        let rows = self.lines.place_of_table(walk.table());
        self.prefix.set(&[&text[..rows.start]]);
        // Only the end of the line is the same in every instance, and only if no other table comes between.
        let mut tail = text[rows.end..].to_vec();
        if self.middles.is_empty() {
            self.ending = tail.clone();
            for row in walk.rows() {
                let mut text = Vec::new();
                self.lines.write_row(walk.table(), row, &mut text);
                self.middles
                    .push(Padded::of(&[&text, self.lines.separator()]));
                self.lasts.push(Padded::of(&[&text, &self.ending]));
                self.longest_row = self
                    .longest_row
                    .max(text.len() + self.lines.separator().len());
            }
            self.are_rows_equally_long = self.middles.iter().all(|row| row.len == self.longest_row);
            // For the row before the only one.
            self.middles.push(Padded::of(&[]));
        }
        let shared = self
            .ending
            .iter()
            .zip(&tail)
            .take_while(|(a, b)| a == b)
            .count();
        if shared < self.ending.len() {
            for last in &mut self.lasts {
                last.len -= self.ending.len() - shared;
            }
            self.ending.truncate(shared);
            self.short_rows = None;
        }
        Padded::of(&[&tail.split_off(shared)])
    }

    /// The rows in the form for short lines, if that suits the walk. The prefix is what comes before its rows.
    fn take_short_rows(&mut self, walk: &CliqueWalk, tail: &Padded) -> Option<ShortRows> {
        if !self.are_rows_equally_long || tail.len > 0 || walk.size() < 2 {
            return None;
        }
        let stem_length = self.prefix.len + walk.stem().len() * self.longest_row;
        let shape = LineShape::new(stem_length, self.longest_row, self.lasts.first()?.len)?;
        let known = self.short_rows.take_if(|rows| rows.reshape(shape));
        Some(known.unwrap_or_else(|| ShortRows::new(shape, &self.middles, &self.lasts)))
    }

    /// Writes the lines of an ending, whose rows it takes. False if it stopped at the limit or with the buffer full.
    fn complete_lines(&mut self, ending: &mut Ending, tail: &Padded, limit: u64) -> bool {
        let stem_length = self.prefix.len;
        self.prefix.len =
            self.middles[ending.before as usize].copy_to(&mut self.prefix.bytes, stem_length);
        let lasts = &self.lasts[ending.block as usize * 64..];
        let buffer = &mut self.buffer.bytes[..];
        let (mut at, mut written, mut left) = (self.buffer.len, self.written, ending.lasts);
        while left != 0 && written < limit && at < BUFFER_BYTES {
            at = self.prefix.copy_to(buffer, at);
            at = lasts[left.trailing_zeros() as usize].copy_to(buffer, at);
            if tail.len > 0 {
                at = tail.copy_to(buffer, at);
            }
            left &= left - 1;
            written += 1;
        }
        (self.buffer.len, self.written, ending.lasts) = (at, written, left);
        self.prefix.len = stem_length;
        left == 0 && written < limit
    }

    /// The same for all endings of the stem that is in `prefix`.
    #[inline(always)]
    fn complete_stem(
        &mut self,
        endings: &mut [Ending],
        short_rows: Option<&ShortRows>,
        tail: &Padded,
        limit: u64,
    ) -> bool {
        if let Some(rows) = short_rows {
            let mut allowed = limit - self.written;
            let is_done = rows.write(&self.prefix, endings, &mut self.buffer, &mut allowed);
            self.written = limit - allowed;
            if is_done {
                return true;
            }
        }
        endings
            .iter_mut()
            .filter(|ending| ending.lasts != 0)
            .all(|ending| self.complete_lines(ending, tail, limit))
    }

    /// Writes the rest of a walk. Each line is a stem, two rows, and a fixed tail.
    #[inline(never)]
    fn copy_walk(
        &mut self,
        walk: &mut CliqueWalk,
        limit: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let tail = self.prepare(walk);
        let depth = walk.stem().len();
        self.prefix_ends.clear();
        self.prefix_ends.resize(depth + 1, self.prefix.len);
        self.prefix
            .reserve((depth + 1) * self.longest_row + 2 * CHUNK);
        let longest_line =
            self.prefix.len + (depth + 2) * self.longest_row + self.ending.len() + tail.len;
        self.buffer
            .reserve(ROOM.saturating_sub(self.buffer.len) + longest_line + 2 * CHUNK);
        let short_rows = self.take_short_rows(walk, &tail);
        let mut changed = 0;
        while self.written < limit {
            for (position, &row) in walk.stem().iter().enumerate().skip(changed) {
                self.prefix_ends[position + 1] =
                    self.middles[row].copy_to(&mut self.prefix.bytes, self.prefix_ends[position]);
            }
            self.prefix.len = self.prefix_ends[depth];
            while !self.complete_stem(walk.endings(), short_rows.as_ref(), &tail, limit) {
                if self.written == limit {
                    return Ok(());
                }
                self.flush(progress)?;
            }
            match walk.next_endings()? {
                Some(first_changed) => changed = first_changed,
                None => break,
            }
        }
        self.short_rows = short_rows.or(self.short_rows.take());
        Ok(())
    }
}
