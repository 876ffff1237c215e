/* The C ABI of mnascope's Wireshark plugin. src/types.rs and src/ffi.rs are its other half.
 *
 * Bytes go in and plain data comes out. No function calls back or unwinds, so the caller is free
 * to longjmp while it reads a result. A session is for one thread at a time, and a null session
 * gives empty results. The ABI is linked statically, and may change between releases.
 */
#ifndef MNASCOPE_H
#define MNASCOPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The pcap link types of bytes that start at an IP header, and at a label stack. */
#define MNASCOPE_LINK_IP 101
#define MNASCOPE_LINK_MPLS 219
/* The link type of bytes that are not to be decoded. */
#define MNASCOPE_LINK_NONE UINT16_MAX
/* The field of a row that is only a label. */
#define MNASCOPE_NO_FIELD UINT32_MAX
/* Every row's depth is less than this. */
#define MNASCOPE_MAX_DEPTH 8

/* What has been learned from one capture. */
typedef struct mnascope_session mnascope_session;

/* UTF-8 that is never freed, and has no terminator. */
typedef struct {
    const char *start;
    size_t length;
} mnascope_name;

typedef enum {
    MNASCOPE_KIND_OTHER, /* No row has such a field. */
    MNASCOPE_KIND_GROUP,
    MNASCOPE_KIND_NUMBER,
    MNASCOPE_KIND_FRAME_NUMBER,
    MNASCOPE_KIND_TEXT,
    MNASCOPE_KIND_BYTES,
    MNASCOPE_KIND_WIDE_NUMBER /* Up to 64 bits. A row has it as a text, in decimal. */
} mnascope_kind;

typedef struct {
    mnascope_name name;
    mnascope_name title;
    mnascope_kind kind;
} mnascope_field;

typedef struct {
    mnascope_name id;
    mnascope_name summary;
} mnascope_rule;

/* Null, empty, "auto" and 0 all leave a setting to the configuration, or to its default. */
typedef struct {
    const char *configuration; /* A file name. */
    const char *encoding;      /* As for --encoding. */
    uint32_t query_tlv, response_tlv, not_supported_code, msd_select, msd_i2e, msd_hbh;
} mnascope_options;

typedef struct {
    const uint8_t *data;
    uint32_t captured; /* The length of `data`. */
    uint32_t length;   /* The length on the wire. */
    uint32_t number;
    uint32_t nanoseconds;
    int64_t seconds;
    uint16_t link; /* A pcap link type. */
    uint8_t fcs_length;
    bool has_time;
} mnascope_frame;

/* How much of a result is wanted. Findings always come whole. */
typedef enum {
    MNASCOPE_DETAIL_NONE,
    MNASCOPE_DETAIL_VALUES,
    MNASCOPE_DETAIL_LABELS
} mnascope_detail;

typedef enum {
    MNASCOPE_SEVERITY_NONE,
    MNASCOPE_SEVERITY_NOTE,
    MNASCOPE_SEVERITY_WARNING,
    MNASCOPE_SEVERITY_ERROR
} mnascope_severity;

/* One line of a tree. Its children follow it, one deeper. */
typedef struct {
    uint32_t field; /* An index for mnascope_field_at. */
    uint32_t depth;
    uint32_t start, length;     /* Its bytes, all captured. A worked-out value has none. */
    uint32_t value;             /* A number, or the offset of a text in the view's `text`. */
    uint32_t label;             /* The offset of the line's own wording, or 0. */
    mnascope_severity severity; /* Of the finding that the label states, if it states one. */
    uint32_t rule;              /* Of that finding: an index for mnascope_rule_at. */
    bool is_hidden;             /* It is only for filters. */
} mnascope_row;

/* Valid until the next call with its session. */
typedef struct {
    const mnascope_row *rows;
    size_t count;
    const char *text; /* Terminated UTF-8 strings without control characters. The first is empty. */
    uint32_t summary; /* The offset of the words for a packet list. */
} mnascope_view;

typedef enum {
    MNASCOPE_NEXT_DATA,
    MNASCOPE_NEXT_IPV4,
    MNASCOPE_NEXT_IPV6,
    MNASCOPE_NEXT_ETHERNET,
    MNASCOPE_NEXT_CHANNEL /* The message of an associated channel. */
} mnascope_next;

/* What a stack carries. */
typedef struct {
    mnascope_next next;
    uint32_t offset;       /* Where `next` starts. */
    uint32_t stack_length; /* The stack and its post-stack headers, without a control word after them. */
    uint32_t label;        /* The last ordinary label, if `has_label`, with its class and TTL. */
    uint8_t traffic_class, ttl;
    uint16_t channel_type;
    bool has_label; /* The stack is whole, and has an ordinary label. */
} mnascope_payload;

/* The number of fields. It grows when mnascope_open reads a configuration that lays out action
 * data, and an index keeps its meaning. */
uint32_t mnascope_field_count(void);
/* One of them. Past the end, its name is empty. */
mnascope_field mnascope_field_at(uint32_t index);
/* The fixed name of a field's value, or an empty one. */
mnascope_name mnascope_value_name(uint32_t index, uint8_t value);
/* The number of lint rules. */
uint32_t mnascope_rule_count(void);
/* One of them. Past the end, its id is empty. */
mnascope_rule mnascope_rule_at(uint32_t index);

/* Starts a capture. Options that cannot be used are left out. Null only on an internal error. */
mnascope_session *mnascope_open(const mnascope_options *options);
/* The same, with router names as for --at and --ingress. Null or empty names none. */
mnascope_session *mnascope_open_at(const mnascope_options *options, const char *at,
                                   const char *ingress);
/* What was wrong with the options, or null. It lasts as long as the session. */
const char *mnascope_problem(const mnascope_session *session);
void mnascope_close(mnascope_session *session);

/* Whether the library finds a label stack, an LSP Ping message or an IGP packet in the frame. */
bool mnascope_reaches(mnascope_session *session, const mnascope_frame *frame);
/* Learns from a frame. Call it once for each, in order, before asking about that frame. */
void mnascope_learn(mnascope_session *session, const mnascope_frame *frame);
/* Says that every frame has been learned. */
void mnascope_finish(mnascope_session *session);

/* Decodes the frame's first label stack. It returns false, and writes nothing, if that holds no
 * network action sub-stack. */
bool mnascope_stack(mnascope_session *session, const mnascope_frame *frame, mnascope_detail detail,
                    mnascope_view *view, mnascope_payload *payload);
/* The frame's MNA TLVs and findings, and on request a summary of its broken rules and actions. */
mnascope_view mnascope_verdict(mnascope_session *session, const mnascope_frame *frame,
                               mnascope_detail detail, bool wants_summary);

#endif
