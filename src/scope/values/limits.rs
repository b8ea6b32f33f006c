//! What a column's own CHECKs say about its values, in a form from which values can be built.

use crate::base::ids::ColumnId;
use crate::model::expr::{Comparison, Expr, Function, TextFunction};
use crate::model::schema::Table;
use crate::model::schema::row_conditions;
use crate::model::value::{Kind, Letters, Value};

#[derive(Clone, Debug, Default)]
pub struct ValueLimits {
    /// Each with whether the bound itself is allowed.
    pub lower: Vec<(Value, bool)>,
    pub upper: Vec<(Value, bool)>,
    pub excluded: Vec<Value>,
    pub shortest: usize,
    pub longest: Option<usize>,
    /// The members of an IN list. No other value passes.
    pub members: Option<Vec<Value>>,
    /// The members of an IN list on `lower(column)` or `upper(column)`, which other spellings pass too.
    pub spellings: Option<Vec<Value>>,
    /// Whether some rule says more than the fields above.
    pub has_more: bool,
}

impl ValueLimits {
    /// From the row conditions that mention this column alone.
    pub fn of_column(table: &Table, column: ColumnId) -> ValueLimits {
        let mut limits = ValueLimits::default();
        for rule in row_conditions(table)
            .iter()
            .filter(|rule| rule.expr.columns() == [column])
        {
            limits.learn(&rule.expr);
        }
        limits
    }

    /// Narrows the limits to what a linked column's type can hold.
    pub fn fit(&mut self, kind: &Kind) {
        match kind {
            Kind::Integer { min, max } => {
                self.lower.push((Value::Int(*min), true));
                self.upper.push((Value::Int(*max), true));
            }
            Kind::Text {
                longest: Some(most),
            }
            | Kind::Blob {
                longest: Some(most),
                ..
            } => self.limit_length(*most),
            _ => {}
        }
    }

    fn limit_length(&mut self, most: usize) {
        self.longest = Some(self.longest.map_or(most, |longest| longest.min(most)));
    }

    /// Takes in a condition on the column's values other than NULL.
    pub fn learn(&mut self, condition: &Expr) {
        let is_null_test = |expr: &Expr| expr.as_null_test().and_then(Expr::as_column).is_some();
        let options: Vec<&Expr> = condition
            .disjuncts()
            .into_iter()
            .filter(|option| !is_null_test(option))
            .collect();
        let members = |is_subject: fn(&Expr) -> bool| {
            let member = |option: &&Expr| match option.as_bound()? {
                (subject, Comparison::Equal | Comparison::Same, constant)
                    if is_subject(subject) =>
                {
                    Some(constant.clone())
                }
                _ => None,
            };
            options.iter().map(member).collect::<Option<Vec<Value>>>()
        };
        if let Some(members) = members(|subject| subject.as_column().is_some()) {
            // Nothing fails `IN (1, NULL)`: the other values make it NULL, which passes a CHECK.
            self.has_more = true;
            if !members.contains(&Value::Null) {
                self.members.get_or_insert(members);
            }
            return;
        }
        if let Some(spellings) =
            members(|subject| matches!(subject, Expr::Call(function, _) if function.changes_case()))
        {
            self.spellings.get_or_insert(spellings);
        }
        match options[..] {
            [Expr::And(parts)] => {
                for part in parts.iter() {
                    self.learn(part);
                }
            }
            [Expr::Not(inner)] if is_null_test(inner) => {}
            [only] => self.has_more |= self.learn_bound(only).is_none(),
            _ => self.has_more = true,
        }
    }

    fn learn_bound(&mut self, condition: &Expr) -> Option<()> {
        let (subject, comparison, constant) = condition
            .as_bound()
            .filter(|(.., constant)| !constant.is_null())?;
        // Built values have one byte a character, and are told from a constant by their plain letters.
        self.has_more |= condition.nodes().any(|node| match node {
            Expr::Call(Function::Text(TextFunction::Bytes(charset)), _) => charset.bytes("a") > 1,
            Expr::Compare(_, _, collation) => {
                matches!(collation.letters, Letters::Icu(_))
                    && constant.as_text().is_some_and(|text| !text.is_empty())
            }
            _ => false,
        });
        match (subject, comparison) {
            (Expr::Column(_), Comparison::Greater | Comparison::AtLeast) => self
                .lower
                .push((constant.clone(), comparison == Comparison::AtLeast)),
            (Expr::Column(_), Comparison::Less | Comparison::AtMost) => self
                .upper
                .push((constant.clone(), comparison == Comparison::AtMost)),
            (Expr::Column(_), Comparison::Unequal) => self.excluded.push(constant.clone()),
            (Expr::Call(function, arguments), _)
                if function.measures_text() && arguments[0].as_column().is_some() =>
            {
                let length = usize::try_from(constant.as_integer()?).ok()?;
                match comparison {
                    Comparison::Greater => {
                        self.shortest = self.shortest.max(length.checked_add(1)?)
                    }
                    Comparison::AtLeast => self.shortest = self.shortest.max(length),
                    Comparison::Less => self.limit_length(length.checked_sub(1)?),
                    Comparison::AtMost => self.limit_length(length),
                    Comparison::Equal => {
                        self.shortest = self.shortest.max(length);
                        self.limit_length(length);
                    }
                    Comparison::Unequal | Comparison::Same => return None,
                }
            }
            _ => return None,
        }
        Some(())
    }

    pub fn bounds_length(&self) -> bool {
        self.shortest > 0 || self.longest.is_some()
    }
}
