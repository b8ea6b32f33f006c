//! The report that the page shows, in the form that `output/page/data.d.ts` describes.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use super::examples::{Examples, Pool, positions};
use super::wording::{demand, fault};
use crate::api::{
    self, Breach, Exploration, INSTANCES_OF_A_SIZE, Instance, Lint, Part, Scoped, TableFormula,
    Unbroken,
};
use crate::base::ids::{ColumnId, ConstraintRef, TableId};
use crate::base::text::{counted, readable};
use crate::cli::describe;
use crate::cli::formula::values_text;
use crate::cli::json::{constraint_json, constraints_json, origin_json, origins_json, with_keys};
use crate::cli::keys::normal_form_json;
use crate::cli::scope::describe_rows;
use crate::model::schema::{Generation, Reference, Rule, Schema};
use crate::output::map;

/// How much of what is known the page holds.
#[derive(Clone, Copy)]
pub struct Detail {
    /// Whether the rows beside a constraint have their SQL.
    has_sql: bool,
    /// On each side of a constraint.
    examples: usize,
    /// In each part.
    sizes: usize,
    of_a_size: usize,
}

/// From the most to the least.
pub const DETAILS: [Detail; 4] = [
    Detail {
        has_sql: true,
        examples: 6,
        sizes: usize::MAX,
        of_a_size: INSTANCES_OF_A_SIZE,
    },
    Detail {
        has_sql: false,
        examples: 6,
        sizes: usize::MAX,
        of_a_size: INSTANCES_OF_A_SIZE,
    },
    Detail {
        has_sql: false,
        examples: 4,
        sizes: 6,
        of_a_size: 1,
    },
    Detail {
        has_sql: false,
        examples: 1,
        sizes: 1,
        of_a_size: 1,
    },
];

struct Writer<'a> {
    schema: &'a Schema,
    found: &'a Exploration,
    detail: Detail,
    breaches: BTreeMap<ConstraintRef, Vec<&'a Breach>>,
    examples: Examples<'a>,
}

fn reference_json(reference: &Reference) -> Json {
    json!({ "columns": positions(&reference.columns), "table": usize::from(reference.table), "targets": positions(&reference.targets) })
}

/// Counts have up to thousands of digits, and the plot needs only their size.
fn logarithm(digits: &str) -> f64 {
    let leading = &digits[..digits.len().min(4)];
    let exact =
        leading.parse::<f64>().unwrap_or(1.0).log10() + (digits.len() - leading.len()) as f64;
    (100.0 * exact).round() / 100.0
}

/// A primary key is also broken by NULL, in which its other columns have no part.
fn columns_at_fault(rule: &Rule, instance: &Instance) -> Vec<ColumnId> {
    let mut columns = rule.columns();
    if let Some(marked) = &instance.marked
        && let [row] = marked.rows[..]
        && rule.is_primary_key()
    {
        columns.retain(|&column| instance.data.tables[marked.table][row][column].is_null());
    }
    columns
}

impl Writer<'_> {
    fn example(&mut self, text: &str, instance: &Instance, columns: &[ColumnId]) -> Json {
        let sql = self.detail.has_sql.then(|| instance.to_sql());
        with_keys(
            self.examples.example(text, instance, sql.as_deref()),
            json!({ "columns": positions(columns) }),
        )
    }

    fn constraint(&mut self, id: ConstraintRef) -> Json {
        let (found, table, constraint) = (
            self.found,
            &self.schema.tables[id.table],
            self.schema.constraint(id),
        );
        let (kind, columns) = (constraint.rule.kind(), constraint.rule.columns());
        let mut allowed = Vec::new();
        for (text, instance) in found.allowed[&id].iter().take(self.detail.examples) {
            allowed.push(self.example(text, instance, &columns));
        }
        let breaches = self.breaches.remove(&id).unwrap_or_default();
        let mut refused = Vec::new();
        for breach in breaches.iter().take(self.detail.examples) {
            let example = self.example(
                fault(breach),
                &breach.instance,
                &columns_at_fault(&constraint.rule, &breach.instance),
            );
            refused.push(with_keys(example, json!({ "tolerated": breach.tolerated })));
        }
        let is_it = |own: &api::Constraint| {
            own.origin == constraint.origin && own.table() == Some(&table.name)
        };
        let is_unbroken =
            |own: &&Unbroken| breaches.is_empty() && own.kind == kind && is_it(&own.constraint);
        let mut violations = found.validation.iter().flat_map(|own| &own.violations);
        let details = json!({
            "kind": if table.is_match_full(constraint) { "match_full" } else { kind.name() },
        "says": demand(self.schema, table, constraint),
            "columns": positions(&columns),
            "reference": if let Rule::Reference(own) = &constraint.rule { reference_json(own) } else { Json::Null },
            "allowed": allowed,
            "more": breaches.len() - refused.len(),
            "refused": refused,
            "redundant": found.violate.redundant.iter().find(is_unbroken).map(|own| constraints_json(&own.because)),
            "undecided": found.violate.undecided.iter().find(is_unbroken).map(|own| &own.reason),
            "broken": violations.find(|own| own.kind == kind && is_it(&own.constraint)).map(|own| own.count),
        });
        with_keys(origin_json(&constraint.origin), details)
    }

    fn dependencies(&mut self, id: TableId) -> Json {
        let keys = &self.found.keys[usize::from(id)].keys;
        let cover = keys
            .minimal_cover
            .iter()
            .map(|step| json!({ "left": positions(&step.left), "right": positions(&step.right) }));
        let mut pairs = Vec::new();
        for own in &self.found.refutations[id] {
            let rows = own.rows.each_ref().map(|row| self.examples.row(id, row));
            pairs.push(json!({ "rows": rows, "differs": positions(&own.differs) }));
        }
        json!({
            "keys": keys.candidates.iter().map(|key| positions(key)).collect::<Json>(),
            "keys_complete": !keys.has_more_candidates,
            "has_key": keys.is_keyed,
            "normal_form": normal_form_json(keys.normal_form()),
            "dependencies": cover.collect::<Json>(),
            "pairs": pairs,
        })
    }

    fn table(&mut self, id: TableId, formula: &TableFormula) -> Json {
        let TableFormula {
            table, translation, ..
        } = formula;
        let is_required = table.not_null();
        let columns = table.columns.iter_enumerated().map(|(column, own)| {
            json!({
                "name": own.name,
                "type": own.ty.declared,
                "required": is_required[column],
                "opaque": own.generation == Generation::Computed(None),
                "attributes": translation.attributes_of(column),
                "values": values_text(formula, column),
            })
        });
        let atoms = translation.shown_atoms().into_iter().map(|own| json!({ "formula": own.formula, "columns": own.columns, "from": origins_json(&own.from) }));
        let constraints: Json = table
            .constraints
            .keys()
            .map(|constraint| {
                self.constraint(ConstraintRef {
                    table: id,
                    constraint,
                })
            })
            .collect();
        let own = json!({
            "name": table.name,
            "columns": columns.collect::<Json>(),
            "primary": positions(&table.primary_key().unwrap_or_default()),
            "references": table.references().map(reference_json).collect::<Json>(),
            "constraints": constraints,
            "triggers": table.triggers.iter().map(|own| origin_json(&own.origin)).collect::<Json>(),
            "atoms": atoms.collect::<Json>(),
            "further_rules": translation.further_rules.iter().map(|own| origin_json(&own.origin)).collect::<Json>(),
            "part": self.found.part_of[id],
        });
        with_keys(own, self.dependencies(id))
    }

    fn finding(&mut self, own: &Lint) -> Json {
        let example = own.witness.as_ref().map(|witness| {
            let table = witness
                .marked
                .as_ref()
                .map(|marked| &self.schema.tables[marked.table]);
            let table = table.filter(|table| own.place.table() == Some(&table.name));
            let columns: Vec<ColumnId> = own
                .columns
                .iter()
                .filter_map(|name| table?.columns.position(|column| column.name == *name))
                .collect();
            with_keys(
                self.examples.example("", witness, own.script.as_deref()),
                json!({ "columns": positions(&columns) }),
            )
        });
        let details = json!({
            "rule": own.rule, "level": own.level.name(), "text": own.text, "declared": own.place.text(), "example": example,
            "fails": own.fails, "fix": own.fix, "advice": own.advice, "because": constraints_json(&own.because), "doubt": own.doubt, "rows": own.rows,
        });
        with_keys(constraint_json(&own.place), details)
    }

    fn part(&mut self, part: &Part) -> Json {
        let mut sizes = Vec::new();
        for (position, (rows, count)) in part.count.by_size.iter().enumerate() {
            let kept = if position < self.detail.sizes {
                self.detail.of_a_size
            } else {
                0
            };
            let first = part.instances.get(rows).into_iter().flatten().take(kept);
            let instances: Json = first.map(|own| self.examples.instance(own)).collect();
            sizes.push(json!({ "rows": rows, "count": readable(count), "log": logarithm(&count.to_string()), "instances": instances }));
        }
        json!({
            "tables": positions(&part.tables),
            "scope": describe_rows(&part.scoped),
            "exact": part.count.stopped.is_none(),
            "total": readable(part.count.total()),
            "sizes": sizes,
        })
    }
}

/// What is known, or could be, and is not on the page.
pub fn cuts(found: &Exploration, detail: Detail) -> Vec<String> {
    let mut cuts = Vec::new();
    let mut note = |what: &str, lacks: &dyn Fn(&Part) -> bool| {
        let is_lacking =
            |own: &&Option<usize>| own.is_none_or(|position| lacks(&found.parts[position]));
        let tables = found.part_of.iter().filter(is_lacking).count();
        let mut places =
            Vec::from_iter(lacks(&found.parts[0]).then(|| "the whole schema".to_owned()));
        places.extend((tables > 0).then(|| counted(tables, "table")));
        if !places.is_empty() {
            cuts.push(format!("{what}, for {}", places.join(" and ")));
        }
    };
    note("instances of the larger sizes", &|own| {
        own.instances.len().min(detail.sizes) < own.count.by_size.len()
    });
    note("exact counts", &|own| own.count.stopped.is_some());
    if !detail.has_sql {
        cuts.push("the SQL of the rows beside each constraint".to_owned());
    }
    let ways = found
        .violate
        .violations
        .chunk_by(|a, b| a.instance.broken == b.instance.broken);
    let mut examples = ways
        .map(<[_]>::len)
        .chain(found.allowed.values().map(Vec::len));
    if examples.any(|count| count > detail.examples) {
        cuts.push(format!(
            "all but {} on each side of a constraint",
            counted(detail.examples, "example")
        ));
    }
    cuts
}

pub fn report(source: &api::Schema, scoped: &Scoped, found: &Exploration, detail: Detail) -> Json {
    let schema = scoped.schema();
    let mut breaches: BTreeMap<ConstraintRef, Vec<&Breach>> = BTreeMap::new();
    for breach in &found.violate.violations {
        if let Some(id) = breach.instance.broken {
            breaches.entry(id).or_default().push(breach);
        }
    }
    let examples = Examples {
        schema,
        rows: Pool::default(),
        lines: Pool::default(),
    };
    let mut writer = Writer {
        schema,
        found,
        detail,
        breaches,
        examples,
    };
    let tables: Json = schema
        .tables
        .keys()
        .zip(scoped.formulas())
        .map(|(id, formula)| writer.table(id, &formula))
        .collect();
    let [findings, undecided] = [&found.lint.findings, &found.lint.undecided]
        .map(|all| all.iter().map(|own| writer.finding(own)).collect::<Json>());
    let parts: Json = found.parts.iter().map(|part| writer.part(part)).collect();
    let unmodelled = schema.unmodelled.iter().map(|own| {
        with_keys(
            constraint_json(&own.into()),
            json!({ "reason": own.reason }),
        )
    });
    let violations = found.validation.as_ref().map(|report| {
        let all = report.violations.iter().map(|own| {
            with_keys(
                constraint_json(&own.constraint),
                json!({ "count": own.count }),
            )
        });
        all.collect::<Json>()
    });
    let mut warnings = Vec::from_iter(source.guess_note());
    warnings.extend(schema.warnings.iter().map(|(_, text)| text.clone()));
    warnings.extend(found.lint.notes.iter().cloned());
    for note in found.validation.iter().flat_map(|own| &own.notes) {
        if !warnings.contains(note) {
            warnings.push(note.clone());
        }
    }
    let groups = map(&schema.parents()).into_iter().map(|spots| {
        spots
            .iter()
            .map(|own| json!([usize::from(own.table), own.column, own.row]))
            .collect::<Json>()
    });
    json!({
        "title": describe::title(source),
        "summary": format!("{}.", describe::contents(source)),
        "version": env!("CARGO_PKG_VERSION"),
        "warnings": warnings,
        "cuts": cuts(found, detail),
        "unmodelled": unmodelled.collect::<Json>(),
        "violations": violations,
        "map": groups.collect::<Json>(),
        "tables": tables,
        "findings": findings,
        "undecided": undecided,
        "parts": parts,
        "rows": writer.examples.rows.items,
        "lines": writer.examples.lines.items,
    })
}
