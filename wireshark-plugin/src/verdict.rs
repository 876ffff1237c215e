//! What is added once Wireshark has finished with a frame: MNA TLVs, findings and a summary.

use std::borrow::Cow;

use mnascope::capture::Frame;
use mnascope::fields::{Item, Stream, Value};
use mnascope::lint::{Marks, Rule, Severity};
use mnascope::wire::Layer;
use mnascope::wire::echo::Echo;

use crate::{Detail, NO_FIELD, RowSeverity, Session};

/// How deep the library puts an MNA TLV: inside the message, and inside a generic TLV.
const TLV_DEPTH: usize = 2;

/// What a frame holds.
#[derive(Default)]
struct Contents<'a> {
    has_stack: bool,
    has_nas: bool,
    has_signalling: bool,
    echo: Option<Echo<'a>>,
}

impl Session {
    /// Fills the rows with the frame's TLVs and findings.
    pub(crate) fn verdict(&mut self, frame: &Frame<'_>, detail: Detail, wants_summary: bool) {
        let contents = self.contents(frame);
        if !contents.has_stack && !contents.has_signalling {
            return;
        }
        let tlv = contents.echo.and_then(|echo| self.tlvs(&echo, detail));
        let marks = self.judge.marks(&self.analysis, frame);
        self.findings(frame, marks, contents.has_nas, contents.has_nas || tlv.is_some());
        if wants_summary {
            self.summarise(frame, marks, contents.has_nas, tlv);
        }
    }

    /// The broken rules lead, errors first, so that a narrow Info column still shows them.
    fn summarise(&mut self, frame: &Frame<'_>, marks: Marks, has_nas: bool, tlv: Option<&str>) {
        let mut broken: Vec<_> = marks.iter().collect();
        broken.sort_by_key(|&(_, severity)| severity);
        let mut parts: Vec<Cow<'_, str>> =
            broken.iter().map(|(rule, severity)| format!("{severity}[{rule}]").into()).collect();
        if has_nas {
            self.summary.read(self.analysis.decoder(), frame);
            parts.push(self.summary.stacks().into());
        }
        parts.extend(tlv.map(Cow::from));
        if !parts.is_empty() {
            self.rows.summarise(&parts.join(" | "));
        }
    }

    fn contents<'a>(&self, frame: &Frame<'a>) -> Contents<'a> {
        let mut contents = Contents::default();
        self.analysis.decoder().decode(frame, |layer| match layer {
            Layer::Stack(stack, ..) => {
                contents.has_stack = true;
                contents.has_nas |= stack.holds_nas();
            }
            Layer::Echo(echo, _) => (contents.has_signalling, contents.echo) = (true, Some(echo)),
            Layer::Routing(_) => contents.has_signalling = true,
            _ => {}
        });
        contents
    }

    /// Adds the MNA TLVs, and says what they are. Wireshark has shown the rest of the message.
    fn tlvs(&mut self, echo: &Echo<'_>, detail: Detail) -> Option<&'static str> {
        let Self { analysis, rows, landmarks, .. } = self;
        let mut words = None;
        let receive = |item: Item| {
            if item.field == landmarks.query {
                words = Some("MNA query");
            } else if item.field == landmarks.response {
                words = Some("MNA capabilities");
            }
            if item.field == landmarks.mna {
                rows.heading(item.field.index() as u32, &item.range, "MPLS Network Actions");
                words.get_or_insert("MNA TLV");
            } else if item.field.name().starts_with("mna.") {
                let depth = 1 + item.depth.saturating_sub(TLV_DEPTH);
                rows.item(item, depth);
            }
        };
        Stream::new(analysis, detail == Detail::Labels, receive).echo(echo);
        words
    }

    fn findings(&mut self, frame: &Frame<'_>, marks: Marks, has_nas: bool, is_mna: bool) {
        let draft = self.analysis.detected_draft().filter(|_| has_nas);
        let has_caveat = is_mna && self.caveat.is_some();
        let has_findings = self.has_findings(frame, marks, is_mna);
        if !has_findings && !has_caveat && draft.is_none() {
            return;
        }
        let Self { analysis, judge, rows, landmarks, caveat, .. } = self;
        // The filter `mna` must not match a frame that only has a finding.
        let field = if is_mna { landmarks.mna.index() as u32 } else { NO_FIELD };
        rows.heading(field, &(0..0), "MNA findings");
        if let Some(draft) = draft {
            let words = format!(
                "reading sub-stacks as {draft}, since they contradict RFC 9994; \
                 the Encoding preference overrides this"
            );
            rows.remark(RowSeverity::Note, Rule::LegacyEncoding, &words);
        }
        if let Some(caveat) = caveat.as_ref().filter(|_| is_mna) {
            rows.remark(RowSeverity::Warning, Rule::Unchecked, caveat);
        }
        // Expert information needs the words even when there is no tree.
        let receive = |item: Item| {
            if let (Value::Text(text), Some(row)) = (&item.value, rows.last_of(landmarks.finding)) {
                if item.field == landmarks.severity {
                    row.severity = severity(text);
                } else if item.field == landmarks.rule {
                    row.rule = Rule::from_id(text).unwrap_or(Rule::Unchecked) as u32;
                }
            }
            let depth = 1 + item.depth;
            rows.item(item, depth);
        };
        Stream::new(analysis, true, receive).findings(judge, frame);
    }

    /// That a frame without MNA was cut short is Wireshark's business.
    fn has_findings(&mut self, frame: &Frame<'_>, marks: Marks, is_mna: bool) -> bool {
        match marks.worst() {
            Some(Severity::Note) if !is_mna => {
                let findings = self.judge.findings(&self.analysis, frame);
                findings.iter().any(|finding| finding.rule != Rule::Truncated)
            }
            worst => worst.is_some(),
        }
    }
}

fn severity(name: &str) -> RowSeverity {
    if name == Severity::Error.name() {
        RowSeverity::Error
    } else if name == Severity::Warning.name() {
        RowSeverity::Warning
    } else {
        RowSeverity::Note
    }
}
