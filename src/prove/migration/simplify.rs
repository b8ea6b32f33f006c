//! Rewrites conditions into the plain comparisons that the prover decides.
//!
//! Each rule keeps the condition's truth on every row on which its values could be computed. A refusal test asks
//! about just the other rows, so nothing inside one is rewritten.

use super::conversion::{is_one_to_one, keeps_under_affinity, keeps_values};
use super::failure::Types;
use crate::model::expr::{
    Comparison, Expr, Function, NumberFunction, Numbers, Operator, TextFunction,
};
use crate::model::value::Kind;
use crate::model::value::{Collation, Storage, Value};
use crate::prove::lift::lifted;

/// A constant's truth, in which NULL is `Some(None)`.
pub fn fixed_truth(expr: &Expr) -> Option<Option<bool>> {
    expr.as_literal()?;
    expr.truth(&Value::Null).ok()
}

/// The operands of something that is NULL just if one of them is.
fn strict_operands(expr: &Expr) -> Option<&[Expr]> {
    use TextFunction as T;
    let is_strict = match expr {
        // It passes over each NULL but that of its separator.
        Expr::Call(Function::Text(T::Join), parts) => return Some(&parts[..1]),
        Expr::Stored(..) | Expr::Not(_) => true,
        Expr::Compare(comparison, ..) => *comparison != Comparison::Same,
        Expr::Arithmetic(operator, _, numbers) => {
            matches!(numbers, Numbers::Integer | Numbers::Decimal(_))
                // SQLite makes NULL of infinity less infinity, but no constant is infinite.
                || *numbers == Numbers::Sqlite && !operator.divides() && expr.children().iter().any(|side| {
                    side.as_literal().and_then(Value::as_integer).is_some_and(|n| n != 0 || *operator != Operator::Multiply)
                })
        }
        Expr::Call(Function::Text(function), _) => matches!(
            function,
            T::Length
                | T::Lower(_)
                | T::Upper(_)
                | T::TrimCharacters(_)
                | T::TrimText(_)
                | T::Substring(_)
                | T::Left(_)
                | T::Right(_)
                | T::Replace
                | T::Concat
                | T::Md5
                | T::SplitPart
        ),
        Expr::Call(Function::Number(function), _) => {
            matches!(function, NumberFunction::Abs | NumberFunction::Round(_))
        }
        Expr::Call(Function::Sqlite(name), _) => {
            ["lower", "upper", "trim", "abs", "length"].contains(name)
        }
        _ => false,
    };
    is_strict.then(|| expr.children())
}

/// Whether it is a condition that is never NULL.
fn is_two_valued(expr: &Expr) -> bool {
    match expr {
        Expr::Compare(comparison, ..) => *comparison == Comparison::Same,
        Expr::Not(_) | Expr::And(_) | Expr::Or(_) => expr.children().iter().all(is_two_valued),
        _ => false,
    }
}

/// The conditions, each with what the others say of its parts put in.
fn propagated(conditions: &[Expr]) -> Vec<Expr> {
    let mut conditions = conditions.to_vec();
    for position in 0..conditions.len() {
        let (known, truth) = match conditions[position].clone() {
            Expr::Not(inner) => (*inner, false),
            other => (other, true),
        };
        let replacement = |node: &Expr| match node {
            Expr::Call(Function::Refused, _) => Some(node.clone()),
            _ => (*node == known).then(|| Expr::Literal(truth.into())),
        };
        for other in (0..conditions.len())
            .filter(|&other| other != position && matches!(known, Expr::Compare(..)))
        {
            conditions[other] = conditions[other].rewritten(&replacement);
        }
    }
    conditions
}

fn connected(parts: Vec<Expr>, decisive: bool) -> Expr {
    if parts
        .iter()
        .any(|part| fixed_truth(part) == Some(Some(decisive)))
    {
        return Expr::Literal(decisive.into());
    }
    let parts: Vec<Expr> = parts
        .into_iter()
        .filter(|part| fixed_truth(part) != Some(Some(!decisive)))
        .collect();
    match &parts[..] {
        [] => Expr::Literal((!decisive).into()),
        [Expr::Compare(..) | Expr::Not(_)] => parts[0].clone(),
        _ if decisive => Expr::Or(parts),
        _ => Expr::And(parts),
    }
}

fn chosen(parts: Vec<Expr>) -> Expr {
    let mut kept = Vec::new();
    for branch in parts.chunks(2) {
        match (branch, fixed_truth(&branch[0])) {
            // No row on which it could be computed takes this branch.
            ([_, result], _) if *result == Expr::RAISE => {}
            ([otherwise], _) if *otherwise == Expr::RAISE && kept.len() >= 2 => {
                kept.remove(kept.len() - 2);
            }
            ([otherwise], _) | ([_, otherwise], Some(Some(true))) => {
                kept.push(otherwise.clone());
                break;
            }
            (_, Some(_)) => {}
            _ => kept.extend_from_slice(branch),
        }
    }
    match &kept[..] {
        [] => Expr::NULL,
        [only] => only.clone(),
        [_, result, otherwise] if result == otherwise => result.clone(),
        [
            test,
            Expr::Literal(Value::Int(1)),
            Expr::Literal(Value::Int(0)),
        ] if is_two_valued(test) => test.clone(),
        _ => Expr::Case(kept),
    }
}

impl Types<'_> {
    /// Without the conversions that make no difference to a comparison.
    pub fn compared(&self, expr: &Expr) -> Expr {
        let stored = |part: &Expr, storage: &Storage| {
            self.compared(&Expr::Stored(Box::new(part.clone()), storage.clone()))
        };
        let Expr::Stored(inner, storage) = expr else {
            return self.simplified(expr);
        };
        let inner = self.compared(inner);
        let keeps = match (&inner, storage) {
            (Expr::Case(parts), _) => {
                let is_result = |position: usize| position % 2 == 1 || position + 1 == parts.len();
                let part = |(position, part): (usize, &Expr)| {
                    if is_result(position) {
                        stored(part, storage)
                    } else {
                        part.clone()
                    }
                };
                return Expr::Case(parts.iter().enumerate().map(part).collect());
            }
            (Expr::Call(Function::Coalesce, options), _) => {
                return Expr::Call(
                    Function::Coalesce,
                    options
                        .iter()
                        .map(|option| stored(option, storage))
                        .collect(),
                );
            }
            (_, Storage::Checked(to)) => {
                self.of(&inner).is_some_and(|from| keeps_values(&from, to))
            }
            (Expr::Column(column), Storage::Lax(to)) => {
                keeps_under_affinity(&(self.of_column)(*column), *to)
            }
            _ => false,
        };
        if keeps {
            inner
        } else {
            self.simplified(&Expr::Stored(Box::new(inner), storage.clone()))
        }
    }

    /// What both were made of, if they are equal just if those are.
    pub fn sources(&self, sides: [&Expr; 2]) -> Option<[Expr; 2]> {
        let source = |side: &Expr| {
            let Expr::Stored(inner, Storage::Checked(to)) = side else {
                return None;
            };
            let from = self.of(inner)?;
            is_one_to_one(&from, to).then(|| ((**inner).clone(), from.kind.is_numeric()))
        };
        let [(left, is_number), (right, is_number_too)] = [source(sides[0])?, source(sides[1])?];
        (is_number == is_number_too).then_some([left, right])
    }

    fn comparison(&self, comparison: Comparison, sides: [Expr; 2], collation: Collation) -> Expr {
        let whole = Expr::Compare(comparison, Box::new(sides.clone()), collation);
        if let (Comparison::Same, [test, Expr::Literal(Value::Int(0))]) = (comparison, &sides)
            && is_two_valued(test)
        {
            return if let Expr::Not(inner) = test {
                (**inner).clone()
            } else {
                test.clone().negated()
            };
        }
        let choice = lifted(&whole);
        if matches!(choice, Expr::Case(_)) {
            return self.simplified(&choice);
        }
        if let Some(operands) = whole.as_null_test().and_then(strict_operands) {
            return self.simplified(&Expr::Or(
                operands.iter().cloned().map(Expr::null_test).collect(),
            ));
        }
        if comparison != Comparison::Same && sides.contains(&Expr::NULL) {
            return Expr::NULL;
        }
        // No text is longer than its type.
        if let Some((Expr::Call(Function::LENGTH, texts), Comparison::Greater, &Value::Int(limit))) =
            whole.as_bound()
            && let Some(Kind::Text {
                longest: Some(longest),
            }) = self.of(&texts[0]).map(|ty| ty.kind)
            && longest as i128 <= limit
        {
            return self.simplified(&Expr::Case(vec![
                texts[0].clone().null_test(),
                Expr::NULL,
                Expr::int(0),
            ]));
        }
        match self.sources([&sides[0], &sides[1]]) {
            Some([left, right]) if !comparison.is_ordering() => {
                self.simplified(&left.compare(comparison, right))
            }
            _ => whole,
        }
    }

    pub fn simplified(&self, expr: &Expr) -> Expr {
        let each = |parts: &[Expr]| parts.iter().map(|part| self.simplified(part)).collect();
        let plain = match expr {
            Expr::And(parts) => connected(each(parts), false),
            Expr::Or(parts) => connected(each(parts), true),
            Expr::Case(parts) => chosen(each(parts)),
            Expr::Not(inner) => match self.simplified(inner) {
                Expr::Not(twice) if is_two_valued(&twice) => *twice,
                other => other.negated(),
            },
            Expr::Arithmetic(Operator::Add, sides, Numbers::Integer) => {
                match [self.simplified(&sides[0]), self.simplified(&sides[1])] {
                    [own, Expr::Literal(Value::Int(0))] | [Expr::Literal(Value::Int(0)), own] => {
                        own
                    }
                    sides => Expr::Arithmetic(Operator::Add, Box::new(sides), Numbers::Integer),
                }
            }
            Expr::Compare(comparison, sides, collation) => self.comparison(
                *comparison,
                [self.compared(&sides[0]), self.compared(&sides[1])],
                *collation,
            ),
            Expr::Call(Function::LENGTH, arguments)
                if self
                    .of(&arguments[0])
                    .is_some_and(|ty| ty.kind.is_textual()) =>
            {
                let inner = self.compared(&arguments[0]);
                let is_text = self.of(&inner).is_some_and(|ty| ty.kind.is_textual());
                if is_text {
                    Expr::Call(Function::LENGTH, vec![inner])
                } else {
                    expr.clone()
                }
            }
            _ => expr.clone(),
        };
        let constant = plain
            .is_constant()
            .then(|| plain.eval(&Value::Null).map(|value| value.into_owned()));
        if let Some(Ok(value)) = constant {
            Expr::Literal(value)
        } else {
            plain
        }
    }

    /// `None` if they cannot all be true.
    pub fn consequences(&self, conditions: &[Expr]) -> Option<Vec<Expr>> {
        const ROUNDS: usize = 4;
        let mut conditions = self.conjunction(conditions)?;
        for _ in 0..ROUNDS {
            conditions = self.conjunction(&propagated(&conditions))?;
        }
        Some(conditions)
    }

    /// As `consequences`, with each condition simplified by itself.
    pub fn conjunction(&self, conditions: &[Expr]) -> Option<Vec<Expr>> {
        let mut kept = Vec::new();
        for condition in conditions {
            for part in self.simplified(condition).conjuncts() {
                match fixed_truth(part) {
                    Some(Some(true)) => {}
                    Some(_) => return None,
                    None if kept.contains(part) => {}
                    None => kept.push(part.clone()),
                }
            }
        }
        Some(kept)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::schema::Dialect;
    use crate::model::value::{Checked, Kind};

    #[test]
    fn a_test_for_null_sees_through_a_conversion_and_a_default() {
        let text = Storage::Checked(Checked::new(Kind::TEXT, Dialect::Postgres));
        let types = Types {
            dialect: Dialect::Postgres,
            of_column: &|_| text.clone(),
        };
        let own = Expr::Column(0.into());
        let digest = Expr::Call(Function::Text(TextFunction::Md5), vec![own.clone()]);
        assert_eq!(
            types.simplified(&digest.null_test()),
            own.clone().null_test()
        );
        let always = Expr::Case(vec![own.null_test(), Expr::text("a"), Expr::text("b")]);
        assert_eq!(
            types.conjunction(&[Expr::Stored(Box::new(always), text.clone()).null_test()]),
            None
        );
    }
}
