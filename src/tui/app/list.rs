//! The rows of the packet list that are on the screen.

use super::App;
use crate::capture::{Frame, Timestamp};
use crate::fields::{Extractor, Field, Summary};
use crate::lint::{Judge, Marks};
use crate::tui::work::Knowledge;

#[derive(Debug, Default)]
pub(in crate::tui) struct ListRow {
    pub number: u64,
    /// The seconds since the first packet.
    pub time: String,
    pub summary: Summary,
    pub marks: Marks,
    /// The values of the user's columns.
    pub values: Vec<String>,
}

#[derive(Debug)]
pub(in crate::tui) struct PacketList {
    pub rows: Vec<ListRow>,
    /// The frame at the top. With none, the selected packet goes in the middle.
    top: Option<u64>,
    columns: Extractor,
}

impl PacketList {
    pub fn new(columns: Vec<Field>) -> Self {
        Self { rows: Vec::new(), top: None, columns: Extractor::new(columns) }
    }

    pub fn columns(&self) -> &[Field] {
        self.columns.fields()
    }

    /// Adds the column, or removes it. Returns whether it is there now.
    pub fn toggle_column(&mut self, field: Field) -> bool {
        let is_new = !self.columns().contains(&field);
        let others = self.columns().iter().copied().filter(|&other| other != field);
        self.columns = Extractor::new(others.chain(is_new.then_some(field)));
        self.rows.clear();
        is_new
    }

    /// Forgets all that was decoded and judged.
    pub fn invalidate(&mut self) {
        self.columns = Extractor::new(self.columns().to_vec());
        self.rows.clear();
    }

    fn decode(&mut self, knowledge: &Knowledge, judge: &mut Judge, frame: &Frame<'_>) -> ListRow {
        let (analysis, mut summary) = (&knowledge.analysis, Summary::default());
        summary.read(analysis.decoder(), frame);
        self.columns.read(analysis, frame);
        let value = |&field: &Field| {
            let mut text = String::new();
            self.columns.write(field, &mut text);
            text
        };
        ListRow {
            number: frame.number,
            time: frame.time.zip(knowledge.first_time).map(elapsed).unwrap_or_default(),
            summary,
            marks: judge.marks(analysis, frame),
            values: self.columns().iter().map(value).collect(),
        }
    }
}

fn elapsed((time, start): (Timestamp, Timestamp)) -> String {
    let nanoseconds =
        |it: Timestamp| i128::from(it.seconds) * 1_000_000_000 + i128::from(it.nanoseconds);
    let micros = (nanoseconds(time) - nanoseconds(start)) / 1000;
    let sign = if micros < 0 { "-" } else { "" };
    format!("{sign}{}.{:06}", micros.abs() / 1_000_000, micros.abs() % 1_000_000)
}

impl App {
    /// Selects a frame at once. If it is out of view, it comes with its neighbours on both sides.
    pub(super) fn go_to(&mut self, number: u64) {
        self.list.top.take_if(|_| self.list.rows.iter().all(|row| row.number != number));
        self.anchor = number;
        self.settle();
    }

    /// Scrolls the list to the selected packet, and decodes the rows that have come into view.
    pub fn fill_list(&mut self, height: usize) {
        let numbers: Vec<_> = self.with_rows(|rows| {
            let Some(selected) = self.selected else { return Vec::new() };
            let span = height.saturating_sub(1) as isize;
            let highest = rows.step(selected, -span);
            let top = self
                .list
                .top
                .map_or_else(|| rows.step(selected, -span / 2), |top| top.clamp(highest, selected));
            let bottom = rows.starting_at(top).take(height).last().unwrap_or(top);
            rows.starting_at(rows.step(bottom, -span)).take(height).collect()
        });
        self.list.top = numbers.first().copied();
        let mut old = std::mem::take(&mut self.list.rows);
        for number in numbers {
            let kept =
                old.iter().position(|row| row.number == number).map(|at| old.swap_remove(at));
            let row = kept.unwrap_or_else(|| match self.cursor.frame(number) {
                Ok(Some(frame)) => self.list.decode(&self.knowledge, &mut self.judge, &frame),
                _ => {
                    let mut row = ListRow { number, ..ListRow::default() };
                    row.summary.info.push_str("can no longer be read");
                    row
                }
            });
            self.list.rows.push(row);
        }
    }
}
