//! Which values the search need not tell apart, and which `--distinct` may rename.

use std::collections::HashSet;

use crate::base::graph::components;
use crate::model::expr::Expr;
use crate::model::schema::ColumnRef;
use crate::model::value::Kind;
use crate::scope::choose::Chooser;
use crate::search::{Class, Code, Codes, Disjunct, Oracle, Symmetry, Table};

fn evaluated(choice: &Disjunct) -> Vec<usize> {
    match choice {
        Disjunct::Row(rule) => rule.inputs.clone(),
        Disjunct::Pair(_) => Vec::new(),
        Disjunct::AnyOf(branches) => branches.iter().flatten().flat_map(evaluated).collect(),
    }
}

/// Columns that rules compare by order are moved into one class.
pub fn classes(chooser: &Chooser, tables: &mut [Table], oracle: &dyn Oracle) -> Vec<Class> {
    let count = chooser.classes.len() + 1;
    // By class: the constants that rules compare it with, or `None` if something else looks at its values.
    let mut cuts: Vec<Option<Vec<Code>>> = vec![Some(Vec::new()); count];
    let mut is_evaluated = vec![false; count];
    let mut compared = Vec::new();
    let mut cells = vec![0; count];
    for table in tables.iter() {
        let is_vast = |column: usize| table.columns[column].codes.is_vast();
        for rule in &table.row_rules {
            let own = oracle.cuts(rule.rule, &|input| is_vast(rule.inputs[input]));
            for &input in &rule.inputs {
                let class = table.columns[input].class;
                is_evaluated[class] = true;
                cuts[class] = cuts[class]
                    .take()
                    .zip(own.clone())
                    .filter(|_| is_vast(input))
                    .map(|(known, own)| [known, own].concat());
            }
            compared.push(
                rule.inputs
                    .iter()
                    .filter(|&&input| is_vast(input))
                    .map(|&input| table.columns[input].class)
                    .collect::<Vec<_>>(),
            );
        }
        let derived = table
            .columns
            .iter()
            .filter_map(|column| column.derived.as_ref())
            .flat_map(|derivation| derivation.inputs.clone());
        for input in derived.chain(table.disjunctions.iter().flat_map(evaluated)) {
            is_evaluated[table.columns[input].class] = true;
            cuts[table.columns[input].class] = None;
        }
        for column in &table.columns {
            cells[column.class] += table.max_rows as Code;
            match (&column.codes, &mut cuts[column.class]) {
                (Codes::Below(size), Some(cuts)) => cuts.extend(Code::try_from(*size)),
                (_, cuts) => *cuts = None,
            }
        }
    }
    let mut classes = vec![Class::default()];
    classes.extend(exchangeable(chooser, &is_evaluated[1..]));
    let mut merged: Vec<usize> = (0..count).collect();
    for family in components(count, compared).into_iter().filter(|family| family[0] > 0 && is_evaluated[family[0]]) {
        if let Some(cuts) = family.iter().map(|&class| cuts[class].take()).collect::<Option<Vec<_>>>() {
            classes[family[0]].symmetry =
                Symmetry::Order { cuts: cuts.concat(), cells: family.iter().map(|&class| cells[class]).sum() };
            for &class in family.iter() {
                merged[class] = family[0];
            }
        }
    }
    for column in tables.iter_mut().flat_map(|table| &mut table.columns) {
        column.class = merged[column.class];
    }
    classes
}

fn exchangeable(chooser: &Chooser, is_evaluated: &[bool]) -> Vec<Class> {
    let schema = chooser.schema;
    let options = chooser.options;
    let in_table = |table: usize| {
        schema.tables[table].expressions().flat_map(Expr::columns).map(move |column| ColumnRef { table, column })
    };
    let mentioned: HashSet<ColumnRef> = (0..schema.tables.len()).flat_map(in_table).collect();
    let keeps_names = |id: ColumnRef| {
        let has_meaning =
            matches!(schema.column(id).ty.kind, Kind::Boolean | Kind::Enum(_) | Kind::Set(_)) && !schema.is_formula;
        // A list of nothing but NULL has no names to keep.
        let is_given = options.values.contains_key(&id) && chooser.values(id).codes.count() > 0;
        has_meaning || is_given || mentioned.contains(&id) || options.pinned.contains(&id)
    };
    let class = |(class, &is_evaluated): (&crate::scope::choose::Class, &bool)| {
        let mut ids = class.members.iter().map(|member| member.id);
        let codes = &chooser.values(class.members[0].id).codes;
        let is_alike = |id: ColumnRef| chooser.values(id).codes == *codes || chooser.values(id).codes.count() == 0;
        let is_symmetric = !is_evaluated && matches!(codes, Codes::Below(_)) && ids.clone().all(is_alike);
        Class {
            symmetry: if is_symmetric { Symmetry::Exchange } else { Symmetry::None },
            is_renamed: is_symmetric && !ids.any(keeps_names),
        }
    };
    chooser.classes.iter().zip(is_evaluated).map(class).collect()
}
