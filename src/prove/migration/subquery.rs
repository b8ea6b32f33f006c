//! What the flag of a join or subquery is known to say.
//!
//! Three things make a flag true, or keep it from being true twice. A row that is known to have a parent finds it. A
//! second row of the table itself that meets the conditions is a match. And a query that keeps one id of each group
//! finds at most one row of a group.

use super::lineage::holds;
use super::lineage::{IN_BASE, Inclusion, SECOND_ROW, always, is_given, not_all};
use super::query::{QueryReader, is_plain, sources_of};
use crate::base::ids::{ColumnId, Id, SourceId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::query::{Fold, Relation, Select, Slot, SubqueryTest, WindowFunction};
use crate::model::schema::{Exactness, Rule, Term};
use crate::model::value::Value;

/// A SELECT on one table, with its source, one of its items, and the test that a SELECT around it makes of another.
type Innermost<'q> = (
    &'q Select,
    SourceId,
    &'q Expr,
    Option<(&'q Expr, Comparison, Value)>,
);

impl QueryReader<'_, '_> {
    fn field_of(&self, expr: &Expr, wanted: SourceId) -> Option<usize> {
        match self.plan.slots[expr.as_column()?] {
            Slot::Field { source, index } if source == wanted => Some(index),
            _ => None,
        }
    }

    /// Whether a table has a key among these columns.
    fn has_key(&self, table: TableId, columns: &[ColumnId]) -> bool {
        let definition = &self.tracer.tables[table].table;
        let held = definition.constraints.iter().filter(|own| {
            holds(own, &self.tracer.lineages[table]) && own.exactness == Exactness::Exact
        });
        held.into_iter().any(|own| match &own.rule {
            Rule::Pair(key) => {
                key.is_key()
                    && key.condition.is_none()
                    && key.agree.iter().all(|term| {
                        columns
                            .iter()
                            .any(|&column| *term == definition.term(column))
                    })
            }
            _ => false,
        })
    }

    /// The conditions that equate a column of a source with something else: the column, its ghost and that other side.
    fn equalities(&self, source: SourceId, conditions: &[Expr]) -> Vec<(ColumnId, Expr, Expr)> {
        let fields = || self.fields.iter().filter(|(_, own, _)| *own == source);
        let mut found = Vec::new();
        for condition in conditions {
            let Expr::Compare(Comparison::Equal, sides, collation) = condition else {
                continue;
            };
            for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                let is_outside = other
                    .columns()
                    .into_iter()
                    .all(|column| column.index() < IN_BASE);
                if let Some((ghost, _, id)) = fields().find(|(ghost, ..)| ghost == own)
                    && is_outside
                    && self.tracer.tables[id.table].table.columns[id.column].collation == *collation
                {
                    found.push((id.column, ghost.clone(), other.clone()));
                }
            }
        }
        found
    }

    /// Notes what is known of the flag `found`, which says whether some row of a table meets all these conditions.
    pub(super) fn explain(
        &mut self,
        found: &Expr,
        source: SourceId,
        table: TableId,
        conditions: &[Expr],
    ) {
        let other = self.tracer.lineages[table].clone();
        let mut equalities = self.equalities(source, conditions);
        equalities.sort_by_key(|(column, ..)| *column);
        let columns: Vec<ColumnId> = equalities.iter().map(|(column, ..)| *column).collect();
        let values: Vec<Expr> = equalities
            .iter()
            .map(|(.., value)| self.lineage.in_base(value))
            .collect();
        let fields: Vec<(Expr, ColumnId)> = self
            .fields
            .iter()
            .filter(|(_, own, _)| *own == source)
            .map(|(ghost, _, id)| (ghost.clone(), id.column))
            .collect();
        let when = self.lineage.in_base(found);
        if !columns.is_empty() {
            let keys = other.keys(&columns);
            let is_sure = |own: &Inclusion| {
                own.keys == keys && own.values == values && equalities.len() == conditions.len()
            };
            for own in self.lineage.inclusions.clone().into_iter().filter(is_sure) {
                let premises = values
                    .iter()
                    .map(is_given)
                    .chain([own.when, when.clone().negated()]);
                self.lineage.facts.push(not_all(premises.collect()));
            }
            let is_complete = equalities.len() == conditions.len();
            self.lineage.inclusions.push(Inclusion {
                when: when.clone(),
                values: values.clone(),
                keys: keys.clone(),
            });
            self.lineage.lookups.extend(is_complete.then(|| Inclusion {
                when: when.clone(),
                values: values.clone(),
                keys,
            }));
        }
        for (ghost, column) in fields
            .iter()
            .filter(|(_, column)| !columns.contains(column))
        {
            let Some(base) = other.base else { break };
            let own = [&values[..], &[self.lineage.in_base(ghost)]].concat();
            self.tracer.link(
                self.base,
                &own,
                base,
                &other.values(&[&columns[..], &[*column]].concat()),
            );
        }
        let field = |slot: ColumnId| {
            fields
                .iter()
                .find(|(ghost, _)| ghost.as_column() == Some(slot))
        };
        let is_closed = conditions
            .iter()
            .flat_map(Expr::columns)
            .all(|slot| slot.index() < IN_BASE || field(slot).is_some());
        if self.own == Some(table) && is_closed {
            let in_pair = |slot| {
                field(slot).map_or(Expr::Column(slot), |(_, column)| {
                    Expr::Column(*column).shifted(SECOND_ROW)
                })
            };
            let pair: Vec<Expr> = conditions
                .iter()
                .map(|condition| self.lineage.in_base(&condition.substituted(&in_pair)))
                .collect();
            self.lineage
                .apart
                .extend(pair.iter().filter_map(trichotomy));
            self.lineage
                .apart
                .push(pair.into_iter().chain([when.negated()]).collect());
        }
    }

    /// Where a column of a relation comes from, if that is the statement's own table.
    fn innermost<'q>(&self, relation: &'q Relation, index: usize) -> Option<Innermost<'q>> {
        let Relation::Select(select) = relation else {
            return None;
        };
        let [(source, inner, false)] = sources_of(select)[..] else {
            return None;
        };
        if let Relation::Table(table) = inner {
            return (Some(*table) == self.own)
                .then(|| (&**select, source, &select.items[index], None));
        }
        let (core, own, item, None) =
            self.innermost(inner, self.field_of(&select.items[index], source)?)?
        else {
            return None;
        };
        let test = match (&select.conditions[..], inner) {
            _ if !is_plain(select) || select.distinct.is_some() => return None,
            ([], _) => None,
            ([only], Relation::Select(inner)) if std::ptr::eq(&**inner, core) => {
                let (subject, comparison, bound) = only.as_bound()?;
                Some((
                    &core.items[self.field_of(subject, source)?],
                    comparison,
                    bound.clone(),
                ))
            }
            _ => return None,
        };
        Some((core, own, item, test))
    }

    /// For `id IN (...)` on the table itself: the terms on which no two rows agree that are both found, or, with
    /// false, that are both not found.
    fn one_of_each_group<'q>(
        &self,
        relation: &'q Relation,
        subject: ColumnId,
    ) -> Option<(SourceId, &'q [Term], bool)> {
        let (select, source, item, test) = self.innermost(relation, 0)?;
        let is_subject = |expr: &Expr| self.field_of(expr, source) == Some(subject.index());
        let is_key = self.has_key(self.own?, &[subject]);
        if let Some((number, comparison, Value::Int(1))) = test {
            let window = &select.windows[self.field_of(number, select.window_source)?];
            let is_all = is_plain(select)
                && select.conditions.is_empty()
                && select.distinct.is_none()
                && self.table.not_null()[subject];
            let is_first = match comparison {
                Comparison::Equal if is_key => true,
                Comparison::Greater | Comparison::Unequal if is_all => false,
                _ => return None,
            };
            return (is_subject(item) && window.function == WindowFunction::RowNumber).then_some((
                source,
                &window.partition[..],
                is_first,
            ));
        }
        let terms = match (&select.grouping, &select.distinct) {
            (Some(grouping), _) if grouping.sets.len() == 1 => {
                let aggregate =
                    &grouping.aggregates[self.field_of(item, grouping.aggregate_source)?];
                (aggregate.fold == Fold::First && is_subject(&aggregate.value))
                    .then_some(&grouping.keys)?
            }
            (None, Some(terms)) if is_subject(item) => terms,
            _ => return None,
        };
        is_key.then_some((source, &terms[..], true))
    }

    fn note_groups(&mut self, relation: &Relation, subject: &Expr, found: &Expr) -> Option<()> {
        let subject = subject
            .as_column()
            .filter(|column| column.index() < IN_BASE)?;
        let (source, terms, is_found) = self.one_of_each_group(relation, subject)?;
        let flag = self.lineage.in_base(&if is_found {
            found.clone()
        } else {
            found.clone().negated()
        });
        let mut clash = vec![flag.shifted(SECOND_ROW), flag];
        for term in terms {
            let columns: Vec<(ColumnId, usize)> = term
                .expr
                .columns()
                .into_iter()
                .map(|slot| Some((slot, self.field_of(&Expr::Column(slot), source)?)))
                .collect::<Option<_>>()?;
            let own = term.expr.rewritten(&|node| {
                columns
                    .iter()
                    .find(|(slot, _)| node.as_column() == Some(*slot))
                    .map(|(_, index)| Expr::Column((*index).into()))
            });
            let own = self.lineage.in_base(&own);
            let sides = Box::new([own.clone(), own.shifted(SECOND_ROW)]);
            // Both forms are given, since the prover does not relate them where it does not decide them.
            self.lineage.apart.push(vec![
                Expr::Compare(Comparison::Equal, sides.clone(), term.collation),
                Expr::Compare(Comparison::Same, sides.clone(), term.collation).negated(),
            ]);
            clash.push(Expr::Compare(Comparison::Same, sides, term.collation));
        }
        self.lineage.apart.push(clash);
        Some(())
    }

    pub(super) fn subquery(
        &mut self,
        relation: &Relation,
        source: SourceId,
        test: &SubqueryTest,
    ) -> Expr {
        let found = self.flag();
        let select = if let Relation::Select(select) = relation {
            Some(&**select)
        } else {
            None
        };
        let (mut conditions, items) = match select {
            Some(select) => {
                let matches = self.select(select, &found, false);
                (matches.conditions, matches.items)
            }
            None => (Vec::new(), self.items(relation, &found)),
        };
        self.set_items(source, items.clone());
        let table = match select.map(sources_of).as_deref() {
            Some(&[(own, &Relation::Table(table), false)]) => Some((own, table)),
            _ => None,
        };
        let value = match test {
            SubqueryTest::Exists => found.clone(),
            SubqueryTest::Scalar => {
                let is_total = select.is_some_and(|own| {
                    own.having.is_none()
                        && own.offset == 0
                        && own.limit != Some(0)
                        && own
                            .grouping
                            .as_ref()
                            .is_some_and(|own| own.sets == [Vec::<usize>::new()])
                });
                let is_by_key = table.is_some_and(|(own, table)| {
                    self.has_key(
                        table,
                        &Vec::from_iter(
                            self.equalities(own, &conditions)
                                .into_iter()
                                .map(|(column, ..)| column),
                        ),
                    )
                });
                let is_limited = select.is_some_and(|own| {
                    own.input.is_none() || own.limit == Some(1) && !own.with_ties
                });
                // SQLite takes the first of several rows.
                if !is_total
                    && !is_by_key
                    && !is_limited
                    && self.tracer.base.dialect != crate::model::schema::Dialect::Sqlite
                {
                    self.doubt = Some("a subquery may give more than one row".to_owned());
                }
                if is_total {
                    self.note(&always(), found.clone());
                }
                Expr::Case(vec![
                    found.clone(),
                    items.first().cloned().unwrap_or(Expr::NULL),
                    Expr::NULL,
                ])
            }
            SubqueryTest::Any(test) => {
                let test = self.compute(test, &[]);
                let mut may_be_null = always();
                if let Expr::Compare(Comparison::Equal, sides, _) = &test
                    && items.first() == Some(&sides[1])
                {
                    self.note_groups(relation, &sides[0], &found);
                    if self.is_never_null(&sides[1]) {
                        let is_required = sides[0]
                            .as_column()
                            .is_some_and(|own| self.table.not_null().get(own) == Some(&true));
                        may_be_null = if is_required {
                            always().negated()
                        } else {
                            sides[0].clone().null_test()
                        };
                    }
                }
                conditions.extend(test.conjuncts().into_iter().cloned());
                let is_null = Expr::And(vec![may_be_null, self.flag()]);
                Expr::Case(vec![
                    found.clone(),
                    always(),
                    is_null,
                    Expr::NULL,
                    always().negated(),
                ])
            }
            SubqueryTest::All(test) => {
                self.compute(test, &[]);
                let [is_null, is_true] = [self.flag(), self.flag()];
                return Expr::Case(vec![is_null, Expr::NULL, is_true]);
            }
        };
        conditions
            .iter()
            .for_each(|condition| self.note(&found, condition.clone()));
        if let (Some((own, table)), Some(select)) = (table, select)
            && is_plain(select)
            && select.distinct.is_none()
        {
            self.explain(&found, own, table, &conditions);
        }
        value
    }
}

/// That of two values that are not NULL and not equal, one is the greater. The prover does not know it of all types.
fn trichotomy(condition: &Expr) -> Option<Vec<Expr>> {
    let Expr::Compare(comparison @ (Comparison::Less | Comparison::Greater), sides, collation) =
        condition
    else {
        return None;
    };
    let [left, right] = &**sides;
    let [first, second] = if left.shifted(SECOND_ROW) == *right {
        [left, right]
    } else {
        [right, left]
    };
    let compared = |comparison, a: &Expr, b: &Expr| {
        Expr::Compare(comparison, Box::new([a.clone(), b.clone()]), *collation)
    };
    let is_not = |test: Expr| test.truth_test().negated();
    Some(vec![
        is_given(left),
        is_given(right),
        is_not(condition.clone()),
        is_not(compared(*comparison, right, left)),
        is_not(compared(Comparison::Equal, first, second)),
    ])
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE p (id int PRIMARY KEY, n int NOT NULL);
        CREATE TABLE c (id int PRIMARY KEY, p int NOT NULL REFERENCES p, q int, n int)";

    #[test]
    fn a_row_finds_its_parent() {
        assert!(is_proved(
            OLD,
            "UPDATE c SET n = (SELECT n FROM p WHERE p.id = c.p); ALTER TABLE c ALTER n SET NOT NULL"
        ));
        assert!(!is_proved(
            OLD,
            "UPDATE c SET n = (SELECT n FROM p WHERE p.id = c.q); ALTER TABLE c ALTER n SET NOT NULL"
        ));
    }

    #[test]
    fn a_join_with_itself_leaves_one_row_of_a_group() {
        assert!(is_proved(
            OLD,
            "DELETE FROM c USING c o WHERE c.q = o.q AND c.id > o.id; ALTER TABLE c ADD UNIQUE (q)"
        ));
        assert!(!is_proved(
            OLD,
            "DELETE FROM c USING c o WHERE c.q = o.q AND c.n > o.n; ALTER TABLE c ADD UNIQUE (q)"
        ));
    }

    #[test]
    fn one_id_of_each_group_is_kept() {
        assert!(is_proved(
            OLD,
            "DELETE FROM c WHERE id NOT IN (SELECT min(id) FROM c GROUP BY q); ALTER TABLE c ADD UNIQUE (q)"
        ));
        assert!(!is_proved(
            OLD,
            "DELETE FROM c WHERE id NOT IN (SELECT min(id) FROM c GROUP BY q, n); ALTER TABLE c ADD UNIQUE (q)"
        ));
    }
}
