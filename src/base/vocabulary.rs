//! What the caller calls the things that it can set, so that a message can point to one.

use super::error::{Error, Origin};

/// Something that a request can set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Dialect,
    Formula,
    Dependency,
    Selection,
    Table,
    Rows,
    MinRows,
    Bits,
    Values,
    Vary,
    Algorithm,
    Overwrite,
    Exclude,
    NullRate,
    Generator,
    Server,
    Now,
    Config,
    KeepGoing,
}

/// The command line answers with its flags. The default is the library's own methods.
#[derive(Clone, Copy, Debug)]
pub struct Vocabulary(pub fn(Setting) -> &'static str);

impl Default for Vocabulary {
    fn default() -> Self {
        Vocabulary(|setting| match setting {
            Setting::Dialect => "Schema::parse_as",
            Setting::Formula => "the formula",
            Setting::Dependency => "the FD",
            Setting::Selection => "the condition",
            Setting::Table => "Schema::only",
            Setting::Rows | Setting::MinRows => "Scope::rows",
            Setting::Bits => "Scope::bits",
            Setting::Values => "Scope::values",
            Setting::Vary => "Scope::vary",
            Setting::Algorithm => "the algorithm",
            Setting::Overwrite => "leave to overwrite",
            Setting::Exclude => "Seed::table_rows",
            Setting::NullRate => "Seed::null_rate",
            Setting::Generator => "Seed::generator",
            Setting::Server => "a server",
            Setting::Now => "Seed::now",
            Setting::Config => "Seed::config",
            Setting::KeepGoing => "Seed::keep_going",
        })
    }
}

impl Vocabulary {
    pub fn name(self, setting: Setting) -> &'static str {
        self.0(setting)
    }

    pub fn origin(self, setting: Setting, text: &str) -> Origin {
        Origin::setting(self.name(setting), text)
    }

    pub fn error(self, setting: Setting, message: impl Into<String>) -> Error {
        self.origin(setting, "").error(message)
    }
}
