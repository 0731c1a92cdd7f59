#!/bin/sh
# Checks and times trish-gpu on the first NVIDIA GPU, in under eight minutes. It needs only the driver,
# and uses PyTorch (that of $PYTHON, or of python3), compute-sanitizer and ncu where they are installed.
# It prints a table, and keeps its report in the folder of --out, or the present one. Please send us gpu-trial.json.
case $0 in
*/*) exec "${0%/*}/gpu-trial" "$@" ;;
*) exec ./gpu-trial "$@" ;;
esac
