//! Queries that give the first few witnesses along with the count, so that a table is grouped only once.
//!
//! Each row of an answer has the count, the number of its witness, the row's place, and then its columns.

use super::{
    QueriedTable, Selection, Test, are_partners, broken_groups, clause, identity, lacks_parent,
    numbered,
};
use crate::base::text::joined;
use crate::model::schema::Dialect;

/// What a witness shows of a row, and the order in which rows count as first.
struct Listing<'a> {
    target: &'a QueriedTable,
    columns: Vec<String>,
    is_postgres: bool,
}

impl<'a> Listing<'a> {
    fn new(target: &'a QueriedTable, dialect: Dialect) -> Self {
        Listing {
            target,
            columns: numbered("c", 0..target.columns.len()),
            is_postgres: dialect == Dialect::Postgres,
        }
    }

    fn fields(&self) -> Vec<String> {
        let mut fields = if self.is_postgres {
            identity().to_vec()
        } else {
            vec!["NULL AS place".to_owned()]
        };
        for (column, name) in self.target.columns.iter().zip(&self.columns) {
            fields.push(format!("{} AS {name}", column.value));
        }
        fields
    }

    fn shown(&self, alias: &str) -> String {
        let names = ["place"]
            .into_iter()
            .chain(self.columns.iter().map(String::as_str));
        joined(names.map(|name| format!("{alias}.{name}")), ", ")
    }

    fn order(&self, alias: &str) -> String {
        if self.is_postgres {
            return format!("{alias}.part, {alias}.place");
        }
        let names = self
            .target
            .order
            .iter()
            .map(|&position| &self.columns[position]);
        joined(names.map(|name| format!("{alias}.{name}")), ", ")
    }
}

impl Test {
    pub fn witnesses(&self, target: &QueriedTable, dialect: Dialect, most: usize) -> String {
        let from = &target.from;
        let listing = Listing::new(target, dialect);
        let fields = listing.fields();
        let (shown, order) = (|alias| listing.shown(alias), |alias| listing.order(alias));
        let single_rows = |rows: &Selection, filter: &str| {
            format!(
                "SELECT COUNT(*) OVER (), ROW_NUMBER() OVER (ORDER BY {0}), {1} FROM ({2}) c{filter} ORDER BY {0} LIMIT {most}",
                order("c"),
                shown("c"),
                rows.sql(from, &fields)
            )
        };
        match self {
            Test::Row(fault) => single_rows(
                &Selection {
                    values: Vec::new(),
                    conditions: vec![fault.clone()],
                },
                "",
            ),
            Test::Orphans {
                rows,
                parent,
                targets,
            } => single_rows(rows, &format!(" WHERE {}", lacks_parent(parent, targets))),
            Test::Groups {
                rows,
                keys,
                null_is_value,
            } => {
                let by_keys = clause("ORDER BY", &numbered("v", 0..*keys), ", ");
                let first = format!(
                    "SELECT g.*, SUM(n) OVER () AS total, ROW_NUMBER() OVER ({by_keys}) AS witness FROM ({}) g{by_keys} LIMIT {most}",
                    broken_groups(rows, *keys, from)
                );
                let same = |number: usize| match (null_is_value, dialect) {
                    (false, _) => format!("r.v{number} = f.v{number}"),
                    (true, Dialect::Mysql) => format!("r.v{number} <=> f.v{number}"),
                    (true, _) => format!(
                        "(r.v{number} = f.v{number} OR r.v{number} IS NULL AND f.v{number} IS NULL)"
                    ),
                };
                // Of the rows with one payload, the first stands for all. A key has none, so each row stands for itself.
                let payload = numbered("r.v", *keys..rows.values.len());
                let rank = if payload.is_empty() {
                    "1".to_owned()
                } else {
                    format!(
                        "ROW_NUMBER() OVER (PARTITION BY f.witness, {} ORDER BY {})",
                        payload.join(", "),
                        order("r")
                    )
                };
                let members = format!(
                    "SELECT f.total, f.witness, {rank} AS nth, r.* FROM ({first}) f CROSS JOIN ({}) r{}",
                    rows.sql(from, &fields),
                    clause("WHERE", &(1..=*keys).map(same).collect::<Vec<_>>(), " AND ")
                );
                format!(
                    "SELECT total, witness, {} FROM (SELECT m.*, ROW_NUMBER() OVER (PARTITION BY witness ORDER BY {}) AS seat FROM ({members}) m WHERE nth = 1) w WHERE seat <= 2 ORDER BY witness, seat",
                    shown("w"),
                    order("m")
                )
            }
            Test::Pairs { rows, operators } => {
                let rows = rows.sql(from, &fields);
                let partners = are_partners(operators);
                let first = format!(
                    "SELECT a.*, ROW_NUMBER() OVER (ORDER BY {0}) AS witness FROM ({rows}) a WHERE EXISTS (SELECT 1 FROM ({rows}) b WHERE {partners} AND ({1}) < ({0})) ORDER BY {0} LIMIT {most}",
                    order("a"),
                    order("b")
                );
                format!(
                    "SELECT ({}), a.witness, {} FROM ({first}) a, LATERAL ((SELECT 1 AS seat, {} FROM ({rows}) b WHERE {partners} ORDER BY {} LIMIT 1) UNION ALL SELECT 2, {}) w ORDER BY a.witness, w.seat",
                    self.count(from),
                    shown("w"),
                    shown("b"),
                    order("b"),
                    shown("a")
                )
            }
        }
    }
}
