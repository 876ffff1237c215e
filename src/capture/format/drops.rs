//! Adds up the lost packets that a pcapng file reports.

/// Packet blocks and statistics blocks describe the same losses, so each interface counts the
/// larger of the two.
#[derive(Default)]
pub(in crate::capture) struct Drops {
    earlier_sections: u64,
    interfaces: Vec<InterfaceDrops>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct InterfaceDrops {
    /// The sum of the packet blocks' counts.
    pub between_packets: u64,
    /// The newest `isb_ifdrop`, a running total.
    pub by_interface: u64,
    /// The newest `isb_osdrop`, a running total.
    pub by_system: u64,
}

impl Drops {
    pub(in crate::capture) fn total(&self) -> u64 {
        self.interfaces
            .iter()
            .map(|lost| lost.between_packets.max(lost.by_interface.saturating_add(lost.by_system)))
            .fold(self.earlier_sections, u64::saturating_add)
    }

    pub(super) fn start_section(&mut self) {
        self.earlier_sections = self.total();
        self.interfaces.clear();
    }

    /// The counts of an interface that the section has described.
    pub(super) fn of(&mut self, interface: u32) -> &mut InterfaceDrops {
        let index = interface as usize;
        if self.interfaces.len() <= index {
            self.interfaces.resize(index + 1, InterfaceDrops::default());
        }
        &mut self.interfaces[index]
    }

    pub(super) fn add_between_packets(&mut self, interface: u32, count: u64) {
        let lost = self.of(interface);
        lost.between_packets = lost.between_packets.saturating_add(count);
    }
}
