/* Frame version 2; docs/wire.md gives the reasons. Every frame echoes a time on the receiver's
 * own clock, which lets the receiver bound the frame's age with no clocks in step. */
#include <string.h>

#include "tocsin_private.h"

/* Where each field begins. The header is the associated data, and ends with the nonce. */
enum {
    MAGIC = 0, VERSION = 1, LABEL = 2, PLAN = 6, RUN = 12, SERIAL = 20,
    TIME = 24, ECHOED_RUN = 30, ECHOED_TIME = 38, SINCE = 44, PAYLOAD = 48
};
enum { HEADER = TIME, MS_BETWEEN_ANSWERS = 100, ANSWERS_AT_ONCE = 10 };

static void put(uint8_t *bytes, unsigned size, uint64_t number)
{
    while (size--) {
        bytes[size] = (uint8_t)number;
        number >>= 8;
    }
}

static uint64_t get(const uint8_t *bytes, unsigned size)
{
    uint64_t number = 0;
    while (size--)
        number = number << 8 | *bytes++;
    return number;
}

static size_t bytes_for(unsigned values)
{
    return (values + 3u) / 4u;
}

static unsigned code_at(const uint8_t *payload, unsigned at)
{
    return (unsigned)payload[at / 4u] >> (at % 4u * 2u) & TOCSIN_CODE;
}

bool tocsin_begin_run(tocsin_agent *agent)
{
    const tocsin_platform *platform = agent->platform;
    uint32_t boots;
    /* A run of zeros is what a peer echoes before it has heard any, so count 0 is passed over. */
    if (!platform->next_boot(platform->context, &boots) ||
        (boots == 0 && !platform->next_boot(platform->context, &boots)))
        return false;
    put(agent->run, 4, boots);
    platform->random(platform->context, agent->run + 4, 4);
    agent->serial = 0;
    return true;
}

void tocsin_frame_send(tocsin_agent *agent, unsigned index, const tocsin_stamp *answer)
{
    const tocsin_platform *platform = agent->platform;
    const tocsin_link *link = &agent->table->links[index];
    const tocsin_link_state *state = &agent->memory.links[index];
    uint8_t *frame = agent->memory.frame;
    size_t end = PAYLOAD + bytes_for(link->sent);
    uint64_t heard = (uint64_t)state->peer_time_high << 32 | state->peer_time_low;

    if (agent->serial == UINT32_MAX && !tocsin_begin_run(agent))
        return; /* silence is safe, and a nonce used twice is not */
    frame[MAGIC] = 'T';
    frame[VERSION] = 2;
    memcpy(frame + LABEL, agent->table->peers[link->peer].out, 4);
    memcpy(frame + PLAN, link->plan, 6);
    memcpy(frame + RUN, agent->run, 8);
    put(frame + SERIAL, 4, ++agent->serial);
    put(frame + TIME, 6, agent->now);
    memcpy(frame + ECHOED_RUN, answer ? answer->run : state->peer_run, 8);
    put(frame + ECHOED_TIME, 6, answer ? answer->time : heard);
    put(frame + SINCE, 4, answer ? 0 : state->since_accepted);
    memset(frame + PAYLOAD, 0, end - PAYLOAD);
    for (unsigned at = 0; at < link->sent; at++) {
        unsigned code = tocsin_get(agent, agent->table->places[link->first_sent + at]);
        frame[PAYLOAD + at / 4u] |= (uint8_t)(code << (at % 4u * 2u));
    }
    platform->seal(platform->context, agent->keys[link->peer].out, frame + RUN, frame, HEADER,
                   frame + HEADER, end - HEADER, frame + end);
    platform->send(platform->context, link->peer, frame, end + TOCSIN_TAG_SIZE);
}

static bool may_answer(tocsin_link_state *state)
{
    if (state->answers_for >= MS_BETWEEN_ANSWERS * ANSWERS_AT_ONCE)
        return false;
    state->answers_for += MS_BETWEEN_ANSWERS;
    return true;
}

/* Echo the opened frame, so that the next one from its sender can be fresh. */
static void answer(tocsin_agent *agent, unsigned index)
{
    tocsin_stamp stamp;
    memcpy(stamp.run, agent->memory.frame + RUN, 8);
    stamp.time = get(agent->memory.frame + TIME, 6);
    if (may_answer(&agent->memory.links[index]))
        tocsin_frame_send(agent, index, &stamp);
}

/* The link with this label and plan or, failing that, the first with the label; else -1. */
static int link_for(const tocsin_table *table, const uint8_t *frame)
{
    int found = -1;
    for (int index = 0; index < table->link_count; index++) {
        const tocsin_link *link = &table->links[index];
        if (memcmp(frame + LABEL, table->peers[link->peer].in, 4) != 0)
            continue;
        if (memcmp(frame + PLAN, link->plan, 6) == 0)
            return index;
        found = found < 0 ? index : found;
    }
    return found;
}

static bool is_payload(const tocsin_link *link, const uint8_t *payload, size_t size)
{
    if (size != bytes_for(link->received))
        return false;
    for (unsigned at = 0; at < 4u * size; at++) {
        unsigned most = at >= link->received ? 0u : link->pulses ? TOCSIN_HELD : TOCSIN_UNKNOWN;
        if (code_at(payload, at) > most)
            return false;
    }
    return true;
}

/* The most time that can have passed since the opened frame was written. */
static uint64_t age_of(const tocsin_agent *agent)
{
    uint64_t since = get(agent->memory.frame + SINCE, 4);
    uint64_t written = get(agent->memory.frame + ECHOED_TIME, 6) + since - (since >> 9);
    return written < agent->now ? agent->now - written : 0;
}

/* A run that ended before the present one was adopted cannot have heard anything later. */
static bool is_from_an_earlier_run(const tocsin_agent *agent, const tocsin_link_state *state)
{
    uint64_t echoed = get(agent->memory.frame + ECHOED_TIME, 6);
    return state->since_adopted != UINT32_MAX && echoed + state->since_adopted <= agent->now;
}

static tocsin_outcome judge(tocsin_agent *agent, unsigned index, size_t payload_size, int *greet)
{
    const tocsin_link *link = &agent->table->links[index];
    tocsin_link_state *state = &agent->memory.links[index];
    const uint8_t *frame = agent->memory.frame;
    uint32_t serial = (uint32_t)get(frame + SERIAL, 4);
    uint64_t age = age_of(agent);
    bool fresh = memcmp(frame + ECHOED_RUN, agent->run, 8) == 0 && age < link->timeout;
    bool same_run = memcmp(frame + RUN, state->peer_run, 8) == 0;

    if (memcmp(frame + PLAN, link->plan, 6) != 0) {
        if (!fresh && state->fresh_for == TOCSIN_IDLE)
            answer(agent, index);
        return TOCSIN_OTHER_PLAN;
    }
    if (same_run && serial <= state->peer_serial)
        return TOCSIN_REPLAYED;
    if (!fresh || !link->heartbeat || (!same_run && is_from_an_earlier_run(agent, state))) {
        answer(agent, index);
        return TOCSIN_STALE;
    }
    if (!is_payload(link, frame + PAYLOAD, payload_size))
        return TOCSIN_MALFORMED;

    if ((!same_run || state->since_accepted > link->timeout) && may_answer(state))
        *greet = (int)index;
    if (!same_run)
        state->since_adopted = 0;
    memcpy(state->peer_run, frame + RUN, 8);
    state->peer_serial = serial;
    state->peer_time_high = (uint16_t)get(frame + TIME, 2);
    state->peer_time_low = (uint32_t)get(frame + TIME + 2, 4);
    state->since_accepted = 0;
    state->fresh_for = link->timeout - (uint32_t)age;
    for (unsigned at = 0; at < link->received; at++)
        tocsin_set(agent, link->first_received + at, code_at(frame + PAYLOAD, at));
    /* An answer echoes a frame that was refused, and has no time since. */
    if (agent->table->panel && get(frame + SINCE, 4))
        agent->table->panel->echoed(agent, index, get(frame + ECHOED_TIME, 6));
    return TOCSIN_ACCEPTED;
}

tocsin_outcome tocsin_frame_take(tocsin_agent *agent, const uint8_t *frame, size_t size,
                                 int *greet)
{
    const tocsin_platform *platform = agent->platform;
    uint8_t *copy = agent->memory.frame;
    size_t end = size - TOCSIN_TAG_SIZE;
    int index;

    *greet = -1;
    if (size < TOCSIN_OVERHEAD || size > agent->table->frame_size || frame[MAGIC] != 'T' ||
        frame[VERSION] != 2 || (index = link_for(agent->table, frame)) < 0)
        return TOCSIN_MALFORMED;
    memcpy(copy, frame, size);
    if (!platform->open(platform->context, agent->keys[agent->table->links[index].peer].in,
                        copy + RUN, copy, HEADER, copy + HEADER, end - HEADER, copy + end))
        return TOCSIN_FORGED;
    return judge(agent, (unsigned)index, end - PAYLOAD, greet);
}
