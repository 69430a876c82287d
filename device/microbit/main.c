/* An agent on a micro:bit. Button A is its first input, and pad 0 shows its first output. */
#include "board.h"
#include "monocypher.h"
#include "site.h"

extern volatile uint32_t boot_pages[];

static uint64_t now(void *context)
{
    (void)context;
    return board_milliseconds();
}

/* Every peer is on the one line: the bridge tells them apart by the frames' labels. */
static void send(void *context, unsigned peer, const uint8_t *frame, size_t size)
{
    (void)context, (void)peer;
    serial_send(frame, size);
}

static void fill(void *context, uint8_t *bytes, size_t size)
{
    (void)context;
    while (size--)
        bytes[size] = board_random();
}

static bool next_boot(void *context, uint32_t *count)
{
    (void)context;
    return boots_next(boot_pages, count);
}

/* The first message of one of Monocypher's streams is sealed just as in RFC 8439. */
static void seal(void *context, const uint8_t *key, const uint8_t *nonce, const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size, uint8_t *tag)
{
    crypto_aead_init_ietf(context, key, nonce);
    crypto_aead_write(context, text, tag, header, header_size, text, size);
}

static bool unseal(void *context, const uint8_t *key, const uint8_t *nonce, const uint8_t *header,
                   size_t header_size, uint8_t *text, size_t size, const uint8_t *tag)
{
    crypto_aead_init_ietf(context, key, nonce);
    return crypto_aead_read(context, text, tag, header, header_size, text, size) == 0;
}

static void changed(void *context, unsigned decision, tocsin_value value)
{
    (void)context;
    if (decision == 0)
        board_drive(value == TOCSIN_TRUE);
}

int main(void)
{
    static crypto_aead_ctx cipher;
    static const tocsin_platform platform = {&cipher,   now,  send,   fill,
                                             next_boot, seal, unseal, changed};
    static tocsin_site_state state;
    static tocsin_agent agent;
    tocsin_value button = TOCSIN_UNKNOWN;

    board_start();
    if (!tocsin_start(&agent, &tocsin_site, tocsin_site_keys, &platform,
                      tocsin_site_memory(&state)))
        return 1;
    serial_start();
    for (;;) {
        const uint8_t *frame;
        size_t size = serial_receive(&frame);
        tocsin_value level = board_button() ? TOCSIN_TRUE : TOCSIN_FALSE;
        if (level != button && tocsin_site.input_count)
            tocsin_read(&agent, 0, button = level);
        if (size) {
            tocsin_receive(&agent, frame, size);
        } else {
            tocsin_tick(&agent);
            board_sleep();
        }
    }
}
