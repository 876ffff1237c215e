//! The survey as JSON, and the parts that other JSON outputs share with it.

use std::net::IpAddr;

use serde::Serialize;
use serde_json::{Map, Value as Json, json};

use crate::network::{self, HopKind, Limit, NextHop, PathLimit, Position, Survey, Value};
use crate::report::JSON_VERSION;

#[derive(Serialize)]
pub struct Caps<'a> {
    version: u32,
    nodes: Vec<Node<'a>>,
    paths: Vec<Path<'a>>,
}

#[derive(Serialize)]
struct Node<'a> {
    name: &'a str,
    address: Option<IpAddr>,
    addresses: &'a [IpAddr],
    #[serde(flatten)]
    limits: Limits,
    srgb: Vec<[u32; 2]>,
    labels: Vec<u32>,
    links: Vec<Link<'a>>,
    macs: Vec<String>,
    overload: bool,
    partial: bool,
}

#[derive(Serialize)]
struct Link<'a> {
    name: &'a str,
    neighbour: Option<&'a str>,
    adjacency_sids: &'a [u32],
    #[serde(flatten)]
    limits: Limits,
    metric: Option<u32>,
    area: Option<String>,
}

/// The keys are those of the table of limits. An unknown limit is null.
#[derive(Serialize)]
struct Limits {
    #[serde(flatten)]
    values: Json,
    sources: Map<String, Json>,
}

#[derive(Serialize)]
struct Path<'a> {
    path: String,
    name: Option<&'a str>,
    labels: &'a [u32],
    origin: &'static str,
    complete: bool,
    hops: Vec<Hop<'a>>,
    limits: Map<String, Json>,
    bottlenecks: Map<String, Json>,
    via: Option<String>,
}

#[derive(Serialize)]
pub struct Hop<'a> {
    hop: Option<usize>,
    kind: &'static str,
    pub nodes: Vec<&'a str>,
    pub pops: Option<usize>,
}

pub fn value(value: Value) -> Json {
    match value {
        Value::Flag(flag) => json!(flag),
        Value::Size(size) => json!(size),
        Value::Opcodes(opcodes) => opcodes.iter().map(|opcode| opcode.0).collect(),
    }
}

fn source(source: network::Source, files: &[String]) -> Json {
    let frame = |position: Position, kind| json!({ "file": files.get(position.file), "frame": position.frame, "kind": kind });
    match source {
        network::Source::Configuration => json!({ "kind": "configuration" }),
        network::Source::Echo(position) => frame(position, "lsp-ping"),
        network::Source::Igp(position) => frame(position, "igp"),
    }
}

impl<'a> Caps<'a> {
    pub fn new(survey: &'a Survey, files: &[String]) -> Self {
        Self {
            version: JSON_VERSION,
            nodes: survey.nodes.iter().map(|node| Node::new(node, files)).collect(),
            paths: survey.paths.iter().map(|path| Path::new(path, files)).collect(),
        }
    }
}

impl Limits {
    fn new(limits: &network::Limits, files: &[String]) -> Self {
        let (mut values, mut sources) = (json!({}), Map::new());
        for &limit in Limit::ALL {
            *limit.key().split('.').fold(&mut values, |table, key| &mut table[key]) =
                json!(limits.values().get(limit).map(value));
            sources.extend(
                limits.source(limit).map(|found| (limit.key().to_owned(), source(found, files))),
            );
        }
        Self { values, sources }
    }
}

impl<'a> Node<'a> {
    fn new(node: &'a network::Node, files: &[String]) -> Self {
        let link = |link: &'a network::Link| Link {
            name: &link.name,
            neighbour: link.neighbour.as_deref(),
            adjacency_sids: &link.adjacency_sids,
            limits: Limits::new(&link.limits, files),
            metric: link.metric,
            area: link.area.map(|area| area.to_string()),
        };
        Self {
            name: &node.name,
            address: node.addresses.first().copied(),
            addresses: &node.addresses,
            limits: Limits::new(&node.limits, files),
            srgb: node.srgb.iter().map(|range| [range.start, range.end - 1]).collect(),
            labels: node.labels().collect(),
            links: node.links.iter().map(link).collect(),
            macs: node.macs.iter().map(ToString::to_string).collect(),
            overload: node.is_overloaded,
            partial: node.is_partial,
        }
    }
}

impl<'a> Hop<'a> {
    pub fn new(path: &'a network::Path, at: usize) -> Self {
        let hop = &path.hops[at];
        let kind = match hop.kind {
            HopKind::Known => "known",
            HopKind::Unknown => "unknown",
            HopKind::Gap => "gap",
        };
        let nodes = hop.members.iter().map(|member| member.node.name.as_str()).collect();
        Self { hop: path.hop_number(at), kind, nodes, pops: hop.exact_pops() }
    }
}

impl<'a> Path<'a> {
    fn new(path: &'a network::Path, files: &[String]) -> Self {
        let (mut limits, mut bottlenecks) = (Map::new(), Map::new());
        for of in PathLimit::ALL {
            let bound = path.bound(of);
            limits.insert(of.key.to_owned(), json!(bound.as_ref().map(|bound| value(bound.value))));
            if let Some((node, found)) = bound.and_then(|bound| bound.bottleneck) {
                bottlenecks.insert(
                    of.key.to_owned(),
                    json!({ "node": node.name, "source": found.map(|found| source(found, files)) }),
                );
            }
        }
        let select = |member: &network::Member| {
            (
                member.node.name.clone(),
                json!(
                    member
                        .limits
                        .iter()
                        .map(|limits| limits.values().mld_nas_select)
                        .min()
                        .flatten()
                ),
            )
        };
        let members = path.hops.iter().flat_map(|hop| &hop.members);
        limits.insert("mld_nas_select".to_owned(), Json::Object(members.map(select).collect()));
        Self {
            path: path.title(),
            name: path.name.as_deref(),
            labels: &path.labels,
            origin: path.origin.name(),
            complete: path.is_complete(),
            hops: (0..path.hops.len()).map(|at| Hop::new(path, at)).collect(),
            limits,
            bottlenecks,
            via: Some(path.declaration.via)
                .filter(|&via| via != NextHop::UNKNOWN)
                .map(|via| via.to_string()),
        }
    }
}
