/* Stands in for Npcap, whose driver cannot run under Wine. Its one interface replays the pcap file
 * that REPLAY names. The types and prototypes are those of libpcap's own header. */
#define BUILDING_PCAP
#define pcap_EXPORTS
#include <pcap/pcap.h>

#include <stdlib.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

static char name[] = "\\Device\\NPF_{1}";
static struct pcap {
    FILE *file;
    HANDLE event;
} only;

int pcap_findalldevs(pcap_if_t **first, char *error)
{
    static struct sockaddr_in four = {.sin_family = AF_INET, .sin_addr.S_un.S_un_b = {192, 0, 2, 1}};
    static struct sockaddr_in6 six = {.sin6_family = AF_INET6,
                                      .sin6_addr.u.Byte = {0x20, 1, 0x0d, 0xb8, [15] = 1}};
    static pcap_addr_t addresses[] = {{.next = addresses + 1, .addr = (struct sockaddr *)&four},
                                      {.addr = (struct sockaddr *)&six}};
    static pcap_if_t device = {NULL, name, "Ethernet", addresses, PCAP_IF_UP};
    *first = &device;
    return 0;
}

pcap_t *pcap_create(const char *device, char *error)
{
    only.file = strcmp(device, name) ? NULL : fopen(getenv("REPLAY"), "rb");
    only.event = CreateEventA(NULL, TRUE, FALSE, NULL);
    return &only;
}

int pcap_activate(pcap_t *pcap)
{
    return pcap->file ? fseek(pcap->file, sizeof(struct pcap_file_header), SEEK_SET)
                      : PCAP_ERROR_NO_SUCH_DEVICE;
}

int pcap_next_ex(pcap_t *pcap, struct pcap_pkthdr **header, const u_char **data)
{
    static struct pcap_pkthdr record;
    static u_char bytes[65536];
    /* On Windows, a record's header is the same in memory as in a file. */
    if (!fread(&record, sizeof record, 1, pcap->file))
        return 0;
    *header = &record;
    *data = bytes;
    return (int)fread(bytes, record.caplen, 1, pcap->file);
}

int pcap_stats(pcap_t *pcap, struct pcap_stat *counts)
{
    *counts = (struct pcap_stat){.ps_drop = 2, .ps_netdrop = 100};
    return 0;
}

HANDLE pcap_getevent(pcap_t *pcap) { return pcap->event; }
int pcap_datalink(pcap_t *pcap) { return DLT_EN10MB; }
int pcap_set_tstamp_precision(pcap_t *pcap, int unit) { return PCAP_ERROR_TSTAMP_PRECISION_NOTSUP; }
int pcap_set_snaplen(pcap_t *pcap, int length) { return 0; }
int pcap_set_promisc(pcap_t *pcap, int on) { return 0; }
int pcap_set_immediate_mode(pcap_t *pcap, int on) { return 0; }
int pcap_set_buffer_size(pcap_t *pcap, int size) { return 0; }
int pcap_setnonblock(pcap_t *pcap, int on, char *error) { return 0; }
int pcap_setdirection(pcap_t *pcap, pcap_direction_t direction) { return PCAP_ERROR; }
int pcap_compile(pcap_t *pcap, struct bpf_program *to, const char *text, int tune, bpf_u_int32 mask) { return 0; }
int pcap_setfilter(pcap_t *pcap, struct bpf_program *program) { return 0; }
int pcap_inject(pcap_t *pcap, const void *frame, size_t length) { return PCAP_ERROR; }
char *pcap_geterr(pcap_t *pcap) { return "not supported"; }
const char *pcap_statustostr(int status) { return "not supported"; }
void pcap_freecode(struct bpf_program *program) {}
void pcap_freealldevs(pcap_if_t *first) {}
void pcap_close(pcap_t *pcap) {}
