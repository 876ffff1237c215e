/* What the files of the shim share. */
#ifndef SHIM_H
#define SHIM_H

#include <epan/packet.h>

#include "mnascope.h"

/* plugin.c */
extern int proto_mna;
/* The session of the open capture, or null. */
extern mnascope_session *session;

/* preferences.c */
void preferences_register(void);
/* A session with the preferences. What is wrong with them is reported, unless it was before. */
mnascope_session *preferences_open_session(void);

/* tree.c */
void tree_register(void);
/* Registers the fields that the library has gained, which a configuration may have named. */
void tree_register_new_fields(void);
mnascope_detail tree_detail(proto_tree *tree);
void tree_add(const mnascope_view *view, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree);

/* subject.c */
/* The bytes by which a frame is learned and judged. */
typedef struct {
    tvbuff_t *tvb;
    mnascope_frame frame;
} subject;

mnascope_frame subject_frame(tvbuff_t *tvb, const packet_info *pinfo, uint16_t link);
/* Chooses the frame's subject and, on the first pass, learns from it. Later calls for the same
 * frame return that choice. `stack` is where Wireshark met MPLS, or null. */
const subject *subject_of(packet_info *pinfo, tvbuff_t *stack);

/* mpls.c */
void mpls_register(void);
void mpls_take_over(void);

#endif
