package embedding

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/encoder"
	"github.com/trish-gpu/trish-gpu/internal/encoder/encodertest"
	"github.com/trish-gpu/trish-gpu/internal/encoder/hub"
	"github.com/trish-gpu/trish-gpu/model"
)

func tinyEncoder(t *testing.T, seed uint64) *model.Encoder {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, encodertest.Model{Seed: seed, Layers: 1, PatchSide: 56}.DINOv2()); err != nil {
		t.Fatal(err)
	}
	e, err := Runner{}.Get(dir)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// greys returns plain pictures of these levels. Level 0 is a missing picture, and level 13 a damaged one.
func greys(decoded *atomic.Int32, levels ...byte) (pictures []Picture) {
	for _, level := range levels {
		picture := Picture{Key{level}, func() ([]byte, error) {
			if decoded.Add(1); level == 13 {
				return nil, errors.New("damaged")
			}
			return bytes.Repeat([]byte{level}, 3*encoder.Side*encoder.Side), nil
		}}
		if level == 0 {
			picture.Pixels = nil
		}
		pictures = append(pictures, picture)
	}
	return pictures
}

func TestEachInputIsEncodedOnce(t *testing.T) {
	e, runner := tinyEncoder(t, 1), Runner{CacheDir: t.TempDir()}
	encode := func(r Runner, e *model.Encoder, wantDecoded int32) []float32 {
		t.Helper()
		var decoded atomic.Int32
		features, faults, err := r.Pictures(e, greys(&decoded, 50, 13, 200, 50, 0, 13))
		if err != nil || len(faults) != 2 || faults[1] == nil || faults[5] == nil || decoded.Load() != wantDecoded {
			t.Fatalf("%d decoded, want %d; faults %v, %v", decoded.Load(), wantDecoded, faults, err)
		}
		return features
	}
	first := encode(runner, e, 3)
	rows := slices.Collect(slices.Chunk(first, e.Features))
	if !slices.Equal(rows[0], rows[3]) || slices.Equal(rows[0], rows[2]) || !slices.Equal(rows[4], make([]float32, e.Features)) {
		t.Error("rows are mixed up")
	}
	if !slices.Equal(encode(runner, e, 1), first) || !slices.Equal(encode(Runner{}, new(*e), 3), first) {
		t.Error("the cache, or a model's own copy of the encoder, gives other features")
	}
	files, _ := filepath.Glob(filepath.Join(runner.CacheDir, "*", cacheFiles))
	content, err := os.ReadFile(files[0])
	if content[100]++; err != nil || os.WriteFile(files[0], content[:len(content)-1], 0o600) != nil {
		t.Fatal(err)
	}
	if !slices.Equal(encode(runner, e, 3), first) {
		t.Error("damaged records are used")
	}
	long := time.Now().Add(-2 * cacheAge)
	if err := os.Chtimes(files[0], long, long); err != nil || slices.Equal(encode(runner, tinyEncoder(t, 2), 3), first) {
		t.Errorf("two encoders share features, or %v", err)
	}
	if _, err := os.Stat(files[0]); err == nil {
		t.Error("an old file stays")
	}
	if !slices.Equal(encode(Runner{CacheDir: filepath.Join(os.DevNull, "none")}, e, 3), first) {
		t.Error("a cache that cannot be written changes the features")
	}
}

func TestAStoppedRunKeepsItsFeatures(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	e, levels, done := tinyEncoder(t, 1), make([]byte, 200), 0
	for i := range levels {
		levels[i] = byte(20 + i)
	}
	var decoded atomic.Int32
	runner := Runner{Context: ctx, CacheDir: t.TempDir(), Threads: 1, Progress: func(p encoder.Progress) { done = p.Done; stop() }}
	if _, _, err := runner.Pictures(e, greys(&decoded, levels...)); !errors.Is(err, context.Canceled) || done == 0 {
		t.Fatal(done, err)
	}
	decoded.Store(0)
	if _, _, err := (Runner{CacheDir: runner.CacheDir}).Pictures(e, greys(&decoded, levels...)); err != nil || int(decoded.Load()) != len(levels)-done {
		t.Errorf("%d decoded after %d, %v", decoded.Load(), done, err)
	}
}

func TestAModelFileCarriesItsEncoder(t *testing.T) {
	e := tinyEncoder(t, 1)
	net, _ := model.New(model.Spec{Layers: "logistic", Input: model.Shape{Channels: 3, Height: 1, Width: 1}, Classes: 3})
	file := &model.File{Net: net, Members: 2, Weights: make([]float32, 2*net.Params), Classes: []string{"a", "b", "c"}, Encoding: model.Encoding{Kind: model.TableInput, Encoders: []*model.Encoder{e}}}
	var stored bytes.Buffer
	if err := file.Write(&stored); err != nil {
		t.Fatal(err)
	}
	read, err := model.Read(bytes.NewReader(stored.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := Runner{}.Pictures(e, greys(new(atomic.Int32), 7))
	if got, _, err := (Runner{}).Pictures(read.Encoding.Encoders[0], greys(new(atomic.Int32), 7)); err != nil || !slices.Equal(got, want) {
		t.Errorf("the stored encoder differs, or %v", err)
	}
	stored.Bytes()[stored.Len()-9]++
	for _, damaged := range [][]byte{stored.Bytes(), stored.Bytes()[:stored.Len()-1]} {
		if _, err := model.Read(bytes.NewReader(damaged)); err == nil {
			t.Error("a damaged encoder is read")
		}
	}
}

func TestForTexts(t *testing.T) {
	const english = "I have not been able to use my card|Why was the payment declined?|What is the fee for this"
	for texts, want := range map[string]string{
		english: hub.English, english + "|" + english + "|a nice café in Los Angeles": hub.English,
		"red cotton shirt|steel frying pan 28 cm": hub.English, "|": hub.English,
		"No puedo usar mi tarjeta en la tienda|Por favor ayuda":                      hub.Multilingual,
		"Meine Karte funktioniert nicht|Wo ist mein Geld":                            hub.Multilingual,
		"บัตรของฉันใช้ไม่ได้|我的卡不能用":                                                 hub.Multilingual,
		english + "|Почему платёж отклонён|Где моя карта":                            hub.Multilingual,
		"Kadi yangu haifanyi kazi tangu jana asubuhi naomba msaada wenu haraka sana": hub.Multilingual,
	} {
		all := strings.Split(texts, "|")
		if got := ForTexts(len(all), func(i int) string { return all[i] }); got != want {
			t.Errorf("%s: %s", texts, got)
		}
	}
}

func TestShotsOfOneObjectAreOneCluster(t *testing.T) {
	const width, shots = 96, 4
	random := rand.New(rand.NewPCG(1, 2))
	for _, objects := range []int{30, blockSize} {
		centres := make([]float32, objects*width)
		for i := range centres {
			centres[i] = float32(random.NormFloat64())
		}
		var features []float32
		labels := make([]int32, shots*objects)
		for row := range labels {
			labels[row] = int32(row % 2)
			for _, value := range centres[row%objects*width:][:width] {
				features = append(features, 5+value+0.15*float32(random.NormFloat64()))
			}
		}
		wrong := 0
		for row, first := range Shots(slices.Collect(slices.Chunk(features, width)), labels) {
			if int(first) != row%objects {
				wrong++
			}
		}
		if wrong > len(labels)/200 {
			t.Errorf("%d of %d rows are in the wrong cluster", wrong, len(labels))
		}
	}
}

func TestAClassOfOneIconCanStillBeSplit(t *testing.T) {
	features, labels := slices.Repeat([][]float32{{1, 0, 0, 0}, {0, 1, 0, 0}}, 30), slices.Repeat([]int32{0, 1}, 30)
	if clusters := slices.Compact(slices.Sorted(slices.Values(Shots(features, labels)))); len(clusters) < 6 || len(clusters) > 12 {
		t.Errorf("clusters: %v", clusters)
	}
}
