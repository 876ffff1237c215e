/* Registers the library's fields, and turns its rows into Wireshark's tree and expert info. */
#include "shim.h"

#include <epan/expert.h>
#include <wsutil/bits_ctz.h>

/* Wireshark's ids for one field of the library. */
typedef struct {
    int field;
    int subtree;
    enum ftenum type;
    /* Wireshark takes a masked field's value from its place in the word. */
    int shift;
} ids;

/* By index. Wireshark keeps pointers into each, so they never move. */
static ids **known;
static uint32_t known_count;
static ids text_only = {-1, -1, FT_NONE, 0};
/* By severity, then by rule. Wireshark fixes an expert field's severity and groups its list by
 * field, while the configuration can give any rule any severity. */
static expert_field *experts[MNASCOPE_SEVERITY_ERROR + 1];

static const char *keep(mnascope_name name)
{
    char *copy = wmem_alloc0(wmem_epan_scope(), name.length + 1);
    return memcpy(copy, name.start, name.length);
}

static const value_string *value_names(uint32_t index)
{
    value_string names[UINT8_MAX + 2] = {0};
    size_t count = 0;
    for (unsigned value = 0; value <= UINT8_MAX; value++) {
        mnascope_name name = mnascope_value_name(index, (uint8_t)value);
        if (name.length)
            names[count++] = (value_string){value, keep(name)};
    }
    return count ? wmem_memdup(wmem_epan_scope(), names, (count + 1) * sizeof *names) : NULL;
}

static void register_field(uint32_t index, const char *name, const mnascope_field *field)
{
    static const enum ftenum types[] = {
        [MNASCOPE_KIND_OTHER] = FT_NONE,    [MNASCOPE_KIND_GROUP] = FT_NONE,
        [MNASCOPE_KIND_NUMBER] = FT_UINT32, [MNASCOPE_KIND_FRAME_NUMBER] = FT_FRAMENUM,
        [MNASCOPE_KIND_TEXT] = FT_STRING,   [MNASCOPE_KIND_BYTES] = FT_BYTES,
        [MNASCOPE_KIND_WIDE_NUMBER] = FT_UINT64,
    };
    bool is_wide = field->kind == MNASCOPE_KIND_WIDE_NUMBER;
    bool is_number = field->kind == MNASCOPE_KIND_NUMBER;
    hf_register_info *info = wmem_new(wmem_epan_scope(), hf_register_info);
    *info = (hf_register_info){
        &known[index]->field,
        {keep(field->title), name, types[field->kind], is_number || is_wide ? BASE_DEC : BASE_NONE,
         is_number ? value_names(index) : NULL, 0, NULL, HFILL},
    };
    proto_register_field_array(proto_mna, info, 1);
}

/* Wireshark's own field of this name, such as mpls.label, if a row can fill it. Otherwise the row
 * shows as text. */
static int borrow_field(const char *name, mnascope_kind kind)
{
    const header_field_info *info = proto_registrar_get_byname(name);
    switch (info ? info->type : FT_NONE) {
    case FT_PROTOCOL:
        return kind == MNASCOPE_KIND_GROUP ? info->id : text_only.field;
    case FT_UINT8:
    case FT_UINT16:
    case FT_UINT24:
    case FT_UINT32:
        return kind == MNASCOPE_KIND_NUMBER ? info->id : text_only.field;
    default:
        return text_only.field;
    }
}

static void register_subtree(int *subtree)
{
    proto_register_subtree_array(&subtree, 1);
}

static expert_field *register_experts(expert_module_t *module, const char *weight, int severity)
{
    wmem_allocator_t *scope = wmem_epan_scope();
    expert_field *fields = wmem_alloc_array(scope, expert_field, mnascope_rule_count());
    for (uint32_t index = 0; index < mnascope_rule_count(); index++) {
        mnascope_rule rule = mnascope_rule_at(index);
        const char *id = keep(rule.id);
        const char *name = wmem_strdup_printf(scope, "mna.expert.%s.%s", weight, id);
        const char *summary = wmem_strdup_printf(scope, "%s: %s", id, keep(rule.summary));
        ei_register_info *info = wmem_new(scope, ei_register_info);
        fields[index] = (expert_field)EI_INIT;
        *info = (ei_register_info){&fields[index], {name, PI_PROTOCOL, severity, summary, EXPFILL}};
        expert_register_field_array(module, info, 1);
    }
    return fields;
}

void tree_register_new_fields(void)
{
    uint32_t count = mnascope_field_count();
    known = wmem_realloc(wmem_epan_scope(), known, count * sizeof *known);
    for (; known_count < count; known_count++) {
        mnascope_field field = mnascope_field_at(known_count);
        const char *name = keep(field.name);
        ids *id = known[known_count] = wmem_new(wmem_epan_scope(), ids);
        *id = (ids){-1, -1, FT_NONE, 0};
        if (g_str_has_prefix(name, "mna.") || g_str_has_prefix(name, "mpls.flow"))
            register_field(known_count, name, &field);
        else
            id->field = borrow_field(name, field.kind);
        if (field.kind == MNASCOPE_KIND_GROUP)
            register_subtree(&id->subtree);
        const header_field_info *info = proto_registrar_get_nth((unsigned)id->field);
        id->type = info->type;
        id->shift = info->bitmask ? ws_ctz(info->bitmask) : 0;
    }
}

void tree_register(void)
{
    text_only.field = proto_registrar_get_id_byname("text");
    tree_register_new_fields();
    register_subtree(&text_only.subtree);
    expert_module_t *module = expert_register_protocol(proto_mna);
    experts[MNASCOPE_SEVERITY_NOTE] = register_experts(module, "note", PI_NOTE);
    experts[MNASCOPE_SEVERITY_WARNING] = register_experts(module, "warning", PI_WARN);
    experts[MNASCOPE_SEVERITY_ERROR] = register_experts(module, "error", PI_ERROR);
}

mnascope_detail tree_detail(proto_tree *tree)
{
    if (!tree)
        return MNASCOPE_DETAIL_NONE;
    return PTREE_DATA(tree)->visible ? MNASCOPE_DETAIL_LABELS : MNASCOPE_DETAIL_VALUES;
}

static proto_item *add_field(const ids *id, const mnascope_row *row, const char *text,
                             tvbuff_t *tvb, proto_tree *parent)
{
    int field = id->field, start = (int)row->start, length = (int)row->length;
    switch (id->type) {
    case FT_PROTOCOL:
    case FT_NONE:
    case FT_BYTES:
        return proto_tree_add_item(parent, field, tvb, start, length, ENC_NA);
    case FT_STRING:
        return proto_tree_add_string(parent, field, tvb, start, length, text + row->value);
    case FT_UINT64:
        return proto_tree_add_uint64(parent, field, tvb, start, length,
                                     g_ascii_strtoull(text + row->value, NULL, 10));
    default:
        return proto_tree_add_uint(parent, field, tvb, start, length, row->value << id->shift);
    }
}

/* As proto_item_set_text, whose printf would take a tenth of tshark's time. */
static void set_label(proto_item *item, const char *label)
{
    field_info *info = PITEM_FINFO(item);
    size_t length = strlen(label);
    if (length >= ITEM_LABEL_LENGTH) {
        proto_item_set_text(item, "%s", label);
    } else if (!info->rep) {
        info->rep = wmem_new0(PNODE_POOL(item), item_label_t);
        memcpy(info->rep->representation, label, length);
    }
}

static proto_item *add_row(const ids *id, const mnascope_row *row, const char *text, tvbuff_t *tvb,
                           proto_tree *parent)
{
    proto_item *item = add_field(id, row, text, tvb, parent);
    /* In a tree that is not shown, the item may be a stand-in or its own parent. */
    if (item == parent || !PITEM_FINFO(item))
        return item;
    if (row->label)
        set_label(item, text + row->label);
    if (row->is_hidden)
        proto_item_set_hidden(item);
    if (!row->length)
        proto_item_set_generated(item);
    return item;
}

void tree_add(const mnascope_view *view, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree)
{
    proto_tree *parents[MNASCOPE_MAX_DEPTH + 1] = {tree};
    for (const mnascope_row *row = view->rows; row < view->rows + view->count; row++) {
        const ids *id = row->field == MNASCOPE_NO_FIELD ? &text_only : known[row->field];
        proto_tree *parent = parents[row->depth];
        bool is_remark = id == &text_only && row->severity;
        proto_item *item = parent && !is_remark ? add_row(id, row, view->text, tvb, parent) : parent;
        if (row->severity)
            expert_add_info_format(pinfo, item, &experts[row->severity][row->rule], "%s",
                                   view->text + row->label);
        if (id->subtree >= 0 && !is_remark)
            parents[row->depth + 1] = proto_item_add_subtree(item, id->subtree);
    }
}
