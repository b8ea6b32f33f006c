//! A file of settings, as it is written. Its names are looked up later, in the schema that is seeded.

mod entry;
mod print;

pub use print::settings_file;

use std::io::Read;
use std::path::Path;

use crate::base::error::{Error, Origin, Result};
use crate::base::text::{counted, decode};
use crate::model::value::Value;
use entry::Entry;

const MOST_BYTES: u64 = 64 << 20;

/// Something from the file, with its line.
#[derive(Clone, Debug)]
pub struct Located<T> {
    pub value: T,
    pub origin: Origin,
}

#[derive(Clone, Debug, Default)]
pub struct Config {
    pub rows: Option<u64>,
    pub seed: Option<u64>,
    pub null_rate: Option<f64>,
    pub now: Option<Located<String>>,
    pub exclude: Vec<Located<String>>,
    pub tables: Vec<Located<TableConfig>>,
}

#[derive(Clone, Debug, Default)]
pub struct TableConfig {
    pub name: String,
    pub rows: Option<u64>,
    pub condition: Option<Located<String>>,
    pub fixed: Vec<Located<Vec<(String, Value)>>>,
    pub per: Option<Located<(String, [u64; 2])>>,
    pub columns: Vec<Located<ColumnConfig>>,
}

#[derive(Clone, Debug, Default)]
pub struct ColumnConfig {
    pub name: String,
    pub wish: Option<Wish>,
    pub null_rate: Option<f64>,
}

#[derive(Clone, Debug)]
pub enum Wish {
    Values(Vec<(Value, f64)>),
    Range([Value; 2]),
    Generator(String),
    Pattern(String),
    Default,
    References(String),
}

fn weighted(values: Vec<(Value, f64)>, weights: Entry) -> Result<Wish> {
    let numbers: Vec<f64> = weights
        .list()?
        .iter()
        .map(Entry::number)
        .collect::<Result<_>>()?;
    if numbers.len() != values.len() {
        return Err(weights.error(format!(
            "there are {} and {}",
            counted(values.len(), "value"),
            counted(numbers.len(), "weight")
        )));
    }
    let total: f64 = numbers.iter().sum();
    if numbers.iter().any(|&own| own < 0.0) || !total.is_normal() {
        return Err(weights.error("a weight is 0 or more, and not all are 0"));
    }
    Ok(Wish::Values(
        values
            .into_iter()
            .zip(numbers)
            .filter(|(_, weight)| *weight > 0.0)
            .map(|((value, _), weight)| (value, weight))
            .collect(),
    ))
}

fn column(name: &str, entry: Entry) -> Result<ColumnConfig> {
    let mut column = ColumnConfig {
        name: name.to_owned(),
        ..ColumnConfig::default()
    };
    let mut weights = None;
    for (key, own) in entry.fields(&[
        "values",
        "weights",
        "range",
        "as",
        "pattern",
        "default",
        "null",
        "references",
    ])? {
        let wish = match key {
            "null" => {
                column.null_rate = Some(own.rate()?);
                continue;
            }
            "weights" => {
                weights = Some(own);
                continue;
            }
            "default" if !own.flag()? => continue,
            "default" => Wish::Default,
            "values" if own.list()?.is_empty() => return Err(own.error("no value is given")),
            "values" => Wish::Values(
                own.list()?
                    .iter()
                    .map(|value| Ok((value.literal()?, 1.0)))
                    .collect::<Result<_>>()?,
            ),
            "range" => Wish::Range(own.pair(Entry::literal)?),
            "as" => Wish::Generator(own.text()?),
            "pattern" => Wish::Pattern(own.text()?),
            _ => Wish::References(own.text()?),
        };
        if column.wish.replace(wish).is_some() {
            return Err(own.error(
                "a column takes only one of values, range, as, pattern, default and references",
            ));
        }
    }
    if let Some(weights) = weights {
        let Some(Wish::Values(values)) = column.wish else {
            return Err(weights.error("weights need values"));
        };
        column.wish = Some(weighted(values, weights)?);
    }
    Ok(column)
}

fn per_parent(entry: Entry) -> Result<(String, [u64; 2])> {
    let [(column, counts)] = entry.members()?[..] else {
        return Err(entry.error("expected one column, as in { order_id = [3, 5] }"));
    };
    let [least, most] = counts
        .rows()
        .map(|only| [only; 2])
        .or_else(|_| counts.pair(Entry::rows))?;
    if least > most || most == 0 {
        return Err(counts.error("expected the fewest rows and then the most, which is at least 1"));
    }
    Ok((column.to_owned(), [least, most]))
}

fn table(name: &str, entry: Entry) -> Result<TableConfig> {
    let mut table = TableConfig {
        name: name.to_owned(),
        ..TableConfig::default()
    };
    for (key, own) in entry.fields(&["rows", "where", "fixed", "per", "columns"])? {
        match key {
            "rows" => table.rows = Some(own.rows()?),
            "where" => table.condition = Some(own.located(own.text()?)),
            "per" => table.per = Some(own.located(per_parent(own)?)),
            "fixed" => {
                for row in own.list()? {
                    let cells = row
                        .members()?
                        .into_iter()
                        .map(|(column, value)| Ok((column.to_owned(), value.literal()?)));
                    table.fixed.push(row.located(cells.collect::<Result<_>>()?));
                }
            }
            _ => {
                for (name, own) in own.members()? {
                    table.columns.push(own.located(column(name, own)?));
                }
            }
        }
    }
    match (&table.per, table.rows) {
        (Some(per), Some(_)) => Err(per
            .origin
            .error("`per` stands in place of `rows`, so give only one of them")),
        (_, Some(rows)) if rows < table.fixed.len() as u64 => {
            Err(entry.error("`rows` includes the fixed ones, and is fewer than those"))
        }
        _ => Ok(table),
    }
}

impl Config {
    pub fn read(path: &Path) -> Result<Config> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::file(path, error))?;
        if bytes.len() as u64 > MOST_BYTES {
            return Err(Error::file(
                path,
                "a file of settings may have at most 64 MiB",
            ));
        }
        Config::parse(
            &path.to_string_lossy(),
            decode(bytes).trim_start_matches('\u{feff}'),
        )
    }

    fn parse(name: &str, text: &str) -> Result<Config> {
        let document = entry::Document::parse(name, text)?;
        let mut config = Config::default();
        for (key, own) in
            document
                .root()
                .fields(&["rows", "seed", "now", "null_rate", "exclude", "tables"])?
        {
            match key {
                "rows" => config.rows = Some(own.rows()?),
                "seed" => config.seed = Some(own.count()?),
                "null_rate" => config.null_rate = Some(own.rate()?),
                "now" => config.now = Some(own.located(own.literal()?.to_string())),
                "exclude" => {
                    config.exclude = own
                        .list()?
                        .iter()
                        .map(|name| Ok(name.located(name.text()?)))
                        .collect::<Result<_>>()?
                }
                _ => {
                    for (name, own) in own.members()? {
                        config.tables.push(own.located(table(name, own)?));
                    }
                }
            }
        }
        Ok(config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_has_its_line_and_the_right_word() {
        let complaint = |text: &str| Config::parse("seed.toml", text).unwrap_err().to_string();
        assert!(
            complaint("\n[tables.t.columns]\nage = { rnage = [1, 2] }").starts_with(
                "seed.toml:3: there is no setting `rnage` here; did you mean `range`?"
            )
        );
        assert!(complaint("rows = 1\nrows = 2").starts_with("seed.toml:2: duplicate key"));
        assert!(
            complaint("tables.t.columns.a = { values = [1, 2], weights = [1] }")
                .contains("2 values and 1 weight")
        );
    }
}
