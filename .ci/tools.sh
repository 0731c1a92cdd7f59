# shellcheck shell=bash
# Installs what CI needs, or finds it from an earlier run, and exports its places.
# It needs Go, micromamba and Debian 12. The tools stay in $TRISH_CI_CACHE, outside the checkout.

cache=${TRISH_CI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/trish-gpu-ci}

# CI compiles every dependency for five targets. It takes a third less time with no debugging data, which
# releases drop too, and with fewer collections in the compiler. Tests keep the usual collector.
GOFLAGS=$(printf "%s -gcflags=all=-dwarf=false '-toolexec=env GOGC=400'" "$(go env GOFLAGS)")
export GOFLAGS

install_debian_packages() {
	local package missing=() sudo=()
	for package; do
		[[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
	done
	((${#missing[@]} > 0)) || return 0
	((EUID == 0)) || sudo=(sudo)
	"${sudo[@]}" apt-get -qq -o Acquire::Retries=3 update
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3 install --no-install-recommends "${missing[@]}"
}

# install_conda_prefix NAME SPEC... makes $cache/NAME, anew if it is unfinished or has other versions.
install_conda_prefix() {
	local prefix=$cache/$1
	shift
	[[ -f $prefix/.specs && $(<"$prefix/.specs") == "$*" ]] && return
	rm -rf "$prefix"
	micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$@"
	echo "$*" >"$prefix/.specs"
}

install_tools() {
	mkdir -p "$cache"
	# Debian's release fixes these versions. Its g++ is version 12, the newest that nvcc 12.0 takes.
	install_debian_packages g++ make binutils git xz-utils zip shellcheck qemu-user buildah debootstrap procps \
		slurmctld slurmd slurm-client munge dataset-fashion-mnist liblinear-tools

	# The committed PTX comes from exactly this compiler.
	install_conda_prefix cuda-12.0 cuda-version=12.0 cuda-nvcc-tools=12.0.76 \
		cuda-nvcc-dev_linux-64=12.0.76 cuda-cudart-dev_linux-64=12.0.107 cuda-cccl_linux-64=12.0.90
	# The stand-in's executor is held to its products, and to the scan of CUB in the toolkit above.
	install_conda_prefix cutlass cutlass=3.8.0
	# This one compiles the PTX for newer GPUs, and has the headers of Dockerfile.cuda's toolkit.
	install_conda_prefix cuda-12.9 cuda-version=12.9 cuda-nvcc-tools=12.9.86 \
		cuda-nvcc-dev_linux-64=12.9.86 cuda-cudart-dev_linux-64=12.9.79 cuda-cuobjdump=12.9.82
	install_conda_prefix golangci-lint golangci-lint=2.12.2
	# mypy reads the types of the libraries that the scripts import.
	install_conda_prefix python python=3.12 ruff=0.16.9 mypy=1.20.0 \
		pytorch-cpu=2.13.0 numpy=2.5.4 safetensors=0.8.0
	# ONNX Runtime needs an older protobuf than that PyTorch does.
	install_conda_prefix onnx python=3.12 'onnxruntime=1.24.2=*_cpu' onnx=1.21.0 numpy=2.5.4 'pandas=3.*'
	mkdir -p "$cache/bin"
	ln -sf "$cache/golangci-lint/bin/golangci-lint" "$cache"/python/bin/{ruff,mypy} "$cache/bin"
	export PATH=$cache/bin:$PATH CUDA_HOME=$cache/cuda-12.0 CUDA_SASS_HOME=$cache/cuda-12.9 CUTLASS_HOME=$cache/cutlass

	go mod download
}

unpack_data() {
	if [[ -x ../shared/data/unpack ]]; then
		../shared/data/unpack "$cache/data"
		export TRISH_DATA_DIR=$cache/data
	elif [[ -z ${TRISH_DATA_DIR:-} ]]; then
		echo "There is no ../shared/data and no TRISH_DATA_DIR: the tests that need the full data sets will skip."
	fi
}
