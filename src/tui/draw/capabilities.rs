//! The nodes, the paths, and what limits the selected path.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, inset, split_top};
use super::words::{clipped, span, table};
use crate::lint::Severity;
use crate::network::{Bound, Limit, LimitKind, Path, PathLimit};
use crate::report::caps::{hop_title, node_headings, path_title, source_text};
use crate::text::counted;
use crate::tui::app::{App, NodeRow, Pane};
use crate::tui::theme::{PLAIN, STRONG};

const MAX_CELL_WIDTH: usize = 48;

/// The order of [`node_headings`] here: the long lists of opcodes go last, where they may be cut.
fn column_order() -> Vec<usize> {
    let mut order: Vec<_> = (0..node_headings().len()).collect();
    order.sort_by_key(|&at| limit_at(at).is_some_and(|limit| limit.kind() == LimitKind::Opcodes));
    order
}

fn limit_at(column: usize) -> Option<&'static Limit> {
    Limit::ALL.get(column.checked_sub(1)?)
}

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    if app.node_rows.is_empty() && app.knowledge.survey.paths.is_empty() {
        let area = canvas.heading(area, "Capabilities", true);
        let text = "No capabilities found: there is no LSP Ping reply, IGP advertisement or configured node. --config names a file that declares them.";
        return canvas.remark(area, text);
    }
    let limit_rows =
        if app.knowledge.survey.paths.is_empty() { 0 } else { PathLimit::ALL.len() + 1 };
    let limit_rows = limit_rows.min(usize::from(area.height) / 2);
    let spare = usize::from(area.height) - limit_rows;
    let (node_rows, path_rows) =
        (app.node_rows.len() + 2, app.knowledge.survey.paths.len().max(1) + 1);
    let path_rows = path_rows.min((spare * 2 / 5).max(spare.saturating_sub(node_rows)));
    let heights =
        [Length(node_rows.min(spare - path_rows) as u16), Length(path_rows as u16), Fill(1)];
    let mut areas: [Rect; 3] = Layout::vertical(heights).areas(area);
    if app.panes.is_zoomed {
        areas = [Pane::Nodes, Pane::Paths, Pane::Limits]
            .map(|pane| if pane == app.focus() { area } else { Rect::ZERO });
    }
    paths(app, canvas, areas[1]);
    nodes(app, canvas, areas[0]);
    limits(app, canvas, areas[2]);
}

fn nodes(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let title = counted(app.knowledge.survey.nodes.len(), "node", "nodes");
    let (header, area) = split_top(canvas.pane_heading(area, &title, Pane::Nodes));
    let bottlenecks: Vec<_> = app
        .selected_path()
        .into_iter()
        .flat_map(|path| {
            PathLimit::ALL.iter().filter_map(|of| {
                path.bound(of).and_then(|bound| Some((bound.bottleneck?.0, of.limit, bound.value)))
            })
        })
        .collect();
    let (theme, files) = (app.theme, app.knowledge.analysis.file_names());
    let order = column_order();
    let cells = |row: &NodeRow| {
        let cells = row.cells(files);
        let is_bottleneck = |limit: &Limit| {
            bottlenecks.iter().any(|(node, of, value)| {
                node.name == row.node.name
                    && of == limit
                    && row.limits().values().get(*limit) == Some(*value)
            })
        };
        order
            .iter()
            .map(|&at| {
                let text = clipped(&cells[at], MAX_CELL_WIDTH);
                match limit_at(at).is_some_and(is_bottleneck) {
                    true => span(text + "◀", theme.severity(Severity::Warning).bold()),
                    false => span(text, PLAIN),
                }
            })
            .collect()
    };
    let mut heading = Line::default();
    canvas.rows(area, (&mut app.panes, Pane::Nodes), app.node_rows.len(), |shown| {
        let headings = order.iter().map(|&at| span(node_headings()[at], theme.faint())).collect();
        let rows = [headings].into_iter().chain(app.node_rows[shown].iter().map(cells));
        let mut lines = table(rows.collect());
        heading = lines.remove(0);
        lines
    });
    canvas.line_from(inset(header), heading, app.panes[Pane::Nodes].left);
}

fn paths(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let paths = &app.knowledge.survey.paths;
    let area = canvas.pane_heading(area, &counted(paths.len(), "path", "paths"), Pane::Paths);
    if paths.is_empty() {
        canvas.remark(area, "No path was traced or configured.");
    }
    let cells = |path: &Path| {
        let hops: Vec<_> = path.hops.iter().map(hop_title).collect();
        vec![
            span(path.title(), STRONG),
            span(path.name.as_deref().unwrap_or_default(), PLAIN),
            span(hops.join(" → "), PLAIN),
        ]
    };
    canvas.rows(area, (&mut app.panes, Pane::Paths), paths.len(), |shown| {
        table(paths[shown].iter().map(cells).collect())
    });
}

fn limits(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let Some(path) = app.selected_path() else { return };
    let area = canvas.pane_heading(area, &path_title(path), Pane::Limits);
    let cells = |of: &PathLimit| -> Vec<Span<'static>> {
        let Some(Bound { value, bottleneck, .. }) = path.bound(of) else {
            return vec![span(of.name, PLAIN), span("unknown", app.theme.faint())];
        };
        let (node, source) = bottleneck.unzip();
        let node = node.map(|node| format!("◀ {}", node.name));
        let source =
            source.flatten().map(|source| source_text(source, app.knowledge.analysis.file_names()));
        vec![
            span(of.name, PLAIN),
            span(clipped(&value.to_string(), usize::from(area.width) / 3), STRONG),
            span(node.unwrap_or_default(), app.theme.severity(Severity::Warning).bold()),
            span(source.unwrap_or_default(), app.theme.faint()),
        ]
    };
    let lines = table(PathLimit::ALL.iter().map(cells).collect());
    canvas.all_rows(area, (&mut app.panes, Pane::Limits), lines);
}
