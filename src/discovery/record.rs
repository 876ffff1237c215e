//! Keeps a probe's packets: it learns from them as `caps` would, and saves them.

use super::since_epoch;
use crate::capture::{Frame, LinkType, OutputFile, Timestamp};
use crate::lint::{Analysis, Settings};
use crate::network::{Node, NodeDeclaration, Survey, Topology};

#[derive(Debug)]
pub(crate) struct Record {
    analysis: Analysis,
    file: Option<OutputFile>,
    frames: u64,
}

impl Record {
    /// Of the configured network only the names are kept. Its limits and paths would win over
    /// what the routers say, and hide a silent hop.
    pub fn new(name: &str, mut settings: Settings, file: Option<OutputFile>) -> Self {
        let named = settings.topology.nodes.into_iter().map(|node| NodeDeclaration {
            name: node.name,
            addresses: node.addresses,
            ..NodeDeclaration::default()
        });
        settings.topology = Topology { nodes: named.collect(), ..Topology::default() };
        let mut analysis = Analysis::new(settings);
        analysis.begin_file(name);
        Self { analysis, file, frames: 0 }
    }

    pub(super) fn add(&mut self, link: LinkType, packet: &[u8]) -> anyhow::Result<()> {
        self.frames += 1;
        let (mut frame, now) = (Frame::new(self.frames, link, packet), since_epoch());
        let (seconds, nanoseconds) = (now.as_secs().cast_signed(), now.subsec_nanos());
        frame.time = Some(Timestamp { seconds, nanoseconds });
        self.analysis.learn(&frame)?;
        if let Some(file) = &mut self.file {
            file.write(&frame)?;
            file.flush()?;
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.frames == 0
    }

    pub fn file_names(&self) -> &[String] {
        self.analysis.file_names()
    }

    /// The path, and the nodes that replied.
    pub fn survey(&self) -> Survey {
        let mut survey = self.analysis.survey();
        let members = survey.paths.iter().flat_map(|path| &path.hops).flat_map(|hop| &hop.members);
        let is_on_path = |node: &Node| members.clone().any(|it| it.node.name == node.name);
        survey.nodes.retain(|node| is_on_path(node) || !node.limits.values().is_empty());
        survey
    }

    /// Puts the capture file in place.
    pub fn save(&mut self) -> anyhow::Result<()> {
        Ok(self.file.take().map_or(Ok(()), OutputFile::finish)?)
    }
}
