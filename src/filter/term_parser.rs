//! Reads a term: a field with its layers and slice, or a function's call, and then a mask.

use super::Error;
use super::lexer::Token;
use super::parser::{Parser, Spelled, is_numeric};
use super::span::Span;
use super::term::{Function, Selection, Term, has_bytes};
use crate::fields::{Field, Kind};
use crate::text::{nearest, suggestion};

fn has_values(field: Field) -> bool {
    !matches!(field.kind(), Kind::Protocol | Kind::Group)
}

impl<'a> Parser<'a> {
    pub fn term(&mut self) -> Result<Spelled<'a>, Error> {
        let start = self.peek().1.start;
        let term = match self.called_name() {
            Some(name) => self.call(name)?,
            None => self.sliced_field()?,
        };
        let unmasked = Spelled { term, name: self.text_from(start) };
        if !self.accept(&["&", "bitwise_and"]) {
            return Ok(unmasked);
        }
        let kind = unmasked.term.kind();
        if !is_numeric(kind) && kind != Kind::Bytes {
            return Err(self.expected("numbers or bytes on both sides of `&`"));
        }
        let mask = self.literal(&unmasked, false)?.low;
        Ok(Spelled { term: Term::Masked(unmasked.term.into(), mask), name: self.text_from(start) })
    }

    /// Whether a term comes next, and not a literal. A protocol's bare name may be a text.
    pub fn is_at_term_with_values(&self) -> bool {
        let [.., (after, _), (Token::Word(name), _)] = &self.rest[..] else { return false };
        let is_sliced = matches!(after, Token::Bracketed(_) | Token::Symbol("#"));
        self.called_name().is_some()
            || Field::from_name(name).is_some_and(|field| has_values(field) || is_sliced)
    }

    /// If the term is a protocol, the bytes of it that `extent` takes.
    pub fn as_bytes(&mut self, term: Term, extent: fn(Selection) -> Term) -> Term {
        match term {
            Term::Values(selection) if !has_values(selection.field) => {
                self.needs_places = true;
                extent(selection)
            }
            other => other,
        }
    }

    /// Wireshark has an `mpls` for each entry of a stack, where we have one for the stack.
    fn by_entry(&mut self, mut term: Term) -> Term {
        if let Term::Values(selection) = &mut term {
            selection.field = selection.field.as_in_wireshark();
            self.fields.push(selection.field);
        }
        term
    }

    fn called_name(&self) -> Option<&'a str> {
        let [.., (Token::Symbol("("), _), (Token::Word(name), _)] = self.rest[..] else {
            return None;
        };
        Some(name)
    }

    fn call(&mut self, name: &str) -> Result<Term, Error> {
        let span = self.peek().1.clone();
        let Some(&(_, function)) = Function::ALL.iter().find(|(known, _)| *known == name) else {
            let known = Function::ALL.map(|(name, _)| name).join(", ");
            return Err(Error::new(
                &span,
                format!("`{name}` is not a function; there are {known}"),
            ));
        };
        self.rest.pop();
        self.require("(")?;
        let argument = self.nested(Self::term)?;
        self.require(")")?;
        let mut term = self.by_entry(argument.term);
        if function == Function::Len {
            term = self.as_bytes(term, Term::Header);
        }
        let kind = term.kind();
        let is_allowed = match function {
            Function::Count => true,
            Function::Len => has_bytes(kind),
            Function::Lower | Function::Upper => kind == Kind::Text,
            Function::String => !matches!(kind, Kind::Protocol | Kind::Group),
        };
        if !is_allowed {
            let message = format!("`{name}` cannot take {}, a {}", argument.name, kind.name());
            return Err(Error::new(&span, message));
        }
        Ok(Term::Call(function, term.into()))
    }

    fn sliced_field(&mut self) -> Result<Term, Error> {
        let field = self.field()?;
        let layers = self.accept(&["#"]).then(|| self.layers()).transpose()?;
        let term = Term::Values(Selection { field, layers });
        let (Token::Bracketed(text), span) = self.peek().clone() else { return Ok(term) };
        let term = self.by_entry(term);
        let term = self.as_bytes(term, Term::Header);
        if !has_bytes(term.kind()) {
            let message =
                format!("{} is a {}, and cannot be sliced", field.name(), field.kind().name());
            return Err(Error::new(&span, message));
        }
        Ok(Term::Slice(term.into(), self.spans(text, 0)?))
    }

    fn layers(&mut self) -> Result<Vec<Span>, Error> {
        let (Token::Word(text) | Token::Bracketed(text)) = self.peek().0 else {
            return Err(self.expected("the number of a layer"));
        };
        self.needs_places = true;
        self.spans(text, 1)
    }

    /// Takes the next token, whose ranges are `text`.
    fn spans(&mut self, text: &str, first: i64) -> Result<Vec<Span>, Error> {
        let at_token = |message| Error::new(&self.peek().1, message);
        let spans = Span::parse_list(text, first).map_err(at_token)?;
        self.rest.pop();
        Ok(spans)
    }

    fn field(&mut self) -> Result<Field, Error> {
        let (Token::Word(name), span) = self.peek() else { return Err(self.expected("a field")) };
        let field = Field::from_name(name).ok_or_else(|| {
            let names = || Field::all().map(Field::name);
            let hint = nearest(name, names())
                .map_or("; `mnascope fields` lists them".to_owned(), |_| suggestion(name, names()));
            Error::new(span, format!("`{name}` is not a field{hint}"))
        })?;
        if field.depends_on_display() {
            let message =
                format!("`{name}` depends on what the filter selects; use `frame.time_delta`");
            return Err(Error::new(span, message));
        }
        self.rest.pop();
        self.fields.push(field);
        Ok(field)
    }
}
