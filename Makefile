# Every target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of processes, each of which would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt

.PHONY: demo test test-slow soak test-parity fuzz test-agent test-oldest test-namespaces test-home-assistant test-ntfy test-devices test-vm lint docs reference notebook screenshots bench clean

demo: .venv/.product
	$(BIN)/tocsin demo

test: MARKS := not slow
test-slow: MARKS := slow
# Many tests wait for other processes, so three of them keep two cores busy.
test test-slow: lint
	@sh tests/install-system-packages chromium mosquitto openssl shellcheck strace systemd:systemd-analyze \
		openssh-server:sshd openssh-client:ssh gcc:cc libnss3-tools:certutil \
		libsodium-dev:/usr/include/sodium.h libssl-dev:/usr/include/openssl/evp.h
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m '$(MARKS)' $(ARGS)

soak: .venv/.product
	PYTHONPATH=tests $(BIN)/python -m soak $(ARGS)

test-parity fuzz: .venv/.product
	@sh tests/install-system-packages gcc:cc libsodium-dev:/usr/include/sodium.h
	PYTHONPATH=tests $(BIN)/python -m device $(@:test-%=%) $(ARGS)

test-agent: .venv/.test
	@sh tests/install-system-packages git
	$(BIN)/pytest --capture=no tests/installs/check_agent.py

# Every direct dependency at its lower bound. ARGS=tests runs the whole suite so.
test-oldest:
	@sh tests/install-system-packages mosquitto openssl
	$(PYTHON) -m venv build/oldest
	$(PYTHON) tests/installs/oldest.py > build/oldest/bounds.txt
	build/oldest/bin/pip install --quiet --no-compile --constraint build/oldest/bounds.txt \
		--editable '.[all]' hatchling hypothesis playwright pytest
	build/oldest/bin/pytest $(or $(ARGS),@tests/installs/quick.txt)

test-namespaces: .venv/.test
	@sh tests/install-system-packages iproute2:ip nftables:nft
	$(BIN)/python tests/namespaces/check.py
	$(BIN)/python tests/namespaces/two_networks.py

test-home-assistant: .venv/.test
	@sh tests/install-system-packages mosquitto
	sh tests/home_assistant/run

# ntfy 2.16 or later, from the PATH or else from conda-forge.
test-ntfy: .venv/.test
	@command -v ntfy >/dev/null || test -x build/ntfy/bin/ntfy || \
		micromamba create --quiet --yes --prefix $(CURDIR)/build/ntfy --channel conda-forge ntfy
	PATH="$$PATH:$(CURDIR)/build/ntfy/bin" $(BIN)/pytest tests/live/io/notify/check_ntfy.py

test-devices: .venv/.test
	@sh tests/install-system-packages gcc-arm-none-eabi:arm-none-eabi-gcc \
		libnewlib-arm-none-eabi:arm-none-eabi-gcc qemu-system-arm \
		gcc-riscv64-unknown-elf:riscv64-unknown-elf-gcc \
		picolibc-riscv64-unknown-elf:/usr/lib/picolibc/riscv64-unknown-elf
	$(BIN)/pytest tests/device/check_esp32c3.py tests/device/qemu/check_firmware.py
	@sh tests/install-system-packages g++ iproute2:ip libsodium-dev:/usr/include/sodium.h
	sh tests/device/esphome/run

test-vm: .venv/.test
	sh tests/vm/build-image
	$(BIN)/pytest --exitfirst --verbose tests/vm/check_node.py $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.test
	$(BIN)/mkdocs build

# The manual's lists of commands and keys, and the site file's schema.
reference: .venv/.product
	$(BIN)/python tests/reference_pages.py

notebook: .venv/.test
	TOCSIN_REWRITE_DOCS=1 $(BIN)/pytest tests/notebook/test_paper.py

screenshots: .venv/.test
	@sh tests/install-system-packages chromium
	$(BIN)/python tests/screenshots.py

bench: .venv/.bench
	$(BIN)/python bench $(ARGS)

clean:
	rm -rf .venv build .*_cache .hypothesis tocsin-demo

.venv/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) --editable '.[all]'
	@touch $@

.venv/.test .venv/.bench: .venv/.%: .venv/.product
	$(INSTALL) --group $*
	@touch $@
