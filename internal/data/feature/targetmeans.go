package feature

import (
	"slices"

	"github.com/trish-gpu/trish-gpu/internal/data/frame"
	"github.com/trish-gpu/trish-gpu/internal/data/label"
	"github.com/trish-gpu/trish-gpu/internal/data/means"
	"github.com/trish-gpu/trish-gpu/internal/data/parallel"
	"github.com/trish-gpu/trish-gpu/internal/data/sample"
	"github.com/trish-gpu/trish-gpu/internal/data/split"
	"github.com/trish-gpu/trish-gpu/internal/data/words"
	"github.com/trish-gpu/trish-gpu/model"
)

func hasMeans(c model.Column) bool {
	return slices.ContainsFunc(c.Derived, func(d model.Column) bool { return d.Means != nil })
}

// addMeans gives column i target means in this role, if they foretell more of the label than those of the known values do.
// It then returns the training rows' values, and else nil. Known may be nil.
func (t *table) addMeans(i int, role model.Role, known *sample.Values) *sample.Values {
	h := t.teacher
	m := &model.Means{Width: h.targetsOf(0).Width, Rows: len(h.rows)}
	derived := model.Column{Role: role, Means: m}
	values := t.gatherValues(i, &derived)
	evidence := means.Weigh(values, nil, h.parts, h.targetsOf(m.Width))
	if !(evidence.Z > leastZ) || known != nil && !(means.Weigh(values, known, h.parts, h.targetsOf(m.Width)).Z > leastZ) {
		return nil
	}
	m.Scale, t.Columns[i].Derived = evidence.Scale, append(t.Columns[i].Derived, derived)
	t.learnMeans(m, values)
	return values
}

func (t *table) learnMeans(m *model.Means, values *sample.Values) {
	values.Count = len(m.Values)
	tables := means.Learn(values, t.teacher.parts, t.teacher.targetsOf(m.Width), m.Rows).Finish(m.Scale)
	t.lock.Lock()
	defer t.lock.Unlock()
	m.Inputs, t.tables[m] = tables.All(), tables
}

// gatherValues adds the values of column i's training rows to those of its derived means, and returns each row's.
func (t *table) gatherValues(i int, derived *model.Column) *sample.Values {
	source, rows, m := t.Sources[i], t.teacher.rows, derived.Means
	var found []string
	if derived.Role == model.WordMeansColumn {
		found, _ = words.Learn(words.Words, len(rows), func(n int) []byte { return prose(source, rows[n]) }, mostWordsAlone)
	} else {
		for spelling := range spellings(source, rows) {
			if name := category([]byte(spelling)); name != "" && (t.Columns[i].Role != model.NumberColumn || !isNoCode(name)) {
				found = append(found, name)
			}
		}
	}
	m.Values = slices.Compact(slices.Sorted(slices.Values(append(found, m.Values...))))
	return t.meansStepOf(i, derived).valuesOf(rows)
}

// Refit takes a trained model's target means anew from these rows, since the old ones may hold their labels.
// A value that the rows lack keeps its means, unless the label has changed. Rule is for all the frame's rows.
func (p *Pipeline) Refit(rows []int, rule split.Splitter, sameLabel bool) {
	t, ok := p.inputs.(*table)
	if !ok || !slices.ContainsFunc(t.Columns, hasMeans) {
		return
	}
	if t.teacher = t.newTeacher(rows, rule, p.Schema.Encoding.Quantity); t.teacher == nil {
		return
	}
	t.Columns, t.tables = slices.Clone(t.Columns), make(map[*model.Means]*means.Tables)
	p.Schema.Encoding.Columns = t.Columns
	for i := range t.Columns {
		t.Columns[i].Derived = slices.Clone(t.Columns[i].Derived)
		for _, part := range partsOf(&t.Columns[i]) {
			old := part.Means
			if old == nil {
				continue
			}
			part.Means = new(*old)
			m, stride := part.Means, old.Width+1
			t.learnMeans(m, t.gatherValues(i, part))
			for from, value := range old.Values {
				to, _ := slices.BinarySearch(m.Values, value)
				if inputs := m.Inputs[to*stride:][:stride]; sameLabel && inputs[m.Width] == 0 {
					copy(inputs, old.Inputs[from*stride:])
				}
			}
		}
	}
}

// meansStep looks up the target means of a cell's value, or of its words. A training row gets those of the other parts.
type meansStep struct {
	*model.Means
	source *frame.Column
	// One of categories and vocabulary finds the values.
	categories categoryStep
	vocabulary *words.Vocabulary
	// tables and partOf are nil unless the frame is the training data.
	tables *means.Tables
	partOf []int32
}

func (t *table) meansStepOf(i int, derived *model.Column) meansStep {
	m := derived.Means
	s := meansStep{Means: m, source: t.Sources[i]}
	if derived.Role == model.WordMeansColumn {
		s.vocabulary = words.NewVocabulary(words.Words, m.Values, slices.Repeat([]float32{1}, len(m.Values)))
	} else {
		s.categories = newCategoryStep(&model.Column{Categories: m.Values}, s.source)
	}
	t.lock.Lock()
	defer t.lock.Unlock()
	if s.tables = t.tables[m]; s.tables != nil {
		s.partOf = t.teacher.partOf
	}
	return s
}

func (s meansStep) nonZeros() int { return s.Width + 1 }

// each hands over the values of each of these rows, which use must not keep.
func (s meansStep) each(rows []int, use func(n int, values []int32, match label.Match)) {
	var encoder words.Encoder
	one := make([]int32, 1)
	for n, row := range rows {
		if s.vocabulary != nil {
			values, _ := encoder.Encode(s.vocabulary, prose(s.source, row))
			use(n, values, label.Exact)
		} else if id, match := s.categories.slot(s.source.Cell(row)); id < 0 {
			use(n, nil, match)
		} else {
			one[0] = int32(id)
			use(n, one, match)
		}
	}
}

func (s meansStep) valuesOf(rows []int) *sample.Values {
	all := new(sample.Values)
	s.each(rows, func(_ int, values []int32, _ label.Match) { all.Add(values...) })
	return all
}

func (s meansStep) transform(rows []int, out *block) error {
	inputs := make([]float32, s.Width+1)
	s.each(rows, func(n int, values []int32, match label.Match) {
		if s.tables != nil {
			s.tables.Row(inputs, values, s.partOf[rows[n]])
		} else {
			means.Combine(inputs, s.Inputs, values)
		}
		if out.set(n, 0, inputs...); match == label.Unseen {
			out.odd[unseenCategory].Add(rows[n])
		}
	})
	return nil
}

// codes returns the Codes of these rows' samples, or nil unless they are training rows with target means.
func (t *table) codes(rows []int) *sample.Codes {
	var steps []meansStep
	for _, s := range t.steps {
		if m, ok := s.step.(meansStep); ok && m.tables != nil {
			steps = append(steps, m)
		}
	}
	if len(steps) == 0 || slices.ContainsFunc(rows, func(row int) bool { return t.teacher.partOf[row] < 0 }) {
		return nil
	}
	codes := &sample.Codes{Parts: sample.Gather(t.teacher.partOf, 1, rows), Columns: make([]sample.Values, len(steps))}
	parallel.For(len(steps), func(i int) {
		codes.Columns[i] = *steps[i].valuesOf(rows)
	})
	return codes
}
