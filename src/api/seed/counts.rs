//! How many rows each table is to get, and who says so.

use super::Seed;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByTable, TableId};
use crate::base::limits::SEEDED_ROWS;
use crate::base::text::readable;
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::guess::is_of_framework;
use crate::model::expr::Pattern;
use crate::model::schema::{Schema, is_bookkeeping};

const USUAL_ROWS: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Say {
    /// Nobody has named the table.
    Nobody,
    Config,
    Flag,
}

#[derive(Clone, Copy)]
pub struct Count {
    pub rows: u64,
    pub say: Say,
}

impl Count {
    pub const NONE: Count = Count {
        rows: 0,
        say: Say::Nobody,
    };

    /// Whether it gets rows only because every table does.
    pub fn is_usual(self) -> bool {
        self.rows > 0 && self.say == Say::Nobody
    }
}

/// The tables that a name, or a list of names with `*` and `?`, stands for.
fn matching(
    schema: &Schema,
    written: &str,
    origin: &Origin,
    notes: &mut Vec<String>,
) -> Result<Vec<TableId>> {
    if let Ok(table) = schema.find_table(written) {
        return Ok(vec![table]);
    }
    let mut tables = Vec::new();
    for name in written
        .split(',')
        .map(str::trim)
        .filter(|own| !own.is_empty())
    {
        let Some(glob) = Pattern::glob(&name.to_lowercase()).filter(|_| name.contains(['*', '?']))
        else {
            tables.push(
                schema
                    .find_table(name)
                    .map_err(|message| origin.error(message))?,
            );
            continue;
        };
        let before = tables.len();
        for (id, table) in schema.tables.iter_enumerated() {
            if [&table.name, &table.full_path().join(".")]
                .iter()
                .any(|own| glob.matches(&own.to_lowercase()))
            {
                tables.push(id);
            }
        }
        if tables.len() == before {
            notes.push(format!("{}: no table matches {name}", origin.place()));
        }
    }
    Ok(tables)
}

impl Seed {
    pub(super) fn usual_rows(&self) -> u64 {
        let by_flag = self.rows.iter().rfind(|bound| bound.table.is_none());
        by_flag
            .map(|bound| bound.rows as u64)
            .or(self.config.rows)
            .unwrap_or(USUAL_ROWS)
    }

    pub(super) fn counts(
        &self,
        schema: &Schema,
        vocabulary: Vocabulary,
        notes: &mut Vec<String>,
    ) -> Result<ByTable<Count>> {
        if self
            .rows
            .iter()
            .any(|bound| bound.rows as u64 > SEEDED_ROWS)
        {
            return Err(vocabulary.error(
                Setting::Rows,
                format!(
                    "a table may be given at most {} rows",
                    readable(SEEDED_ROWS)
                ),
            ));
        }
        let usual = self.usual_rows();
        let mut counts = ByTable::new();
        for table in &schema.tables {
            counts.push(Count {
                rows: if is_bookkeeping(table.bare_name()) {
                    0
                } else {
                    usual
                },
                say: Say::Nobody,
            });
        }
        for name in &self.config.exclude {
            for table in matching(schema, &name.value, &name.origin, notes)? {
                counts[table] = Count {
                    rows: 0,
                    say: Say::Config,
                };
            }
        }
        for table in &self.config.tables {
            let id = schema
                .find_table(&table.value.name)
                .map_err(|message| table.origin.error(message))?;
            // How many `per` asks for is known once the parents are.
            let least = table.value.fixed.len().max(table.value.per.iter().len()) as u64;
            let is_excluded = self
                .config
                .exclude
                .iter()
                .any(|own| schema.find_table(&own.value) == Ok(id));
            if is_excluded && table.value.rows.unwrap_or(least) > 0 {
                return Err(table.origin.error(
                    "`exclude` names this table, so it cannot have `rows`, `fixed` or `per`",
                ));
            }
            let has_only_fixed = is_of_framework(&schema.tables[id]);
            if let Some(rows) = table.value.rows {
                counts[id] = Count {
                    rows,
                    say: Say::Config,
                };
            } else if least > 0 && counts[id].say == Say::Nobody {
                counts[id] = Count {
                    rows: if has_only_fixed {
                        least
                    } else {
                        counts[id].rows.max(least)
                    },
                    say: Say::Config,
                };
            }
        }
        for bound in &self.rows {
            if let Some(name) = &bound.table {
                let id = schema
                    .find_table(name)
                    .map_err(|message| vocabulary.error(Setting::Rows, message))?;
                counts[id] = Count {
                    rows: bound.rows as u64,
                    say: Say::Flag,
                };
            }
        }
        for names in &self.excluded {
            for table in matching(
                schema,
                names,
                &vocabulary.origin(Setting::Exclude, ""),
                notes,
            )? {
                let is_asked_for = counts[table].say == Say::Flag && counts[table].rows > 0;
                let is_named = |name: &str| schema.find_table(name.trim()) == Ok(table);
                if is_asked_for && !is_named(names) && !names.split(',').any(is_named) {
                    continue;
                }
                if is_asked_for {
                    let [exclude, rows] =
                        [Setting::Exclude, Setting::Rows].map(|own| vocabulary.name(own));
                    notes.push(format!(
                        "{exclude} names table {}, so it gets none of its {rows}",
                        schema.tables[table].name
                    ));
                }
                counts[table] = Count {
                    rows: 0,
                    say: Say::Flag,
                };
            }
        }
        Ok(counts)
    }
}
