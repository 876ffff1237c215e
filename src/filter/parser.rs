//! Turns tokens into an expression. `not` binds tightest, then `and`, `xor` and `or`.

use std::ops::Range;

use super::Error;
use super::expression::{Expression, Operand, Relation, Test};
use super::lexer::{Token, tokens};
use super::literal::{Literal, check_rule_id, number};
use crate::fields::{Field, Kind};
use crate::text::{nearest, suggestion};

/// How deep parentheses and `not` may nest.
const MAX_NESTING: usize = 128;

/// Each spelling of a comparison, and whether it must hold for all repeats.
const RELATIONS: &[(&[&str], Relation, bool)] = &[
    (&["==", "eq", "any_eq"], Relation::Equal, false),
    (&["===", "all_eq"], Relation::Equal, true),
    (&["!=", "ne", "all_ne"], Relation::Unequal, true),
    (&["!==", "any_ne"], Relation::Unequal, false),
    (&["<", "lt"], Relation::Less, false),
    (&["<=", "le"], Relation::LessOrEqual, false),
    (&[">", "gt"], Relation::Greater, false),
    (&[">=", "ge"], Relation::GreaterOrEqual, false),
    (&["contains"], Relation::Contains, false),
];

type Join = fn(Vec<Expression>) -> Expression;
const CONNECTIVES: &[([&str; 2], Join)] = &[
    (["or", "||"], Expression::Any),
    (["xor", "^^"], Expression::Xor),
    (["and", "&&"], Expression::All),
];

struct Parser<'a> {
    /// The tokens that are left, the next one last. [`Token::End`] is never taken.
    rest: Vec<(Token<'a>, Range<usize>)>,
    fields: Vec<Field>,
    nesting: usize,
}

/// The expression, and the fields that it names.
pub(super) fn parse(text: &str) -> Result<(Expression, Vec<Field>), Error> {
    let mut parser = Parser { rest: tokens(text)?, fields: Vec::new(), nesting: 0 };
    parser.rest.reverse();
    let expression = if parser.peek().0 == Token::End {
        Expression::All(Vec::new())
    } else {
        parser.joined(0)?
    };
    if parser.peek().0 != Token::End {
        return Err(parser.expected("`and`, `or` or the end of the filter"));
    }
    Ok((expression, parser.fields))
}

fn is_numeric(field: Field) -> bool {
    matches!(field.kind(), Kind::Number(_) | Kind::Hex(_) | Kind::Flag | Kind::FrameNumber)
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &(Token<'a>, Range<usize>) {
        &self.rest[self.rest.len() - 1]
    }

    fn expected(&self, what: &str) -> Error {
        let (token, span) = self.peek();
        Error::new(
            span,
            format!(
                "expected {what}{}",
                if *token == Token::End { ", but the filter ends" } else { "" }
            ),
        )
    }

    /// Takes the next token if it has one of these spellings.
    fn accept(&mut self, spellings: &[&str]) -> bool {
        let is_next = matches!(self.peek().0, Token::Word(text) | Token::Symbol(text) if spellings.contains(&text));
        is_next && self.rest.pop().is_some()
    }

    fn joined(&mut self, level: usize) -> Result<Expression, Error> {
        let Some((spellings, join)) = CONNECTIVES.get(level) else { return self.unary() };
        let mut each = vec![self.joined(level + 1)?];
        while self.accept(spellings) {
            each.push(self.joined(level + 1)?);
        }
        Ok(if each.len() == 1 { each.remove(0) } else { join(each) })
    }

    fn unary(&mut self) -> Result<Expression, Error> {
        if self.nesting > MAX_NESTING {
            return Err(Error::new(
                &self.peek().1,
                format!("the filter nests deeper than {MAX_NESTING} levels"),
            ));
        }
        self.nesting += 1;
        let expression = if self.accept(&["not", "!"]) {
            Expression::Not(Box::new(self.unary()?))
        } else if self.accept(&["("]) {
            let inner = self.joined(0)?;
            self.accept(&[")"]).then_some(inner).ok_or_else(|| self.expected("`)`"))?
        } else {
            self.test()?
        };
        self.nesting -= 1;
        Ok(expression)
    }

    fn field(&mut self) -> Result<Field, Error> {
        let (Token::Word(name), span) = self.peek() else { return Err(self.expected("a field")) };
        let field = Field::from_name(name).ok_or_else(|| {
            let names = || Field::ALL.iter().map(|field| field.name());
            let hint = nearest(name, names())
                .map_or("; `mnascope fields` lists them".to_owned(), |_| suggestion(name, names()));
            Error::new(span, format!("`{name}` is not a field{hint}"))
        })?;
        self.rest.pop();
        self.fields.push(field);
        Ok(field)
    }

    fn test(&mut self) -> Result<Expression, Error> {
        let quantifier = self
            .accept(&["all"])
            .then_some(true)
            .or_else(|| self.accept(&["any"]).then_some(false));
        let field = self.field()?;
        let mask = self.accept(&["&", "bitwise_and"]).then(|| self.mask(field)).transpose()?;
        let span = self.peek().1.clone();
        let test = |relation, operand, is_for_all| {
            Ok(Expression::Test(Test {
                field,
                mask,
                relation,
                operand,
                is_for_all: quantifier.unwrap_or(is_for_all),
            }))
        };
        if let Some(&(_, relation, is_for_all)) =
            RELATIONS.iter().find(|(spellings, ..)| self.accept(spellings))
        {
            if relation == Relation::Contains && !matches!(field.kind(), Kind::Text | Kind::Bytes) {
                return Err(Error::new(
                    &span,
                    format!(
                        "`contains` needs text or bytes, and {} is a {}",
                        field.name(),
                        field.kind().name()
                    ),
                ));
            }
            return test(relation, self.operand(field, relation)?, is_for_all);
        }
        if self.accept(&["in"]) {
            return test(Relation::Equal, self.set(field)?, false);
        }
        if self.accept(&["not"]) {
            self.accept(&["in"]).then_some(()).ok_or_else(|| self.expected("`in`"))?;
            return Ok(Expression::Not(Box::new(test(Relation::Equal, self.set(field)?, false)?)));
        }
        if self.accept(&["matches", "~"]) {
            return Err(Error::new(&span, "regular expressions are not supported; use `contains`"));
        }
        match mask {
            Some(_) => {
                test(Relation::Unequal, Operand::Literals(vec![Literal::of(0_u64.into())]), false)
            }
            None => Ok(Expression::Present(field)),
        }
    }

    fn mask(&mut self, field: Field) -> Result<u64, Error> {
        let mask = if let Token::Word(text) = self.peek().0 { number(text) } else { None };
        let mask = mask
            .filter(|_| is_numeric(field))
            .ok_or_else(|| self.expected("a number on both sides of `&`"))?;
        self.rest.pop();
        Ok(mask)
    }

    fn operand(&mut self, field: Field, relation: Relation) -> Result<Operand, Error> {
        if let (Token::Word(name), span) = self.peek()
            && let Some(other) = Field::from_name(name)
                .filter(|other| !matches!(other.kind(), Kind::Protocol | Kind::Group))
        {
            if other.kind() != field.kind() && !(is_numeric(field) && is_numeric(other)) {
                return Err(Error::new(
                    span,
                    format!("{} and {name} hold different kinds of value", field.name()),
                ));
            }
            return self.field().map(Operand::Field);
        }
        Ok(Operand::Literals(vec![
            self.literal(field, matches!(relation, Relation::Equal | Relation::Unequal))?,
        ]))
    }

    fn literal(&mut self, field: Field, is_whole_value: bool) -> Result<Literal, Error> {
        let (text, is_quoted) = match &self.peek().0 {
            Token::Word(text) => (*text, false),
            Token::Quoted(text) => (text.as_str(), true),
            _ => return Err(self.expected("a value")),
        };
        let checked = if is_whole_value { check_rule_id(field, text) } else { Ok(()) };
        let literal = checked
            .and_then(|()| Literal::parse(field, text, is_quoted))
            .map_err(|message| Error::new(&self.peek().1, message))?;
        self.rest.pop();
        Ok(literal)
    }

    fn set(&mut self, field: Field) -> Result<Operand, Error> {
        self.accept(&["{"]).then_some(()).ok_or_else(|| self.expected("`{`"))?;
        let mut members = Vec::new();
        loop {
            let mut member = self.literal(field, true)?;
            if self.accept(&[".."]) {
                member.high = self.literal(field, true)?.high;
            }
            members.push(member);
            if self.accept(&["}"]) {
                return Ok(Operand::Literals(members));
            }
            // Before version 3.6, Wireshark parted the members by spaces alone.
            if !self.accept(&[","]) && !matches!(self.peek().0, Token::Word(_) | Token::Quoted(_)) {
                return Err(self.expected("`,` or `}`"));
            }
        }
    }
}
