//! The Router Information LSA (RFC 7770): a router's name, label blocks and MSDs.

use crate::wire::Region;
use crate::wire::igp::values::{Holder, each, msds, sid};
use crate::wire::igp::{Fact, Facts, IgpFault, MSD_IMPOSITION};
use crate::wire::tlv::{RawTlv, Tlvs};

pub(super) fn read(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    let mut has_msds = false;
    each(Tlvs::wide(body), |tlv| {
        match tlv.kind {
            7 => facts.push((Fact::Hostname(tlv.value.bytes().to_vec()), tlv.value.range())),
            9 => block(tlv, false, facts)?,
            14 => block(tlv, true, facts)?,
            // The first Node MSD TLV counts (RFC 8476, section 2).
            12 if !has_msds => {
                has_msds = true;
                node_msds(tlv.value, facts)?;
            }
            _ => {}
        }
        Ok(())
    })
}

/// The SID/Label Range or SRLB TLV. One with several first labels is ignored (RFC 8665, section 3).
fn block(tlv: RawTlv<'_>, is_local: bool, facts: &mut Facts) -> Result<(), IgpFault> {
    let size = tlv.value.word()? >> 8;
    let mut firsts = Vec::new();
    each(Tlvs::wide(tlv.value.skip(4)), |sub| {
        // The SID/Label sub-TLV is type 1, and type 7 in OSPFv3's own registry.
        if matches!(sub.kind, 1 | 7) {
            firsts.push(sid(sub.value.bytes())?.value());
        }
        Ok(())
    })?;
    if let [first] = firsts[..] {
        facts.push((Fact::Block { first, size, is_local }, tlv.range()));
    }
    Ok(())
}

fn node_msds(list: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    // FRR sends its imposition MSD with type 0, and counts the padding in the length.
    if let [0, value @ 1..=u8::MAX, 0, 0] = *list.bytes() {
        facts.push((Fact::NodeMsd { kind: MSD_IMPOSITION, value: value.into() }, list.range()));
        return Ok(());
    }
    msds(list, msd_width(list), Holder::Node, facts)
}

/// The octets of an MSD's type, and of its value. The signalling draft draws two 16-bit fields;
/// since type 0 is reserved, a leading zero octet marks that form.
pub(super) fn msd_width(list: Region<'_>) -> usize {
    let bytes = list.bytes();
    if bytes.first() == Some(&0) && bytes.len().is_multiple_of(4) { 2 } else { 1 }
}
