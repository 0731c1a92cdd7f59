#!/usr/bin/env bash
# check-trial.sh ARCHIVE STANDIN rehearses the GPU trial outside the checkout, on the stand-in driver in
# the folder STANDIN, with no Go and no toolkit on the path. PYTHON names a Python with PyTorch.
set -euo pipefail
archive=$(realpath "${1:?usage: check-trial.sh ARCHIVE STANDIN}")
standin=$(realpath "${2:?usage: check-trial.sh ARCHIVE STANDIN}")

work=$(mktemp -d)
trap 'jobs -pr | xargs -r kill; wait || true; rm -rf "$work"' EXIT
cd "$work"

fail() {
	echo "check-trial.sh: $*" >&2
	exit 1
}

# expect PATTERN... fails unless the table has a line for each.
expect() {
	local pattern
	for pattern; do grep -Eq "^$pattern" report/gpu-trial.txt || fail "the table has no line '$pattern'"; done
}

# trial VARIABLE=VALUE... [-- FLAG...] becomes the script. The stand-in is slow, so it gets more time than a GPU.
trial() {
	local variables=()
	while (($# > 0)) && [[ $1 != -- ]]; do variables+=("$1") && shift; done
	exec env -i PATH="$PWD/tools" LD_LIBRARY_PATH="$standin" STANDIN_CAPABILITY=80 STANDIN_QUIET=1 "${variables[@]}" \
		../trish-gpu-*/run.sh --out report --time 40m "${@:2}"
}

# mock NAME writes a program on the trial's path from standard input.
mock() {
	{ echo '#!/bin/sh' && cat; } >"tools/$1"
	chmod +x "tools/$1"
}

(($(stat --format %s "$archive") < 50000000)) || fail "the archive has 50 MB or more"
tar -xzf "$archive"
mkdir -p {sound,faulty}/tools

cd sound
mock ncu <<'MOCK'
[ "$1 $2 $4" = '--clock-control none --log-file' ] || exit 1
log=$5
shift 13
exec "$@" >"$log"
MOCK
trial PYTHON="${PYTHON:-}" TRISH_DATA_DIR="${TRISH_DATA_DIR:-}" &>log &
sound=$!

# Meanwhile, a kernel that only spectral steps use faults, and PyTorch hangs in one contest after its first mode.
# The sanitizer finds an error in its first run. The trial is stopped in the third.
cd ../faulty
mock python <<MOCK
[ "\$1" != -c ] || exit 0
echo '{"mode": "mock", "samples_per_second": 5}'
case "\$*" in *spectral*) exec $(command -v sleep) 600 ;; esac
MOCK
mock compute-sanitizer <<MOCK
echo 'kernel     ok         1.0e-07  a check'
case "\$*" in
*memcheck*bf16*) echo '========= Invalid __global__ read of size 16 bytes' ;;
*float32*) echo \$\$ >sanitizer.pid && exec $(command -v sleep) 600 ;;
esac
MOCK
trial PYTHON=python STANDIN_FAULT=update_spectral_bf16 -- --peer-time 2s &
trial=$!
while [[ ! -s sanitizer.pid ]]; do
	kill -0 "$trial" || fail "the trial ended early"
	sleep 0.1
done
expect 'memcheck, bf16 +FAILED +the sanitizer found' # The report is current while the trial runs.
kill -TERM "$trial"
wait "$trial" && fail "it passed with a kernel that faults"
! kill -0 "$(<sanitizer.pid)" 2>/dev/null || fail "the stopped trial left a part running"
expect 'check, bf16 +FAILED' 'full size, modern +FAILED +.*a kernel failed' 'train mnist-sample +FAILED' 'train cifar10 +skipped' \
	'check, float32 +ok' 'full size, small +ok' 'kernels and tiles, small +ok' 'trish-gpu, float32 +[0-9]' \
	'modern in PyTorch, round 1 +out of time' 'modern in torch.compile +out of time' 'racecheck, bf16 +ok' \
	'memcheck, float32 +unfinished +no error in 1 checks' 'racecheck, float32 +skipped +the trial was stopped'
(($(grep -c '^PyTorch, mock  *5 ' report/gpu-trial.txt) == 2)) || fail "a contest lacks the rate that the peer printed"

cd ../sound
wait "$sound" || { cat log && fail "a part failed"; }
cat report/gpu-trial.txt
expect 'This is a rehearsal' 'train mnist-sample +ok .* bf16' 'ncu, modern +ok' 'memcheck, bf16 +skipped' 'small on 32' 'modern on 8'
for precision in float32 bf16; do expect "check, $precision +ok" "trish-gpu, $precision +[0-9]" 'encoder, '{pictures,texts}" in $precision +ok"; done
for contest in small modern; do expect "full size, $contest +ok" "kernels and tiles, $contest +ok"; done
[[ -z ${TRISH_DATA_DIR:-} ]] || expect 'train cifar10 +ok'
[[ -z ${PYTHON:-} ]] || expect 'PyTorch, eager +[0-9]' 'PyTorch, '{TF32,bf16}' with CUDA graphs +[0-9]' 'PyTorch, .* torch.compile +[0-9]'
grep -q '"step_seconds"' report/gpu-trial.json || fail "the report has no times for other tiles"
[[ -s report/ncu.csv ]] || fail "ncu's file is not beside the report"
echo "The trial reported every part: with no failure, and with a kernel's fault, a peer that hangs and SIGTERM."
