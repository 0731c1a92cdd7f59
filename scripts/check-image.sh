#!/usr/bin/env bash
# check-image.sh BASES STANDIN builds Dockerfile.cuda with buildah, and runs the image as docs/install.md does.
# It needs root, and no Docker engine. BASES is the store that image-bases.sh fills, and STANDIN the folder of the stand-in driver.
set -euo pipefail
usage='usage: check-image.sh BASES STANDIN'
store=$(realpath --canonicalize-missing "${1:?$usage}")
standin=$(realpath "${2:?$usage}")
cd "$(dirname "$0")/.."

work=$(mktemp -d)
image=trish-gpu
buildah=(buildah --root "$store/images" --runroot "$store/run" --storage-driver vfs)
export BUILDAH_ISOLATION=chroot
exec 9>"$store/lock"
flock 9

clean_up() {
	jobs -pr | xargs -r kill
	wait
	"${buildah[@]}" rm --all >/dev/null # The build leaves one too. The store is ours alone.
	"${buildah[@]}" rmi --prune &>/dev/null || true
	"${buildah[@]}" rmi "$image" &>/dev/null || true
	rm -rf "$work"
}
trap clean_up EXIT

fail() {
	tail --lines 20 "$work"/*.log >&2 || true
	echo "check-image.sh: $*" >&2
	exit 1
}

# The build borrows this machine's modules and compiled packages, which saves minutes.
"${buildah[@]}" build --file Dockerfile.cuda --format docker --pull=never --tag "$image" --build-arg VERSION=checked \
	--volume "$(go env GOMODCACHE):/root/go/pkg/mod" --volume "$(go env GOCACHE):/root/.cache/go-build" . &>"$work/build.log" ||
	fail "the image does not build"
rm "$work/build.log"
container=$("${buildah[@]}" from --pull=never "$image")

config() { "${buildah[@]}" inspect --type image --format "{{with .Docker.Config}}$1{{end}}" "$image"; }
read -ra entry_point <<<"$(config '{{range .Entrypoint}}{{.}} {{end}}')"
read -ra default_arguments <<<"$(config '{{range .Cmd}}{{.}} {{end}}')"
folder=$(config '{{.WorkingDir}}')
# shellcheck disable=SC2016 # these are a template's variables
[[ $(config '{{range $path, $_ := .Volumes}}{{$path}}{{end}}') == "$folder" ]] || fail "runs would be written outside the volume"
[[ $(config '{{.User}}') == [1-9]*:* ]] || fail "the user must be a UID:GID other than root's"

# Docker starts a new volume as a copy of the image's folder, with its owner.
volume=$work/volume
cp --archive "$("${buildah[@]}" mount "$container")$folder" "$volume"
"${buildah[@]}" config --volume "$folder-" "$container" # Otherwise buildah mounts a folder of its own over ours.
install --directory --mode 755 "$work/driver"
install --mode 755 "$standin/libcuda.so.1" "$work/driver"

# start [OPTION...] -- ARGUMENT... becomes what `docker run` would start. buildah applies the image's variables, user and folder.
start() {
	local options=()
	while [[ $1 != -- ]]; do options+=("$1") && shift; done
	exec "${buildah[@]}" run --volume "$volume:$folder" --env TRISH_OFFLINE=1 "${options[@]}" "$container" -- "${entry_point[@]}" "${@:2}"
}
run() { (start "$@") >"$work/output.log" 2>"$work/errors.log"; }
trained_on() { grep -q "\"device\": *\"$1" "$work/output.log"; }

run -- "${default_arguments[@]}" || fail "the default command failed"
run -- --version || fail "--version failed"
[[ $(<"$work/output.log") == 'trish-gpu checked' ]] || fail "the image has the wrong version"

small=(--model 'avgpool4,conv4x3,relu' --batch-size 8 --eval-samples 16 --alpha 0.1)
run -- train "${small[@]}" --steps 5 --json || fail "train failed with no driver"
trained_on cpu || fail "train did not fall back to the CPU"
grep -q 'Using the CPU: no NVIDIA driver' "$work/errors.log" || fail "train did not say why it uses the CPU"
! run -- train "${small[@]}" --steps 5 --device cuda || fail "--device cuda worked with no driver"

install --directory --owner 4321 --group 4321 "$work/own"
volume=$work/own run --user 4321:4321 -- train "${small[@]}" --steps 5 --out mine || fail "train failed as another user"
[[ $(stat --format %u "$work/own/mine/model.safetensors") == 4321 ]] || fail "the model does not belong to the user"

# A missing model is reported by the folder in which it was looked for.
echo 'a text' >"$volume/texts.txt"
embed=(embed texts.txt --encoder nobody/model --out texts.npy)
! run -- "${embed[@]}" || fail "embed worked with no model"
grep -q "$folder/huggingface/hub" "$work/errors.log" || fail "models would be kept outside the volume"
! run --volume "$work/own:/hub:ro" --env HF_HUB_CACHE=/hub -- "${embed[@]}" || fail "embed worked with no model"
grep -q 'into /hub' "$work/errors.log" || fail "the mounted cache is not used"

# stop_and_resume NAME DEVICE [OPTION...] stops a run as `docker stop` does, and continues it in a new process.
stop_and_resume() {
	local name=$1 device=$2 trainer first steps status=0
	shift 2
	# No periodic checkpoint is due, so one that exists was written on the signal.
	start "$@" -- train "${small[@]}" --steps 100000000 --checkpoint-every 100000000 --out "$name" &>"$work/stop.log" &
	trainer=$!
	for _ in {1..600}; do
		[[ -s $volume/$name/steps.csv && $(wc -l <"$volume/$name/steps.csv") -gt 1 ]] && break
		sleep 0.1
	done
	# Docker signals the container's first process. buildah would kill it.
	first=$trainer
	while [[ $(ps -o args= -p "$first") == buildah* ]]; do first=$(pgrep --parent "$first"); done
	kill -s "$(config '{{.StopSignal}}')" "$first"
	SECONDS=0
	wait "$trainer" || status=$?
	((status == 130)) || fail "$name: the stop signal gave exit status $status"
	((SECONDS < 10)) || fail "$name: docker stop would have killed the run after 10 seconds"
	steps=$(($(wc -l <"$volume/$name/steps.csv") - 1))
	grep -q "Stopped after step $steps\." "$work/stop.log" || fail "$name: the run did not save its last step"
	run "$@" -- train --resume "$name" --steps "$((steps + 5))" --json || fail "$name: the stopped run does not resume"
	trained_on "$device" || fail "$name: the run did not use $device"
	grep -q "\"steps\": *$((steps + 5))," "$work/output.log" || fail "$name: the resumed run has the wrong length"
}

stop_and_resume no-driver cpu
stop_and_resume gke cuda --volume "$work/driver:/usr/local/nvidia/lib64:ro"
# This one is last, since buildah may leave an empty file where it has mounted one.
stop_and_resume toolkit cuda --volume "$work/driver/libcuda.so.1:/usr/lib/x86_64-linux-gnu/libcuda.so.1:ro"
echo "The image trains, stops and resumes: on the CPU, and with the stand-in driver where NVIDIA's toolkit and GKE mount theirs."
