//! Which tables and columns of a schema a screen has room for.

use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::model::dataset::Dataset;
use crate::model::schema::{Generation, Rule, Schema, is_bookkeeping};
use crate::output::{Panel, bands};

/// A table with no more columns is shown whole. A wider one is filled up to `USUAL_COLUMNS`.
const FEW_COLUMNS: usize = 5;
const USUAL_COLUMNS: usize = 2;
/// Five instances of so many bands fill a screen, and one of `MOST_BANDS` does.
const USUAL_BANDS: usize = 2;
const MOST_BANDS: usize = 14;
const USUAL_TABLES: usize = 4;
/// Only the first tables of a vast schema are tried.
const MOST_TRIED: usize = 300;

/// The columns that matter, the most important first: those of keys and references, and then those of other rules.
pub fn telling_columns(schema: &Schema, id: TableId, targets: &[ColumnId]) -> Vec<ColumnId> {
    let table = &schema.tables[id];
    let key = table.primary_key();
    let mut needed = key.clone().unwrap_or_default();
    needed.extend(targets);
    needed.extend(table.references().flat_map(|own| &own.columns));
    for rule in table.rules() {
        if matches!(rule, Rule::Pair(_)) {
            needed.extend(rule.columns());
        }
    }
    let ruled = table
        .rules()
        .filter(|rule| !matches!(rule, Rule::NotNull(_)))
        .flat_map(Rule::columns);
    // Without a key, only all its columns tell two rows apart.
    let least = if key.is_none() || table.columns.len() <= FEW_COLUMNS {
        usize::MAX
    } else {
        USUAL_COLUMNS
    };
    let mut columns = Vec::new();
    for column in needed
        .iter()
        .copied()
        .chain(ruled)
        .chain(table.columns.keys())
    {
        let is_known = table.columns[column].generation != Generation::Computed(None);
        if is_known
            && !columns.contains(&column)
            && (needed.contains(&column) || columns.len() < least)
        {
            columns.push(column);
        }
    }
    columns
}

pub struct PartChooser<'a> {
    pub schema: &'a Schema,
    pub panels: ByTable<Panel>,
    /// Parents first.
    pub order: Vec<TableId>,
    pub width: usize,
}

impl<'a> PartChooser<'a> {
    pub fn new(
        schema: &'a Schema,
        wanted: &ByTable<Vec<ColumnId>>,
        example: &Dataset,
        width: usize,
    ) -> Self {
        let panel = |id| Panel::new(schema, id, &wanted[id], &[example], width);
        PartChooser {
            schema,
            panels: schema.tables.keys().map(panel).collect(),
            order: parents_first(&schema.parents()).concat(),
            width,
        }
    }

    fn ordered(&self, tables: &[TableId]) -> Vec<TableId> {
        self.order
            .iter()
            .copied()
            .filter(|own| tables.contains(own))
            .collect()
    }

    fn bands(&self, tables: &[TableId]) -> usize {
        let panels: Vec<Panel> = self
            .ordered(tables)
            .into_iter()
            .map(|id| self.panels[id].clone())
            .collect();
        bands(&panels, self.width).len()
    }

    /// With further children of its tables, while they fit.
    fn extended(&self, mut part: Vec<TableId>) -> Vec<TableId> {
        for &child in self.order.iter().take(MOST_TRIED) {
            let parents = || {
                self.schema.tables[child]
                    .references()
                    .map(|own| own.table)
                    .filter(|&own| own != child)
            };
            if part.len() < USUAL_TABLES
                && !part.contains(&child)
                && parents().next().is_some()
                && parents().all(|own| part.contains(&own))
            {
                part.push(child);
                if self.bands(&part) > USUAL_BANDS {
                    part.pop();
                }
            }
        }
        part
    }

    /// All tables if they fit, and else connected ones with all that they refer to, parents first. Those that are much
    /// referred to are likely to be what the schema is about. `None` if no table fits with its parents.
    pub fn choose(&self, is_named: bool) -> Option<Vec<TableId>> {
        let room = if is_named {
            MOST_BANDS
        } else {
            USUAL_BANDS + 1
        };
        if self.order.len() <= MOST_TRIED && self.bands(&self.order) <= room {
            return Some(self.order.clone());
        }
        let mut children = vec![0; self.order.len()];
        for parent in self.schema.parents().into_iter().flatten() {
            children[usize::from(parent)] += 1;
        }
        let mut best = None;
        for &id in self.order.iter().take(MOST_TRIED) {
            let part = self.schema.with_ancestors(&[id]);
            if is_bookkeeping(self.schema.tables[id].bare_name())
                || part.len() > USUAL_TABLES * MOST_BANDS
            {
                continue;
            }
            let part = self.extended(part);
            let bands = self.bands(&part);
            let importance: usize = part.iter().map(|&own| children[usize::from(own)]).sum();
            let rules = self.schema.tables[id]
                .rules()
                .filter(|rule| !matches!(rule, Rule::NotNull(_)))
                .count();
            let merit = (
                MOST_BANDS.saturating_sub(bands.max(USUAL_BANDS)),
                part.len().min(USUAL_TABLES - 1),
                importance,
                part.len(),
                rules,
            );
            if bands <= MOST_BANDS && best.as_ref().is_none_or(|(most, _)| merit > *most) {
                best = Some((merit, part));
            }
        }
        best.map(|(_, part)| self.ordered(&part))
    }
}
