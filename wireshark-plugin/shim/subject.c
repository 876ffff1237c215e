/* Chooses the bytes by which a frame is learned and judged.
 *
 * That is the whole frame, as for the mnascope command. Wireshark knows more encapsulations than
 * the library, though, and in those it is the part from the label stack or IP header on.
 */
#include "shim.h"

#include <epan/proto_data.h>
#include <wiretap/wtap.h>

/* How far into a frame an IP header is looked for. */
#define MAX_ENCAPSULATION 256

mnascope_frame subject_frame(tvbuff_t *tvb, const packet_info *pinfo, uint16_t link)
{
    unsigned captured = tvb_captured_length(tvb);
    return (mnascope_frame){
        .data = captured ? tvb_get_ptr(tvb, 0, (int)captured) : NULL,
        .captured = captured,
        .length = tvb_reported_length(tvb),
        .number = pinfo->num,
        .nanoseconds = (uint32_t)pinfo->abs_ts.nsecs,
        .seconds = pinfo->abs_ts.secs,
        .link = link,
        .has_time = pinfo->presence_flags & PINFO_HAS_TS,
    };
}

static subject part(tvbuff_t *tvb, const packet_info *pinfo, uint16_t link)
{
    return (subject){tvb, subject_frame(tvb, pinfo, link)};
}

/* Wiretap keeps its own conversion private. */
static uint16_t link_type(int encapsulation)
{
    static const struct {
        int encapsulation;
        uint16_t link;
    } links[] = {
        {WTAP_ENCAP_ETHERNET, 1},  {WTAP_ENCAP_NULL, 0},       {WTAP_ENCAP_PPP, 9},
        {WTAP_ENCAP_PPP_ETHER, 51}, {WTAP_ENCAP_RAW_IP, 101},   {WTAP_ENCAP_CHDLC, 104},
        {WTAP_ENCAP_LOOP, 108},    {WTAP_ENCAP_SLL, 113},      {WTAP_ENCAP_RAW_IP4, 228},
        {WTAP_ENCAP_RAW_IP6, 229}, {WTAP_ENCAP_SLL2, 276},      {WTAP_ENCAP_FRELAY, 107},
        {WTAP_ENCAP_PPP_WITH_PHDR, 9},     {WTAP_ENCAP_CHDLC_WITH_PHDR, 104},
        {WTAP_ENCAP_FRELAY_WITH_PHDR, 107}, {WTAP_ENCAP_JUNIPER_MLPPP, 130},
        {WTAP_ENCAP_JUNIPER_MLFR, 131},    {WTAP_ENCAP_JUNIPER_GGSN, 133},
        {WTAP_ENCAP_JUNIPER_ATM2, 135},    {WTAP_ENCAP_JUNIPER_SVCS, 136},
        {WTAP_ENCAP_JUNIPER_ATM1, 137},    {WTAP_ENCAP_JUNIPER_PPPOE, 167},
        {WTAP_ENCAP_JUNIPER_ETHER, 178},   {WTAP_ENCAP_JUNIPER_PPP, 179},
        {WTAP_ENCAP_JUNIPER_FRELAY, 180},  {WTAP_ENCAP_JUNIPER_CHDLC, 181},
        {WTAP_ENCAP_JUNIPER_VP, 183},
    };
    for (size_t at = 0; at < G_N_ELEMENTS(links); at++)
        if (links[at].encapsulation == encapsulation)
            return links[at].link;
    return MNASCOPE_LINK_NONE;
}

static subject whole_frame(const packet_info *pinfo)
{
    bool is_packet = pinfo->rec->rec_type == REC_TYPE_PACKET;
    int encapsulation = is_packet ? pinfo->rec->rec_header.packet_header.pkt_encap : -1;
    subject whole = part(get_data_source_tvb(pinfo->data_src->data), pinfo, link_type(encapsulation));
    if (encapsulation == WTAP_ENCAP_ETHERNET) {
        int fcs_length = pinfo->rec->rec_header.packet_header.pseudo_header.eth.fcs_len;
        whole.frame.fcs_length = (uint8_t)MAX(fcs_length, 0);
    }
    return whole;
}

static bool has_signalling(const packet_info *pinfo)
{
    return proto_is_frame_protocol(pinfo->layers, "mpls-echo") ||
           proto_is_frame_protocol(pinfo->layers, "ospf");
}

/* Wireshark keeps no offset for the IP header, but it does keep the source address. */
static void narrow_to_ip(subject *chosen, const packet_info *pinfo)
{
    const address *source = &pinfo->net_src;
    if (source->type != AT_IPv4 && source->type != AT_IPv6)
        return;
    int source_at = source->type == AT_IPv4 ? 12 : 8;
    for (int at = 0; at < MAX_ENCAPSULATION; at++) {
        if (tvb_memeql(chosen->tvb, at + source_at, source->data, (size_t)source->len) != 0)
            continue;
        subject packet = part(tvb_new_subset_remaining(chosen->tvb, at), pinfo, MNASCOPE_LINK_IP);
        if (mnascope_reaches(session, &packet.frame)) {
            *chosen = packet;
            return;
        }
    }
}

const subject *subject_of(packet_info *pinfo, tvbuff_t *stack)
{
    subject *chosen = p_get_proto_data(pinfo->pool, pinfo, proto_mna, 0);
    if (chosen)
        return chosen;
    chosen = wmem_new(pinfo->pool, subject);
    *chosen = whole_frame(pinfo);
    if (!mnascope_reaches(session, &chosen->frame)) {
        if (stack)
            *chosen = part(tvb_new_subset_remaining(stack, 0), pinfo, MNASCOPE_LINK_MPLS);
        else if (has_signalling(pinfo))
            narrow_to_ip(chosen, pinfo);
    }
    p_add_proto_data(pinfo->pool, pinfo, proto_mna, 0, chosen);
    if (!PINFO_FD_VISITED(pinfo))
        mnascope_learn(session, &chosen->frame);
    return chosen;
}
