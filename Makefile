PREFIX ?= /usr/local
# For example: make test TESTFLAGS='-race -run Priority'
TESTFLAGS ?=
# By default, the git tag or commit.
VERSION ?=
# GOFLAGS may have turned that off, and outside a clone it cannot be had.
IN_CLONE := $(shell test -e .git && git rev-parse HEAD >/dev/null 2>&1 && echo true || echo false)
ARCHES ?= amd64 arm64
# For example: make chaos DURATION=30m SEED=7. Without a duration it causes one fault of each kind.
DURATION ?= 0
SEED ?= 1
FUZZTIME ?= 2m

.PHONY: build demo test fuzz check bench chaos install dist schema contract generate

build:
	CGO_ENABLED=0 go build -trimpath -buildvcs=$(IN_CLONE) $(if $(VERSION),-ldflags '-X main.release=$(VERSION)') -o bin/hayagane ./gateway/cmd/hayagane

demo: build
	bin/hayagane demo

test:
	go test $(TESTFLAGS) ./...

fuzz:
	contrib/fuzz.sh $(FUZZTIME) $(ONLY)

check:
	go vet ./...
	golangci-lint run
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go build ./...
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build ./...

bench: build
	go run ./contrib/bench bin/hayagane
	go run ./contrib/bench/multicast bin/hayagane responses
	go run ./contrib/bench/district bin/hayagane
	go run ./contrib/bench/carrier bin/hayagane

chaos:
	CGO_ENABLED=0 go run -trimpath ./contrib/chaos -for $(DURATION) -seed $(SEED)

# A ~ may reach make unexpanded, as it does from zsh and sh.
install: build
	contrib/packaging/install.sh bin/hayagane "$(patsubst ~/%,$(HOME)/%,$(PREFIX))" "$(DESTDIR)"

dist: build
	contrib/packaging/dist.sh "$$(bin/hayagane --version)" dist $(ARCHES)

schema:
	go test ./gateway/cmd/hayagane -run SchemasAreThose -write-schemas

# Catches stale generated code, and breaks in the plugin contract and the SDK.
contract:
	go run -C .ci/contract .

generate:
	go run -C .ci/contract . -write
