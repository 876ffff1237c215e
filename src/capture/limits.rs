//! The bounds that keep a damaged file from taking all memory. `docs/inputs.md` lists them.

/// The largest pcapng block, and the largest pcap packet under any snap length.
pub(super) const MAX_BLOCK_BYTES: usize = 16 << 20;

/// The largest pcap packet, unless the file's snap length is larger. A pcap record has no
/// trailer or checksum, so an absurd length is the only sign of damage.
pub(super) const MAX_PACKET_BYTES: usize = 256 << 10;

/// The most interfaces in one pcapng section.
pub(super) const MAX_INTERFACES: usize = 1 << 16;

/// How much of an interface's name is kept.
pub(super) const MAX_INTERFACE_NAME_BYTES: usize = 256;

/// The longest line of a hex dump: the largest packet, with a space after each octet.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

/// How much text is searched for the start of a hex dump.
pub(super) const MAX_TEXT_BEFORE_DUMP: u64 = 4 << 20;

/// The largest zstd window: the most that `zstd -d` accepts by default.
pub(super) const MAX_ZSTD_WINDOW_BYTES: u64 = 128 << 20;

/// The most of a packet that live capture keeps: a jumbo frame and more. In immediate mode each
/// packet takes a slot of this size, so libpcap's default would leave room for very few.
pub(super) const LIVE_SNAP_LENGTH: i32 = 16_000;

/// The kernel's buffer for live capture.
pub(super) const LIVE_BUFFER_BYTES: i32 = 64 << 20;

/// The most disk space that random access takes for input that cannot be read in place.
pub(super) const MAX_SPOOL_BYTES: u64 = 2 << 30;
