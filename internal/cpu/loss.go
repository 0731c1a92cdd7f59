package cpu

import (
	"fmt"
	"math"

	"github.com/trish-gpu/trish-gpu/internal/engine"
	"github.com/trish-gpu/trish-gpu/internal/program"
)

// criterion is a loss in two halves, so that the exponentials of many samples are taken together in between.
type criterion struct {
	// exponents writes one for each class, and returns the predicted class.
	exponents func(dst []float64, scores []float32, label int) (predicted int)
	// finish returns the loss, and writes weight times its gradient unless grads is nil.
	finish func(powers []float64, scores []float32, label, predicted int, weight float64, grads []float32) float64
}

var criteria = map[program.Loss]*criterion{program.Softmax: {logOdds, crossEntropy}, program.Logistic: {margins, logistic}}

// lossChunk is about how many exponentials are taken together.
const lossChunk = 512

// loss turns scores into losses, predictions and gradients. It works in float64, which
// costs little beside the layers.
type loss struct {
	m         *machine
	criterion *criterion
	scores    *tensor
	// smoothing and classWeights apply in steps. The first unscored classes have the logit 0.
	smoothing    float64
	classWeights []float32
	unscored     int
	scratch      []lossScratch // for each worker
	// weight is each sample's share of the batch's mean.
	weight  float64
	losses  []float64
	correct []bool
	samples partition
	job     job
}

// lossScratch holds a chunk of samples.
type lossScratch struct {
	exponents, powers []float64
	predicted         []int
}

func newLoss(m *machine, kind program.Loss, config *engine.Config, scores *tensor) (*loss, error) {
	l := &loss{m: m, criterion: criteria[kind], scores: scores, losses: make([]float64, m.capacity), correct: make([]bool, m.capacity)}
	l.smoothing, l.classWeights, l.unscored = config.LabelSmoothing, config.ClassWeights, kind.Unscored
	if kind == program.Huber {
		l.job = l.huberTask
		return l, nil
	}
	if l.criterion == nil {
		return nil, fmt.Errorf("this engine has no kernel for the %s loss", kind.Word)
	}
	samples := program.CeilDiv(lossChunk, l.classes())
	for range m.workers.count {
		m.admit(16 * samples * l.classes())
		l.scratch = append(l.scratch, lossScratch{make([]float64, samples*l.classes()), make([]float64, samples*l.classes()), make([]int, samples)})
	}
	l.job = l.task
	return l, nil
}

func (l *loss) classes() int { return l.unscored + l.scores.Channels }

// measure returns the sum of the current samples' losses and the number predicted right.
// In a step it leaves weight times each loss's gradient with the scores.
func (l *loss) measure(weight float64) (sum float64, correct int) {
	const expCost = 1024
	l.weight, l.samples = weight, l.m.divide(l.m.n, expCost*l.scores.Channels)
	l.m.workers.run(l.samples.count(), l.job)
	for _, right := range l.correct[:l.m.n] {
		if right {
			correct++
		}
	}
	return total(l.losses[:l.m.n]), correct
}

func (l *loss) task(worker, task int) {
	s, classes := &l.scratch[worker], l.classes()
	for from, end := l.samples.run(task); from < end; from += len(s.predicted) {
		predicted := s.predicted[:min(len(s.predicted), end-from)]
		for i := range predicted {
			scores, label := l.sample(from + i)
			predicted[i] = l.criterion.exponents(s.exponents[i*classes:], scores, label)
		}
		l.m.Exp(s.powers, s.exponents[:len(predicted)*classes])
		for i, class := range predicted {
			l.finish(from+i, class, s.powers[i*classes:][:classes])
		}
	}
}

func (l *loss) huberTask(_, task int) {
	for i, end := l.samples.run(task); i < end; i++ {
		loss, slope := program.HuberLoss(float64(l.scores.sample(i)[0]), float64(l.m.split.Targets[l.m.part.Samples[i]]))
		if l.losses[i] = loss; l.m.stepping {
			l.scores.sampleGrad(i)[0] = float32(slope * l.weight)
		}
	}
}

func (l *loss) sample(i int) (scores []float32, label int) {
	return l.scores.sample(i)[:l.scores.Channels], int(l.m.split.Labels[l.m.part.Samples[i]])
}

func (l *loss) finish(i, predicted int, powers []float64) {
	scores, label := l.sample(i)
	if l.correct[i] = predicted == label; !l.m.stepping {
		l.losses[i] = l.criterion.finish(powers, scores, label, predicted, 0, nil)
		return
	}
	grads, classWeight := l.scores.sampleGrad(i)[:len(scores)], 1.0
	if l.classWeights != nil {
		classWeight = float64(l.classWeights[label])
	}
	own := l.criterion.finish(powers, scores, label, predicted, classWeight*l.weight, grads)
	if l.smoothing > 0 {
		own += l.smooth(scores, label-l.unscored, classWeight*l.weight, grads)
	}
	l.losses[i] = classWeight * own
}

// smooth adds weight times the gradient of what label smoothing adds to a loss, and returns that: its share of the
// label's logit less the mean logit.
func (l *loss) smooth(scores []float32, labelScore int, weight float64, grads []float32) (added float64) {
	for i, score := range scores {
		share := -l.smoothing / float64(l.classes())
		if i == labelScore {
			share += l.smoothing
		}
		added, grads[i] = added+share*float64(score), float32(float64(grads[i])+weight*share)
	}
	return added
}

func margins(dst []float64, scores []float32, label int) (predicted int) {
	margin := float64(2*label-1) * float64(scores[0])
	if dst[0], dst[1] = margin, -math.Abs(margin); scores[0] > 0 {
		predicted = 1
	}
	return predicted
}

func logistic(powers []float64, scores []float32, label, _ int, weight float64, grads []float32) float64 {
	sign := float64(2*label - 1)
	if grads != nil {
		grads[0] = float32(-sign * weight / (1 + powers[0]))
	}
	return max(-sign*float64(scores[0]), 0) + math.Log1p(powers[1])
}

// logOdds are those of each class against the best.
func logOdds(dst []float64, scores []float32, _ int) (predicted int) {
	best := scores[0]
	for class, score := range scores {
		if score > best {
			predicted, best = class, score
		}
	}
	for class, score := range scores {
		dst[class] = float64(score) - float64(best)
	}
	return predicted
}

// crossEntropy sums the other classes apart from the best, so that a confident
// sample's small loss and gradient keep their digits.
func crossEntropy(odds []float64, scores []float32, label, predicted int, weight float64, grads []float32) float64 {
	best, others := odds[predicted], 0.0
	odds[predicted] = 0
	for _, x := range odds {
		others += x
	}
	odds[predicted] = best
	if odds[label] = float64(float32(odds[label])) - 1 - others; label == predicted {
		odds[label] = -others
	}
	for class := range grads {
		grads[class] = float32(float64(float32(odds[class])) * weight / (1 + others))
	}
	return float64(scores[predicted]) - float64(scores[label]) + math.Log1p(others)
}
