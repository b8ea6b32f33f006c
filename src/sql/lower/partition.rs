//! Partitions. A partitioned table is one table whose rows must each fall inside a partition.

use crate::base::error::Origin;
use crate::model::schema::{Dialect, PairKind};
use crate::sql::catalog::{
    Body, Catalog, ConstraintDef, NotNullDef, PairDef, PartitionBound, Partitioning, ReferenceDef,
    RelationId,
};
use crate::sql::syntax::fragment::Fragment;

/// Whether two declarations say the same, wherever they stand.
fn is_same_reference(a: &ReferenceDef, b: &ReferenceDef) -> bool {
    (&a.columns, &a.table, &a.targets, &a.condition)
        == (&b.columns, &b.table, &b.targets, &b.condition)
}

fn is_same_key(a: &PairDef, b: &PairDef) -> bool {
    (&a.agree, &a.compared, a.null_is_value, &a.condition)
        == (&b.agree, &b.compared, b.null_is_value, &b.condition)
}

impl Catalog {
    fn partitions(&self, id: RelationId) -> Vec<(RelationId, &PartitionBound)> {
        let live = self[id].heirs.iter().filter(|&&heir| self.exists(heir));
        live.filter_map(|&heir| {
            self[heir]
                .partition_of
                .as_ref()
                .filter(|(parent, _)| *parent == id)
                .map(|(_, bound)| (heir, bound))
        })
        .collect()
    }

    pub fn lacks_partitions(&self, id: RelationId) -> bool {
        self[id].partitioning.is_some() && self.partitions(id).is_empty()
    }

    /// A table's constraints, with those of its partitions limited to the rows that go there.
    pub fn constraints_with_partitions(&self, id: RelationId, depth: usize) -> Vec<ConstraintDef> {
        let mut constraints = self[id].constraints.clone();
        let dialect = self.dialect;
        let partitions = self.partitions(id);
        let Some(Partitioning { key, origin }) = self[id]
            .partitioning
            .as_ref()
            .filter(|_| !partitions.is_empty())
        else {
            return constraints;
        };
        let unmodelled = |reason: &str, origin: &Origin| {
            ConstraintDef::unnamed(Body::Unmodelled(reason.to_owned()), origin.clone())
        };
        if depth > 8 {
            return vec![unmodelled("partitions are nested too deep", origin)];
        }
        let tests: Vec<_> = partitions
            .iter()
            .filter_map(|(_, bound)| bound.test(key))
            .collect();
        let hashed: f64 = partitions
            .iter()
            .map(|(_, bound)| {
                if let PartitionBound::Hash { modulus } = bound {
                    1.0 / modulus
                } else {
                    0.0
                }
            })
            .sum();
        if tests.len() == partitions.len() {
            constraints.push(ConstraintDef::partition_bound(
                Body::Selection(Fragment::joined(&tests, "OR", "FALSE", dialect)),
                origin.clone(),
            ));
        } else if hashed > 0.0 && hashed < 1.0 - 1e-9 {
            constraints.push(unmodelled("some hash partitions are missing", origin));
        }
        let own: Vec<Vec<ConstraintDef>> = partitions
            .iter()
            .map(|(partition, _)| self.partition_constraints(*partition, id, depth))
            .collect();
        for ((_, bound), its_constraints) in partitions.iter().zip(&own) {
            let inside = self.rows_within(id, bound);
            for def in its_constraints {
                let says_same = |other: &ConstraintDef| match (&def.body, &other.body) {
                    (Body::Reference(a), Body::Reference(b)) => is_same_reference(a, b),
                    (Body::Pair(a), Body::Pair(b)) => is_same_key(a, b),

                    (Body::Check { test: a, .. }, Body::Check { test: b, .. }) => a == b,
                    _ => false,
                };
                if matches!(def.body, Body::PlainIndex(_)) || constraints.iter().any(says_same) {
                    continue;
                }
                // A key on every partition is still no key across them.
                let is_everywhere = def.pair_kind().is_none()
                    && own.iter().all(|others| others.iter().any(says_same));
                constraints.push(match &inside {
                    _ if is_everywhere => def.clone(),
                    Some(inside) => ConstraintDef {
                        body: limited(def.body.clone(), inside, dialect),
                        ..def.clone()
                    },
                    None => unmodelled("it is declared on one hash partition only", &def.origin),
                });
            }
        }
        constraints
    }

    /// The condition on the rows that a partition with this bound takes; `None` for a hash partition.
    fn rows_within(&self, parent: RelationId, bound: &PartitionBound) -> Option<Fragment> {
        let key = &self[parent].partitioning.as_ref()?.key;
        let PartitionBound::Default = bound else {
            return bound.test(key);
        };
        let others: Vec<_> = self
            .partitions(parent)
            .iter()
            .filter_map(|(_, bound)| bound.test(key))
            .collect();
        Some(Fragment::compose(
            "# IS NOT TRUE",
            &[&Fragment::joined(&others, "OR", "FALSE", self.dialect)],
            self.dialect,
        ))
    }

    /// A constraint on a partition as one on the whole table. Any other stays as it is.
    pub fn on_whole_table(&self, mut id: RelationId, mut body: Body) -> (RelationId, Body) {
        while let Some((parent, bound)) = &self[id].partition_of {
            body = match self.rows_within(*parent, bound) {
                Some(inside) => limited(body, &inside, self.dialect),
                None => Body::Unmodelled("it is declared on one hash partition only".to_owned()),
            };
            id = *parent;
        }
        (id, body)
    }

    /// With a partition's own NOT NULLs as CHECKs.
    fn partition_constraints(
        &self,
        partition: RelationId,
        parent: RelationId,
        depth: usize,
    ) -> Vec<ConstraintDef> {
        let mut constraints = self.constraints_with_partitions(partition, depth + 1);
        let dialect = self.dialect;
        for column in &self[partition].columns {
            let is_own = self[parent]
                .position(&column.name, dialect)
                .is_some_and(|position| self[parent].columns[position].not_null.is_none());
            if let Some(NotNullDef { origin, .. }) = column.not_null.clone().filter(|_| is_own) {
                let test = Fragment::compose(
                    "# IS NOT NULL",
                    &[&Fragment::column(&column.name, dialect)],
                    dialect,
                );
                constraints.push(ConstraintDef::unnamed(
                    Body::Check {
                        test,
                        inherited: false,
                    },
                    origin,
                ));
            }
        }
        constraints
    }
}

/// The constraint for the rows of which `inside` is true.
fn limited(body: Body, inside: &Fragment, dialect: Dialect) -> Body {
    let unless_outside =
        |test: &Fragment| Fragment::compose("# IS NOT TRUE OR #", &[inside, test], dialect);
    let narrowed = |condition: Option<Fragment>| {
        Some(condition.map_or_else(
            || inside.clone(),
            |condition| Fragment::compose("# AND #", &[inside, &condition], dialect),
        ))
    };
    match body {
        Body::Check { test, inherited } => Body::Check {
            test: unless_outside(&test),
            inherited,
        },
        Body::Selection(test) => Body::Selection(unless_outside(&test)),
        Body::Pair(pair) => {
            let kind = if pair.kind == PairKind::PrimaryKey {
                PairKind::Unique
            } else {
                pair.kind
            };
            Body::Pair(PairDef {
                kind,
                condition: narrowed(pair.condition),
                ..pair
            })
        }
        Body::Reference(reference) => Body::Reference(ReferenceDef {
            condition: narrowed(reference.condition),
            ..reference
        }),
        other @ (Body::PlainIndex(_) | Body::Unmodelled(_)) => other,
    }
}
