/* The port to a POSIX computer. main.c joins these parts to the core; docs/boards.md has more. */
#ifndef PORT_H
#define PORT_H

#include "site.h"

/* main.c */
void die(const char *what, const char *why);
void start_thread(void *(*run)(void *));

/* boots.c: the boot counter, in the file `boots` of a folder that is this process's alone. */
void boots_open(const char *folder);
bool boots_next(void *context, uint32_t *count);

/* udp.c: one frame to a datagram. udp_open gives the socket, to wait on. */
int udp_open(void);
void udp_send(void *context, unsigned peer, const uint8_t *frame, size_t size);
size_t udp_receive(uint8_t *frame, size_t room);

/* console.c: lines in, until the input ends, and lines out. */
void console_read(void (*reading)(unsigned input, tocsin_value level));
void console_open(void);
void console_changed(void *context, unsigned decision, tocsin_value value);

/* cipher_sodium.c or cipher_openssl.c */
void cipher_start(void);
void cipher_random(void *context, uint8_t *bytes, size_t size);
void cipher_seal(void *context, const uint8_t *key, const uint8_t *nonce, const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size, uint8_t *tag);
bool cipher_open(void *context, const uint8_t *key, const uint8_t *nonce, const uint8_t *header,
                 size_t header_size, uint8_t *text, size_t size, const uint8_t *tag);

#endif
