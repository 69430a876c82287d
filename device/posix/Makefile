# `make` builds ./agent for this computer. The cipher is libsodium's if its headers are installed,
# and otherwise OpenSSL's; `make CIPHER=openssl` chooses.
CFLAGS ?= -O2
CIPHER ?= $(shell $(CC) $(CPPFLAGS) -E -include sodium.h -x c /dev/null >/dev/null 2>&1 \
	&& echo sodium || echo openssl)

STRICT = -std=c99 -Wall -Wextra -Wpedantic -Werror -D_DEFAULT_SOURCE -pthread
LIBRARY_sodium = -lsodium
LIBRARY_openssl = -lcrypto
CORE = tocsin.c tocsin_frame.c tocsin_panel.c tocsin_rules.c
PORT = main.c boots.c console.c udp.c cipher_$(CIPHER).c

# The program holds the keys, so only its owner may read it.
agent: $(CORE) $(PORT) site.c keys.c $(wildcard *.h)
	umask 077 && $(CC) $(STRICT) $(CPPFLAGS) $(CFLAGS) -o $@ $(filter-out %.h,$^) \
		$(LDFLAGS) $(LIBRARY_$(CIPHER))

# Never remove `boots`: it keeps a nonce from being used twice.
clean:
	rm -f agent

.PHONY: clean
