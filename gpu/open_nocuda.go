//go:build !gpu

package gpu

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/engine"
)

// Open opens the CUDA engine on the device with this ordinal. In this build it always fails.
func Open(engine.Config, int) (engine.Trainer, error) { return nil, notBuilt(systemRoot()) }

// OpenEncoder puts a pretrained encoder on the GPU with this ordinal. In this build it always fails.
func OpenEncoder(*encoder.Network, int, EncoderOptions) (encoder.Device, error) {
	return nil, notBuilt(systemRoot())
}

// Count returns the number of CUDA devices. In this build it always fails.
func Count() (int, error) { return 0, notBuilt(systemRoot()) }

// Release gives up every GPU that has no open engine. In this build it does nothing.
func Release() error { return nil }

func systemRoot() fs.FS {
	if runtime.GOOS == "windows" {
		return os.DirFS(os.Getenv("SystemRoot"))
	}
	return os.DirFS("/")
}

func notBuilt(root fs.FS) error {
	cause := ErrNotBuilt
	if hasDevice(root) {
		cause = ErrUnusedDevice
	}
	return fmt.Errorf("%w; on Linux or WSL, use the release archive with cuda in its name, or build with `make gpu` (the tag gpu)", cause)
}

// hasDevice looks for the files that an NVIDIA driver or card leaves, since pure Go cannot ask the driver.
func hasDevice(root fs.FS) bool {
	for _, pattern := range []string{"dev/nvidia[0-9]*", "usr/lib/wsl/lib/libcuda.so.1", "System32/nvcuda.dll"} {
		if matches, _ := fs.Glob(root, pattern); len(matches) > 0 {
			return true
		}
	}
	const nvidia, displayClass = "0x10de", "0x03"
	vendors, _ := fs.Glob(root, "sys/bus/pci/devices/*/vendor")
	for _, vendor := range vendors {
		if startsWith(root, vendor, nvidia) && startsWith(root, path.Join(path.Dir(vendor), "class"), displayClass) {
			return true
		}
	}
	return false
}

func startsWith(root fs.FS, name, prefix string) bool {
	text, err := fs.ReadFile(root, name)
	return err == nil && strings.HasPrefix(string(text), prefix)
}
