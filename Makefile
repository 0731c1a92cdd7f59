# go build, go install and go test need none of this. The CUDA targets are in gpu.mk.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
GO_LDFLAGS ?= -X main.version=$(VERSION)

.PHONY: build test test-race test-arm64 check-onnx check-encoders generate check-generated lint lint-go lint-gpu lint-scripts \
	dist check-dist image image-binary image-bases check-image clean

build:
	CGO_ENABLED=0 go build -ldflags '$(GO_LDFLAGS)' -o bin/ ./cmd/trish-gpu

include gpu.mk

# Tests

test:
	go test ./...

# The packages that start goroutines or promise to be safe for them. Most conformance cases are too small
# to reach a second thread, and the test of thread counts covers every stage.
RACE_PACKAGES := ./internal/encoder ./dataset/... ./internal/data/... ./internal/cpu/... ./internal/train ./internal/study ./predict

# The plain tests have vetted these files, and vet would read every dependency again for each other build.
test-race:
	go test -vet=off -race -short -skip '^TestConformance$$' $(RACE_PACKAGES)

# Emulation is slow, so of the engine's tests it runs some that depend on NEON's one kernel, the matrix product.
ARM64_TEST := CGO_ENABLED=0 GOARCH=arm64 go test -vet=off -short -exec qemu-aarch64

test-arm64:
	$(ARM64_TEST) ./internal/cpu/simd
	$(ARM64_TEST) -run 'Conformance/neon/(conv|dense|stride|spectral)|SameBitsAtEveryThreadCount/(3x3|5x5)' ./internal/cpu
	$(ARM64_TEST) -run MatchesTheTwin ./internal/cpu/transformer

# PYTHON names a Python with onnx and onnxruntime. The build has the tests' flags, and so their compiled packages.
check-onnx:
	go build -o bin/onnx/ ./cmd/trish-gpu
	rm -rf bin/onnx/fixtures && go run ./internal/onnx/fixtures bin/onnx/fixtures
	$(or $(PYTHON),python3) scripts/check_onnx.py bin/onnx/trish-gpu bin/onnx/fixtures
	$(or $(PYTHON),python3) scripts/check_onnx_columns.py bin/onnx/trish-gpu

# It downloads the default encoders, unless Hugging Face's cache has them.
check-encoders:
	TRISH_TEST_ENCODERS=1 go test -count=1 -run TestPublishedEncoders ./internal/cpu/transformer
	go test -count=1 -run TestPublishedTokenizers ./internal/encoder/tokenizer

# Generated code

generate: generate-ptx
	go generate ./internal/cpu/...

check-generated:
	scripts/check-generated.sh $(MAKE) generate

# Linters

# The assembly generator is a module of its own, which ./... leaves out.
GO_MODULES := $(dir $(wildcard go.mod internal/cpu/gen/go.mod))
PYTHON_FILES := $(wildcard scripts/*.py scripts/*/*.py)
GOLANGCI_LINT := GOGC=400 GOMEMLIMIT=4GiB golangci-lint run --allow-parallel-runners --config $(CURDIR)/.golangci.yml

lint: lint-go lint-gpu lint-scripts

lint-go:
	for module in $(GO_MODULES); do (cd $$module && go vet ./... && $(GOLANGCI_LINT)) || exit; done

# The tag changes no other package's files. Given through GOFLAGS it would share lint-go's cache, which hides its issues.
GPU_PACKAGES = $(sort $(dir $(shell grep -rlE --include='*.go' '^//go:build .*gpu' .)))

lint-gpu: cuda-toolkit
	$(GPU_ENV) go vet -tags gpu ./...
	$(GPU_ENV) $(GOLANGCI_LINT) --build-tags gpu $(GPU_PACKAGES)

lint-scripts:
	shellcheck .ci/run .ci/*.sh scripts/*.sh
ifneq ($(PYTHON_FILES),)
	ruff check $(PYTHON_FILES)
	mypy --strict $(PYTHON_FILES)
endif

# Packages

DIST_TARGETS ?= $(foreach os,linux darwin windows,$(os)-amd64 $(os)-arm64) $(if $(CUDA_INCLUDE),cuda)

dist:
	MAKE='$(MAKE)' scripts/dist.sh '$(VERSION)' $(DIST_TARGETS)
	$(if $(CUDA_INCLUDE),,@echo 'dist/ has no CUDA archive: CUDA_HOME does not name a toolkit.' >&2)

check-dist: dist
	scripts/check-dist.sh '$(VERSION)'

# Container

# The C library of Dockerfile.cuda's final stage, Debian 12.
IMAGE_GLIBC := 2.36
IMAGE ?= trish-gpu

image:
	docker build --file Dockerfile.cuda --build-arg VERSION='$(VERSION)' --tag '$(IMAGE)' .

# All that the build stage of Dockerfile.cuda does.
image-binary:
	$(MAKE) gpu GPU_BINARY=bin/image/trish-gpu GO_LDFLAGS='-s -w $(GO_LDFLAGS)'
	scripts/check-libraries.sh bin/image/trish-gpu $(IMAGE_GLIBC)

# These need root, buildah and debootstrap. CUDA_HOME must be of the version that Dockerfile.cuda names.
IMAGE_BASES ?= $(HOME)/.cache/trish-gpu-ci/image-bases

image-bases: cuda-toolkit
	scripts/image-bases.sh '$(IMAGE_BASES)' '$(CUDA_INCLUDE)'

check-image: image-bases standin
	scripts/check-image.sh '$(IMAGE_BASES)' bin/standin

clean:
	rm -rf bin dist
