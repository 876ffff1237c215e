/* Stands in for Wireshark's MPLS dissector, which offers no hook, and takes the stacks with MNA. */
#include "shim.h"

#include <epan/proto_data.h>

/* What the dissectors of payloads expect to be told of the last entry. It has the layout of
 * Wireshark's `struct mplsinfo`, whose header is no part of the plugin interface. */
typedef struct {
    uint32_t label;
    uint8_t traffic_class, is_bottom, ttl;
} last_entry;

typedef struct {
    mnascope_view view;
    mnascope_payload payload;
} decoded;

static int proto_mpls;
static dissector_handle_t stock, sorter, mpls_layer, mna_layer;
static dissector_handle_t payloads[MNASCOPE_NEXT_CHANNEL + 1];
static dissector_table_t by_label, by_channel_type;

static bool call(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                 last_entry *bottom)
{
    return handle && call_dissector_only(handle, tvb, pinfo, tree, bottom);
}

static void dissect_payload(const mnascope_payload *payload, tvbuff_t *tvb, packet_info *pinfo,
                            proto_tree *tree)
{
    last_entry bottom = {payload->label, payload->traffic_class, 1, payload->ttl};
    /* The user's "Decode As" for the label comes before any guess. */
    if (payload->has_label) {
        p_add_proto_data(pinfo->pool, pinfo, proto_mpls, 0, GUINT_TO_POINTER(payload->label));
        dissector_handle_t bound = dissector_get_uint_handle(by_label, payload->label);
        if (bound && call(bound, tvb_new_subset_remaining(tvb, (int)payload->stack_length), pinfo,
                          tree, &bottom))
            return;
    }
    if (tvb_reported_length_remaining(tvb, (int)payload->offset) <= 0)
        return;
    tvbuff_t *rest = tvb_new_subset_remaining(tvb, (int)payload->offset);
    bool is_channel = payload->next == MNASCOPE_NEXT_CHANNEL;
    dissector_handle_t handle = is_channel
                                    ? dissector_get_uint_handle(by_channel_type, payload->channel_type)
                                    : payloads[payload->next];
    if (!call(handle, rest, pinfo, tree, is_channel ? &bottom : NULL))
        call_data_dissector(rest, pinfo, tree);
    /* IP has cut `rest` to its own length, and the link layer shows what is left as padding. */
    set_actual_length(tvb, payload->offset + tvb_reported_length(rest));
}

static int dissect_mna_layer(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    const decoded *stack = data;
    int length = (int)tvb_captured_length(tvb);
    col_set_str(pinfo->cinfo, COL_PROTOCOL, "MNA");
    col_clear(pinfo->cinfo, COL_INFO);
    /* The rows go first: a payload may hold another stack, whose rows replace them. */
    tree_add(&stack->view, tvb, pinfo, tree);
    dissect_payload(&stack->payload, tvb, pinfo, tree);
    return length;
}

/* Each call through a handle adds its protocol to frame.protocols, which gives mpls:mna. */
static int dissect_mpls_layer(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    return call_dissector_only(mna_layer, tvb, pinfo, tree, data);
}

static int sort_stack(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    if (proto_is_protocol_enabled(find_protocol_by_id(proto_mna))) {
        /* The frame has a vote on the encoding before it is read. */
        subject_of(pinfo, tvb);
        mnascope_frame frame = subject_frame(tvb, pinfo, MNASCOPE_LINK_MPLS);
        decoded stack;
        if (mnascope_stack(session, &frame, tree_detail(tree), &stack.view, &stack.payload))
            return call_dissector_only(mpls_layer, tvb, pinfo, tree, &stack);
    }
    return call_dissector_only(stock, tvb, pinfo, tree, data);
}

void mpls_register(void)
{
    proto_mpls = proto_get_id_by_filter_name("mpls");
    /* A protocol in name only leaves no trace on the frames that it passes on. As a part of MPLS,
     * it still passes them on when MNA is disabled. */
    int proto_sorter = proto_register_protocol_in_name_only(
        "MPLS with Network Actions", "MPLS with MNA", "mpls_mna", proto_mpls, FT_PROTOCOL);
    sorter = register_dissector("mpls_mna", sort_stack, proto_sorter);
    mpls_layer = create_dissector_handle(dissect_mpls_layer, proto_mpls);
    mna_layer = create_dissector_handle(dissect_mna_layer, proto_mna);
}

static void note_stock_entry(const char *table G_GNUC_UNUSED, ftenum_t type, void *key, void *entry,
                             void *keys)
{
    bool is_number = type == FT_UINT8 || type == FT_UINT16 || type == FT_UINT24 || type == FT_UINT32;
    if (is_number && dtbl_entry_get_handle(entry) == stock)
        g_ptr_array_add(keys, key);
}

static void take_over_table(const char *table, const char *title G_GNUC_UNUSED,
                            void *data G_GNUC_UNUSED)
{
    /* A table must not change while it is walked. */
    GPtrArray *keys = g_ptr_array_new();
    dissector_table_foreach(table, note_stock_entry, keys);
    for (unsigned at = 0; at < keys->len; at++)
        dissector_add_uint(table, GPOINTER_TO_UINT(keys->pdata[at]), sorter);
    g_ptr_array_free(keys, true);
}

void mpls_take_over(void)
{
    stock = find_dissector("mpls");
    payloads[MNASCOPE_NEXT_IPV4] = find_dissector("ip");
    payloads[MNASCOPE_NEXT_IPV6] = find_dissector("ipv6");
    payloads[MNASCOPE_NEXT_ETHERNET] = find_dissector("eth_withoutfcs");
    by_label = find_dissector_table("mpls.label");
    by_channel_type = find_dissector_table("pwach.channel_type");
    dissector_all_tables_foreach_table(take_over_table, NULL, NULL);
}
