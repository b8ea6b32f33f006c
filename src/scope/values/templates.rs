//! Texts that a regular expression is likely to match. Whoever takes them checks that they do.

use std::sync::Arc;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::sequence::{LETTERS, Slots};

const LONGEST_TEMPLATE: usize = 4096;

/// One way through a pattern.
struct Route {
    slots: Slots,
    /// Which branch to take at every alternation.
    branch: usize,
    /// How many characters are still to be added by repeating something more often than it must.
    stretch: usize,
    /// Whether what may be left out comes once all the same.
    fills: bool,
    /// The most branches that an alternation on the way had.
    choices: usize,
}

/// A class's most readable members, all of one kind so that they stay different under any collation.
fn members(class: &Class) -> Arc<[char]> {
    let contains = |c: &char| match class {
        Class::Unicode(class) => class
            .ranges()
            .iter()
            .any(|range| (range.start()..=range.end()).contains(c)),
        Class::Bytes(class) => class
            .ranges()
            .iter()
            .any(|range| (range.start()..=range.end()).contains(&(*c as u8))),
    };
    let alphabets = [
        LETTERS.chars().collect::<Vec<_>>(),
        ('A'..='Z').collect(),
        ('0'..='9').collect(),
        (' '..='~').rev().collect(),
    ];
    let readable = alphabets
        .iter()
        .map(|alphabet| {
            alphabet
                .iter()
                .copied()
                .filter(contains)
                .collect::<Vec<_>>()
        })
        .find(|members| !members.is_empty());
    let first = if let Class::Unicode(class) = class {
        class.ranges().first().map(|range| range.start())
    } else {
        None
    };
    readable
        .unwrap_or_else(|| vec![first.unwrap_or('a')])
        .into()
}

impl Route {
    fn follow(&mut self, pattern: &Hir) {
        match pattern.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.slots.extend(
                String::from_utf8_lossy(&literal.0)
                    .chars()
                    .map(|c| Arc::from([c])),
            ),
            HirKind::Class(class) => self.slots.push(members(class)),
            HirKind::Capture(capture) => self.follow(&capture.sub),
            HirKind::Concat(parts) => {
                for part in parts.iter() {
                    self.follow(part);
                }
            }
            HirKind::Alternation(branches) => {
                self.choices = self.choices.max(branches.len());
                self.follow(&branches[self.branch % branches.len()])
            }
            HirKind::Repetition(repetition) => {
                let least = repetition.min.max(self.fills.into());
                let class = if let HirKind::Class(class) = repetition.sub.kind() {
                    Some(members(class))
                } else {
                    None
                };
                for count in 0..repetition
                    .max
                    .unwrap_or(u32::MAX)
                    .min(LONGEST_TEMPLATE as u32)
                {
                    let before = self.slots.len();
                    if before >= LONGEST_TEMPLATE || count >= least && self.stretch == 0 {
                        break;
                    }
                    match &class {
                        Some(members) => self.slots.push(Arc::clone(members)),
                        None => self.follow(&repetition.sub),
                    }
                    if count >= least {
                        self.stretch = self
                            .stretch
                            .saturating_sub((self.slots.len() - before).max(1));
                    }
                    if self.slots.len() == before {
                        break;
                    }
                }
            }
        }
    }
}

/// Ever longer templates for a pattern, some of them `length` long if the pattern allows.
pub fn templates(pattern: &str, length: usize) -> Vec<Slots> {
    let Ok(pattern) = regex_syntax::parse(pattern) else {
        return Vec::new();
    };
    let route = |branch, stretch, fills| {
        let mut route = Route {
            slots: Vec::new(),
            branch,
            stretch,
            fills,
            choices: 1,
        };
        route.follow(&pattern);
        route
    };
    let mut found = Vec::new();
    for (extra, fills) in [(0, true), (0, false), (1, true), (2, true), (4, true)] {
        for branch in 0..16 {
            let shortest = route(branch, 0, fills).slots.len();
            let Route { slots, choices, .. } =
                route(branch, length.saturating_sub(shortest) + extra, fills);
            if !found.contains(&slots) {
                found.push(slots);
            }
            if choices == 1 {
                break;
            }
        }
    }
    found
}
