//! A parsed filter, and what makes it hold.

use std::cmp::Ordering;

use regex::bytes::Regex;

use super::literal::Literal;
use super::term::{Subject, Term, bytes_of};
use crate::fields::Value;

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Present(Term),
    Test(Test),
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// An odd number of them hold.
    Xor(Vec<Expression>),
}

/// A comparison of each of a term's values.
#[derive(Clone, Debug)]
pub(super) struct Test {
    pub term: Term,
    pub relation: Relation,
    pub operand: Operand,
    /// Whether every value must pass, and not just one. An absent field never passes.
    pub is_for_all: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Contains,
}

#[derive(Clone, Debug)]
pub(super) enum Operand {
    /// One literal, or the members of a set.
    Literals(Vec<Literal>),
    Term(Term),
    /// A regular expression, which some part of the value must match.
    Pattern(Regex),
}

impl Expression {
    pub fn holds(&self, frame: &Subject<'_>) -> bool {
        match self {
            Self::Present(term) => term.any(frame, |_| true),
            Self::Test(test) => test.quantify(&test.term, frame, |value| test.passes(value, frame)),
            Self::Not(inner) => !inner.holds(frame),
            Self::All(each) => each.iter().all(|inner| inner.holds(frame)),
            Self::Any(each) => each.iter().any(|inner| inner.holds(frame)),
            Self::Xor(each) => each.iter().fold(false, |odd, inner| odd != inner.holds(frame)),
        }
    }
}

impl Test {
    #[inline]
    fn quantify(
        &self,
        term: &Term,
        frame: &Subject<'_>,
        passes: impl Fn(&Value<'_>) -> bool,
    ) -> bool {
        if self.is_for_all {
            term.any(frame, |_| true) && !term.any(frame, |value| !passes(value))
        } else {
            term.any(frame, passes)
        }
    }

    #[inline]
    fn passes(&self, value: &Value<'_>, frame: &Subject<'_>) -> bool {
        match &self.operand {
            Operand::Literals(each) if self.relation == Relation::Unequal => {
                each.iter().all(|literal| self.relation.holds(value, &literal.low, &literal.high))
            }
            Operand::Literals(each) => {
                each.iter().any(|literal| self.relation.holds(value, &literal.low, &literal.high))
            }
            Operand::Term(term) => {
                self.quantify(term, frame, |other| self.relation.holds(value, other, other))
            }
            Operand::Pattern(pattern) => pattern.is_match(&bytes_of(value)),
        }
    }
}

impl Relation {
    #[inline]
    fn holds(self, value: &Value<'_>, low: &Value<'_>, high: &Value<'_>) -> bool {
        let (is_below, is_above) = (|| order(value, low).is_lt(), || order(value, high).is_gt());
        match (self, value, low) {
            (Self::Equal, ..) => !is_below() && !is_above(),
            (Self::Unequal, ..) => is_below() || is_above(),
            (Self::Less, ..) => is_below(),
            (Self::LessOrEqual, ..) => !is_above(),
            (Self::Greater, ..) => is_above(),
            (Self::GreaterOrEqual, ..) => !is_below(),
            (Self::Contains, Value::Text(text), Value::Text(part)) => text.contains(&**part),
            (Self::Contains, Value::Bytes(bytes), Value::Bytes(part)) => {
                part.is_empty() || bytes.windows(part.len()).any(|at| at == &**part)
            }
            (Self::Contains, ..) => false,
        }
    }
}

/// The parser lets only values of one kind meet.
#[inline]
fn order(a: &Value<'_>, b: &Value<'_>) -> Ordering {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => a.cmp(b),
        (Value::Address(a), Value::Address(b)) => a.cmp(b),
        (Value::Mac(a), Value::Mac(b)) => a.cmp(b),
        (Value::Time(a), Value::Time(b)) => a.cmp(b),
        (Value::Text(a), Value::Text(b)) => a.cmp(b),
        (Value::Bytes(a), Value::Bytes(b)) => (a.len(), a).cmp(&(b.len(), b)),
        _ => Ordering::Less,
    }
}
