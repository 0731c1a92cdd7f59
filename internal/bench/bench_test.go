package bench

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/trish-gpu/trish-gpu/internal/catalog"
	"github.com/trish-gpu/trish-gpu/internal/cpu"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

func TestFlopsPerSample(t *testing.T) {
	for _, c := range []struct {
		name, layers string
		want         float64
	}{
		{"mnist", "cnn", 4*25*32*784 + 6*(25*32*64*196+3136*1024+1024*10)},
		{"cifar10", "cnn", 4*75*32*1024 + 6*(25*32*64*256+4096*1024+1024*10)},
		{"rcv1", "logistic", 4 * 74},
	} {
		config, err := Like(catalog.Find(c.name)).Config(c.layers, true, 2)
		if err != nil {
			t.Fatal(err)
		}
		lowered, err := program.Lower(config.Net, program.Training)
		if err != nil {
			t.Fatal(err)
		}
		if got := lowered.Flops(sample.Density(config.Splits[0])); !(math.Abs(got/c.want-1) < 1e-9) {
			t.Errorf("%s takes %g operations a sample, want %g", c.name, got, c.want)
		}
	}
}

func TestMedian(t *testing.T) {
	if odd, even := median([]float64{9, 1, 2}), median([]float64{9, 1, 4, 2}); odd != 2 || even != 3 {
		t.Errorf("the medians are %g and %g, want 2 and 3", odd, even)
	}
}

func TestRunStopsWhenCancelled(t *testing.T) {
	config, err := Like(catalog.Find("a1a")).Config("logistic", false, 64)
	if err != nil {
		t.Fatal(err)
	}
	e, err := cpu.New(config, cpu.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, e, config, math.MaxInt32*1000); !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v, want the cancellation", err)
	}
}
