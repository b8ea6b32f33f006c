//! `fdenum sample`.

use super::args::Sample;
use super::deliver::Delivery;
use super::scope::{none_in_scope, scoped};
use super::{Console, Exit};
use crate::base::error::Result;

const NOT_UNIFORM: &str = "the sample is not uniform, because the instances cannot be counted quickly: each table is \
    filled with random rows as far as it goes";

pub fn run(args: &Sample, console: &mut Console) -> Result<Exit> {
    let mut input = args.schema.read(console)?;
    input.mention_stand_ins(console);
    input.schema = input.schema.cautious();
    let scoped = scoped(&input, &args.scope.scope(&input), console)?;
    let mut instances = scoped.sample(args.seed)?;
    if !instances.is_uniform() {
        console.note(NOT_UNIFORM);
    }
    let delivery = Delivery {
        input: &input,
        format: args.format,
        files: &args.files,
        limit: args.limit,

        expected: Some(args.limit),
    };
    let has_any = delivery.send(&mut instances, console)? > 0;
    if !has_any {
        console.note(&none_in_scope(&scoped)?);
    }
    Ok(has_any.into())
}
