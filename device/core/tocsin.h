/* Tocsin's agent for microcontrollers: C99, with no heap, no globals and no I/O.
 *
 * `tocsin provision` writes the table (site.c) and the sizes of the memory (site.h). A port fills
 * in a tocsin_platform, calls tocsin_start, and then passes on every reading and every frame, and
 * calls tocsin_tick by tocsin_deadline. No two calls for one agent may overlap, and no callback
 * may call back in, except to tocsin_decision. Times are milliseconds. */
#ifndef TOCSIN_H
#define TOCSIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TOCSIN_KEY_SIZE 32
#define TOCSIN_NONCE_SIZE 12
#define TOCSIN_TAG_SIZE 16
/* The bytes that a frame adds to its payload, which has two bits for each value. */
#define TOCSIN_OVERHEAD 64
#define TOCSIN_NEVER UINT64_MAX

typedef enum { TOCSIN_FALSE, TOCSIN_TRUE, TOCSIN_UNKNOWN } tocsin_value;

/* What became of a frame. */
typedef enum {
    TOCSIN_ACCEPTED,
    TOCSIN_MALFORMED,
    TOCSIN_FORGED,
    TOCSIN_REPLAYED,
    TOCSIN_STALE,
    TOCSIN_OTHER_PLAN
} tocsin_outcome;

/* ---- What a port provides. Each function is given `context`. */

typedef struct {
    void *context;
    /* A clock that never goes back, and runs within 0.1% of its neighbours'. */
    uint64_t (*now)(void *context);
    /* Send a frame to table->peers[peer], or drop it; never wait. A peer with no host is the
     * operator, who is only ever answered: send to wherever the frame in hand came from. */
    void (*send)(void *context, unsigned peer, const uint8_t *frame, size_t size);
    /* They may be weak. */
    void (*random)(void *context, uint8_t *bytes, size_t size);
    /* Give a number that was never given before, once it is safely stored; false on failure. */
    bool (*next_boot)(void *context, uint32_t *count);
    /* ChaCha20-Poly1305 as in RFC 8439, in place, with the tag apart. */
    void (*seal)(void *context, const uint8_t *key, const uint8_t *nonce, const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size, uint8_t *tag);
    bool (*open)(void *context, const uint8_t *key, const uint8_t *nonce, const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size, const uint8_t *tag);
    /* table->decisions[decision] has a new value. May be NULL. */
    void (*changed)(void *context, unsigned decision, tocsin_value value);
} tocsin_platform;

/* ---- What `provision` writes. An agent's values stand in one array: its sensors, what it has
 * received, whether each link is up, a panel's signals, a value for each node, and then what a
 * panel remembers. */

typedef struct tocsin_agent tocsin_agent;

typedef struct {
    uint8_t out[TOCSIN_KEY_SIZE], in[TOCSIN_KEY_SIZE];
} tocsin_keys;

typedef struct {
    const char *name, *host;
    uint16_t port;
    /* The labels of the frames to it and from it. */
    uint8_t out[4], in[4];
} tocsin_peer;

/* One plan's exchange with one peer. With a heartbeat of 0, the peer is only answered. */
typedef struct {
    uint8_t plan[6];
    uint16_t peer;
    uint16_t first_sent, sent;         /* a stretch of table->places */
    uint16_t first_received, received; /* a stretch of the values */
    bool pulses;                       /* whether a true that is only held may say so */
    uint32_t heartbeat, timeout;
} tocsin_link;

typedef struct {
    uint16_t input;
    bool pulses;
    uint32_t hold;
} tocsin_sensor;

typedef enum {
    TOCSIN_COUNT,  /* true if `need` of its arguments are; false once that cannot be */
    TOCSIN_NOT,
    TOCSIN_XOR,
    TOCSIN_FIRST,  /* the first argument that is known */
    TOCSIN_LOST,   /* true once its argument has been unknown for `wait`; at first, `warmup` */
    TOCSIN_PANEL,  /* runs table->panel, and has no value */
    TOCSIN_DECIDE  /* its first argument after `wait`, or at once for a value whose bit is in
                    * `need`; the others are what that is worked out from */
} tocsin_op;

typedef struct {
    uint16_t op, need;
    uint16_t first, count; /* its arguments: a stretch of table->places */
    uint32_t wait, warmup; /* a warmup of UINT32_MAX never ends */
} tocsin_node;

typedef struct {
    const char *name;
    uint16_t place;
} tocsin_output;

/* What the keepers vote on, and what a board shows of it. The vote on TOCSIN_SIREN leaves fire out.
 * In place of TOCSIN_HUSHED, it shows the level of a siren's pin, which pulses for fire. */
enum {
    TOCSIN_ARMED, TOCSIN_PENDING, TOCSIN_TRIGGERED, TOCSIN_SIREN, TOCSIN_FIRE, TOCSIN_HUSHED,
    TOCSIN_SIGNALS, TOCSIN_SIREN_PIN = TOCSIN_HUSHED
};

/* A zone in the modes that treat it alike. It is instant while `doors` is false and no entry delay
 * runs, and otherwise has its `delay`. */
typedef struct {
    uint16_t level, watched, doors;      /* places */
    uint16_t first_sensor, sensor_count; /* a stretch of table->places: those that it holds */
    bool always;
    uint32_t delay;
} tocsin_zone;

/* The core reaches the panel's code only through this, so a site without one links none of it. */
typedef struct {
    void (*advance)(tocsin_agent *agent);
    void (*echoed)(tocsin_agent *agent, unsigned link, uint64_t time);
    uint16_t votes[TOCSIN_SIGNALS]; /* places */
    uint16_t first_signal, zone_count;
    uint16_t first_detector, detector_count; /* a stretch of table->places: the zones of fire */
    uint16_t listeners;                      /* how many must hear a detection that is held */
    uint32_t siren_time, confirm_time;
    const tocsin_zone *zones;
} tocsin_panel;

void tocsin_panel_advance(tocsin_agent *agent);
/* The peer on a link has accepted the frame that was written at that time. */
void tocsin_panel_echoed(tocsin_agent *agent, unsigned link, uint64_t time);

typedef struct {
    const char *name;
    uint16_t port;
    uint16_t input_count, decision_count, peer_count, link_count, sensor_count, node_count;
    uint16_t first_up, first_node, value_count, timer_count, frame_size;
    /* Going uncalled for longer than this makes what was last decided too old to stand. */
    uint32_t pause;
    const char *const *inputs;
    const tocsin_output *decisions;
    const tocsin_peer *peers;
    const tocsin_link *links;
    const tocsin_sensor *sensors;
    const tocsin_node *nodes;
    const uint16_t *places;
    const tocsin_panel *panel; /* or NULL */
} tocsin_table;

/* ---- An agent's memory. Its members are private; site.h says how much there must be. */

/* Times here count up or down as the clock runs, and stop at their ends, so none can wrap. */
typedef struct {
    uint32_t since_accepted, since_adopted, fresh_for, send_in, peer_serial, peer_time_low;
    uint16_t peer_time_high, busy_for, answers_for;
    uint8_t peer_run[8];
} tocsin_link_state;

typedef struct {
    tocsin_link_state *links;
    uint32_t *timers;
    uint8_t *values, *frame;
} tocsin_memory;

struct tocsin_agent {
    const tocsin_table *table;
    const tocsin_keys *keys;
    const tocsin_platform *platform;
    tocsin_memory memory;
    uint64_t now;
    uint32_t serial;
    uint8_t run[8];
    bool thawed;
};

/* Begin with every input unknown. A decision that needs none has its value at once, with no call
 * of `changed`. `keys` has an entry for each peer; it, the table, the platform and the memory must
 * outlast the agent. False if no boot could be counted: do not go on. */
bool tocsin_start(tocsin_agent *agent, const tocsin_table *table, const tocsin_keys *keys,
                  const tocsin_platform *platform, tocsin_memory memory);

/* A new level of table->inputs[input], which stands until the next. */
void tocsin_read(tocsin_agent *agent, unsigned input, tocsin_value level);

/* Any bytes at all. */
tocsin_outcome tocsin_receive(tocsin_agent *agent, const uint8_t *frame, size_t size);

void tocsin_tick(tocsin_agent *agent);

/* The time on the platform's clock by which tocsin_tick is next due. */
uint64_t tocsin_deadline(const tocsin_agent *agent);

tocsin_value tocsin_decision(const tocsin_agent *agent, unsigned decision);

#ifdef __cplusplus
}
#endif

#endif
