//! Which values the search need not tell apart, and which count as renamings of each other.

use std::collections::HashSet;

use typed_index_collections::ti_vec;

use crate::base::graph::components;
use crate::base::ids::{ByClass, ByTable, ClassId, ColumnId, ColumnRef};
use crate::model::expr::Expr;
use crate::model::value::Kind;
use crate::scope::choose::ValueChooser;
use crate::search::{Class, Code, CodedTable, Codes, Disjunct, Oracle, Symmetry};

/// What the rules do with the values of one class.
#[derive(Clone)]
struct Usage {
    is_evaluated: bool,
    /// The constants that it is compared with; `None` if something else looks at its values.
    cuts: Option<Vec<Code>>,
    /// The most cells that an instance has of it.
    cells: Code,
}

impl Usage {
    fn evaluate(&mut self, cuts: Option<&[Code]>) {
        self.is_evaluated = true;
        match (&mut self.cuts, cuts) {
            (Some(known), Some(more)) => known.extend(more),
            _ => self.cuts = None,
        }
    }
}

fn evaluated(disjunct: &Disjunct) -> Vec<ColumnId> {
    match disjunct {
        Disjunct::Row(rule) => rule.inputs.clone(),
        Disjunct::Pair(_) => Vec::new(),
        Disjunct::AnyOf(branches) => branches.iter().flatten().flat_map(evaluated).collect(),
    }
}

/// Returns the sets of classes that some rule compares with each other.
fn note_usage(
    table: &CodedTable,
    oracle: &dyn Oracle,
    usage: &mut ByClass<Usage>,
) -> Vec<Vec<ClassId>> {
    let is_vast = |column: ColumnId| table.columns[column].codes.is_vast();
    let mut compared = Vec::new();
    for rule in &table.row_rules {
        let cuts = oracle.cuts(rule.rule, &|input| is_vast(rule.inputs[input]));
        for &input in &rule.inputs {
            if let Some(class) = table.columns[input].class {
                usage[class].evaluate(cuts.as_deref().filter(|_| is_vast(input)));
            }
        }
        compared.push(
            rule.inputs
                .iter()
                .filter(|&&input| is_vast(input))
                .filter_map(|&input| table.columns[input].class)
                .collect(),
        );
    }
    let in_terms = table.derivations().flatten();
    for class in in_terms
        .chain(table.disjunctions.iter().flat_map(evaluated))
        .filter_map(|input| table.columns[input].class)
    {
        usage[class].evaluate(None);
    }
    for column in &table.columns {
        let Some(class) = column.class else { continue };
        usage[class].cells += table.max_rows as Code;
        match (&column.codes, &mut usage[class].cuts) {
            (Codes::Below(size), Some(cuts)) => cuts.extend(Code::try_from(*size)),
            (_, cuts) => *cuts = None,
        }
    }
    compared
}

/// Columns that rules compare by order are moved into one class.
pub fn classes(
    chooser: &ValueChooser,
    tables: &mut ByTable<CodedTable>,
    oracle: &dyn Oracle,
) -> ByClass<Class> {
    let unused = Usage {
        is_evaluated: false,
        cuts: Some(Vec::new()),
        cells: 0,
    };
    let mut usage: ByClass<Usage> = ti_vec![unused; chooser.classes.len()];
    let mut compared = Vec::new();
    for table in tables.iter() {
        compared.extend(note_usage(table, oracle, &mut usage));
    }
    let mut classes = exchangeable(chooser, &usage);
    let mut merged: ByClass<ClassId> = usage.keys().collect();
    for family in components(usage.len(), compared) {
        if usage[family[0]].is_evaluated
            && let Some(cuts) = family
                .iter()
                .map(|&class| usage[class].cuts.take())
                .collect::<Option<Vec<_>>>()
        {
            let cells = family.iter().map(|&class| usage[class].cells).sum();
            classes[family[0]].symmetry = Symmetry::Order {
                cuts: cuts.concat(),
                cells,
            };
            for &class in &family {
                merged[class] = family[0];
            }
        }
    }
    for column in tables.iter_mut().flat_map(|table| &mut table.columns) {
        column.class = column.class.map(|class| merged[class]);
    }
    classes
}

fn exchangeable(chooser: &ValueChooser, usage: &ByClass<Usage>) -> ByClass<Class> {
    let schema = chooser.schema;
    let mut mentioned = HashSet::new();
    for (table, definition) in schema.tables.iter_enumerated() {
        mentioned.extend(
            definition
                .expressions()
                .flat_map(Expr::columns)
                .map(|column| ColumnRef { table, column }),
        );
    }
    let keeps_names = |id: ColumnRef| {
        let has_meaning = matches!(
            schema.column(id).ty.kind,
            Kind::Boolean | Kind::Enum(_) | Kind::Set(_)
        ) && !schema.is_formula;
        // A list of nothing but NULL has no names to keep.
        let is_given =
            chooser.settings.values.contains_key(&id) && chooser.values(id).codes.count() > 0;
        has_meaning || is_given || mentioned.contains(&id) || chooser.settings.pinned.contains(&id)
    };
    let mut classes = ByClass::new();
    for (class, usage) in chooser.classes.iter().zip(usage) {
        let ids = || class.members.iter().map(|member| member.id);
        let codes = &chooser.values(class.members[0].id).codes;
        let is_alike = |id: ColumnRef| {
            chooser.values(id).codes == *codes || chooser.values(id).codes.count() == 0
        };
        let is_symmetric =
            !usage.is_evaluated && matches!(codes, Codes::Below(_)) && ids().all(is_alike);
        classes.push(Class {
            symmetry: if is_symmetric {
                Symmetry::Exchange
            } else {
                Symmetry::None
            },
            is_renamed: is_symmetric && !ids().any(keeps_names),
        });
    }
    classes
}
