/* The plugin's entry points, and its life from one capture to the next. */
#include "shim.h"

#include <ws_version.h>

/* Older versions neither install this header nor ask a plugin what it is. */
#if __has_include(<wsutil/plugins.h>)
#include <wsutil/plugins.h>
#endif

int proto_mna = -1;
mnascope_session *session;

static void close_capture(void)
{
    mnascope_close(session);
    session = NULL;
}

/* Wireshark also comes here on a reload, and after a preference has changed. */
static void open_capture(void)
{
    close_capture();
    session = preferences_open_session();
}

static void end_first_pass(void)
{
    mnascope_finish(session);
}

/* As a postdissector this sees every frame, with or without a tree or an exception, and so also
 * the IGP packets and LSP Ping replies that carry no label. */
static int dissect_verdict(tvbuff_t *tvb G_GNUC_UNUSED, packet_info *pinfo, proto_tree *tree,
                           void *data G_GNUC_UNUSED)
{
    const subject *judged = subject_of(pinfo, NULL);
    mnascope_view view =
        mnascope_verdict(session, &judged->frame, tree_detail(tree), pinfo->cinfo != NULL);
    if (view.summary) {
        const char *info = col_get_text(pinfo->cinfo, COL_INFO);
        col_prepend_fstr(pinfo->cinfo, COL_INFO, "%s%s", view.text + view.summary,
                         info && *info ? " | " : "");
    }
    tree_add(&view, judged->tvb, pinfo, tree);
    /* Claiming no bytes keeps it out of frame.protocols. */
    return 0;
}

static void register_protocol(void)
{
    proto_mna = proto_register_protocol("MPLS Network Actions", "MNA", "mna");
    tree_register();
    preferences_register();
    mpls_register();
    register_init_routine(open_capture);
    register_postseq_cleanup_routine(end_first_pass);
    register_cleanup_routine(close_capture);
    register_postdissector(register_dissector("mna.verdict", dissect_verdict, proto_mna));
}

#define EXPORTED __attribute__((visibility("default")))

EXPORTED const char plugin_version[] = PLUGIN_VERSION;
EXPORTED const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
EXPORTED const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

EXPORTED void plugin_register(void)
{
    static const proto_plugin plugin = {
        .register_protoinfo = register_protocol,
        .register_handoff = mpls_take_over,
    };
    proto_register_plugin(&plugin);
}

#ifdef WS_PLUGIN_DESC_DISSECTOR
EXPORTED uint32_t plugin_describe(void)
{
    return WS_PLUGIN_DESC_DISSECTOR;
}
#endif
