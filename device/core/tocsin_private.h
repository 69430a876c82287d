/* What the core's files share. */
#ifndef TOCSIN_PRIVATE_H
#define TOCSIN_PRIVATE_H

#include "tocsin.h"

/* A value's byte: its code, a level that it keeps in mind, and whether the code is news. */
#define TOCSIN_CODE 0x03u
#define TOCSIN_MINDS_TRUE 0x04u
#define TOCSIN_MINDS_UNKNOWN 0x08u
#define TOCSIN_NEWS 0x80u
/* The fourth code: a sensor that is true only because a detection has just ended. */
#define TOCSIN_HELD 3u

/* A countdown that is not running; one that is at 0 is due. */
#define TOCSIN_IDLE UINT32_MAX

/* A moment in one run of a peer. */
typedef struct {
    uint8_t run[8];
    uint64_t time;
} tocsin_stamp;

static inline unsigned tocsin_get(const tocsin_agent *agent, unsigned place)
{
    return agent->memory.values[place] & TOCSIN_CODE;
}

static inline void tocsin_set(tocsin_agent *agent, unsigned place, unsigned code)
{
    uint8_t *value = &agent->memory.values[place];
    if ((*value & TOCSIN_CODE) != code)
        *value = (uint8_t)((*value & ~TOCSIN_CODE) | code | TOCSIN_NEWS);
}

static inline uint32_t tocsin_counted_down(uint32_t left, uint32_t elapsed)
{
    return left == TOCSIN_IDLE ? left : left > elapsed ? left - elapsed : 0;
}

/* Whether any of a stretch of table->places has changed in this step. */
static inline bool tocsin_has_news(const tocsin_agent *agent, unsigned first, unsigned count)
{
    for (unsigned at = first; at < first + count; at++)
        if (agent->memory.values[agent->table->places[at]] & TOCSIN_NEWS)
            return true;
    return false;
}

/* tocsin_rules.c: from readings and what was received to decisions. */
void tocsin_rules_start(tocsin_agent *agent);
void tocsin_rules_read(tocsin_agent *agent, unsigned input, tocsin_value level);
void tocsin_rules_advance(tocsin_agent *agent);
void tocsin_rules_elapse(tocsin_agent *agent, uint32_t elapsed);
uint32_t tocsin_rules_due_in(const tocsin_agent *agent);

/* tocsin_frame.c: frame version 2. */
bool tocsin_begin_run(tocsin_agent *agent);
void tocsin_frame_send(tocsin_agent *agent, unsigned link, const tocsin_stamp *answer);
/* On TOCSIN_ACCEPTED, the link's values are in place, and `greet` may name it; else it is -1. */
tocsin_outcome tocsin_frame_take(tocsin_agent *agent, const uint8_t *frame, size_t size,
                                 int *greet);

#endif
