//! Turns tokens into an expression. `not` binds tightest, then `and`, `xor` and `or`.

use std::ops::Range;

use super::expression::{Expression, Operand, Relation, Test};
use super::lexer::{Token, tokens};
use super::literal::{Literal, check_rule_id, pattern};
use super::term::{Term, bytes_of};
use super::{Error, Filter};
use crate::fields::{Field, Kind, Value};

/// How deep parentheses, functions and `not` may nest.
const MAX_NESTING: usize = 128;
/// How many regular expressions a filter may hold.
const MAX_PATTERNS: usize = 64;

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

pub(super) struct Parser<'a> {
    text: &'a str,
    /// The tokens that are left, the next one last. [`Token::End`] is never taken.
    pub rest: Vec<(Token<'a>, Range<usize>)>,
    pub fields: Vec<Field>,
    pub needs_places: bool,
    nesting: usize,
    patterns: usize,
}

/// A term, and how the filter spells it.
pub(super) struct Spelled<'a> {
    pub term: Term,
    pub name: &'a str,
}

pub(super) fn parse(text: &str) -> Result<Filter, Error> {
    let mut rest = tokens(text)?;
    rest.reverse();
    let mut parser =
        Parser { text, rest, fields: Vec::new(), needs_places: false, nesting: 0, patterns: 0 };
    let expression = if parser.peek().0 == Token::End {
        Expression::All(Vec::new())
    } else {
        parser.joined(0)?
    };
    if parser.peek().0 != Token::End {
        return Err(parser.expected("`and`, `or` or the end of the filter"));
    }
    Ok(Filter { expression, fields: parser.fields, needs_places: parser.needs_places })
}

pub(super) fn is_numeric(kind: Kind) -> bool {
    matches!(kind, Kind::Number(_) | Kind::Hex(_) | Kind::Flag | Kind::FrameNumber)
}

impl<'a> Parser<'a> {
    pub fn peek(&self) -> &(Token<'a>, Range<usize>) {
        &self.rest[self.rest.len() - 1]
    }

    pub fn expected(&self, what: &str) -> Error {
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
    pub fn accept(&mut self, spellings: &[&str]) -> bool {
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

    /// Parses something one level deeper.
    pub fn nested<T>(&mut self, parse: fn(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if self.nesting == MAX_NESTING {
            let message = format!("the filter nests deeper than {MAX_NESTING} levels");
            return Err(Error::new(&self.peek().1, message));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    pub fn require(&mut self, spelling: &str) -> Result<(), Error> {
        if self.accept(&[spelling]) { Ok(()) } else { Err(self.expected(&format!("`{spelling}`"))) }
    }

    /// The text from `start` up to the next token.
    pub fn text_from(&self, start: usize) -> &'a str {
        self.text[start..self.peek().1.start].trim_end()
    }

    fn unary(&mut self) -> Result<Expression, Error> {
        if self.accept(&["not", "!"]) {
            return Ok(Expression::Not(Box::new(self.nested(Self::unary)?)));
        }
        if !self.accept(&["("]) {
            return self.test();
        }
        let inner = self.nested(|parser| parser.joined(0))?;
        self.require(")")?;
        Ok(inner)
    }

    fn test(&mut self) -> Result<Expression, Error> {
        let quantifier = self
            .accept(&["all"])
            .then_some(true)
            .or_else(|| self.accept(&["any"]).then_some(false));
        let mut left = self.term()?;
        let test = |term, relation, operand, is_for_all| {
            let is_for_all = quantifier.unwrap_or(is_for_all);
            Expression::Test(Test { term, relation, operand, is_for_all })
        };
        let span = self.peek().1.clone();
        if let Some(&(_, relation, is_for_all)) =
            RELATIONS.iter().find(|(spellings, ..)| self.accept(spellings))
        {
            if relation == Relation::Contains {
                left = self.searchable(left, &span)?;
            }
            let operand = self.operand(&left, relation)?;
            return Ok(test(left.term, relation, operand, is_for_all));
        }
        if self.accept(&["matches", "~"]) {
            let term = self.searchable(left, &span)?.term;
            return Ok(test(term, Relation::Contains, self.pattern()?, false));
        }
        if self.accept(&["in"]) {
            let set = self.set(&left)?;
            return Ok(test(left.term, Relation::Equal, set, false));
        }
        if self.accept(&["not"]) {
            self.require("in")?;
            let set = self.set(&left)?;
            return Ok(Expression::Not(Box::new(test(left.term, Relation::Equal, set, false))));
        }
        let zero = match &left.term {
            Term::Masked(_, Value::Number(_)) => Value::Number(0),
            Term::Masked(_, mask) => Value::Bytes(vec![0; bytes_of(mask).len()].into()),
            _ => return Ok(Expression::Present(left.term)),
        };
        Ok(test(left.term, Relation::Unequal, Operand::Literals(vec![Literal::of(zero)]), false))
    }

    /// The term as the operator at `span` searches it. A protocol is searched with its payload.
    fn searchable(&mut self, left: Spelled<'a>, span: &Range<usize>) -> Result<Spelled<'a>, Error> {
        let Spelled { term, name } = left;
        let term = self.as_bytes(term, Term::Packet);
        if !matches!(term.kind(), Kind::Text | Kind::Bytes) {
            let (operator, kind) = (&self.text[span.clone()], term.kind().name());
            let message = format!("`{operator}` needs text or bytes, and {name} is a {kind}");
            return Err(Error::new(span, message));
        }
        Ok(Spelled { term, name })
    }

    fn pattern(&mut self) -> Result<Operand, Error> {
        self.patterns += 1;
        let (Token::Quoted(bytes), span) = self.peek() else {
            return Err(self.expected("a regular expression in double quotes"));
        };
        if self.patterns > MAX_PATTERNS {
            return Err(Error::new(span, format!("more than {MAX_PATTERNS} regular expressions")));
        }
        let pattern = pattern(bytes).map_err(|message| Error::new(span, message))?;
        self.rest.pop();
        Ok(Operand::Pattern(pattern))
    }

    fn operand(&mut self, left: &Spelled<'_>, relation: Relation) -> Result<Operand, Error> {
        if !self.is_at_term_with_values() {
            let is_whole_value = matches!(relation, Relation::Equal | Relation::Unequal);
            return Ok(Operand::Literals(vec![self.literal(left, is_whole_value)?]));
        }
        let start = self.peek().1.start;
        let Spelled { term, name } = self.term()?;
        let kinds = [left.term.kind(), term.kind()];
        if kinds[0] != kinds[1] && !kinds.into_iter().all(is_numeric) {
            let message = format!("{} and {name} hold different kinds of value", left.name);
            return Err(Error::new(&(start..start + name.len()), message));
        }
        Ok(Operand::Term(term))
    }

    pub fn literal(&mut self, left: &Spelled<'_>, is_whole_value: bool) -> Result<Literal, Error> {
        let (bytes, is_quoted) = match &self.peek().0 {
            Token::Word(text) => (text.as_bytes(), false),
            Token::Quoted(bytes) => (&bytes[..], true),
            Token::Bracketed(_) | Token::Symbol(_) | Token::End => {
                return Err(self.expected("a value"));
            }
        };
        let at_token = |message| Error::new(&self.peek().1, message);
        if let Some(field) = left.term.field().filter(|_| is_whole_value) {
            check_rule_id(field, &String::from_utf8_lossy(bytes)).map_err(at_token)?;
        }
        let literal = Literal::parse(&left.term, left.name, bytes, is_quoted).map_err(at_token)?;
        self.rest.pop();
        Ok(literal)
    }

    fn set(&mut self, left: &Spelled<'_>) -> Result<Operand, Error> {
        self.require("{")?;
        let mut members = Vec::new();
        loop {
            let mut member = self.literal(left, true)?;
            if self.accept(&[".."]) {
                member.high = self.literal(left, true)?.high;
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
