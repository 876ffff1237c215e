//! Integers in a file's own byte order.

/// The byte order of a pcap file or a pcapng section.
///
/// The accessors panic past the end of `bytes`, so callers check a record's length first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::capture) enum Order {
    #[default]
    Little,
    Big,
}

impl Order {
    #[inline(always)]
    pub(in crate::capture) fn u16(self, bytes: &[u8], at: usize) -> u16 {
        u16::from_le_bytes(self.little_endian(bytes, at))
    }

    #[inline(always)]
    pub(in crate::capture) fn u32(self, bytes: &[u8], at: usize) -> u32 {
        u32::from_le_bytes(self.little_endian(bytes, at))
    }

    pub(in crate::capture) fn u64(self, bytes: &[u8], at: usize) -> u64 {
        u64::from_le_bytes(self.little_endian(bytes, at))
    }

    #[inline(always)]
    fn little_endian<const N: usize>(self, bytes: &[u8], at: usize) -> [u8; N] {
        let mut field = [0; N];
        field.copy_from_slice(&bytes[at..at + N]);
        if self == Self::Big {
            field.reverse();
        }
        field
    }
}
