/* The agent: when a link times out, and when to send. */
#include <string.h>

#include "tocsin_private.h"

/* News on a link is paced: a frame every 2 ms, after a burst of 50. */
enum { PACE = 2, CREDIT = 49 * PACE };

static uint32_t counted_up(uint32_t since, uint64_t elapsed)
{
    return since + elapsed < UINT32_MAX ? (uint32_t)(since + elapsed) : UINT32_MAX;
}

static void read_clock(tocsin_agent *agent)
{
    uint64_t now = agent->platform->now(agent->platform->context);
    uint32_t elapsed = counted_up(0, now - agent->now);
    if (!elapsed)
        return;
    agent->now = now;
    agent->thawed = elapsed > agent->table->pause;
    tocsin_rules_elapse(agent, elapsed);
    for (unsigned index = 0; index < agent->table->link_count; index++) {
        tocsin_link_state *state = &agent->memory.links[index];
        state->since_accepted = counted_up(state->since_accepted, elapsed);
        state->since_adopted = counted_up(state->since_adopted, elapsed);
        state->fresh_for = tocsin_counted_down(state->fresh_for, elapsed);
        state->send_in = tocsin_counted_down(state->send_in, elapsed);
        state->busy_for = (uint16_t)tocsin_counted_down(state->busy_for, elapsed);
        state->answers_for = (uint16_t)tocsin_counted_down(state->answers_for, elapsed);
    }
}

static void forget_silent_links(tocsin_agent *agent)
{
    for (unsigned index = 0; index < agent->table->link_count; index++) {
        const tocsin_link *link = &agent->table->links[index];
        uint32_t *left = &agent->memory.links[index].fresh_for;
        if (*left == 0) {
            *left = TOCSIN_IDLE;
            for (unsigned at = 0; at < link->received; at++)
                tocsin_set(agent, link->first_received + at, TOCSIN_UNKNOWN);
        }
        tocsin_set(agent, agent->table->first_up + index, *left != TOCSIN_IDLE);
    }
}

static void send_what_is_due(tocsin_agent *agent, int greet)
{
    for (unsigned index = 0; index < agent->table->link_count; index++) {
        const tocsin_link *link = &agent->table->links[index];
        tocsin_link_state *state = &agent->memory.links[index];
        uint32_t allowed = tocsin_counted_down(state->busy_for, CREDIT);
        if (!link->heartbeat)
            continue;
        if (allowed < state->send_in && tocsin_has_news(agent, link->first_sent, link->sent))
            state->send_in = allowed;
        if (state->send_in == 0 || (int)index == greet) {
            state->busy_for += PACE;
            state->send_in = link->heartbeat;
            tocsin_frame_send(agent, index, NULL);
        }
    }
}

static void forget_news(tocsin_agent *agent)
{
    for (unsigned place = 0; place < agent->table->value_count; place++)
        agent->memory.values[place] &= (uint8_t)~TOCSIN_NEWS;
}

/* Neighbours hear of news before the platform does, since its outputs may be slow. */
static void advance(tocsin_agent *agent, int greet)
{
    const tocsin_platform *platform = agent->platform;
    forget_silent_links(agent);
    tocsin_rules_advance(agent);
    send_what_is_due(agent, greet);
    for (unsigned at = 0; platform->changed && at < agent->table->decision_count; at++)
        if (agent->memory.values[agent->table->decisions[at].place] & TOCSIN_NEWS)
            platform->changed(platform->context, at, tocsin_decision(agent, at));
    forget_news(agent);
}

bool tocsin_start(tocsin_agent *agent, const tocsin_table *table, const tocsin_keys *keys,
                  const tocsin_platform *platform, tocsin_memory memory)
{
    agent->table = table;
    agent->keys = keys;
    agent->platform = platform;
    agent->memory = memory;
    agent->now = platform->now(platform->context);
    agent->thawed = false;
    for (unsigned index = 0; index < table->link_count; index++) {
        memset(&memory.links[index], 0, sizeof memory.links[index]);
        memory.links[index].since_accepted = counted_up(0, agent->now);
        memory.links[index].since_adopted = UINT32_MAX;
        memory.links[index].fresh_for = TOCSIN_IDLE;
        memory.links[index].send_in = table->links[index].heartbeat ? 0 : TOCSIN_IDLE;
    }
    tocsin_rules_start(agent);
    forget_silent_links(agent);
    forget_news(agent);
    return tocsin_begin_run(agent);
}

void tocsin_read(tocsin_agent *agent, unsigned input, tocsin_value level)
{
    read_clock(agent);
    tocsin_rules_read(agent, input, level);
    advance(agent, -1);
}

tocsin_outcome tocsin_receive(tocsin_agent *agent, const uint8_t *frame, size_t size)
{
    tocsin_outcome outcome;
    int greet;
    tocsin_tick(agent); /* so that an answer never carries what has expired */
    outcome = tocsin_frame_take(agent, frame, size, &greet);
    if (outcome == TOCSIN_ACCEPTED)
        advance(agent, greet);
    return outcome;
}

void tocsin_tick(tocsin_agent *agent)
{
    read_clock(agent);
    if (tocsin_deadline(agent) <= agent->now)
        advance(agent, -1);
}

uint64_t tocsin_deadline(const tocsin_agent *agent)
{
    uint32_t soonest = tocsin_rules_due_in(agent);
    uint32_t idle = agent->table->pause / 2 + 1;
    /* With no neighbour there is no heartbeat, and a quiet spell must not pass for a freeze. */
    if (agent->table->link_count == 1 && idle < soonest)
        soonest = idle;
    for (unsigned index = 0; index < agent->table->link_count; index++) {
        const tocsin_link_state *state = &agent->memory.links[index];
        soonest = state->fresh_for < soonest ? state->fresh_for : soonest;
        soonest = state->send_in < soonest ? state->send_in : soonest;
    }
    return agent->now + soonest;
}

tocsin_value tocsin_decision(const tocsin_agent *agent, unsigned decision)
{
    return (tocsin_value)tocsin_get(agent, agent->table->decisions[decision].place);
}
