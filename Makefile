CARGO ?= cargo
# g++ links the binary, and builds the virtual radio for the tests.
PACKAGES = g++ pkg-config libsoapysdr-dev
# PCSC=1 adds the pcsc: device.
ifeq ($(PCSC),1)
PACKAGES += libpcsclite-dev
FEATURES = --features pcsc
endif
RADIO_MODULES = soapysdr-module-rtlsdr soapysdr-module-hackrf soapysdr-module-airspy

.PHONY: build demo test test-radios lint bench fuzz deb check-release setup

build: setup
	$(CARGO) build --release --locked $(FEATURES)

demo: build
	$(CARGO) run --release --locked $(FEATURES) --quiet -- monitor sim:demo

test: setup
	$(CARGO) test --workspace --locked --no-fail-fast $(FEATURES)

test-radios: build
	scripts/install-packages $(RADIO_MODULES)
	tests/radio-mocks/run $(RADIO_FLAGS) $${CARGO_TARGET_DIR:-target}/release/proxscope

lint: setup
	scripts/lint

bench: setup
	$(CARGO) bench --workspace --bench '*'

fuzz: setup
	scripts/fuzz

deb:
	$(MAKE) build PCSC=1
	packaging/build-deb

check-release: setup
	scripts/check-release

setup:
	@command -v $(CARGO) >/dev/null || { echo "proxscope needs Rust 1.88 or later: see https://rustup.rs" >&2; exit 1; }
	@scripts/install-packages $(PACKAGES)
