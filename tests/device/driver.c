/* Runs the core from lines of `VERB TIME ARGUMENT`. It answers each with the frames sent, as
 * `PEER:HEX`, then the result, the number of changes, and the decisions. */
#include "rig.h"

static void transmit(void *context, unsigned peer, const uint8_t *frame, size_t size)
{
    static char hex[4096];
    (void)context;
    printf("%u:%s ", peer, sodium_bin2hex(hex, sizeof hex, frame, size));
}

static unsigned obey(char verb, uint64_t time, const char *argument)
{
    static uint8_t frame[2048];
    uint32_t number = (uint32_t)strtoul(argument, NULL, 10);
    size_t size;
    if (verb == 'w')
        wait_until(time);
    now = time;
    switch (verb) {
    case 'b':
        return boot();
    case 'c':
        boots = number;
        break;
    case 's':
        agent.serial = number;
        break;
    case 'r':
        tocsin_read(&agent, number / 3, (tocsin_value)(number % 3));
        break;
    case 't':
        tocsin_tick(&agent);
        break;
    case 'd':
        return tocsin_deadline(&agent) > now ? (unsigned)(tocsin_deadline(&agent) - now) : 0;
    case 'f':
        DEMAND(!sodium_hex2bin(frame, sizeof frame, argument, strlen(argument), " \n", &size, NULL));
        return receive(frame, size);
    }
    return 0;
}

int main(int count, char **arguments)
{
    static char line[4200];
    DEMAND(count >= 2);
    load(arguments[1]);
    if (count > 2)
        setvbuf(stdout, NULL, _IOLBF, 0);
    while (fgets(line, sizeof line, stdin)) {
        char *rest;
        uint64_t time = strtoull(line + 1, &rest, 10);
        unsigned result;
        changes = 0;
        result = obey(line[0], time, rest);
        printf("%u %u =", result, changes);
        for (unsigned at = 0; agent.table && at < table->decision_count; at++) {
            DEMAND(announced[at] == tocsin_decision(&agent, at));
            putchar("FT?"[announced[at]]);
        }
        putchar('\n');
    }
    return 0;
}
