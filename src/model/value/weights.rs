//! The letter that stands for each character in MySQL's two classic collations.
//!
//! The rules were fitted to what `WEIGHT_STRING` gives, and a server test compares them for every character.

use std::ops::RangeInclusive;

use unicode_normalization::char::decompose_canonical;

/// Where `general_ci`, which follows Unicode 3.0, knows no case or accent although later versions do.
const AS_THEY_ARE: [RangeInclusive<u32>; 36] = [
    0x180..=0x180,
    0x19a..=0x19e,
    0x23c..=0x252,
    0x25c..=0x25c,
    0x261..=0x261,
    0x264..=0x266,
    0x26a..=0x26c,
    0x271..=0x271,
    0x27d..=0x27d,
    0x282..=0x282,
    0x287..=0x287,
    0x289..=0x289,
    0x28c..=0x28c,
    0x29d..=0x344,
    0x371..=0x385,
    0x387..=0x387,
    0x3d7..=0x3d9,
    0x3f3..=0x3fb,
    0x419..=0x419,
    0x48b..=0x48b,
    0x4c6..=0x4c6,
    0x4ca..=0x4ca,
    0x4ce..=0x4cf,
    0x4f7..=0x4f7,
    0x4fb..=0x52f,
    0x587..=0x1dff,
    0x1efb..=0x1eff,
    0x1fc1..=0x1fc1,
    0x1fcd..=0x1fcf,
    0x1fd3..=0x1fd3,
    0x1fdb..=0x1fdf,
    0x1fe3..=0x1fe3,
    0x1fed..=0x1fef,
    0x1ffd..=0x214e,
    0x2184..=0x2184,
    0x2500..=0xfeff,
];

/// The one upper-case letter for a character, if there is exactly one.
pub fn simple_upper(character: char) -> char {
    let mut upper = character.to_uppercase();
    if upper.len() == 1 {
        upper.next().unwrap_or(character)
    } else {
        character
    }
}

pub fn simple_lower(character: char) -> char {
    character.to_lowercase().next().unwrap_or(character)
}

/// `utf8mb4_general_ci`: the upper case of the letter without its accents.
pub fn general(character: char) -> char {
    match u32::from(character) {
        ..0x80 => character.to_ascii_uppercase(),
        0xdf => 'S',
        0x3f2 => 'Σ',
        0x439 => 'Й',
        0x1_0000.. => char::REPLACEMENT_CHARACTER,
        // The Greek vowels with oxia keep it.
        0x1f71 | 0x1f73 | 0x1f75 | 0x1f77 | 0x1f79 | 0x1f7b | 0x1f7d => simple_upper(character),
        0x1fbb | 0x1fc9 | 0x1fcb | 0x1feb | 0x1ff9 | 0x1ffb => character,
        code if AS_THEY_ARE.iter().any(|range| range.contains(&code)) => character,
        0x2000.. => simple_upper(character),
        _ => {
            let mut base = None;
            decompose_canonical(character, |part| _ = base.get_or_insert(part));
            simple_upper(base.unwrap_or(character))
        }
    }
}

/// `latin1_swedish_ci`, in which Å, Ä and Ö are letters of their own that follow Z.
pub fn swedish(character: char) -> char {
    match character {
        'Å' | 'å' => '[',
        'Ä' | 'ä' | 'Æ' | 'æ' => '\\',
        'Ö' | 'ö' => ']',
        'Ü' | 'ü' => 'Y',
        'Ð' | 'ð' => 'D',
        'µ' | 'ß' | 'ÿ' | '\u{100}'.. => character,
        _ => general(character),
    }
}
