//! Formulas over numbered variables.

use crate::base::text::joined;

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// `1` holds of every team, `0` of the empty team only.
    Constant(bool),
    Literal {
        variable: usize,
        value: bool,
    },
    /// Rows that agree on the first variables agree on the second.
    Dependence(Vec<usize>, Vec<usize>),
    And(Vec<Formula>),
    /// Classical disjunction: the whole team satisfies one side.
    Or(Vec<Formula>),
}

/// The names, with three or more that count up as their first and last.
pub fn runs(names: &[String]) -> Vec<String> {
    let successor = |name: &str| {
        let stem = name.trim_end_matches(|own: char| own.is_ascii_digit());
        Some(format!(
            "{stem}{}",
            name[stem.len()..].parse::<u64>().ok()?.checked_add(1)?
        ))
    };
    let mut shown = Vec::new();
    for run in names.chunk_by(|a, b| successor(a).as_ref() == Some(b)) {
        match run {
            [first, _, .., last] => shown.push(format!("{first}…{last}")),
            _ => shown.extend_from_slice(run),
        }
    }
    shown
}

impl Formula {
    /// In the syntax that formulas are read in.
    pub fn display(&self, name: &impl Fn(usize) -> String) -> String {
        self.written(name, &|names| names.join(","))
    }

    /// For people, with runs such as `x5…x13`.
    pub fn shortened(&self, name: &impl Fn(usize) -> String) -> String {
        self.written(name, &|names| runs(names).join(","))
    }

    fn written(
        &self,
        name: &dyn Fn(usize) -> String,
        list: &dyn Fn(&[String]) -> String,
    ) -> String {
        let set = |variables: &[usize]| {
            format!(
                "{{{}}}",
                list(&variables.iter().map(|&own| name(own)).collect::<Vec<_>>())
            )
        };
        match self {
            Formula::Constant(truth) => u8::from(*truth).to_string(),
            Formula::Literal { variable, value } => {
                format!("{}{}", if *value { "" } else { "!" }, name(*variable))
            }
            Formula::Dependence(left, right) => format!("=({},{})", set(left), set(right)),
            Formula::And(parts) if parts.is_empty() => "1".to_owned(),
            Formula::And(parts) => {
                let part = |part: &Formula| {
                    if matches!(part, Formula::Or(_)) && parts.len() > 1 {
                        format!("({})", part.written(name, list))
                    } else {
                        part.written(name, list)
                    }
                };
                joined(parts.iter().map(part), " & ")
            }
            Formula::Or(parts) => joined(parts.iter().map(|part| part.written(name, list)), " || "),
        }
    }

    pub fn conjuncts(&self) -> Vec<&Formula> {
        match self {
            Formula::And(parts) => parts.iter().flat_map(Formula::conjuncts).collect(),
            single => vec![single],
        }
    }

    pub fn variables(&self) -> Vec<usize> {
        match self {
            Formula::Constant(_) => Vec::new(),
            Formula::Literal { variable, .. } => vec![*variable],
            Formula::Dependence(left, right) => [&left[..], right].concat(),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().flat_map(Formula::variables).collect()
            }
        }
    }

    /// The paper's reduced form: variables that a literal fixes leave the dependence atoms, and empty atoms go.
    pub fn simplified(&self) -> Formula {
        let mut fixed = std::collections::BTreeMap::new();
        let mut rest = Vec::new();
        for part in self.conjuncts() {
            match part {
                Formula::Literal { variable, value }
                    if fixed.insert(*variable, *value) == Some(!value) =>
                {
                    return Formula::Constant(false);
                }
                Formula::Constant(false) => return Formula::Constant(false),
                _ => {}
            }
        }
        for part in self.conjuncts() {
            let free = |variables: &[usize]| {
                variables
                    .iter()
                    .copied()
                    .filter(|variable| !fixed.contains_key(variable))
                    .collect::<Vec<_>>()
            };
            match part {
                Formula::Dependence(left, right) => {
                    let right: Vec<usize> = free(right)
                        .into_iter()
                        .filter(|variable| !left.contains(variable))
                        .collect();
                    rest.extend(
                        (!right.is_empty()).then(|| Formula::Dependence(free(left), right)),
                    );
                }
                Formula::Or(_) => rest.push(part.clone()),
                _ => {}
            }
        }
        rest.dedup();
        Formula::And(rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_three_or_more_names_that_count_up_make_a_run() {
        let atom = Formula::Dependence(vec![1, 2], vec![5, 8, 9, 10, 11]);
        assert_eq!(
            atom.shortened(&|own| format!("x{own}")),
            "=({x1,x2},{x5,x8…x11})"
        );
    }
}
