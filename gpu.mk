# The CUDA path. CUDA_HOME names a CUDA 12 toolkit, in NVIDIA's layout or in conda's. The committed
# PTX comes from 12.0.76. CUDA_SASS_HOME names a 12.9 toolkit with cuobjdump, for test-sass.
# CUTLASS_HOME names CUTLASS 3.8, for the tests of the stand-in's executor.

CUDA_HOME ?= /usr/local/cuda
GPU_BINARY ?= bin/trish-gpu
GPU_COMMAND ?= trish-gpu
CUDA_INCLUDE = $(abspath $(dir $(firstword $(wildcard $(CUDA_HOME)/include/cuda.h $(CUDA_HOME)/targets/*/include/cuda.h))))
# --as-needed keeps a real libcuda.so on the build machine from becoming a dependency.
GPU_ENV = CGO_ENABLED=1 CGO_CFLAGS="-O2 -g -I$(CUDA_INCLUDE)" CGO_LDFLAGS="-Wl,--as-needed"

STANDIN_OBJECTS = $(patsubst gpu/standin/%.cc,bin/standin/objects/%.o,$(wildcard gpu/standin/*.cc))
TRANSLATOR = bin/standin/objects/translate
# PTX says which products are fused, so the compiler must fuse no others.
STANDIN_CXX = $(CXX) -std=c++20 -O3 -mavx2 -mfma -ffp-contract=off -fno-math-errno -fno-trapping-math -fno-strict-aliasing \
	-fPIC -fno-semantic-interposition -Wall -Wextra -Werror -isystem $(CUDA_INCLUDE) -I$(CURDIR)/gpu/standin
STANDIN_LINK = -shared -Wl,-Bsymbolic -Wl,-z,defs
STANDIN = $(CURDIR)/bin/standin
GPU_TEST = cd gpu && TRISH_OFFLINE=1 TRISH_GPU_BINARY=$(abspath $(GPU_BINARY)) TRISH_STANDIN=$(STANDIN) \
	TRISH_OUTSIDE_PTX=$(if $(OUTSIDE_PTX),$(CURDIR)/bin/outside)
GPU_TESTER = $(CURDIR)/bin/gpu.test $(GPU_TEST_FLAGS)

.PHONY: gpu standin gpu-trial check-trial test-gpu standin-in-order standin-program standin-in-reverse test-sass generate-ptx cuda-toolkit

cuda-toolkit:
	@test -n "$(CUDA_INCLUDE)" || { echo "There is no cuda.h under $(CUDA_HOME). Set CUDA_HOME to a CUDA 12 toolkit; see docs/gpu.md." >&2; exit 1; }
	@grep -q 'define CUDA_VERSION 12' $(CUDA_INCLUDE)/cuda.h || { echo "$(CUDA_HOME) is not CUDA 12, which gorgonia.org/cu needs. Set CUDA_HOME; see docs/gpu.md." >&2; exit 1; }

gpu: cuda-toolkit
	$(GPU_ENV) go build -tags gpu -ldflags "$(GO_LDFLAGS)" -o $(GPU_BINARY) ./cmd/$(GPU_COMMAND)

standin: bin/standin/libcuda.so.1

bin/standin/libcuda.so.1: $(STANDIN_OBJECTS)
	$(STANDIN_CXX) $(STANDIN_LINK) $^ -o $@

bin/standin/objects/%.o: gpu/standin/%.cc $(wildcard gpu/standin/*.h) gpu.mk | cuda-toolkit
	@mkdir -p $(@D)
	$(STANDIN_CXX) -DTRANSLATOR='"$(TRANSLATOR)"' -c $< -o $@

bin/standin/objects/listing.o: $(TRANSLATOR)

$(TRANSLATOR): $(filter-out %_test.go,$(wildcard gpu/standin/translate/*.go))
	CGO_ENABLED=0 go build -o $@ ./gpu/standin/translate

# The executor with errors planted in it, which a test writes to $(PLANTED).
ifdef PLANTED
$(PLANTED)/libcuda.so.1: $(PLANTED)/collective.cc $(filter-out %/collective.o,$(STANDIN_OBJECTS))
	$(STANDIN_CXX) -O1 $(STANDIN_LINK) $^ -o $@
endif

# Other people's kernels, which the executor is held to.
OUTSIDE_PTX = $(if $(CUTLASS_HOME),bin/outside/cutlass.ptx bin/outside/cub.ptx)

bin/outside/%.ptx: gpu/standin/testdata/%.cu
	@mkdir -p $(@D)
	$(NVCC) -arch=compute_80 --expt-relaxed-constexpr -I$(CUTLASS_HOME)/include -o $@ $<

bin/gpu.test: cuda-toolkit
	$(GPU_ENV) go test -tags gpu -c -o $@ ./gpu

ON_STANDIN = $(GPU_TEST) LD_LIBRARY_PATH=$(STANDIN) STANDIN_CAPABILITY=80 STANDIN_COVERAGE=$(STANDIN)/coverage

test-gpu: gpu standin bin/gpu.test $(OUTSIDE_PTX)
ifneq ($(shell nvidia-smi -L 2>/dev/null | grep '^GPU '),)
	$(GPU_TEST) $(GPU_TESTER)
	$(MAKE) test-sass
else
	@echo "There is no GPU, so the kernels run on the stand-in driver."
	rm -f $(STANDIN)/coverage
	$(MAKE) --jobs 2 --keep-going --output-sync standin-in-order standin-program test-sass standin-in-reverse
	$(ON_STANDIN) TRISH_COVERAGE=$(STANDIN)/coverage $(GPU_TESTER) -test.v -test.run ShareOfPTXReached
endif

standin-in-order:
	$(ON_STANDIN) $(GPU_TESTER) -test.skip ^TestProgram

# These are a job of their own, so that two cores finish together.
standin-program:
	$(ON_STANDIN) $(GPU_TESTER) -test.run ^TestProgram

# -test.short leaves out the tests that train for long or start the program. Those skipped by name
# set the order themselves, or check counts and choices that do not depend on it.
standin-in-reverse:
	$(ON_STANDIN) STANDIN_REVERSE=1 $(GPU_TESTER) -test.short -test.skip '^Test(ThreadOrder|Auto|MainLoops|KernelsHaveNo|ProductsSkip|PassesOutside|LogisticRegression)'

gpu-trial: cuda-toolkit
	MAKE='$(MAKE)' scripts/dist.sh '$(VERSION)' gpu-trial

check-trial: gpu-trial standin
	$(GPU_ENV) go test -tags gpu ./cmd/gpu-trial
	scripts/check-trial.sh dist/*-gpu-trial.tar.gz $(STANDIN)

test-sass:
	CUDA_SASS_HOME=$(if $(CUDA_SASS_HOME),$(abspath $(CUDA_SASS_HOME))) go test -count=1 -run TestStaticFigures ./gpu/internal/plan

NVCC = $(abspath $(CUDA_HOME))/bin/nvcc -ptx -std=c++17 -I$(CUDA_INCLUDE)

generate-ptx: cuda-toolkit
	go generate ./gpu/internal/plan
	rm -f kernels/ptx/*.ptx
	cd kernels && for source in *.cu; do \
		$(NVCC) -Werror all-warnings -arch=compute_70 -o ptx/$${source%.cu}.ptx $$source && \
		$(NVCC) -Werror all-warnings -arch=compute_80 -DBF16 -o ptx/$${source%.cu}_bf16.ptx $$source || exit 1; \
	done
