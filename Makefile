PREFIX ?= /usr/local
# For example: make test TESTFLAGS='-race -run Priority'
TESTFLAGS ?=

.PHONY: build demo test check bench install

build:
	CGO_ENABLED=0 go build -trimpath -o bin/hayagane ./gateway/cmd/hayagane

demo: build
	bin/hayagane demo

test:
	go test $(TESTFLAGS) ./...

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

install: build
	mkdir -p $(DESTDIR)$(PREFIX)/bin
	install -m 755 bin/hayagane $(DESTDIR)$(PREFIX)/bin/hayagane
