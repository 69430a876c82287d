/* The panel on a board. It shows the keepers' vote wherever that is known, and meanwhile runs an
 * alarm of its own, which it shows wherever it is not. Only a table with a panel links this in. */
#include "tocsin_private.h"

/* The last timers. A vote may be stale, or between two states, until CONFIRMING has run out. */
enum { ENTRY, SOUNDING, CONFIRMING, PULSE, TIMERS };

/* Flags in the bytes of the values. */
enum {
    WAS_TRUE = TOCSIN_MINDS_TRUE, /* of a signal or a zone: its last known vote */
    LATCHED = 0x08,               /* of TOCSIN_TRIGGERED, and of a detector */
    CLOSED = 0x08,                /* of a zone: seen closed, since it was last open or unwatched */
    HOLDING = 0x10,               /* of a zone: its sensors are held */
    REPEAT = 0x20, REPEATS = 0x60, /* of a zone: it has sounded the siren again, up to three times */
    HAS_HEARD = TOCSIN_MINDS_TRUE /* of a link: it has accepted a frame since the last news */
};

/* ISO 8201 in eight half seconds, lowest bit first: three pulses, and then a pause. */
enum { EVACUATION = 0x15, PULSE_STEPS = 8, PULSE_MS = 500 };

#define LONGEST_HOLD 600000u

static uint32_t *timers_of(const tocsin_agent *agent)
{
    return agent->memory.timers + agent->table->timer_count - TIMERS;
}

static uint8_t *signals_of(const tocsin_agent *agent)
{
    return agent->memory.values + agent->table->panel->first_signal;
}

static unsigned vote(const tocsin_agent *agent, unsigned signal)
{
    return tocsin_get(agent, agent->table->panel->votes[signal]);
}

/* Keep a vote in mind, and give its value if that is new; otherwise TOCSIN_UNKNOWN. */
static unsigned turn(uint8_t *own, unsigned code)
{
    if (code == TOCSIN_UNKNOWN || (code == TOCSIN_TRUE) == !!(*own & WAS_TRUE))
        return TOCSIN_UNKNOWN;
    *own ^= WAS_TRUE;
    return code;
}

static bool has_run_out(uint32_t *timer)
{
    if (*timer)
        return false;
    *timer = TOCSIN_IDLE;
    return true;
}

static void confirm_again(tocsin_agent *agent)
{
    timers_of(agent)[CONFIRMING] = agent->table->panel->confirm_time;
    for (unsigned link = 0; link < agent->table->link_count; link++)
        agent->memory.values[agent->table->first_up + link] &= (uint8_t)~HAS_HEARD;
}

void tocsin_panel_echoed(tocsin_agent *agent, unsigned link, uint64_t time)
{
    if (timers_of(agent)[CONFIRMING] == TOCSIN_IDLE &&
        time + agent->table->panel->confirm_time > agent->now)
        agent->memory.values[agent->table->first_up + link] |= HAS_HEARD;
}

static bool is_heard(const tocsin_agent *agent, unsigned sensor)
{
    const tocsin_table *table = agent->table;
    unsigned wanted = table->panel->listeners;
    bool all = true;
    for (unsigned index = 0; index < table->link_count; index++) {
        const tocsin_link *link = &table->links[index];
        for (unsigned at = 0; link->heartbeat && at < link->sent; at++) {
            if (table->places[link->first_sent + at] != sensor)
                continue;
            if (!(agent->memory.values[table->first_up + index] & HAS_HEARD))
                all = false;
            else if (--wanted == 0)
                return true;
        }
    }
    return all;
}

/* A sensor is held by lengthening its own hold, and released by cutting that back. */
static void hold(tocsin_agent *agent, const tocsin_zone *zone, uint8_t *own, bool tripped)
{
    bool confirmed = timers_of(agent)[CONFIRMING] == TOCSIN_IDLE, holding = false;
    bool acted_on = (vote(agent, TOCSIN_PENDING) | vote(agent, TOCSIN_TRIGGERED)) == TOCSIN_TRUE;
    for (unsigned at = 0; at < zone->sensor_count; at++) {
        unsigned sensor = agent->table->places[zone->first_sensor + at];
        uint32_t *left = &agent->memory.timers[sensor];
        uint32_t usual = agent->table->sensors[sensor].hold + 1;
        if (tripped && tocsin_get(agent, sensor) == TOCSIN_TRUE && usual < LONGEST_HOLD)
            *left = LONGEST_HOLD;
        if (*left == TOCSIN_IDLE || *left <= usual)
            continue;
        if (!(*own & WAS_TRUE) || (confirmed && (acted_on || is_heard(agent, sensor))))
            *left = usual;
        else
            holding = true;
    }
    *own = (uint8_t)(holding ? *own | HOLDING : *own & ~HOLDING);
}

/* A zone that is held is never seen closed, so only its sensors can tell of another opening. */
static bool has_reopened(const tocsin_agent *agent, const tocsin_zone *zone)
{
    for (unsigned at = 0; at < zone->sensor_count; at++) {
        unsigned sensor = agent->memory.values[agent->table->places[zone->first_sensor + at]];
        if ((sensor & (TOCSIN_NEWS | TOCSIN_CODE)) == (TOCSIN_NEWS | TOCSIN_TRUE))
            return true;
    }
    return false;
}

static void count_down(uint32_t *timers, uint32_t delay)
{
    if (delay < timers[ENTRY])
        timers[ENTRY] = delay;
}

static void trip(tocsin_agent *agent, const tocsin_zone *zone, uint8_t *own)
{
    uint32_t *timers = timers_of(agent);
    confirm_again(agent);
    if (!(signals_of(agent)[TOCSIN_TRIGGERED] & LATCHED)) {
        bool by_no_door = tocsin_get(agent, zone->doors) == TOCSIN_FALSE;
        count_down(timers, by_no_door && timers[ENTRY] == TOCSIN_IDLE ? 0 : zone->delay);
    } else if (timers[SOUNDING] == TOCSIN_IDLE && (*own & REPEATS) != REPEATS) {
        *own = (uint8_t)(zone->always ? *own : *own + REPEAT);
        count_down(timers, 0);
    }
}

/* True if the vote has just disarmed one. `longest` becomes that of the watched zones' delays. */
static bool watch_zones(tocsin_agent *agent, uint8_t *own, uint32_t *longest)
{
    const tocsin_panel *panel = agent->table->panel;
    bool disarmed = false;
    for (unsigned at = 0; at < panel->zone_count; at++, own++) {
        const tocsin_zone *zone = &panel->zones[at];
        unsigned level = tocsin_get(agent, zone->level);
        bool tripped = false;
        disarmed |= turn(own, tocsin_get(agent, zone->watched)) == TOCSIN_FALSE;
        if (!(*own & WAS_TRUE)) {
            *own &= HOLDING;
        } else {
            *longest = zone->delay > *longest ? zone->delay : *longest;
            if (level == TOCSIN_FALSE || ((*own & HOLDING) && has_reopened(agent, zone)))
                *own |= CLOSED;
            if ((level == TOCSIN_TRUE || level == TOCSIN_HELD) && (*own & CLOSED)) {
                *own &= (uint8_t)~CLOSED;
                trip(agent, zone, own);
                tripped = true;
            }
        }
        if (tripped || (*own & HOLDING))
            hold(agent, zone, own, tripped);
    }
    return disarmed;
}

static void show(tocsin_agent *agent, unsigned signal, unsigned code)
{
    tocsin_set(agent, agent->table->panel->first_signal + signal, code);
}

/* The vote or else its own state, which before any vote can only be true or unknown. */
static unsigned voted_or(const tocsin_agent *agent, unsigned signal, bool own)
{
    if (vote(agent, signal) != TOCSIN_UNKNOWN)
        return vote(agent, signal);
    return own ? TOCSIN_TRUE : signals_of(agent)[TOCSIN_ARMED] & TOCSIN_UNKNOWN;
}

/* The vote starts its alarm at once, but ends it only by a disarm, or once it is confirmed. */
static void run_alarm(tocsin_agent *agent, uint8_t *zones)
{
    uint32_t *timers = timers_of(agent), longest = 0;
    uint8_t *signals = signals_of(agent), *triggered = &signals[TOCSIN_TRIGGERED];
    bool ends;

    for (unsigned signal = TOCSIN_PENDING; signal <= TOCSIN_SIREN; signal++)
        if (agent->memory.values[agent->table->panel->votes[signal]] &
            (TOCSIN_NEWS | TOCSIN_UNKNOWN))
            confirm_again(agent);
    has_run_out(&timers[CONFIRMING]);
    has_run_out(&timers[SOUNDING]);
    ends = watch_zones(agent, zones, &longest);
    ends |= turn(triggered, vote(agent, TOCSIN_TRIGGERED)) == TOCSIN_FALSE;
    ends |= timers[CONFIRMING] == TOCSIN_IDLE;

    if (turn(&signals[TOCSIN_PENDING], vote(agent, TOCSIN_PENDING)) == TOCSIN_TRUE)
        count_down(timers, longest);
    if (turn(&signals[TOCSIN_SIREN], vote(agent, TOCSIN_SIREN)) == TOCSIN_TRUE)
        timers[SOUNDING] = agent->table->panel->siren_time;
    if (*triggered & WAS_TRUE)
        *triggered |= LATCHED;
    if (ends && vote(agent, TOCSIN_PENDING) == TOCSIN_FALSE)
        timers[ENTRY] = TOCSIN_IDLE;
    if (ends && vote(agent, TOCSIN_SIREN) == TOCSIN_FALSE)
        timers[SOUNDING] = TOCSIN_IDLE;
    if (ends && vote(agent, TOCSIN_TRIGGERED) == TOCSIN_FALSE)
        *triggered &= (uint8_t)~LATCHED;
    if (has_run_out(&timers[ENTRY])) {
        timers[SOUNDING] = agent->table->panel->siren_time;
        *triggered |= LATCHED;
    }

    if (vote(agent, TOCSIN_ARMED) != TOCSIN_UNKNOWN)
        show(agent, TOCSIN_ARMED, vote(agent, TOCSIN_ARMED));
    show(agent, TOCSIN_PENDING, voted_or(agent, TOCSIN_PENDING, timers[ENTRY] != TOCSIN_IDLE));
    show(agent, TOCSIN_TRIGGERED, voted_or(agent, TOCSIN_TRIGGERED, *triggered & LATCHED));
}

/* A hush makes the keepers forget a silent detector, so the end of their fire counts as one. */
static unsigned watch_fire(tocsin_agent *agent, uint8_t *own)
{
    const tocsin_panel *panel = agent->table->panel;
    uint8_t *told = &signals_of(agent)[TOCSIN_FIRE];
    unsigned voted = vote(agent, TOCSIN_FIRE);
    bool hushed = turn(told, voted) == TOCSIN_FALSE || vote(agent, TOCSIN_HUSHED) == TOCSIN_TRUE;
    bool burning = voted == TOCSIN_TRUE, blind = false;
    for (unsigned at = 0; at < panel->detector_count; at++, own++) {
        unsigned level = tocsin_get(agent, agent->table->places[panel->first_detector + at]);
        if (level != TOCSIN_UNKNOWN)
            *own = level == TOCSIN_FALSE ? 0 : LATCHED;
        else if (hushed)
            *own = 0;
        blind |= level == TOCSIN_UNKNOWN;
        burning |= !!(*own & LATCHED);
    }
    if (burning || (blind && (*told & WAS_TRUE)))
        return TOCSIN_TRUE;
    return blind ? voted : TOCSIN_FALSE;
}

void tocsin_panel_advance(tocsin_agent *agent)
{
    const tocsin_table *table = agent->table;
    uint32_t *timers = timers_of(agent);
    uint8_t *step = agent->memory.values + table->first_node + table->node_count, *zones = step + 1;
    unsigned fire = watch_fire(agent, zones + table->panel->zone_count), siren, pin;

    run_alarm(agent, zones);
    siren = pin = voted_or(agent, TOCSIN_SIREN, timers[SOUNDING] != TOCSIN_IDLE);
    if (fire == TOCSIN_TRUE && vote(agent, TOCSIN_HUSHED) != TOCSIN_TRUE) {
        if (timers[PULSE] == 0 || timers[PULSE] == TOCSIN_IDLE) {
            *step = (uint8_t)(timers[PULSE] ? 0 : (*step + 1) % PULSE_STEPS);
            timers[PULSE] = PULSE_MS;
        }
        siren = TOCSIN_TRUE;
        pin = EVACUATION >> *step & 1;
    } else {
        timers[PULSE] = TOCSIN_IDLE;
    }
    show(agent, TOCSIN_FIRE, fire);
    show(agent, TOCSIN_SIREN, siren);
    show(agent, TOCSIN_SIREN_PIN, pin);
}
