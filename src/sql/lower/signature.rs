//! Tables of functions, by name and by the types they take.

use super::expression::Lowerer;
use super::typed::{Lowered, Param, Typed, unsupported};
use crate::model::expr::{Expr, Function};
use crate::model::schema::Dialect;
use crate::model::value::{Kind, Locale};

pub struct Signature {
    /// Separated by spaces.
    pub names: &'static str,
    pub takes: &'static [Param],
    pub function: fn(Locale) -> Function,
    pub gives: Kind,
}

impl Lowerer<'_> {
    /// The expression converted as the dialect does it unasked.
    pub fn argument(&self, typed: Typed, param: Param) -> Lowered {
        match self.dialect {
            Dialect::Sqlite => Ok(typed),
            Dialect::Postgres => self.postgres_argument(typed, param),
            Dialect::Mysql => self.mysql_argument(typed, param),
        }
    }

    /// By the first signature that fits.
    pub fn call_listed(
        &self,
        signatures: &[Signature],
        name: &str,
        arguments: &[Typed],
    ) -> Lowered {
        let is_named = |signature: &&Signature| signature.names.split(' ').any(|own| own == name);
        for Signature {
            takes,
            function,
            gives,
            ..
        } in signatures.iter().filter(is_named)
        {
            let converted = arguments
                .iter()
                .zip(*takes)
                .map(|(typed, &param)| self.argument(typed.clone(), param));
            let Ok(converted) = converted.collect::<Lowered<Vec<Typed>>>() else {
                continue;
            };
            if arguments.len() != takes.len() {
                continue;
            }
            let collated = self.collated(&converted)?.filter(|_| gives.is_textual());
            let function = function(self.locale(&converted)?);
            let expr = Expr::Call(
                function,
                converted.into_iter().map(|typed| typed.expr).collect(),
            );
            return Ok(Typed {
                collated,
                ..Typed::new(expr, gives.clone())
            });
        }
        let is_known = signatures.iter().any(|signature| is_named(&signature));
        unsupported(if is_known {
            format!("{name}() on these types")
        } else {
            format!("{name}()")
        })
    }
}

pub const fn signature(
    names: &'static str,
    takes: &'static [Param],
    gives: Kind,
    function: fn(Locale) -> Function,
) -> Signature {
    Signature {
        names,
        takes,
        function,
        gives,
    }
}
