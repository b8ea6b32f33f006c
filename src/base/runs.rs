//! A list of whole numbers that mostly differ by one step, such as the ids from a sequence that others draw from too.

/// The numbers move in the direction of the step. With a step of 1, `1 2 3 7 8` is kept as two runs.
#[derive(Clone, Debug, PartialEq)]
pub struct Runs {
    step: i128,
    /// The position and the value of each run's first number.
    starts: Vec<(u64, i128)>,
    len: u64,
}

impl Runs {
    pub fn new(step: i128) -> Runs {
        debug_assert!(step != 0);
        Runs {
            step,
            starts: Vec::new(),
            len: 0,
        }
    }

    /// Adds `count` numbers, from `first` on.
    pub fn extend(&mut self, first: i128, count: u64) {
        if count > 0 && self.last().is_none_or(|last| last + self.step != first) {
            self.starts.push((self.len, first));
        }
        self.len = self.len.saturating_add(count);
    }

    pub fn step(&self) -> i128 {
        self.step
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn last(&self) -> Option<i128> {
        self.len.checked_sub(1).map(|position| self.nth(position))
    }

    pub fn nth(&self, position: u64) -> i128 {
        debug_assert!(position < self.len);
        let (start, first) =
            self.starts[self.starts.partition_point(|(start, _)| *start <= position) - 1];
        first + i128::from(position - start) * self.step
    }

    pub fn position(&self, number: i128) -> Option<u64> {
        let run = self
            .starts
            .partition_point(|(_, first)| (number - first) * self.step.signum() >= 0)
            .checked_sub(1)?;
        let (start, first) = self.starts[run];
        let end = self.starts.get(run + 1).map_or(self.len, |(next, _)| *next);
        let position = i128::from(start) + (number - first) / self.step;
        ((number - first) % self.step == 0 && position < end.into()).then_some(position as u64)
    }

    pub fn starts_with(&self, other: &Runs) -> bool {
        let shared = self.starts.partition_point(|(start, _)| *start < other.len);
        self.step == other.step && self.len >= other.len && self.starts[..shared] == other.starts
    }

    /// The first number, if the others count up from it by one.
    pub fn counts_from(&self) -> Option<i128> {
        if let ([(_, first)], 1) = (&self.starts[..], self.step) {
            Some(*first)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_positions_find_each_other() {
        let mut runs = Runs::new(-2);
        for number in [9, 7, 1, -1] {
            runs.extend(number, 1);
        }
        assert_eq!(runs.starts, [(0, 9), (2, 1)]);
        assert_eq!(
            [0, 1, 2, 3].map(|position| runs.nth(position)),
            [9, 7, 1, -1]
        );
        assert_eq!(
            [11, 8, 7, 5, -1, -3].map(|number| runs.position(number)),
            [None, None, Some(1), None, Some(3), None]
        );
        let mut start = Runs::new(-2);
        start.extend(9, 2);
        assert!(runs.starts_with(&start));
        start.extend(5, 1);
        assert!(!runs.starts_with(&start));
    }
}
