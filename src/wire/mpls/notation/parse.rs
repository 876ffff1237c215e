//! Gives the words of the notation their meaning.

use std::collections::BTreeMap;

use super::error::Mistake;
use super::word::{self, Word, list, number};
use super::{Error, HeaderSpec, PartSpec, StackSpec, implied_owners};
use crate::text::suggestion;
use crate::wire::mpls::nas::POST_STACK_BIT;
use crate::wire::mpls::{
    ActionSpec, Encoding, FlowId, Format, Label, NasSpec, Opcode, PsmhSpec, Scope, opcode_table,
};

/// The entropy label or Flow-ID where the text gives none. Lower ones would be special labels.
pub(super) const DEFAULT_VALUE: u32 = Label::FIRST_FORWARDING.0;
/// The deepest start of a post-stack header, in words: the end of the longest IP packet.
const LAST_START: u32 = 16_383;

#[derive(Clone, Copy)]
enum Keyword {
    Special(Label),
    Entropy,
    Extension,
    FlowId,
    Nas(Scope),
    Raw,
    Header,
    NoBottom,
}

const KEYWORDS: &[(&str, Keyword)] = &[
    ("HBH", Keyword::Nas(Scope::Hbh)),
    ("Select", Keyword::Nas(Scope::Select)),
    ("I2E", Keyword::Nas(Scope::I2e)),
    ("reserved", Keyword::Nas(Scope::Reserved)),
    ("PSMH", Keyword::Header),
    ("EL", Keyword::Entropy),
    ("FL", Keyword::FlowId),
    ("XL", Keyword::Extension),
    ("MNA", Keyword::Raw),
    ("GAL", Keyword::Special(Label::GAL)),
    ("IPv4-null", Keyword::Special(Label::IPV4_EXPLICIT_NULL)),
    ("IPv6-null", Keyword::Special(Label::IPV6_EXPLICIT_NULL)),
    ("...", Keyword::NoBottom),
];

impl StackSpec {
    /// Reads a stack in the notation. `names` are the user's names for opcodes.
    pub fn parse(
        text: &str,
        encoding: Encoding,
        names: &BTreeMap<u8, String>,
    ) -> Result<Self, Error> {
        let reader = Reader { stack: Self::new(encoding, []), names, announced: 0 };
        reader.read(text).map_err(|mistake| mistake.located_in(text))
    }
}

struct Reader<'n> {
    stack: StackSpec,
    names: &'n BTreeMap<u8, String>,
    /// The headers that some sub-stack is to announce.
    announced: usize,
}

type Read<'a, T> = Result<T, Mistake<'a>>;

impl Reader<'_> {
    fn read<'a>(mut self, text: &'a str) -> Read<'a, StackSpec> {
        let words = word::words(text)?;
        // A line of `dump` names the protocol first.
        let skipped = words.first().is_some_and(|first| first.text == "MPLS");
        for word in &words[skipped.into()..] {
            self.word(word)?;
        }
        if self.stack.parts.is_empty() {
            let cause = "the stack is empty; write one such as `16001 HBH(115)`";
            return Err(Mistake::new(&text[..0], cause));
        }
        self.set_implied_p_bits();
        Ok(self.stack)
    }

    fn word<'a>(&mut self, word: &Word<'a>) -> Read<'a, ()> {
        if word.name.starts_with(|first: char| first.is_ascii_digit()) {
            expect_form(word, "16001/64")?;
            let label = Label(number(word.name, "a label", Label::MAX.0)?);
            let ttl = word.ttl.map(|ttl| number(ttl, "a TTL", 255)).transpose()?;
            return self.push(word, PartSpec::Label(label, ttl.map(|ttl| ttl as u8)));
        }
        let part = match keyword(word)? {
            Keyword::Special(label) => {
                expect_form(word, word.name)?;
                PartSpec::Label(label, None)
            }
            Keyword::Entropy => {
                expect_form(word, "EL=1234")?;
                PartSpec::Entropy(value(word)?)
            }
            Keyword::Extension => {
                expect_form(word, "XL(16)")?;
                let label = word.items.unwrap_or(word.text).trim();
                PartSpec::Extension(Label(number(label, "a label", Label::MAX.0)?))
            }
            Keyword::FlowId => PartSpec::FlowId(flow_id(word)?),
            Keyword::Nas(scope) => PartSpec::Nas(self.nas(word, scope)?),
            Keyword::Raw => {
                expect_form(word, "MNA(0xe6000210,0xe8000000)")?;
                let words = list(word.items).map(|item| number(item, "an entry", u32::MAX));
                PartSpec::Raw(words.collect::<Result<_, _>>()?)
            }
            Keyword::Header => return self.header(word),
            Keyword::NoBottom => {
                self.stack.has_bottom = false;
                return expect_form(word, "...");
            }
        };
        self.push(word, part)
    }

    /// Adds a part, or joins a label to the special one before it, as a router would read the two.
    fn push<'a>(&mut self, word: &Word<'a>, part: PartSpec) -> Read<'a, ()> {
        let fail = |cause| Err(Mistake::new(word.text, cause));
        if !self.stack.headers.is_empty() || !self.stack.has_bottom {
            return fail("the stack has ended; `...` and post-stack headers come last");
        }
        if matches!(part, PartSpec::Label(Label::MNA, _)) {
            return fail("label 4 starts a sub-stack; write that with its scope, as in `HBH(115)`");
        }
        let join: fn(Label) -> PartSpec = match self.stack.parts.last() {
            Some(PartSpec::Label(Label::ENTROPY_INDICATOR, _)) => |it| PartSpec::Entropy(it.0),
            Some(PartSpec::Label(Label::EXTENSION, _)) => PartSpec::Extension,
            Some(PartSpec::Extension(Label::FLOW_ID_INDICATOR)) => {
                |it| PartSpec::FlowId(FlowId::unmarked(it.0))
            }
            _ => {
                self.stack.parts.push(part);
                return Ok(());
            }
        };
        let PartSpec::Label(label, _) = part else {
            return fail("the special label before it needs a value, as `EL` and `FL` have");
        };
        self.stack.parts.pop();
        self.stack.parts.push(join(label));
        Ok(())
    }

    fn nas<'a>(&self, word: &Word<'a>, scope: Scope) -> Read<'a, NasSpec> {
        expect_form(word, &format!("{scope}[P](115,116+2)"))?;
        let encoding = self.stack.encoding;
        let mut nas = NasSpec::new(scope, []);
        [nas.announces_psmh] = flags(word, ["P"])?;
        for item in list(word.items) {
            let format = if nas.actions.is_empty() { Format::B } else { Format::C };
            let action = self.action(item, Some(format))?;
            if encoding == Encoding::Draft01
                && action.drops_if_unknown
                && nas.actions.first().is_some_and(|first| !first.drops_if_unknown)
            {
                let cause = "in draft-01, the first action's U bit covers the whole sub-stack";
                return Err(Mistake::new(item, cause));
            }
            nas.actions.push(action);
            nas.encode(encoding).map_err(|error| Mistake::new(item, error))?;
        }
        if nas.actions.is_empty() {
            let cause = format!("a sub-stack needs an action, as in `{scope}(115)`");
            return Err(Mistake::new(word.text, cause));
        }
        Ok(nas)
    }

    fn header<'a>(&mut self, word: &Word<'a>) -> Read<'a, ()> {
        expect_form(word, "PSMH[at=1](115+2)")?;
        let is_nas = |part: &PartSpec| matches!(part, PartSpec::Nas(_) | PartSpec::Raw(_));
        let is_first = self.stack.headers.is_empty();
        if !self.stack.has_bottom || is_first && !self.stack.parts.iter().any(is_nas) {
            let cause = "a post-stack header follows a whole stack that holds a sub-stack";
            return Err(Mistake::new(word.text, cause));
        }
        let mut header = HeaderSpec::new(PsmhSpec::new([]));
        let mut is_announced = true;
        for option in list(word.options) {
            match option.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
                Some(("at", at)) => header.at = Some(number(at, "an offset", LAST_START)? as u16),
                Some(("nibble", it)) => header.first_nibble = number(it, "a nibble", 15)? as u8,
                Some(("type", it)) => header.kind = number(it, "a type", 0xffff)? as u16,
                Some(("length", it)) => header.length = Some(number(it, "a length", 255)? as u8),
                None if option == "unannounced" => is_announced = false,
                _ => {
                    let cause = "expected `at=`, `nibble=`, `type=`, `length=` or `unannounced`";
                    return Err(Mistake::new(option, cause));
                }
            }
        }
        for item in list(word.items) {
            let action = self.action(item, None)?;
            if action.drops_if_unknown {
                let cause = "a post-stack action takes the U bit of its sub-stack's first action";
                return Err(Mistake::new(item, cause));
            }
            header.psmh.actions.push(action);
            header.encode().map_err(|error| Mistake::new(item, error))?;
        }
        self.announced += usize::from(is_announced);
        self.stack.headers.push(header);
        Ok(())
    }

    /// An action in `format`, or else after the stack.
    fn action<'a>(&self, item: &'a str, format: Option<Format>) -> Read<'a, ActionSpec> {
        let text = word::action(item)?;
        let mut action = ActionSpec::new(self.opcode(text.opcode, format)?.0);
        action.drops_if_unknown = text.drops_if_unknown;
        let values = text.data.into_iter().flat_map(|data| data.split(':'));
        let mut values = values.map(|value| number(value.trim(), "data", u32::MAX));
        action.data = values.next().transpose()?.unwrap_or(0);
        action.ancillary = values.collect::<Result<_, _>>()?;
        if let Some(count) = text.count {
            let count = number(count, "a count of data words", 127)? as usize;
            if count < action.ancillary.len() {
                return Err(Mistake::new(item, "it has more data words than its `+` counts"));
            }
            action.ancillary.resize(count, 0);
        }
        Ok(action)
    }

    fn opcode<'a>(&self, name: &'a str, format: Option<Format>) -> Read<'a, Opcode> {
        let is_number = name.bytes().all(|it| it.is_ascii_digit()) || name.starts_with("0x");
        if is_number {
            return Ok(Opcode(number(name, "an opcode", 127)? as u8));
        }
        let mut named = self.names.iter().filter(|(_, known)| known.eq_ignore_ascii_case(name));
        match (named.next(), named.next()) {
            (Some((&opcode, _)), None) => return Ok(Opcode(opcode)),
            (Some((one, _)), Some((other, _))) => {
                let cause = format!("it names both opcode {one} and opcode {other}");
                return Err(Mistake::new(name, cause));
            }
            (None, _) => {}
        }
        let encoding = if format.is_some() { self.stack.encoding } else { Encoding::Rfc9994 };
        opcode_table::find(name, encoding, format).ok_or_else(|| {
            let known = self.names.values().map(String::as_str).chain(opcode_table::keys(encoding));
            Mistake::new(name, format!("no opcode has this name{}", suggestion(name, known)))
        })
    }

    fn set_implied_p_bits(&mut self) {
        let mut sub_stacks = Vec::new();
        for part in &mut self.stack.parts {
            match part {
                PartSpec::Nas(nas) if nas.announces_psmh => return,
                PartSpec::Raw(words) if words.first().is_some_and(|b| b & POST_STACK_BIT != 0) => {
                    return;
                }
                PartSpec::Nas(nas) => sub_stacks.push(nas),
                PartSpec::Label(..)
                | PartSpec::Entropy(_)
                | PartSpec::Extension(_)
                | PartSpec::FlowId(_)
                | PartSpec::Raw(_) => {}
            }
        }
        let is_owner = implied_owners(sub_stacks.iter().map(|nas| nas.scope), self.announced);
        for nas in sub_stacks {
            nas.announces_psmh = is_owner[nas.scope as usize];
        }
    }
}

fn keyword<'a>(word: &Word<'a>) -> Read<'a, Keyword> {
    let found = KEYWORDS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.name));
    found.map(|&(_, keyword)| keyword).ok_or_else(|| {
        let hint = suggestion(word.name, KEYWORDS.iter().map(|&(name, _)| name));
        let cause =
            format!("expected a label, a sub-stack such as `HBH(115)`, `EL` or `PSMH`{hint}");
        Mistake::new(word.name, cause)
    })
}

/// Checks that `word` has no piece that `example` lacks.
fn expect_form<'a>(word: &Word<'a>, example: &str) -> Read<'a, ()> {
    let signs = [(word.options, '['), (word.ttl, '/'), (word.items, '(')];
    let takes_value = example.rsplit(']').next().is_some_and(|end| end.contains('='));
    let is_stray =
        |&(piece, sign): &(Option<&str>, char)| piece.is_some() && !example.contains(sign);
    if signs.iter().any(is_stray) || word.value.is_some() && !takes_value {
        return Err(Mistake::new(word.text, format!("expected a form such as `{example}`")));
    }
    Ok(())
}

/// Which of these options the word has.
fn flags<'a, const N: usize>(word: &Word<'a>, known: [&str; N]) -> Read<'a, [bool; N]> {
    let mut is_set = [false; N];
    for option in list(word.options) {
        let at = known.iter().position(|name| name.eq_ignore_ascii_case(option));
        let unknown = || Mistake::new(option, format!("expected `{}`", known.join("`, `")));
        is_set[at.ok_or_else(unknown)?] = true;
    }
    Ok(is_set)
}

fn value<'a>(word: &Word<'a>) -> Read<'a, u32> {
    word.value.map_or(Ok(DEFAULT_VALUE), |value| number(value, "a value", Label::MAX.0))
}

fn flow_id<'a>(word: &Word<'a>) -> Read<'a, FlowId> {
    expect_form(word, "FL[L,D,T]=1234")?;
    let [loss, delay, is_edge_to_edge] = flags(word, ["L", "D", "T"])?;
    Ok(FlowId { id: value(word)?, loss, delay, is_edge_to_edge })
}
