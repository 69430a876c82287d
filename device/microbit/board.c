/* The micro:bit's clock, random numbers, flash and pins. */
#include "board.h"

#include "nrf51.h"

enum { BUTTON_A = 17, PAD_0 = 3 };
enum { TICKS_PER_MS = 16000, WAKE_AFTER_US = 5000 };
enum { READ_ONLY, WRITABLE, ERASABLE };

void board_start(void)
{
    GPIO_PIN_CNF(BUTTON_A) = PIN_PULLED_UP;
    GPIO_PIN_CNF(PAD_0) = PIN_OUTPUT;

    CLOCK_HFCLKSTART = 1; /* the crystal: the oscillator on the chip is not within 0.1% */
    while (!CLOCK_HFCLKSTARTED) {
    }
    /* Timer 0 runs free over 32 bits, so a late interrupt costs no time. Timer 1 ends sleep. */
    TIMER_BITMODE(0) = 3;
    TIMER_PRESCALER(0) = 0;
    TIMER_START(0) = 1;
    TIMER_PRESCALER(1) = 4;
    TIMER_CC0(1) = WAKE_AFTER_US;
    TIMER_SHORTS(1) = 1;
    TIMER_INTENSET(1) = 1u << 16;
    TIMER_START(1) = 1;
    NVIC_ISER = 1u << TIMER1_IRQ;
}

void on_timer(void)
{
    TIMER_COMPARE0(1) = 0;
}

void board_sleep(void)
{
    __asm__ volatile("wfi");
}

uint64_t board_milliseconds(void)
{
    static uint64_t total;
    static uint32_t counted;
    TIMER_CAPTURE0(0) = 1;
    /* The processor cannot divide, and only a few milliseconds pass between two calls. */
    for (; TIMER_CC0(0) - counted >= TICKS_PER_MS; counted += TICKS_PER_MS)
        total++;
    return total;
}

uint8_t board_random(void)
{
    RNG_CONFIG = 1; /* correct the bias */
    RNG_VALRDY = 0;
    RNG_START = 1;
    while (!RNG_VALRDY) {
    }
    RNG_STOP = 1;
    return (uint8_t)RNG_VALUE;
}

bool board_button(void)
{
    return !(GPIO_IN >> BUTTON_A & 1);
}

void board_drive(bool high)
{
    if (high)
        GPIO_OUTSET = 1u << PAD_0;
    else
        GPIO_OUTCLR = 1u << PAD_0;
}

static void store(uint32_t mode, volatile uint32_t *place, uint32_t value)
{
    NVMC_CONFIG = mode;
    *place = value;
    while (!NVMC_READY) {
    }
    NVMC_CONFIG = READ_ONLY;
}

void flash_erase(volatile uint32_t *page)
{
    store(ERASABLE, &NVMC_ERASEPAGE, (uint32_t)page);
}

void flash_write(volatile uint32_t *word, uint32_t value)
{
    store(WRITABLE, word, value);
}
