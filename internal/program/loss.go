package program

import "github.com/trish-gpu/trish-gpu/model"

// Loss turns a sample's scores and label into what training minimises.
type Loss struct {
	Word string
	// Unscored is how many of the first classes have no score, and the logit 0.
	Unscored int
}

// The losses of classes. Each is −log of the label's probability under the softmax of the logits. With a label
// smoothing ε, it is 1 − ε times that, plus ε times its mean over all the classes.
var (
	Softmax  = Loss{Word: "softmax"}
	Logistic = Loss{Word: "logistic", Unscored: 1}
)

// Huber is the loss of a quantity: the square of the one score's distance from the sample's target, which past
// HuberLimit grows in a straight line, so that an outlying label pulls no harder than a large one. No sample counts as right.
var Huber = Loss{Word: "Huber"}

// HuberLimit is in the units of the targets, whose deviation is about 1.
const HuberLimit = 2

// HuberLoss returns that loss, and its derivative by the score.
func HuberLoss(score, target float64) (loss, slope float64) {
	cut := min(max(score-target, -HuberLimit), HuberLimit)
	return cut * (2*(score-target) - cut), 2 * cut
}

// LossOf returns a network's loss.
func LossOf(net *model.Network) Loss {
	switch {
	case net.Spec.Quantity:
		return Huber
	case net.Outputs() == 1:
		return Logistic
	default:
		return Softmax
	}
}

// Logits returns a new slice with the logit of each class, from one sample's scores.
func Logits[T float32 | float64](loss Loss, scores []T) []T {
	return append(make([]T, loss.Unscored, loss.Unscored+len(scores)), scores...)
}
