/* The preferences. They take effect when a capture is next read. */
#include "shim.h"

#include <epan/prefs.h>
#include <wsutil/report_message.h>

static const enum_val_t encodings[] = {
    {"auto", "Automatic", 0},
    {"rfc9994", "RFC 9994", 1},
    {"draft-07", "Draft -07", 2},
    {"draft-01", "Draft -01", 3},
    {NULL, NULL, 0},
};

static int encoding;
static mnascope_options options = {.configuration = ""};
static const char *at = "", *ingress = "";
static char *reported;

static void forget_report(void)
{
    g_clear_pointer(&reported, g_free);
}

mnascope_session *preferences_open_session(void)
{
    options.encoding = encodings[encoding].name;
    mnascope_session *opened = mnascope_open_at(&options, at, ingress);
    tree_register_new_fields();
    const char *problem = opened ? mnascope_problem(opened) : "the plugin could not start";
    if (g_strcmp0(problem, reported) != 0) {
        forget_report();
        reported = g_strdup(problem);
        if (problem)
            report_failure("MNA: %s", problem);
    }
    return opened;
}

/* Reports a bad preference as it is set, so that no dialog opens while a capture is half reset.
 * The configuration's fields are then also known before a filter is compiled. */
static void check(void)
{
    mnascope_close(preferences_open_session());
}

static void code_point(module_t *module, const char *name, const char *title, uint32_t *value)
{
    prefs_register_uint_preference(
        module, name, title,
        "IANA has not assigned this code point. 0 takes it from the configuration file, or else "
        "uses mnascope's default.",
        10, value);
}

void preferences_register(void)
{
    module_t *module = prefs_register_protocol(proto_mna, check);
    register_shutdown_routine(forget_report);
    prefs_register_enum_preference(
        module, "encoding", "Encoding",
        "The bit order of sub-stacks. Automatic takes it from the configuration file, or else "
        "from the capture's first MNA packets.",
        &encoding, encodings, false);
    prefs_register_filename_preference(
        module, "config", "Configuration file",
        "An mnascope.toml with nodes, paths, names and severities. Reloading the capture reads "
        "it again.",
        &options.configuration, false);
    prefs_register_string_preference(
        module, "at", "Receiving router",
        "The name or address of the router that receives the captured packets. Without it, hellos, "
        "MAC addresses and traces tell.",
        &at);
    prefs_register_string_preference(
        module, "ingress", "Ingress router",
        "The name or address of the router that imposed the stacks, so that its MSD applies.",
        &ingress);
    code_point(module, "query_tlv", "Query TLV type", &options.query_tlv);
    code_point(module, "response_tlv", "Response TLV type", &options.response_tlv);
    code_point(module, "not_supported_code", "Return code for \"MNA not supported\"",
               &options.not_supported_code);
    code_point(module, "msd_select", "MSD type for Select", &options.msd_select);
    code_point(module, "msd_i2e", "MSD type for I2E", &options.msd_i2e);
    code_point(module, "msd_hbh", "MSD type for HBH", &options.msd_hbh);
}
