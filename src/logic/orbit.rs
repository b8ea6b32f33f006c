//! The paper's Algorithms 1 to 3: polynomial delay, at the price of exponential memory.
//!
//! Flipping a bit in every row of a team keeps it satisfying. So only the teams that contain the zero assignment are
//! built, level by level, and the rest are their orbits. While one level's orbits are given out, the next level is
//! built a few steps at a time. There are 2^n / k teams for each one that contains zero, which pays for those steps.

use std::collections::BTreeSet;

use super::reduced::{Assignment, Reduced, Teams};
use crate::base::cancellation::{Budget, Stop};

/// The lists D_k: each team of k - 1 assignments that contains zero, with the larger assignments that extend it.
type Lists = Vec<(Vec<Assignment>, Vec<Assignment>)>;

/// Algorithm 1: the images of a team under bit flips, each once.
struct Orbit {
    team: Vec<Assignment>,
    /// Flips of these bits alone never map the team onto the same image twice.
    free: Assignment,
    flip: Option<Assignment>,
}

impl Orbit {
    /// `team` is ascending and contains zero.
    fn new(team: Vec<Assignment>, variables: usize) -> Self {
        let stabilises = |flip: Assignment| {
            team.iter()
                .all(|row| team.binary_search(&(row ^ flip)).is_ok())
        };
        let pivots = team[1..]
            .iter()
            .filter(|&&flip| stabilises(flip))
            .fold(0, |pivots, flip| pivots | 1 << flip.trailing_zeros());
        Orbit {
            free: ((1 << variables) - 1) & !pivots,
            team,
            flip: Some(0),
        }
    }

    fn next(&mut self, image: &mut Vec<Assignment>) -> bool {
        let Some(flip) = self.flip else { return false };
        self.flip = Some(flip.wrapping_sub(self.free) & self.free).filter(|&next| next != 0);
        image.clear();
        image.extend(self.team.iter().map(|row| row ^ flip));
        image.sort_unstable();
        true
    }
}

/// A list, and where in it the assignment joined to its team and the one being tested are.
#[derive(Clone, Copy, Default)]
struct Position {
    list: usize,
    joined: usize,
    tested: usize,
}

/// Algorithm 2, able to pause after any test.
struct Construction {
    previous: Lists,
    at: Position,
    lists: Lists,
    teams: BTreeSet<Vec<Assignment>>,
}

impl Construction {
    fn after(previous: Lists) -> Self {
        Construction {
            previous,
            at: Position::default(),
            lists: Vec::new(),
            teams: BTreeSet::new(),
        }
    }

    /// Returns false once the level is complete.
    fn step(&mut self, formula: &Reduced) -> bool {
        let Position {
            list,
            joined,
            tested,
        } = self.at;
        let Some((team, candidates)) = self.previous.get(list) else {
            return false;
        };
        // The first level has one list, of all assignments, which is not stored.
        let length = if team.is_empty() {
            1 << formula.variables
        } else {
            candidates.len()
        };
        let candidate = |position: usize| {
            if team.is_empty() {
                position as Assignment
            } else {
                candidates[position]
            }
        };
        if joined < tested
            && tested < length
            && formula.allows(candidate(joined) ^ candidate(tested))
        {
            let extended = [&team[..], &[candidate(joined)]].concat();
            self.teams
                .insert([&extended[..], &[candidate(tested)]].concat());
            match self.lists.last_mut().filter(|(last, _)| *last == extended) {
                Some((_, extensions)) => extensions.push(candidate(tested)),
                None => self.lists.push((extended, vec![candidate(tested)])),
            }
        }
        self.at = if tested + 1 < length {
            Position {
                list,
                joined,
                tested: tested + 1,
            }
        } else if joined + 2 < length && !team.is_empty() {
            Position {
                list,
                joined: joined + 1,
                tested: joined + 2,
            }
        } else {
            Position {
                list: list + 1,
                joined: 0,
                tested: 1,
            }
        };
        true
    }
}

/// Algorithm 3.
pub struct Orbits {
    formula: Reduced,
    size: usize,
    largest: usize,
    /// The teams of this size that contain zero and whose orbits are still to come.
    waiting: BTreeSet<Vec<Assignment>>,
    orbit: Option<Orbit>,
    next_level: Construction,
    image: Vec<Assignment>,
}

impl Orbits {
    pub fn new(formula: Reduced, largest: usize) -> Self {
        let next_level = Construction::after(if largest > 1 {
            vec![(Vec::new(), Vec::new())]
        } else {
            Vec::new()
        });
        Orbits {
            formula,
            size: 1,
            largest,
            waiting: BTreeSet::from([vec![0]]),
            orbit: None,
            next_level,
            image: Vec::new(),
        }
    }

    /// Whether no level holds more than `most` assignments. It counts them without storing them.
    pub fn fits(
        formula: &Reduced,
        largest: usize,
        most: u64,
        budget: &mut Budget,
    ) -> Result<bool, Stop> {
        fn count(
            formula: &Reduced,
            candidates: &[Assignment],
            size: usize,
            stored: &mut [u64],
            most: u64,
            budget: &mut Budget,
        ) -> Result<bool, Stop> {
            // A team in a set costs about as much as four more assignments.
            stored[size] += (candidates.len() * (size + 4)) as u64;
            for (position, &joined) in candidates.iter().enumerate() {
                if stored[size] > most || size + 1 == stored.len() {
                    break;
                }
                budget.spend(candidates.len() as u64)?;
                let extensions: Vec<_> = candidates[position + 1..]
                    .iter()
                    .copied()
                    .filter(|&other| formula.allows(joined ^ other))
                    .collect();
                if !count(formula, &extensions, size + 1, stored, most, budget)? {
                    return Ok(false);
                }
            }
            Ok(stored[size] <= most)
        }
        if largest < 2 {
            return Ok(true);
        }
        let partners: Vec<_> = (1..1 << formula.variables)
            .filter(|&other| formula.allows(other))
            .take(most as usize / 4)
            .collect();
        count(
            formula,
            &partners,
            2,
            &mut vec![0; largest + 1],
            most,
            budget,
        )
    }

    fn build(&mut self, steps: usize, budget: &mut Budget) -> Result<(), Stop> {
        for _ in 0..steps {
            if !self.next_level.step(&self.formula) {
                break;
            }
            budget.spend(1)?;
        }
        Ok(())
    }
}

impl Teams for Orbits {
    fn next(&mut self, budget: &mut Budget) -> Result<Option<&[Assignment]>, Stop> {
        while !self
            .orbit
            .as_mut()
            .is_some_and(|orbit| orbit.next(&mut self.image))
        {
            if let Some(team) = self.waiting.pop_first() {
                budget.spend((team.len() * team.len()) as u64)?;
                self.orbit = Some(Orbit::new(team, self.formula.variables));
                continue;
            }
            // By the paper's count nothing is left to build here.
            self.build(usize::MAX, budget)?;
            if self.next_level.teams.is_empty() {
                return Ok(None);
            }
            self.size += 1;
            let Construction { lists, teams, .. } =
                std::mem::replace(&mut self.next_level, Construction::after(Vec::new()));
            self.waiting = teams;
            if self.size < self.largest {
                self.next_level = Construction::after(lists);
            }
        }
        budget.spend(self.size as u64)?;
        if self.image[0] == 0 {
            self.waiting.remove(&self.image);
        }
        self.build(self.size + 1, budget)?;
        Ok(Some(&self.image))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;

    /// The paper's running example, =(x1,x3) & =(x2,x3).
    fn example() -> Reduced {
        Reduced {
            variables: 3,
            atoms: vec![(0b100, 0b001), (0b010, 0b001)],
        }
    }

    fn orbit(team: &[Assignment]) -> Vec<Vec<Assignment>> {
        let mut orbit = Orbit::new(team.to_vec(), 3);
        let mut image = Vec::new();
        let mut images: Vec<_> =
            std::iter::from_fn(|| orbit.next(&mut image).then(|| image.clone())).collect();
        images.sort();
        images
    }

    fn all_teams(formula: Reduced, largest: usize) -> (Vec<Vec<Assignment>>, u64) {
        let mut search = Orbits::new(formula, largest);
        let mut budget = Cancellation::default().budget();
        let mut teams = Vec::new();
        let mut longest_delay = 0;
        loop {
            let before = budget.steps();
            let team = search.next(&mut budget).unwrap().map(<[_]>::to_vec);
            longest_delay = longest_delay.max(budget.steps() - before);
            let Some(team) = team else {
                return (teams, longest_delay);
            };
            teams.push(team);
        }
    }

    #[test]
    fn the_papers_orbits() {
        assert_eq!(
            orbit(&[0b000, 0b010, 0b100, 0b110]),
            [[0b000, 0b010, 0b100, 0b110], [0b001, 0b011, 0b101, 0b111]]
        );
        assert_eq!(
            orbit(&[0b000, 0b100]),
            [
                [0b000, 0b100],
                [0b001, 0b101],
                [0b010, 0b110],
                [0b011, 0b111]
            ]
        );
        assert_eq!(
            orbit(&[0b000, 0b111]),
            [
                [0b000, 0b111],
                [0b001, 0b110],
                [0b010, 0b101],
                [0b011, 0b100]
            ]
        );
        assert_eq!(orbit(&[0b000, 0b010, 0b100]).len(), 8);
    }

    /// The paper's figure takes x1 for the lowest bit. With x1 highest, 010 and 100 change places.
    #[test]
    fn the_papers_lists() {
        let mut lists = vec![(Vec::new(), Vec::new())];
        let mut next_level = || {
            let mut construction = Construction::after(lists.clone());
            while construction.step(&example()) {}
            lists = construction.lists;
            lists.clone()
        };
        assert_eq!(next_level(), [(vec![0], vec![0b010, 0b100, 0b110, 0b111])]);
        assert_eq!(
            next_level(),
            [
                (vec![0, 0b010], vec![0b100, 0b110]),
                (vec![0, 0b100], vec![0b110])
            ]
        );
        assert_eq!(next_level(), [(vec![0, 0b010, 0b100], vec![0b110])]);
        assert_eq!(next_level(), []);
    }

    #[test]
    fn there_are_two_to_the_n_over_k_teams_for_each_that_contains_zero() {
        let (teams, _) = all_teams(example(), 8);
        for size in 1..=4 {
            let of_size = || teams.iter().filter(|team| team.len() == size);
            assert_eq!(
                of_size().count() * size,
                of_size().filter(|team| team[0] == 0).count() * 8
            );
        }
        assert_eq!(teams.len(), 34);
    }

    #[test]
    fn the_delay_does_not_grow_with_the_number_of_assignments() {
        for variables in 3..=6 {
            let (_, longest_delay) = all_teams(
                Reduced {
                    variables,
                    atoms: vec![(0b110, 0b001)],
                },
                4,
            );
            assert!(
                longest_delay <= 4 * 4 + 2 * 4 + 1,
                "{longest_delay} steps with {variables} variables"
            );
        }
    }
}
