//! What is selected in each pane, and what can be made of it: a filter, a column, a copy, a jump.

use std::sync::Arc;

use super::{App, Pane, View};
use crate::fields::{Field, Item, Kind, Value};
use crate::filter::Filter;
use crate::lint::{Finding, Group, Severity};
use crate::network::{Limits, Node, Path, PathLimit, Survey};
use crate::report::{self, Palette};
use crate::text::{counted, printable};
use crate::tui::packet::advertising_frame;

/// Terminals ignore a copy of about 100,000 bytes or more, in base64.
const MAX_COPY_BYTES: usize = 74_000;

/// A node, or one of its links that has limits of its own.
pub(in crate::tui) struct NodeRow {
    pub node: Arc<Node>,
    pub link: Option<usize>,
}

impl NodeRow {
    pub fn all(survey: &Survey) -> Vec<Self> {
        let rows = survey.nodes.iter().flat_map(|node| {
            let links = (0..node.links.len()).filter(|&at| !node.links[at].overrides.is_empty());
            [None]
                .into_iter()
                .chain(links.map(Some))
                .map(|link| Self { node: Arc::clone(node), link })
        });
        rows.collect()
    }

    pub fn limits(&self) -> &Limits {
        self.link.map_or(&self.node.limits, |at| &self.node.links[at].limits)
    }

    /// The cells under [`report::caps::node_headings`].
    pub fn cells(&self, files: &[String]) -> Vec<String> {
        let link = self.link.map(|at| format!("  link {}", self.node.links[at].name));
        let title = link.unwrap_or_else(|| report::caps::node_title(&self.node));
        report::caps::limits_row(title, self.limits(), files)
    }
}

impl App {
    pub fn selected_item(&self) -> Option<&Item> {
        self.packet().filter(|_| self.view == View::Packets)?.items().get(self.tree.item()?)
    }

    pub fn selected_group(&self) -> Option<&Group> {
        self.verdict.report.as_ref()?.groups.get(self.panes[Pane::Findings].row)
    }

    pub fn selected_path(&self) -> Option<&Path> {
        self.knowledge.survey.paths.get(self.panes[Pane::Paths].row)
    }

    fn selected_node(&self) -> Option<&NodeRow> {
        self.node_rows.get(self.panes[Pane::Nodes].row)
    }

    /// The frame that the selection refers to.
    pub(super) fn linked_frame(&self) -> Option<u64> {
        match self.focus() {
            Pane::Hop => self.packet()?.stops().get(self.stop)?.advertising_frame(),
            Pane::Nodes => advertising_frame(self.selected_node()?.limits()),
            Pane::Limits => {
                let (path, of) =
                    (self.selected_path()?, PathLimit::ALL.get(self.panes[Pane::Limits].row)?);
                // If all hops agree, the first speaks for them.
                let source = match path.bound(of)?.bottleneck {
                    Some((_, source)) => source,
                    None => path.hops.first()?.members.first()?.limits.first()?.source(of.limit),
                };
                Some(source?.position()?.frame)
            }
            _ => match self.selected_item()? {
                &Item { field, value: Value::Number(number), .. }
                    if field.kind() == Kind::FrameNumber =>
                {
                    Some(number)
                }
                _ => None,
            },
        }
    }

    /// A filter for the packets that are like the selection.
    fn selection_as_filter(&self) -> Option<String> {
        match self.focus() {
            Pane::Findings | Pane::Finding => self
                .selected_group()
                .filter(|group| !group.frames.is_empty())
                .map(|group| finding_filter(&group.finding)),
            Pane::Nodes => {
                Some(format!("mna.lint.node == {}", quoted(&self.selected_node()?.node.name)))
            }
            Pane::Paths | Pane::Limits => {
                let labels = self
                    .selected_path()?
                    .labels
                    .iter()
                    .map(|label| format!("mpls.label == {label}"));
                Some(labels.collect::<Vec<_>>().join(" && ")).filter(|text| !text.is_empty())
            }
            _ => self.selected_item().map(item_filter),
        }
    }

    /// Narrows the filter to the packets that are like the selection, or to the others.
    pub(super) fn filter_by_selection(&mut self, keeps: bool) {
        let Some(mut text) = self.selection_as_filter() else {
            return self.tell("Select a field, a finding, a node or a path to filter by");
        };
        if !keeps {
            text = format!("!({text})");
        }
        // The other views are about the whole capture, so what they select starts afresh.
        if let Some(active) = self.filter.as_ref().filter(|_| self.view == View::Packets) {
            text = format!("({}) && {text}", active.text);
        }
        match Filter::parse(&text) {
            Ok(filter) => self.set_filter(Some((text, filter))),
            Err(error) => return self.complain(format!("Cannot filter by that: {error}")),
        }
        self.view = View::Packets;
    }

    pub(super) fn toggle_column(&mut self, field: Field) {
        let change = if self.list.toggle_column(field) { "Added" } else { "Removed" };
        self.tell(format!("{change} the column {}", field.name()));
    }

    pub(super) fn copy(&mut self) {
        match self.selection_as_text() {
            Some(text) if text.len() > MAX_COPY_BYTES => {
                self.complain("That is too long for a terminal's clipboard; w saves packets")
            }
            Some(text) => {
                let size = counted(text.chars().count(), "character", "characters");
                self.tell(format!("Sent {size} to the terminal's clipboard"));
                self.clipboard = Some(text);
            }
            None => self.tell("There is nothing here to copy"),
        }
    }

    /// The text holds no control characters but line feeds, since it may be pasted into a shell.
    fn selection_as_text(&self) -> Option<String> {
        let (files, plain, mut out) =
            (self.knowledge.analysis.file_names(), Palette::default(), Vec::new());
        let written = match self.focus() {
            Pane::List => {
                let (packet, summary) = self.packet().map(|packet| (packet, &packet.summary))?;
                return Some(format!(
                    "{} {} > {} {}",
                    packet.number, summary.source, summary.destination, summary.info
                ));
            }
            Pane::Fields => {
                return self
                    .selected_item()
                    .map(|item| value_text(item).unwrap_or_else(|| item.label()));
            }
            Pane::Bytes => {
                let bytes = self.packet()?.data.get(self.selected_item()?.range.clone())?;
                return Some(bytes.iter().map(|byte| format!("{byte:02x}")).collect());
            }
            Pane::Stack | Pane::Hop => {
                let packet = self.packet()?;
                let heading = format!("Frame {} of {}", packet.number, self.feed.store.name());
                report::explain::write_text(&mut out, &heading, &packet.explanation, files, plain)
            }
            Pane::Findings | Pane::Finding => {
                return report::lint::details(
                    self.selected_group()?,
                    self.verdict.report.as_ref()?,
                )
                .ok();
            }
            Pane::Nodes => {
                return Some(
                    printable(&self.selected_node()?.cells(files).join("  ")).into_owned(),
                );
            }
            Pane::Paths | Pane::Limits => {
                report::caps::write_path(&mut out, self.selected_path()?, files, plain)
            }
            Pane::Help => return None,
        };
        written.ok().map(|()| String::from_utf8_lossy(&out).trim().to_owned())
    }
}

fn value_text(item: &Item) -> Option<String> {
    let mut text = String::new();
    item.value.write(item.field.kind(), &mut text);
    (item.value != Value::Present).then_some(text)
}

fn item_filter(item: &Item) -> String {
    let value = match &item.value {
        Value::Text(text) => Some(quoted(text)),
        _ => value_text(item).filter(|text| !text.is_empty()),
    };
    let name = item.field.name();
    value.map_or_else(|| name.to_owned(), |value| format!("{name} == {value}"))
}

fn finding_filter(finding: &Finding) -> String {
    // `mna.finding` is the faster, but leaves out notes.
    let field = if finding.severity == Severity::Note { "mna.lint.rule" } else { "mna.finding" };
    let parts = [
        (field, Some(finding.rule.id())),
        ("mna.lint.node", finding.node.as_deref()),
        ("mna.lint.path", finding.path.as_deref()),
    ];
    let parts =
        parts.into_iter().filter_map(|(field, text)| Some(format!("{field} == {}", quoted(text?))));
    parts.collect::<Vec<_>>().join(" && ")
}

/// Any text as a string of the filter language.
fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
    format!("\"{}\"", crate::text::with_unicode_escapes(&escaped))
}
