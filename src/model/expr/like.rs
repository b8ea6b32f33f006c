//! LIKE, which compares character by character under a collation.

use crate::model::value::Letters;

#[derive(Clone, Copy, Debug, PartialEq)]
enum LikePiece {
    Letter(char),
    AnyOne,
    AnyRun,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Like {
    pieces: Vec<LikePiece>,
    letters: Letters,
}

impl Like {
    /// `None` if the pattern ends with its escape character, on which the databases disagree.
    pub fn new(pattern: &str, escape: Option<char>, letters: Letters) -> Option<Like> {
        let mut pieces = Vec::new();
        let mut characters = pattern.chars();
        while let Some(character) = characters.next() {
            pieces.push(match character {
                _ if Some(character) == escape => LikePiece::Letter(characters.next()?),
                '%' => LikePiece::AnyRun,
                '_' => LikePiece::AnyOne,
                letter => LikePiece::Letter(letter),
            });
        }
        Some(Like { pieces, letters })
    }

    pub fn matches(&self, text: &str) -> bool {
        let mut at = 0;
        let mut rest = text.chars();
        // Only the latest `%` ever needs to take more.
        let mut retry = None;
        loop {
            let before = rest.clone();
            match (self.pieces.get(at), rest.next()) {
                (None, None) => return true,
                (Some(LikePiece::AnyRun), _) => {
                    rest = before;
                    retry = Some((at, rest.clone()));
                }
                (Some(LikePiece::AnyOne), Some(_)) => {}
                (Some(&LikePiece::Letter(own)), Some(given)) if self.letters.same(own, given) => {}
                _ => {
                    let Some((run, taken)) = &mut retry else {
                        return false;
                    };
                    if taken.next().is_none() {
                        return false;
                    }
                    at = *run;
                    rest = taken.clone();
                }
            }
            at += 1;
        }
    }

    /// The nearest pattern for SQLite's GLOB, which minds accents.
    pub(super) fn as_glob(&self) -> String {
        let mut glob = String::new();
        for piece in &self.pieces {
            match *piece {
                LikePiece::AnyRun => glob.push('*'),
                LikePiece::AnyOne => glob.push('?'),
                LikePiece::Letter(letter) => {
                    let mut cases = letter.to_lowercase().chain(letter.to_uppercase());
                    match cases.find(|&other| other != letter && self.letters.same(letter, other)) {
                        Some(other) => glob.extend(['[', letter, other, ']']),
                        None if "*?[".contains(letter) => glob.extend(['[', letter, ']']),
                        None => glob.push(letter),
                    }
                }
            }
        }
        glob
    }
}
