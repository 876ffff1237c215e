//! The bounds that keep a damaged file from taking all memory. `docs/inputs.md` lists them.

/// The largest pcapng block, and the largest pcap packet under any snap length.
pub(super) const MAX_BLOCK_BYTES: usize = 16 << 20;

/// The largest pcap packet, unless the file's snap length is larger. A pcap record has no
/// trailer or checksum, so an absurd length is the only sign of damage.
pub(super) const MAX_PACKET_BYTES: usize = 256 << 10;

/// The most interfaces in one pcapng section.
pub(super) const MAX_INTERFACES: usize = 1 << 16;

/// The largest zstd window: the most that `zstd -d` accepts by default.
pub(super) const MAX_ZSTD_WINDOW_BYTES: u64 = 128 << 20;
