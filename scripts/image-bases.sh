#!/usr/bin/env bash
# image-bases.sh BASES CUDA_INCLUDE fills the buildah store BASES with local substitutes for the three base images
# of Dockerfile.cuda, under the names that it gives them. It needs root, and does nothing if they are current.
set -euo pipefail
usage='usage: image-bases.sh BASES CUDA_INCLUDE'
store=$(realpath --canonicalize-missing "${1:?$usage}")
headers=$(realpath "${2:?$usage}")
cd "$(dirname "$0")/.."

fail() {
	echo "image-bases.sh: $*" >&2
	exit 1
}

base() { sed -n "s|^FROM \($1:[^ ]*\).*|\1|p" Dockerfile.cuda; }
go_image=$(base golang) cuda_image=$(base nvidia/cuda) debian_image=$(base debian)

# A substitute says nothing of an image in another version.
[[ $debian_image == debian:12.* ]] || fail "the final stage has changed: set IMAGE_GLIBC in the Makefile, then this script's release"
cuda=$(awk '$2 == "CUDA_VERSION" { print int($3 / 1000) "." $3 % 1000 / 10 }' "$headers/cuda.h")
[[ $cuda_image == nvidia/cuda:$cuda.* ]] || fail "$headers is of CUDA $cuda, unlike $cuda_image"
image_go=${go_image#golang:}
printf '%s\n' "$(sed -n 's/^go //p' go.mod)" "${image_go%%-*}" | sort -V -C || fail "go.mod needs a newer Go than $go_image"

stamp="$go_image $cuda_image $debian_image $(go env GOVERSION) $(sha256sum <scripts/image-bases.sh)"
[[ -f $store/stamp && $(<"$store/stamp") == "$stamp" ]] && exit
rm -rf "$store/stamp" "$store/images" "$store/run"
mkdir -p "$store"
buildah=(buildah --root "$store/images" --runroot "$store/run" --storage-driver vfs)

# new_image sets container to an empty one, and root to its folder.
new_image() {
	container=$("${buildah[@]}" from scratch)
	root=$("${buildah[@]}" mount "$container")
	chmod 755 "$root"
	"${buildah[@]}" config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
}
commit() { "${buildah[@]}" commit --quiet --disable-compression "$@" >/dev/null; }

new_image
mkdir -p "$root/usr/local"
cp --recursive --dereference "$(go env GOROOT)" "$root/usr/local/go"
commit --rm "$container" "$go_image"

new_image
debootstrap --variant=minbase bookworm "$root" >"$store/debootstrap.log" || fail "debootstrap failed; see $store/debootstrap.log"
chroot "$root" apt-get clean
commit "$container" "$debian_image"

# NVIDIA's devel images have a compiler too.
chroot "$root" sh -c 'apt-get -qq -o Acquire::Retries=3 update &&
	DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3 install --no-install-recommends build-essential ca-certificates &&
	apt-get clean' &>"$store/apt.log" || fail "apt-get failed; see $store/apt.log"
mkdir "$root/usr/local/cuda"
cp --recursive --dereference "$headers" "$root/usr/local/cuda/include"
commit --rm "$container" "$cuda_image"
echo "$stamp" >"$store/stamp"
