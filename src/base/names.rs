//! When two spellings are one name.

use super::ids::Id;

/// What may differ between two spellings, from nothing to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leniency {
    Exact,
    AsciiCase,
    Case,
    /// Also spaces, hyphens and underscores, as in the headers of spreadsheets.
    Punctuation,
}

impl Leniency {
    pub fn same(self, a: &str, b: &str) -> bool {
        let bare = |name: &str| {
            name.to_lowercase()
                .replace([' ', '_', '-', '\u{a0}', '\n', '\t'], "")
        };
        match self {
            Leniency::Exact => a == b,
            Leniency::AsciiCase => a.eq_ignore_ascii_case(b),
            Leniency::Case => {
                a.eq_ignore_ascii_case(b) || !a.is_ascii() && a.to_lowercase() == b.to_lowercase()
            }
            Leniency::Punctuation => bare(a) == bare(b),
        }
    }

    /// Where a name that a person wrote is among others: at the strictest leniency, up to this one, that finds it.
    pub fn matches<I: Id, S: AsRef<str>>(
        self,
        written: &str,
        names: impl IntoIterator<Item = S> + Clone,
    ) -> Vec<I> {
        for leniency in [Leniency::Exact, Leniency::Case, Leniency::Punctuation]
            .into_iter()
            .filter(|&own| own <= self)
        {
            let alike = names
                .clone()
                .into_iter()
                .enumerate()
                .filter(|(_, name)| leniency.same(name.as_ref(), written));
            let found: Vec<I> = alike.map(|(position, _)| I::from(position)).collect();
            if !found.is_empty() {
                return found;
            }
        }
        Vec::new()
    }

    /// The same, if there is just one.
    pub fn find<I: Id, S: AsRef<str>>(
        self,
        written: &str,
        names: impl IntoIterator<Item = S> + Clone,
    ) -> Option<I> {
        if let [only] = self.matches(written, names)[..] {
            Some(only)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_closer_spelling_wins() {
        let names = ["first_name", "First_Name", "Zip Code"];
        assert_eq!(Leniency::Case.find("First_Name", names), Some(1usize));
        assert_eq!(
            Leniency::Case.matches::<usize, _>("FIRST_NAME", names),
            [0, 1]
        );
        assert_eq!(Leniency::Case.find::<usize, _>("zip_code", names), None);
        assert_eq!(Leniency::Punctuation.find("zip_code", names), Some(2usize));
    }
}
