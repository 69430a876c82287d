/* What C needs to run: the way from a reset to main, and copying memory. */
#include <string.h>

#include "board.h"
#include "nrf51.h"

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);

/* Newlib's are tuned for long runs of bytes, and take 270 more of flash. `volatile` keeps the
 * compiler from turning each loop back into a call. */
__attribute__((used)) void *memcpy(void *restrict to, const void *restrict from, size_t size)
{
    while (size--)
        ((volatile char *)to)[size] = ((const char *)from)[size];
    return to;
}

__attribute__((used)) void *memset(void *to, int byte, size_t size)
{
    while (size--)
        ((volatile char *)to)[size] = (char)byte;
    return to;
}

void on_reset(void)
{
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
    for (;;) /* silent, so that its neighbours count it as dead */
        board_sleep();
}

static void on_fault(void)
{
    SCB_AIRCR = 0x05fa0004; /* reset */
    for (;;) {
    }
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*exceptions[15])(void), (*interrupts[TIMER1_IRQ + 1])(void);
} vectors = {
    stack_top,
    {on_reset, on_fault, on_fault},
    {[UART_IRQ] = on_serial, [TIMER1_IRQ] = on_timer},
};
