package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"codeberg.org/sbinet/npyio/npy"

	"github.com/trish-gpu/trish-gpu/internal/cpu/transformer"
	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
)

func TestEmbedWritesEachPicturesFeaturesInNaturalOrder(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	files, dir := encodertest.Model{}.DINOv2(), t.TempDir()
	check(os.CopyFS(filepath.Join(dir, "encoder"), files))
	net := encodertest.Load(files)
	// The last picture is a copy, and must still have its row.
	inputs := encodertest.Inputs(net, 3, 1)
	inputs = append(inputs, inputs[0])
	check(os.Mkdir(filepath.Join(dir, "photos"), 0o777))
	for i, input := range inputs {
		content := fmt.Appendf(nil, "P6 %d %[1]d 255 %s", encoder.Side, input.Pixels)
		check(os.WriteFile(filepath.Join(dir, "photos", fmt.Sprintf("%d.ppm", 8+i)), content, 0o666))
	}
	t.Chdir(dir)
	cmd := newRootCommand()
	cmd.SetArgs([]string{"embed", "photos", "--encoder", "encoder", "--device", "cpu", "--out", "features.npy"})
	cmd.SetOut(io.Discard)
	check(cmd.ExecuteContext(t.Context()))

	device, err := transformer.New(net, "")
	check(err)
	var got []float32
	want := make([]float32, len(inputs)*net.Features())
	check(device.Encode(want, inputs))
	content, err := os.ReadFile("features.npy")
	check(err)
	file, err := npy.NewReader(bytes.NewReader(content))
	check(err)
	check(file.Read(&got))
	if shape := file.Header.Descr.Shape; !slices.Equal(shape, []int{len(inputs), net.Features()}) || !slices.Equal(got, want) {
		t.Errorf("the file has the shape %v, or other values than the encoder gives", shape)
	}
}
