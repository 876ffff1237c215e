//! A plan as JSON. These types are its schema.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

use super::keys;
use crate::plan;
use crate::report::caps::json::value;
use crate::report::lint::FindingJson;
use crate::report::{JSON_VERSION, write_json};

#[derive(Serialize)]
struct Plan<'a> {
    version: u32,
    fits: bool,
    stack: Option<&'a str>,
    entries: Vec<String>,
    depth: Option<usize>,
    post_stack: Vec<String>,
    nearest: Option<&'a str>,
    headroom: Vec<Usage<'a>>,
    in_the_way: Vec<Usage<'a>>,
    shortened: Option<Shortened<'a>>,
    unknown: Vec<Unknown<'a>>,
    findings: Vec<FindingJson<'a>>,
    exhaustive: bool,
}

#[derive(Serialize)]
struct Usage<'a> {
    hop: Option<usize>,
    node: Option<&'a str>,
    limit: &'static str,
    need: Value,
    allowed: Option<Value>,
    headroom: Option<isize>,
}

#[derive(Serialize)]
struct Shortened<'a> {
    stack: &'a str,
    cuts: Vec<Cut>,
}

#[derive(Serialize)]
struct Cut {
    scope: &'static str,
    under: Option<u32>,
    from: usize,
    to: usize,
}

#[derive(Serialize)]
pub(super) struct Unknown<'a> {
    pub node: Option<&'a str>,
    pub limits: Vec<&'static str>,
}

pub(crate) fn write(out: &mut impl Write, plan: &plan::Plan, files: &[String]) -> io::Result<()> {
    let stack = Some(&plan.stack).filter(|_| !plan.is_blocked());
    let hex = |words: &[u32]| words.iter().map(|word| format!("{word:08x}")).collect();
    let cut = |&plan::Cut { scope, under, from, to }| Cut { scope: scope.name(), under, from, to };
    let shortfalls = plan.shortfalls();
    let json = Plan {
        version: JSON_VERSION,
        fits: plan.fits,
        stack: stack.map(|stack| &*stack.text),
        entries: stack.map_or_else(Vec::new, |stack| hex(&stack.entries)),
        depth: stack.map(|stack| stack.entries.len()),
        post_stack: stack.map_or_else(Vec::new, |stack| hex(&stack.post_stack)),
        nearest: stack.is_none().then_some(&plan.stack.text),
        headroom: plan.usage.iter().filter(|it| it.need.as_size().is_some()).map(usage).collect(),
        in_the_way: shortfalls.iter().map(usage).collect(),
        shortened: plan.shortened.as_ref().map(|shortened| Shortened {
            stack: &shortened.stack.text,
            cuts: shortened.cuts.iter().map(cut).collect(),
        }),
        unknown: (plan.unknown().into_iter())
            .map(|(node, limits)| Unknown { node, limits: keys(&limits) })
            .collect(),
        findings: plan.findings.iter().map(|finding| FindingJson::new(finding, files)).collect(),
        exhaustive: plan.is_exhaustive,
    };
    write_json(out, &json)
}

fn usage(usage: &plan::Usage) -> Usage<'_> {
    Usage {
        hop: usage.hop,
        node: usage.node.as_deref(),
        limit: usage.limit.key(),
        need: value(usage.need),
        allowed: usage.allowed.map(value),
        headroom: usage.headroom(),
    }
}
