//! Copies of rows under new keys. If the rows give a row of a result, their twins give it again, as DISTINCT needs.

use rand::RngExt;

use super::drawing::Drawing;
use super::sketcher::refers;
use crate::base::ids::ColumnRef;
use crate::model::value::Value;

/// A value in a primary key, or in a reference to one, and the twin's.
struct TwinRenaming {
    column: ColumnRef,
    old: Value,
    new: Value,
}

impl Drawing<'_> {
    pub fn add_twins(&mut self) {
        let schema = self.sketcher.schema;
        let originals = self.sketch.clone();
        let mut renamings: Vec<TwinRenaming> = Vec::new();
        for &table in self.sketcher.parents_first {
            // The twins of other tables may share these rows.
            if self.rng.random_bool(0.2) {
                continue;
            }
            let own = &schema.tables[table];
            let key = own.primary_key().unwrap_or_default();
            for (_, row) in originals.iter().filter(|(known, _)| *known == table) {
                let mut twin = row.clone();
                for (column, cell) in twin.iter_mut_enumerated() {
                    let Some(old) = cell.clone() else { continue };
                    let id = ColumnRef { table, column };
                    let new = if refers(own, column) {
                        let is_parents = |known: &&TwinRenaming| {
                            known.old == old
                                && own.references().any(|reference| {
                                    reference.table == known.column.table
                                        && reference
                                            .columns
                                            .iter()
                                            .zip(&reference.targets)
                                            .any(|pair| pair == (&column, &known.column.column))
                                })
                        };
                        renamings
                            .iter()
                            .find(is_parents)
                            .map(|known| known.new.clone())
                    } else {
                        (key == [column]).then(|| self.next_plain(id))
                    };
                    if let Some(new) = new {
                        *cell = Some(new.clone());
                        renamings.push(TwinRenaming {
                            column: id,
                            old,
                            new,
                        });
                    }
                }
                self.sketch.push((table, twin));
            }
        }
    }
}
