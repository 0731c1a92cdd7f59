package metrics

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxNamed is the most classes that a warning names.
const maxNamed = 5

// Warnings returns a line for each sign that the accuracy flatters the model. s may be nil.
func (s *Scores) Warnings() (lines []string) {
	if s == nil {
		return nil
	}
	var (
		samples, correct, occurring int
		missed                      []string
	)
	for _, c := range s.PerClass {
		if c.Support == 0 {
			continue
		}
		samples, correct, occurring = samples+c.Support, correct+c.Correct, occurring+1
		if c.Predicted == 0 {
			missed = append(missed, strconv.Quote(c.Class))
		}
	}
	// Where the data has one class and every answer is right, nothing could do better.
	if commonest := s.Commonest(); correct < samples && (correct <= commonest.Support || s.couldBeBaseline(occurring)) {
		how := "no"
		if correct > commonest.Support {
			how = "hardly"
		}
		line := fmt.Sprintf("Warning: the accuracy, %.2f%%, is %s better than always answering %q, which scores %.2f%%.",
			100*share(correct, samples), how, commonest.Class, 100*s.BaselineAccuracy)
		if chance := share(1, occurring); occurring == 1 {
			line += " The data holds no other class."
		} else if s.BalancedAccuracy > chance {
			line += fmt.Sprintf(" The balanced accuracy is %.2f%%, against that answer's %.2f%%.", 100*s.BalancedAccuracy, 100*chance)
		}
		lines = append(lines, line)
	}
	if len(missed) > 0 {
		lines = append(lines, "Warning: the model never predicts "+nameClasses(missed)+".")
	}
	return lines
}

// couldBeBaseline reports whether the accuracy's interval holds the baseline. A model that clearly
// tells rare classes apart is of use all the same, though that moves the accuracy little.
func (s *Scores) couldBeBaseline(classes int) bool {
	if s.AccuracyInterval == nil || s.AccuracyInterval[0] > s.BaselineAccuracy {
		return false
	}
	const leastGain = 0.1
	variance := 0.0
	for _, c := range s.PerClass {
		if c.Support > 0 {
			recall := (float64(c.Correct) + 1) / (float64(c.Support) + 2)
			variance += recall * (1 - recall) / float64(c.Support*classes*classes)
		}
	}
	return float64(s.BalancedAccuracy)-1/float64(classes) < max(leastGain, 2*math.Sqrt(variance))
}

func nameClasses(quoted []string) string {
	switch n := len(quoted); {
	case n == 1:
		return "the class " + quoted[0]
	case n > maxNamed:
		return fmt.Sprintf("the classes %s and %d more", strings.Join(quoted[:maxNamed], ", "), n-maxNamed)
	default:
		return "the classes " + strings.Join(quoted[:n-1], ", ") + " and " + quoted[n-1]
	}
}
