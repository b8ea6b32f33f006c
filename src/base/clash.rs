//! What makes two rows that agree break a pair rule. The model and the search share it.

/// When two rows that agree break a pair rule.
#[derive(Clone, Debug, PartialEq)]
pub enum Clash<T> {
    Always,
    IfAnyDiffers(Vec<T>),
    IfAllDiffer(Vec<T>),
}

impl<T> Clash<T> {
    pub fn compared(&self) -> &[T] {
        match self {
            Clash::Always => &[],
            Clash::IfAnyDiffers(terms) | Clash::IfAllDiffer(terms) => terms,
        }
    }

    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Clash<U> {
        match self {
            Clash::Always => Clash::Always,
            Clash::IfAnyDiffers(terms) => Clash::IfAnyDiffers(terms.iter().map(convert).collect()),
            Clash::IfAllDiffer(terms) => Clash::IfAllDiffer(terms.iter().map(convert).collect()),
        }
    }
}
