//! The `layers` object of tshark's two JSON formats.

use serde::{Serialize, Serializer};

use crate::fields::{Field, Item, Kind, Value};

/// A JSON value whose objects can repeat a key, as tshark's do.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(super) enum Node {
    Text(String),
    Flag(bool),
    List(Vec<Node>),
    Object(#[serde(serialize_with = "as_map")] Members),
}

pub(super) type Members = Vec<(String, Node)>;

fn as_map<S: Serializer>(members: &Members, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(members.iter().map(|(key, node)| (key, node)))
}

impl Node {
    pub fn text(field: Field, value: &Value<'_>) -> Self {
        let mut text = String::new();
        match value {
            Value::Present => text.push_str(field.name()),
            _ => value.write_exact(field.kind(), &mut text),
        }
        Self::Text(text)
    }

    /// The object, with a list in place of each key that is repeated if `merges_keys`.
    fn object(members: Members, merges_keys: bool) -> Self {
        if !merges_keys {
            return Self::Object(members);
        }
        let mut lists: Vec<(String, Vec<Self>)> = Vec::new();
        for (key, node) in members {
            match lists.iter_mut().find(|(known, _)| *known == key) {
                Some((_, list)) => list.push(node),
                None => lists.push((key, vec![node])),
            }
        }
        let merged = lists.into_iter().map(|(key, mut list)| {
            (key, if list.len() == 1 { list.remove(0) } else { Self::List(list) })
        });
        Self::Object(merged.collect())
    }
}

/// The items of the first item's depth, each with those beneath it.
fn branches(items: &[Item]) -> impl Iterator<Item = (&Item, &[Item])> {
    let depth = items.first().map_or(0, |first| first.depth);
    items.chunk_by(move |_, next| next.depth > depth).filter_map(<[Item]>::split_first)
}

/// The top of the tree, by name. A stack gives way to its parts, and each entry is an `mpls`.
fn layers(items: &[Item]) -> Vec<(&'static str, &Item, &[Item])> {
    let mut found = Vec::new();
    for (item, beneath) in branches(items) {
        let (name, entry) = (item.field.name(), item.field.as_in_wireshark());
        if entry == item.field {
            found.push((if name == "mpls_echo" { "mpls-echo" } else { name }, item, beneath));
            continue;
        }
        for (part, beneath) in branches(beneath) {
            found.push((if part.field == entry { name } else { part.field.name() }, part, beneath));
        }
    }
    found
}

/// For `-T json`: an object for each protocol and group.
pub(super) fn nested(items: &[Item], merges_keys: bool) -> Node {
    fn member(name: &str, item: &Item, beneath: &[Item], merges_keys: bool) -> (String, Node) {
        if item.value != Value::Present {
            return (name.to_owned(), Node::text(item.field, &item.value));
        }
        let members = branches(beneath)
            .map(|(item, beneath)| member(item.field.name(), item, beneath, merges_keys));
        (name.to_owned(), Node::object(members.collect(), merges_keys))
    }
    let members = layers(items).into_iter();
    let members = members.map(|(name, item, beneath)| member(name, item, beneath, merges_keys));
    Node::object(members.collect(), merges_keys)
}

/// For `-T ek`: a flat object for each protocol, with keys such as `ip_ip_src`.
pub(super) fn flat(items: &[Item]) -> Node {
    let leaf = |item: &Item| match item.field.kind() {
        Kind::Flag => Node::Flag(item.value != Value::Number(0)),
        _ => Node::text(item.field, &item.value),
    };
    let members = layers(items).into_iter().map(|(name, item, beneath)| {
        if item.value != Value::Present {
            return (flat_key(name), leaf(item));
        }
        let values = beneath.iter().filter(|item| item.value != Value::Present);
        let key = |item: &Item| flat_key(&format!("{name}_{}", item.field.name()));
        (flat_key(name), Node::object(values.map(|item| (key(item), leaf(item))).collect(), true))
    });
    Node::object(members.collect(), true)
}

/// Elasticsearch takes a full stop in a key for a level of nesting.
pub(super) fn flat_key(name: &str) -> String {
    name.replace('.', "_")
}
