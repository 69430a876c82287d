/* From readings and what was received to decisions. The sensors have the first timers, each node
 * that waits has the next in turn, and a panel has the last. */
#include "tocsin_private.h"

/* News is weighed before any `lost` falls due, and both before a decision that has settled. */
typedef enum { STARTING, WEIGHING, LOSING, SETTLING } stage;

static unsigned gate(const tocsin_agent *agent, const tocsin_node *node)
{
    unsigned votes[3] = {0, 0, 0}, first = TOCSIN_UNKNOWN;
    for (unsigned at = 0; at < node->count; at++) {
        unsigned code = tocsin_get(agent, agent->table->places[node->first + at]);
        code = code == TOCSIN_HELD ? TOCSIN_TRUE : code;
        votes[code]++;
        first = first == TOCSIN_UNKNOWN ? code : first;
    }
    switch (node->op) {
    case TOCSIN_COUNT:
        if (votes[TOCSIN_TRUE] >= node->need)
            return TOCSIN_TRUE;
        return votes[TOCSIN_FALSE] + node->need > node->count ? TOCSIN_FALSE : TOCSIN_UNKNOWN;
    case TOCSIN_NOT:
        return first == TOCSIN_UNKNOWN ? first : first ^ 1u;
    case TOCSIN_XOR:
        return votes[TOCSIN_UNKNOWN] ? TOCSIN_UNKNOWN : votes[TOCSIN_TRUE] & 1u;
    default:
        return first;
    }
}

static void lose(tocsin_agent *agent, const tocsin_node *node, unsigned place, uint32_t *timer,
                 stage now)
{
    if (gate(agent, node) != TOCSIN_UNKNOWN) {
        tocsin_set(agent, place, TOCSIN_FALSE);
        *timer = TOCSIN_IDLE;
    } else if (now == STARTING) {
        *timer = node->warmup;
    } else if (*timer == TOCSIN_IDLE && tocsin_get(agent, place) == TOCSIN_FALSE) {
        *timer = node->wait;
    } else if (now >= LOSING && *timer == 0) {
        tocsin_set(agent, place, TOCSIN_TRUE);
        *timer = TOCSIN_IDLE;
    }
}

/* Inputs that change together arrive apart, so what they cause must first stand a while. */
static void decide(tocsin_agent *agent, const tocsin_node *node, unsigned place, uint32_t *timer,
                   stage now)
{
    uint8_t *own = &agent->memory.values[place];
    unsigned code = tocsin_get(agent, agent->table->places[node->first]);
    unsigned value = code == TOCSIN_HELD ? TOCSIN_TRUE : code;
    unsigned minded = value == TOCSIN_TRUE ? TOCSIN_MINDS_TRUE : 0u;
    bool at_once = now == STARTING || value == TOCSIN_UNKNOWN || (node->need >> value & 1u);
    if (!at_once && value != tocsin_get(agent, place)) {
        if (*timer == TOCSIN_IDLE || (*own & TOCSIN_MINDS_TRUE) != minded) {
            *timer = node->wait;
            *own = (uint8_t)((*own & ~TOCSIN_MINDS_TRUE) | minded);
        }
        if (now == WEIGHING && agent->thawed &&
            tocsin_has_news(agent, node->first, node->count))
            tocsin_set(agent, place, TOCSIN_UNKNOWN);
        if (now != SETTLING || *timer != 0)
            return;
    }
    tocsin_set(agent, place, value);
    *timer = TOCSIN_IDLE;
}

static void evaluate(tocsin_agent *agent, stage now)
{
    const tocsin_table *table = agent->table;
    uint32_t *timer = agent->memory.timers + table->sensor_count;
    for (unsigned at = 0; at < table->node_count; at++) {
        const tocsin_node *node = &table->nodes[at];
        unsigned place = table->first_node + at;
        if (node->op == TOCSIN_LOST)
            lose(agent, node, place, timer++, now);
        else if (node->op == TOCSIN_DECIDE)
            decide(agent, node, place, timer++, now);
        else if (node->op == TOCSIN_PANEL)
            table->panel->advance(agent);
        else
            tocsin_set(agent, place, gate(agent, node));
    }
}

void tocsin_rules_start(tocsin_agent *agent)
{
    const tocsin_table *table = agent->table;
    for (unsigned place = 0; place < table->value_count; place++)
        agent->memory.values[place] = TOCSIN_UNKNOWN;
    for (unsigned at = 0; at < table->sensor_count; at++)
        agent->memory.values[at] |= TOCSIN_MINDS_UNKNOWN;
    for (unsigned at = 0; at < table->timer_count; at++)
        agent->memory.timers[at] = TOCSIN_IDLE;
    evaluate(agent, STARTING);
}

void tocsin_rules_read(tocsin_agent *agent, unsigned input, tocsin_value level)
{
    for (unsigned at = 0; at < agent->table->sensor_count; at++) {
        uint8_t *own = &agent->memory.values[at];
        uint32_t *left = &agent->memory.timers[at], hold = agent->table->sensors[at].hold;
        bool ends = (*own & TOCSIN_MINDS_TRUE) && level != TOCSIN_TRUE;
        if (agent->table->sensors[at].input != input)
            continue;
        if (ends && (*left == TOCSIN_IDLE || *left < hold)) /* a panel may hold it for longer */
            *left = hold;
        *own &= (uint8_t)~(TOCSIN_MINDS_TRUE | TOCSIN_MINDS_UNKNOWN);
        if (level != TOCSIN_FALSE)
            *own |= level == TOCSIN_TRUE ? TOCSIN_MINDS_TRUE : TOCSIN_MINDS_UNKNOWN;
    }
}

void tocsin_rules_advance(tocsin_agent *agent)
{
    for (unsigned at = 0; at < agent->table->sensor_count; at++) {
        unsigned own = agent->memory.values[at];
        unsigned code = own & TOCSIN_MINDS_UNKNOWN ? TOCSIN_UNKNOWN : TOCSIN_FALSE;
        if (agent->memory.timers[at] == 0)
            agent->memory.timers[at] = TOCSIN_IDLE;
        if (own & TOCSIN_MINDS_TRUE)
            code = TOCSIN_TRUE;
        else if (agent->memory.timers[at] != TOCSIN_IDLE)
            code = agent->table->sensors[at].pulses ? TOCSIN_HELD : TOCSIN_TRUE;
        tocsin_set(agent, at, code);
    }
    evaluate(agent, WEIGHING);
    if (tocsin_rules_due_in(agent) == 0) {
        evaluate(agent, LOSING);
        evaluate(agent, SETTLING);
    }
}

void tocsin_rules_elapse(tocsin_agent *agent, uint32_t elapsed)
{
    for (unsigned at = agent->table->timer_count; at--;)
        agent->memory.timers[at] = tocsin_counted_down(agent->memory.timers[at], elapsed);
}

uint32_t tocsin_rules_due_in(const tocsin_agent *agent)
{
    uint32_t soonest = TOCSIN_IDLE;
    for (unsigned at = agent->table->timer_count; at--;)
        soonest = agent->memory.timers[at] < soonest ? agent->memory.timers[at] : soonest;
    return soonest;
}
