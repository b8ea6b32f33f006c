//! Partitions. A partitioned table is one table whose rows must each fall inside a partition.

use crate::base::error::Origin;
use crate::model::schema::{Dialect, PairKind};
use crate::sql::catalog::{Body, Bound, Catalog, Draft, PairDraft, Partitioning, ReferenceDraft, TableId};
use crate::sql::syntax::fragment::Fragment;

/// Whether two declarations say the same, wherever they stand.
fn is_same_reference(a: &ReferenceDraft, b: &ReferenceDraft) -> bool {
    (&a.columns, &a.table, &a.targets, &a.condition) == (&b.columns, &b.table, &b.targets, &b.condition)
}

fn is_same_key(a: &PairDraft, b: &PairDraft) -> bool {
    (&a.agree, &a.compared, a.null_is_value, &a.condition) == (&b.agree, &b.compared, b.null_is_value, &b.condition)
}

impl Catalog {
    fn partitions(&self, id: TableId) -> Vec<(TableId, &Bound)> {
        let live = self[id].heirs.iter().filter(|&&heir| self.exists(heir));
        live.filter_map(|&heir| {
            self[heir].partition_of.as_ref().filter(|(parent, _)| *parent == id).map(|(_, bound)| (heir, bound))
        })
        .collect()
    }

    pub fn lacks_partitions(&self, id: TableId) -> bool {
        self[id].partitioning.is_some() && self.partitions(id).is_empty()
    }

    /// A table's constraints, with those of its partitions limited to the rows that go there.
    pub fn drafts_with_partitions(&self, id: TableId, depth: usize) -> Vec<Draft> {
        let mut drafts = self[id].drafts.clone();
        let dialect = self.dialect;
        let partitions = self.partitions(id);
        let Some(Partitioning { key, origin }) = self[id].partitioning.as_ref().filter(|_| !partitions.is_empty())
        else {
            return drafts;
        };
        let unmodelled =
            |reason: &str, origin: &Origin| Draft::unnamed(Body::Unmodelled(reason.to_owned()), origin.clone());
        if depth > 8 {
            return vec![unmodelled("partitions are nested too deep", origin)];
        }
        let tests: Vec<_> = partitions.iter().filter_map(|(_, bound)| bound.test(key)).collect();
        let inside_any = Fragment::joined(&tests, "OR", "FALSE", dialect);
        let hashed: f64 = partitions
            .iter()
            .map(|(_, bound)| if let Bound::Hash { modulus } = bound { 1.0 / modulus } else { 0.0 })
            .sum();
        if tests.len() == partitions.len() {
            drafts.push(Draft::unnamed(Body::Selection(inside_any.clone()), origin.clone()));
        } else if hashed > 0.0 && hashed < 1.0 - 1e-9 {
            drafts.push(unmodelled("some hash partitions are missing", origin));
        }
        let own: Vec<Vec<Draft>> =
            partitions.iter().map(|(partition, _)| self.partition_drafts(*partition, id, depth)).collect();
        for ((_, bound), its_drafts) in partitions.iter().zip(&own) {
            let inside = match bound {
                Bound::Default => Some(Fragment::compose("# IS NOT TRUE", &[&inside_any], dialect)),
                _ => bound.test(key),
            };
            for draft in its_drafts {
                let says_same = |other: &Draft| match (&draft.body, &other.body) {
                    (Body::Reference(a), Body::Reference(b)) => is_same_reference(a, b),
                    (Body::Pair(a), Body::Pair(b)) => is_same_key(a, b),
                    (Body::Check { test: a, .. }, Body::Check { test: b, .. }) => a == b,
                    _ => false,
                };
                if drafts.iter().any(says_same) {
                    continue;
                }
                // A key on every partition is still no key across them.
                let is_everywhere =
                    draft.pair_kind().is_none() && own.iter().all(|others| others.iter().any(says_same));
                drafts.push(match &inside {
                    _ if is_everywhere => draft.clone(),
                    Some(inside) => Draft { body: limited(draft.body.clone(), inside, dialect), ..draft.clone() },
                    None => unmodelled("it is declared on one hash partition only", &draft.origin),
                });
            }
        }
        drafts
    }

    /// With a partition's own NOT NULLs as CHECKs.
    fn partition_drafts(&self, partition: TableId, parent: TableId, depth: usize) -> Vec<Draft> {
        let mut drafts = self.drafts_with_partitions(partition, depth + 1);
        let dialect = self.dialect;
        for column in &self[partition].columns {
            let is_own = self[parent]
                .position(&column.name, dialect)
                .is_some_and(|position| self[parent].columns[position].not_null.is_none());
            if let Some(origin) = column.not_null.clone().filter(|_| is_own) {
                let test = Fragment::compose("# IS NOT NULL", &[&Fragment::column(&column.name, dialect)], dialect);
                drafts.push(Draft::unnamed(Body::Check { test, inherited: false }, origin));
            }
        }
        drafts
    }
}

/// The constraint for the rows of which `inside` is true.
fn limited(body: Body, inside: &Fragment, dialect: Dialect) -> Body {
    let unless_outside = |test: &Fragment| Fragment::compose("# IS NOT TRUE OR #", &[inside, test], dialect);
    let narrowed =
        |condition: Option<Fragment>| {
            Some(condition.map_or_else(
                || inside.clone(),
                |condition| Fragment::compose("# AND #", &[inside, &condition], dialect),
            ))
        };
    match body {
        Body::Check { test, inherited } => Body::Check { test: unless_outside(&test), inherited },
        Body::Selection(test) => Body::Selection(unless_outside(&test)),
        Body::Pair(pair) => {
            let kind = if pair.kind == PairKind::PrimaryKey { PairKind::Unique } else { pair.kind };
            Body::Pair(PairDraft { kind, condition: narrowed(pair.condition), ..pair })
        }
        Body::Reference(reference) => {
            Body::Reference(ReferenceDraft { condition: narrowed(reference.condition), ..reference })
        }
        unmodelled @ Body::Unmodelled(_) => unmodelled,
    }
}
