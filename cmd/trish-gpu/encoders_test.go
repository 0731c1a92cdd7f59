package main

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/predict"
)

// tinted returns a picture of 8×8 blotches, which lean to red or to blue.
func tinted(random *rand.Rand, red bool) image.Image {
	picture := image.NewRGBA(image.Rect(0, 0, 8, 8))
	for i := range 64 {
		pixel := color.RGBA{uint8(random.IntN(120)), uint8(random.IntN(256)), uint8(130 + random.IntN(120)), 255}
		if red {
			pixel.R, pixel.B = pixel.B, pixel.R
		}
		picture.SetRGBA(i%8, i/8, pixel)
	}
	return picture
}

// writeEncoderSamples writes two tiny encoders, a folder of pictures, a table of texts, and a table whose label needs both a picture and a number.
func writeEncoderSamples(dir string) error {
	random, tiny := rand.New(rand.NewPCG(1, 2)), encodertest.Model{Layers: 1, PatchSide: 56}
	files := map[string]string{"texts.csv": "text,label\n", "both.csv": "photo,weight,label\n"}
	type storedRow struct {
		Photo  []byte  `parquet:"photo"`
		Weight float64 `parquet:"weight"`
		Label  string  `parquet:"label"`
	}
	var stored []storedRow
	for i := range 80 {
		var encoded strings.Builder
		if err := png.Encode(&encoded, tinted(random, i%2 == 0)); err != nil {
			return err
		}
		name, weight := fmt.Sprintf("tints/%s/%d.png", []string{"red", "blue"}[i%2], i), float64(i/2%2)+random.Float64()/4
		files[name] = encoded.String()
		stored = append(stored, storedRow{[]byte(encoded.String()), weight, fmt.Sprint("c", i%4)})
		files["both.csv"] += fmt.Sprintf("%s,%.3f,c%d\n", name, weight, i%4)
		files["texts.csv"] += fmt.Sprintf("order %d was %s for us%s,%s\n", random.IntN(1000), []string{"good", "awful"}[i%2], strings.Repeat(" and so on", i/79*9), []string{"yes", "no"}[i%2])
	}
	err := errors.Join(os.CopyFS(filepath.Join(dir, "vit"), tiny.DINOv2()), os.CopyFS(filepath.Join(dir, "bert"), tiny.BERT()),
		parquet.WriteFile(filepath.Join(dir, "both.parquet"), stored))
	for name, content := range files {
		path := filepath.Join(dir, filepath.FromSlash(name))
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666))
	}
	return err
}

func TestTheGoPackageNeedsOnlyTheModelFile(t *testing.T) {
	dir := t.TempDir()
	if err := writeEncoderSamples(dir); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	models := map[string]*predict.Model{}
	for encoder, data := range map[string]string{"vit": "tints", "bert": "texts.csv"} {
		command := newRootCommand()
		command.SetArgs([]string{"train", "--train", data, "--encoder", encoder, "--out", "run-" + encoder, "--data-dir", "cache"})
		command.SetOut(new(strings.Builder))
		command.SetErr(new(strings.Builder))
		err := errors.Join(command.ExecuteContext(t.Context()), os.RemoveAll(encoder), os.RemoveAll("cache"))
		if err == nil {
			models[encoder], err = predict.Load(filepath.Join("run-"+encoder, "model.safetensors"))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	random := rand.New(rand.NewPCG(3, 4))
	pictures, err := models["vit"].Images(tinted(random, true), tinted(random, false))
	texts, textErr := models["bert"].Rows([]string{"text"}, []string{"it was awful for us"}, []string{"order 7 was good"})
	var got []string
	for _, p := range slices.Concat(pictures, texts) {
		got = append(got, p.Label)
	}
	if !slices.Equal(got, []string{"red", "blue", "no", "yes"}) {
		t.Error(got, err, textErr)
	}
}
