//! Text tables for reading.
//!
//! A table that is too wide gives way by steps: long values are cut, columns that are the same in all rows are folded
//! into a line below, and what is left is turned on its side or broken into several grids.

use prettytable::format::consts::FORMAT_NO_LINESEP_WITH_TITLE;
use prettytable::{Cell, Row, Table};

use super::literal::shown;
use crate::base::ids::TableId;
use crate::base::text::{abridged, columns_taken, counted, printable, wrapped};
use crate::model::dataset::{Dataset, Marked};
use crate::model::schema::Schema;

const MARK: &str = "✗";
/// Of a value in a table that is too wide.
const LONGEST_CELL: usize = 36;

/// Every cell goes through `printable`: prettytable passes control characters on, and can panic on them.
pub fn grid<T: AsRef<str>>(header: &[T], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let cell = |text: &str| Cell::new(&printable(text));
    let mut table = Table::new();
    table.set_format(*FORMAT_NO_LINESEP_WITH_TITLE);
    table.set_titles(Row::new(
        header.iter().map(|title| cell(title.as_ref())).collect(),
    ));
    for row in rows {
        table.add_row(Row::new(row.iter().map(|text| cell(text)).collect()));
    }
    table.to_string()
}

/// A heading, then a cell for each row.
type ShownColumn = Vec<String>;

fn width_of(columns: &[ShownColumn]) -> usize {
    let widest = |column: &ShownColumn| {
        column
            .iter()
            .map(|cell| columns_taken(&printable(cell)))
            .max()
            .unwrap_or(0)
    };
    1 + columns
        .iter()
        .map(|column| widest(column) + 3)
        .sum::<usize>()
}

fn turned(columns: &[ShownColumn]) -> Vec<ShownColumn> {
    let length = columns.first().map_or(0, Vec::len);
    (0..length)
        .map(|index| columns.iter().map(|column| column[index].clone()).collect())
        .collect()
}

fn grid_of(columns: &[ShownColumn]) -> String {
    let mut rows = turned(columns).into_iter();
    grid(&rows.next().unwrap_or_default(), rows)
}

fn cut(cell: &mut String, most: usize) {
    let length = cell.chars().count();
    if length > most {
        let rest = format!("… ({length} long)");
        *cell = cell
            .chars()
            .take(most.saturating_sub(rest.chars().count()).min(8))
            .chain(rest.chars())
            .collect();
    }
}

/// As a grid that takes at most `width` columns of the terminal, as far as that can be. `marked` rows get a mark.
pub fn fitted_grid<T: AsRef<str>>(
    header: &[T],
    rows: Vec<Vec<String>>,
    marked: &[usize],
    width: usize,
) -> String {
    let count = rows.len();
    let heading = header
        .iter()
        .map(|title| title.as_ref().to_owned())
        .collect();
    let mut columns = turned(&[vec![heading], rows].concat());
    let label = |row: usize, text: String| {
        if marked.contains(&row) {
            format!("{MARK}{text}")
        } else {
            text
        }
    };
    let marks: ShownColumn = [String::new()]
        .into_iter()
        .chain((0..count).map(|row| label(row, String::new())))
        .collect();
    let lead = Vec::from_iter((!marked.is_empty()).then_some(marks));
    let whole = |columns: &[ShownColumn]| {
        Some([&lead[..], columns].concat()).filter(|all| width_of(all) <= width)
    };
    if let Some(all) = whole(&columns) {
        return grid_of(&all);
    }
    for cell in columns.iter_mut().flat_map(|column| &mut column[1..]) {
        cut(cell, LONGEST_CELL.min(width / 2));
    }
    if let Some(all) = whole(&columns) {
        return grid_of(&all);
    }

    let is_constant =
        |column: &mut ShownColumn| count > 0 && column[1..].iter().all(|cell| *cell == column[1]);
    let constants = columns
        .extract_if(.., is_constant)
        .map(|column| format!("{} = {}", column[0], column[1]));
    let constants: Vec<String> = constants.collect();

    let subject = match count {
        1 if marked.is_empty() => " ".to_owned(),
        1 => MARK.to_owned(),
        _ if columns.is_empty() => label(count - 1, format!(" {count} rows with")),
        _ => "  in all rows:".to_owned(),
    };
    let folded = if constants.is_empty() {
        String::new()
    } else {
        wrapped(&subject, &constants, ",", width)
    };
    if columns.is_empty() {
        return folded;
    }
    let numbers: ShownColumn = ["row".to_owned()]
        .into_iter()
        .chain((0..count).map(|row| label(row, (row + 1).to_string())))
        .collect();
    let sideways = turned(&[std::slice::from_ref(&numbers), &columns].concat());
    let grids = match whole(&columns) {
        Some(all) => grid_of(&all),
        None if width_of(&sideways) <= width => grid_of(&sideways),
        None => in_parts(&numbers, columns, width),
    };
    grids + &folded
}

/// A grid of descriptions, in which the widest cells are cut short until it fits.
pub fn narrowed_grid(header: &[&str], rows: Vec<Vec<String>>, width: usize) -> String {
    let mut columns = turned(
        &[
            vec![header.iter().map(|&title| title.to_owned()).collect()],
            rows,
        ]
        .concat(),
    );
    let mut most = width;
    while width_of(&columns) > width && most > 8 {
        most -= 1;
        for cell in columns
            .iter_mut()
            .flatten()
            .filter(|cell| cell.chars().count() > most)
        {
            *cell = abridged(cell, most - 1).into_owned();
        }
    }
    grid_of(&columns)
}

/// Several grids, each of which starts with the rows' numbers.
fn in_parts(numbers: &ShownColumn, columns: Vec<ShownColumn>, width: usize) -> String {
    let mut text = String::new();
    let mut part = vec![numbers.clone()];
    for column in columns {
        if part.len() > 1 && width_of(&part) + width_of(std::slice::from_ref(&column)) - 1 > width {
            text += &grid_of(&part);
            part.truncate(1);
        }
        part.push(column);
    }
    text + &grid_of(&part)
}

/// How much room an instance may take.
#[derive(Clone, Copy)]
pub struct Layout {
    pub width: usize,
    /// Tables are left out, and named, to stay within about so many.
    pub lines: usize,
    pub names_empty_tables: bool,
}

impl Layout {
    pub const UNBOUNDED: Layout = Layout {
        width: usize::MAX,
        lines: usize::MAX,

        names_empty_tables: true,
    };
}

fn table_text(
    schema: &Schema,
    data: &Dataset,
    id: TableId,
    marked: Option<&Marked>,
    layout: Layout,
) -> String {
    let table = &schema.tables[id];
    let all = &data.tables[id];
    let some = &all[..all.len().min((layout.lines / 2).max(1))];
    let rows = some.iter().map(|row| {
        row.iter()
            .zip(&table.columns)
            .map(|(value, column)| shown(value, &column.ty.kind))
            .collect()
    });
    let marks = marked
        .filter(|marked| marked.table == id)
        .map_or(&[][..], |marked| &marked.rows);
    let grid = fitted_grid(
        &table.column_names(table.columns.keys()),
        rows.collect(),
        marks,
        layout.width,
    );
    let part = if some.len() < all.len() {
        format!(" ({} of {})", some.len(), counted(all.len(), "row"))
    } else {
        String::new()
    };
    format!("{}{part}\n{grid}", printable(&table.name))
}

/// The tables that have rows, then the names of the others.
pub fn instance_tables(
    schema: &Schema,
    data: &Dataset,
    marked: Option<&Marked>,
    layout: Layout,
) -> String {
    let (filled, empty): (Vec<TableId>, Vec<TableId>) = schema
        .tables
        .keys()
        .partition(|&id| !data.tables[id].is_empty());
    let mut texts = Vec::new();
    let mut room = layout.lines;
    for &id in &filled {
        let text = table_text(schema, data, id, marked, layout);
        if let Some(left) = room.checked_sub(text.lines().count()) {
            room = left;
            texts.push(text);
        }
    }

    let hidden = filled.len() - texts.len();
    let mut text = texts.concat();
    if hidden > 0 {
        text += &format!("not shown: {} with rows\n", counted(hidden, "more table"));
    }
    let names: Vec<&String> = empty.iter().map(|&id| &schema.tables[id].name).collect();
    match wrapped("empty:", &names, ",", layout.width) {
        _ if names.is_empty() || !layout.names_empty_tables => text,
        list if layout.lines == usize::MAX || list.lines().count() == 1 => text + &list,
        _ => text + &format!("empty: {}\n", counted(names.len(), "table")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(rows: &[&str], width: usize) -> String {
        let rows = rows
            .iter()
            .map(|row| row.split(' ').map(str::to_owned).collect())
            .collect();
        let text = fitted_grid(
            &["identifier", "colour", "description", "size"],
            rows,
            &[],
            width,
        );
        assert!(
            text.lines().all(|line| line.chars().count() <= width),
            "{text}"
        );
        text
    }

    #[test]
    fn a_wide_table_folds_what_says_nothing_and_then_turns() {
        let rows = ["1 red box 5", "2 red bag 5"];
        assert_eq!(fitted(&rows, 80).lines().count(), 6);
        assert!(fitted(&rows, 40).ends_with("in all rows: colour = red, size = 5\n"));
        assert!(fitted(&rows, 27).contains("| description | box | bag |"));
        assert!(fitted(&["1 red box 5"], 30).starts_with("  identifier = 1,"));
    }
}
