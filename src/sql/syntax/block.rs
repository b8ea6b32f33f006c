//! The control flow of a DO block or a stored routine, around statements that are left as tokens.

use sqlparser::tokenizer::Token;

use super::tokens::Cursor;
use crate::base::error::Result;
use crate::base::limits::NESTING;
use crate::model::schema::Dialect;

pub enum BlockStep<'a> {
    /// A declaration, an assignment or a statement of SQL.
    Plain(Cursor<'a>),
    /// The first branch whose condition holds. ELSE has none.
    Choice(Vec<Branch<'a>>),
    /// With what stands before LOOP.
    Loop(Cursor<'a>, Vec<BlockStep<'a>>),
    Block(CodeBlock<'a>),
}

pub struct Branch<'a> {
    pub condition: Option<Cursor<'a>>,
    /// What a simple CASE compares the condition with.
    pub subject: Option<Cursor<'a>>,
    pub steps: Vec<BlockStep<'a>>,
}

#[derive(Default)]
pub struct CodeBlock<'a> {
    pub declarations: Vec<Cursor<'a>>,
    pub steps: Vec<BlockStep<'a>>,
    pub handlers: Vec<Handler<'a>>,
}

/// One WHEN of EXCEPTION.
pub struct Handler<'a> {
    /// The errors that it catches, with OR between them.
    pub conditions: Cursor<'a>,
    pub steps: Vec<BlockStep<'a>>,
}

fn statement<'a>(cursor: &mut Cursor<'a>) -> Cursor<'a> {
    let statement = cursor.until(|cursor| *cursor.peek(0) == Token::SemiColon);
    cursor.skip();
    statement
}

/// Up to a keyword that is not part of a CASE expression.
fn head<'a>(cursor: &mut Cursor<'a>, ends: &str) -> Result<Cursor<'a>> {
    let start = *cursor;
    let mut cases = 0usize;
    while cases > 0 || !cursor.sees_any(ends) {
        if cursor.is_empty() {
            return Err(cursor.expected(&ends.to_uppercase()));
        }
        cases = (cases + usize::from(cursor.sees("case")))
            .saturating_sub(usize::from(cursor.sees("end")));
        cursor.skip();
    }
    Ok(cursor.since(start))
}

impl<'a> CodeBlock<'a> {
    /// All of a routine's body, which need not start with BEGIN.
    pub fn read(mut cursor: Cursor<'a>) -> Result<CodeBlock<'a>> {
        let steps = steps(&mut cursor, 0)?;
        cursor.expect_end()?;
        Ok(CodeBlock {
            steps,
            ..CodeBlock::default()
        })
    }
}

fn steps<'a>(cursor: &mut Cursor<'a>, depth: usize) -> Result<Vec<BlockStep<'a>>> {
    if depth > NESTING {
        return Err(cursor.error(format!("blocks may be nested at most {NESTING} deep")));
    }
    let mut steps = Vec::new();
    while !cursor.is_empty() && !cursor.sees_any("end else elsif elseif when exception until") {
        if cursor.eat_token(&Token::ShiftLeft) || *cursor.peek(1) == Token::Colon {
            // A label.
            cursor.skip();
            cursor.skip();
        } else if cursor.sees_any("declare begin")
            && !(cursor.sees("declare") && cursor.dialect() == Dialect::Mysql)
        {
            steps.push(BlockStep::Block(block(cursor, depth + 1)?));
        } else if cursor.sees_any("if case") {
            steps.push(BlockStep::Choice(branches(cursor, depth + 1)?));
        } else if cursor.sees_any("for foreach while loop repeat") {
            let header = head(cursor, "loop do repeat")?;
            cursor.skip();
            steps.push(BlockStep::Loop(header, self::steps(cursor, depth + 1)?));
            statement(cursor);
        } else {
            steps.push(BlockStep::Plain(statement(cursor)));
        }
    }
    Ok(steps)
}

fn block<'a>(cursor: &mut Cursor<'a>, depth: usize) -> Result<CodeBlock<'a>> {
    let mut block = CodeBlock::default();
    while !cursor.is_empty() && !cursor.eat("begin") {
        if !cursor.eat("declare") {
            block.declarations.push(statement(cursor));
        }
    }
    _ = cursor.eat("atomic") || cursor.eat("not atomic");
    block.steps = steps(cursor, depth)?;
    if cursor.eat("exception") {
        while cursor.eat("when") {
            let conditions = head(cursor, "then")?;
            cursor.skip();
            block.handlers.push(Handler {
                conditions,
                steps: steps(cursor, depth)?,
            });
        }
    }
    cursor.expect("end")?;
    statement(cursor);
    Ok(block)
}

fn branches<'a>(cursor: &mut Cursor<'a>, depth: usize) -> Result<Vec<Branch<'a>>> {
    let start = *cursor;
    let case = cursor.eat("case").then(|| cursor.since(start));
    let subject = if case.is_some() {
        Some(head(cursor, "when")?).filter(|subject| !subject.is_empty())
    } else {
        None
    };
    let mut branches = Vec::new();
    while cursor.eat_any("if elsif elseif when") {
        let condition = Some(head(cursor, "then")?);
        cursor.skip();
        branches.push(Branch {
            condition,
            subject,
            steps: steps(cursor, depth)?,
        });
    }
    if cursor.eat("else") {
        branches.push(Branch {
            condition: None,
            subject: None,
            steps: steps(cursor, depth)?,
        });
    } else if let Some(case) = case {
        // A CASE that finds no branch raises an error. The word stands for that, as a statement that nobody knows.
        branches.push(Branch {
            condition: None,
            subject: None,
            steps: vec![BlockStep::Plain(case)],
        });
    }
    cursor.expect("end")?;
    statement(cursor);
    Ok(branches)
}
