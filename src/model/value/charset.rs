//! Which characters a MySQL column can hold, and how many bytes they take.

use encoding_rs::Encoding;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Charset {
    #[default]
    Utf8,
    /// MySQL's `utf8`, which ends before the emoji.
    Utf8Mb3,
    Utf16,
    Ucs2,
    Utf32,
    Ascii,
    Legacy(&'static Encoding),
}

impl Charset {
    pub fn named(name: &str) -> Option<Charset> {
        let legacy = |label: &str| Encoding::for_label(label.as_bytes()).map(Charset::Legacy);
        match name {
            "utf8mb4" => Some(Charset::Utf8),
            "utf8" | "utf8mb3" => Some(Charset::Utf8Mb3),
            "utf16" | "utf16le" => Some(Charset::Utf16),
            "ucs2" => Some(Charset::Ucs2),
            "utf32" => Some(Charset::Utf32),
            "ascii" => Some(Charset::Ascii),
            "latin1" | "latin2" | "cp1250" | "cp1251" | "cp1256" | "cp1257" | "cp866" | "greek"
            | "hebrew" => legacy(name),
            "koi8r" => legacy("koi8-r"),
            _ => None,
        }
    }

    pub fn is_unicode(self) -> bool {
        !matches!(self, Charset::Ascii | Charset::Legacy(_))
    }

    pub fn holds(self, text: &str) -> bool {
        match self {
            Charset::Utf8 | Charset::Utf16 | Charset::Utf32 => true,
            _ if text.is_ascii() => true,
            Charset::Utf8Mb3 | Charset::Ucs2 => text.chars().all(|c| c <= '\u{ffff}'),
            Charset::Ascii => false,
            Charset::Legacy(encoding) => !encoding.encode(text).2,
        }
    }

    pub fn bytes(self, text: &str) -> usize {
        match self {
            Charset::Utf8 | Charset::Utf8Mb3 | Charset::Ascii => text.len(),
            Charset::Utf16 | Charset::Ucs2 => 2 * text.encode_utf16().count(),
            Charset::Utf32 => 4 * text.chars().count(),
            Charset::Legacy(_) => text.chars().count(),
        }
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Charset::Utf8 | Charset::Utf8Mb3 | Charset::Ascii => text.into(),
            Charset::Utf16 | Charset::Ucs2 => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Charset::Utf32 => text
                .chars()
                .flat_map(|c| u32::from(c).to_be_bytes())
                .collect(),
            Charset::Legacy(encoding) => encoding.encode(text).0.into_owned(),
        }
    }
}
