//! Draws an instance uniformly from the factors that count it.

use super::bundle::{Bundle, BundleValues};
use super::model::Model;
use super::partitions::Partitions;
use super::structure::{ColumnRole, CountedForeignKey};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ColumnId, Id, RowId, TableId};
use crate::search::{CodedInstance, NULL, projected};
use rand::Rng;

fn replace_by_stand_ins(bundle: &Bundle, table: TableId, instance: &mut CodedInstance) {
    let BundleValues::Demanding(demands) = &bundle.values else {
        return;
    };
    let stand_ins = demands.stand_ins(instance);
    for row in instance.rows_mut(table) {
        bundle.write(stand_ins[&projected(row, &bundle.columns)], row);
    }
}

/// `numbered` has the number of the parent row.
fn copy_parent_keys(
    CountedForeignKey {
        child, reference, ..
    }: &CountedForeignKey,
    numbered: ColumnId,
    instance: &mut CodedInstance,
) {
    for row in RowId::range(0..instance.len(*child)) {
        let parent = instance.row(*child, row)[numbered];
        if parent == NULL {
            continue;
        }
        for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
            instance.row_mut(*child, row)[column] =
                instance.row(reference.table, RowId::from(parent as usize))[target];
        }
    }
}

impl Model {
    /// Each instance with the same probability; `None` if there is none.
    pub fn draw(
        &self,
        rng: &mut impl Rng,
        cancellation: &Cancellation,
    ) -> Result<Option<CodedInstance>, Stop> {
        let Some(elimination) = self
            .elimination
            .as_ref()
            .filter(|elimination| !elimination.result.counts.is_empty())
        else {
            return Ok(None);
        };
        let problem = &self.structure.problem;
        let budget = &mut cancellation.budget();
        let sizes = self.space.draw(elimination, rng, budget)?;
        let mut instance = CodedInstance::empty(problem);
        for table in problem.tables.keys() {
            instance.resize(table, sizes[table]);
        }
        for part in &self.enumerated {
            part.draw(&sizes, &mut instance, rng, cancellation)?;
        }
        for counted in &self.counted {
            let group = &self.structure.groups[counted.group];
            let width = problem.tables[group.table].columns.len();
            let mut rows: Vec<_> = instance.rows_mut(group.table).collect();
            match (&group.split, &counted.one_rule) {
                (Some(split), _) => split.draw(&counted.bundles, &sizes, &mut rows, rng),
                (_, Some(counter)) => {
                    counter.draw(&counted.bundles, &sizes, &mut rows, rng, budget)?
                }
                _ => {
                    let mut partitions = Partitions::new(
                        &counted.bundles,
                        &group.rules,
                        width,
                        &sizes,
                        rows.len(),
                        budget,
                    )?;
                    partitions.draw(&counted.bundles, &sizes, &mut rows, rng, budget)?;
                }
            }
        }
        self.refer_to_parents(&mut instance);
        Ok(Some(instance))
    }

    /// A counted foreign key is drawn without knowing the parents' keys. This puts them in.
    fn refer_to_parents(&self, instance: &mut CodedInstance) {
        let keys = &self.structure.foreign_keys;
        for (position, key) in keys
            .iter()
            .enumerate()
            .filter(|(_, key)| !self.structure.is_enumerated(key))
        {
            let is_hidden = |column: &&ColumnId| !matches!(&key.role, ColumnRole::Split(seen) if seen.contains(column));
            if key.role != ColumnRole::Demanding {
                copy_parent_keys(
                    key,
                    *key.bundle.iter().find(is_hidden).unwrap_or(&key.bundle[0]),
                    instance,
                );
            } else if !keys[position + 1..]
                .iter()
                .any(|later| later.child == key.child && later.bundle == key.bundle)
            {
                let own = self
                    .counted
                    .iter()
                    .filter(|counted| self.structure.groups[counted.group].table == key.child);
                for bundle in own
                    .flat_map(|counted| &counted.bundles)
                    .filter(|bundle| bundle.columns == key.bundle)
                {
                    replace_by_stand_ins(bundle, key.child, instance);
                }
            }
        }
    }
}
