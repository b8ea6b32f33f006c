//! A few narrow tables side by side, with the same columns in the same places for each of several instances.

use super::literal::shown;
use crate::base::ids::{ColumnId, TableId};
use crate::base::text::{columns_taken, printable};
use crate::model::dataset::Dataset;
use crate::model::schema::Schema;

/// A timestamp fits. Longer texts, such as UUIDs, mostly differ at their ends.
const LONGEST_CELL: usize = 20;
const LONGEST_NAME: usize = 30;
const BETWEEN_COLUMNS: &str = "  ";
/// Also before the first.
const BETWEEN_PANELS: &str = "   ";

/// How one table is shown.
#[derive(Clone)]
pub struct Panel {
    pub table: TableId,
    /// In the table's order.
    pub columns: Vec<ColumnId>,
    widths: Vec<usize>,
    title: String,
    pub hides_columns: bool,
}

fn without_middle(text: &str, most: usize, kept: usize) -> String {
    let letters: Vec<char> = printable(text).chars().collect();
    if letters.len() <= most {
        return letters.into_iter().collect();
    }
    letters[..kept]
        .iter()
        .chain(&['…'])
        .chain(&letters[letters.len() - kept..])
        .collect()
}

fn name(text: &str) -> String {
    without_middle(text, LONGEST_NAME, LONGEST_NAME / 2 - 1)
}

/// A column's name, and then its values.
fn cells(schema: &Schema, data: &Dataset, table: TableId, column: ColumnId) -> Vec<String> {
    let definition = &schema.tables[table].columns[column];
    let mut cells = vec![name(&definition.name)];
    for row in &data.tables[table] {
        cells.push(without_middle(
            &shown(&row[column], &definition.ty.kind),
            LONGEST_CELL,
            5,
        ));
    }
    cells
}

fn pad(line: &mut String, filler: &str, width: usize) {
    *line += &filler.repeat(width.saturating_sub(columns_taken(line)));
}

impl Panel {
    /// With as many of the columns, which come most wanted first, as fit into `width` in all the instances.
    pub fn new(
        schema: &Schema,
        table: TableId,
        wanted: &[ColumnId],
        instances: &[&Dataset],
        width: usize,
    ) -> Panel {
        let mut kept = Vec::new();
        let mut taken = BETWEEN_PANELS.len() + " …".len();
        for &column in wanted {
            let all = instances
                .iter()
                .flat_map(|data| cells(schema, data, table, column));
            let widest = all.map(|cell| columns_taken(&cell)).max().unwrap_or(0);
            taken += widest + BETWEEN_COLUMNS.len();
            if taken <= width || kept.is_empty() {
                kept.push((column, widest));
            }
        }
        kept.sort_unstable();
        let (columns, widths): (Vec<_>, Vec<_>) = kept.into_iter().unzip();
        let hides_columns = columns.len() < schema.tables[table].columns.len();
        Panel {
            table,
            columns,
            widths,
            title: name(&schema.tables[table].name),
            hides_columns,
        }
    }

    fn width(&self) -> usize {
        let cells: usize = self
            .widths
            .iter()
            .map(|own| own + BETWEEN_COLUMNS.len())
            .sum();
        let cells = if self.hides_columns {
            cells + 1
        } else {
            cells.saturating_sub(BETWEEN_COLUMNS.len())
        };
        cells.max(columns_taken(&self.title) + 2)
    }

    fn lines(&self, schema: &Schema, data: &Dataset) -> Vec<String> {
        let mut lines = vec![String::new(); 1 + data.tables[self.table].len()];
        let mut end = 0;
        for (&column, width) in self.columns.iter().zip(&self.widths) {
            end += width + BETWEEN_COLUMNS.len();
            for (line, cell) in lines
                .iter_mut()
                .zip(cells(schema, data, self.table, column))
            {
                *line += &cell;
                pad(line, " ", end);
            }
        }
        if self.hides_columns {
            lines[0].push('…');
        }
        let mut title = format!("{} ", self.title);
        pad(&mut title, "─", self.width());
        lines.insert(0, title);
        lines
    }
}

/// The panels that stand side by side, from the top.
pub fn bands(panels: &[Panel], width: usize) -> Vec<Vec<&Panel>> {
    let mut bands: Vec<Vec<&Panel>> = Vec::new();
    let mut taken = 0;
    for panel in panels {
        let needed = BETWEEN_PANELS.len() + panel.width();
        taken += needed;
        match bands.last_mut() {
            Some(band) if taken <= width => band.push(panel),
            _ => {
                bands.push(vec![panel]);
                taken = needed;
            }
        }
    }
    bands
}

pub fn side_by_side(schema: &Schema, panels: &[Panel], data: &Dataset, width: usize) -> String {
    let mut text = String::new();
    for band in bands(panels, width) {
        let mut lines: Vec<String> = Vec::new();
        let mut start = 0;
        for panel in band {
            start += BETWEEN_PANELS.len();
            let own = panel.lines(schema, data);
            lines.resize(lines.len().max(own.len()), String::new());
            for (line, part) in lines.iter_mut().zip(own) {
                pad(line, " ", start);
                *line += part.trim_end();
            }
            start += panel.width();
        }
        text.extend(lines.into_iter().map(|line| line + "\n"));
    }
    text
}
