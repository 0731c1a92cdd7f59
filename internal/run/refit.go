package run

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/model"
)

// SaveRefitted replaces the model with one that has also learnt from the held-out rows. The one that was scored on
// them stays beside it, without a second copy of any encoder.
func (w *Writer) SaveRefitted(file *model.File) error {
	scored := *w.model
	scored.Encoding.Encoders = slices.Clone(scored.Encoding.Encoders)
	for i, encoder := range scored.Encoding.Encoders {
		if sameEncoder(file, encoder) != nil {
			scored.Encoding.Encoders[i] = new(*encoder)
			scored.Encoding.Encoders[i].Files = map[string][]byte{"in": []byte(modelFile)}
		}
	}
	if err := w.replace(scoredFile, scored.Write); err != nil {
		return err
	}
	w.model, w.scored = file, &scored
	return w.replace(modelFile, file.Write)
}

func sameEncoder(file *model.File, other *model.Encoder) *model.Encoder {
	for _, encoder := range file.Encoding.Encoders {
		if encoder.Digest == other.Digest {
			return encoder
		}
	}
	return nil
}

// IsRefitted reports whether the model of a run, named by its directory or its file, has learnt from the run's held-out rows.
func IsRefitted(path string) bool {
	path = ModelPath(path)
	return filepath.Base(path) == modelFile && exists(filepath.Join(filepath.Dir(path), scoredFile))
}

// LoadScored is LoadModel for scoring a run's held-out rows. After a last fit, it returns the model from before that.
func LoadScored(path string) (*model.File, error) {
	last, err := LoadModel(path)
	if err != nil || !IsRefitted(path) {
		return last, err
	}
	scored, err := LoadModel(filepath.Join(filepath.Dir(ModelPath(path)), scoredFile))
	if err != nil {
		return nil, fmt.Errorf("the model that has not learnt from the held-out rows: %w", err)
	}
	for i, encoder := range scored.Encoding.Encoders {
		scored.Encoding.Encoders[i] = cmp.Or(sameEncoder(last, encoder), encoder)
	}
	return scored, nil
}

// Learnt returns the split of the run at path, with every row that its model has learnt from among the trained ones. It may be nil.
func (r *Record) Learnt(path string) *split.Stored {
	stored := r.Settings.Data.Split
	if stored != nil && IsRefitted(path) {
		stored = new(*stored)
		stored.Trained, stored.Tested = stored.Trained.With(stored.Tested...), nil
	}
	return stored
}
