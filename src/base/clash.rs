//! What makes two rows that agree break a pair rule. The model and the search share it.

/// When two rows that agree break a pair rule.
#[derive(Clone, Debug, PartialEq)]
pub enum Clash<T> {
    Always,
    IfAnyDiffers(Vec<T>),
    IfAllDiffer(Vec<T>),
    /// If the first `overlapping` terms all overlap, and the others all differ.
    IfOverlap {
        terms: Vec<T>,
        overlapping: usize,
    },
}

impl<T> Clash<T> {
    pub fn compared(&self) -> &[T] {
        match self {
            Clash::Always => &[],
            Clash::IfAnyDiffers(terms)
            | Clash::IfAllDiffer(terms)
            | Clash::IfOverlap { terms, .. } => terms,
        }
    }

    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Clash<U> {
        match self {
            Clash::Always => Clash::Always,
            Clash::IfAnyDiffers(terms) => Clash::IfAnyDiffers(terms.iter().map(convert).collect()),
            Clash::IfAllDiffer(terms) => Clash::IfAllDiffer(terms.iter().map(convert).collect()),
            Clash::IfOverlap { terms, overlapping } => Clash::IfOverlap {
                terms: terms.iter().map(convert).collect(),
                overlapping: *overlapping,
            },
        }
    }

    /// Whether rows that agree and do not clash are all alike, as under a key or an FD.
    pub fn is_transitive(&self) -> bool {
        matches!(self, Clash::Always | Clash::IfAnyDiffers(_))
    }
}
