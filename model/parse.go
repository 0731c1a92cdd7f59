package model

import (
	"errors"
	"fmt"
	"strconv"
)

var namedLayers = map[string]string{
	"cnn":       "conv32x5,relu,avgpool2,conv64x5,relu,avgpool2,dense1024,relu",
	"mlp":       "dense128,relu",
	"convnet-s": convnet(32, 64, 64),
	"convnet-m": convnet(64, 128, 128),
	"convnet-l": convnet(64, 256, 256),
	"resnet18":  resnet18(),
}

// convnet has the shape of K. Jordan's airbench (arXiv:2404.00498).
func convnet(widths ...int) string {
	list := "whiten,gelu,"
	for _, width := range widths {
		list += fmt.Sprintf("conv%dx3,maxpool2,bn,gelu,conv%[1]dx3,bn,gelu,", width)
	}
	return list + "globalmax"
}

func resnet18() string {
	list := "conv64x7s2,bn,relu,maxpool3s2,"
	for width := 64; width <= 512; width *= 2 {
		for _, stride := range []int{min(width/64, 2), 1} {
			list += fmt.Sprintf("res(conv%dx3s%d,bn,relu,conv%[1]dx3,bn),relu,", width, stride)
		}
	}
	return list + "globalavg"
}

// splitWords cuts a list at the commas that are outside parentheses.
func splitWords(list string) []string {
	var words []string
	depth, start := 0, 0
	for i, char := range list {
		switch {
		case char == '(':
			depth++
		case char == ')':
			depth--
		case char == ',' && depth <= 0:
			words, start = append(words, list[start:i]), i+1
		}
	}
	return append(words, list[start:])
}

// word is a layer as a list writes it.
type word struct {
	kind  Kind
	sizes []int
	rate  float64
}

func parseWord(text string) (word, error) {
	for kind, row := range layerTypes {
		if row.syntax == nil {
			continue
		}
		if match := row.syntax.FindStringSubmatch(text); match != nil {
			w := word{kind: kind}
			return w, w.readNumbers(match[1:], row.syntax.SubexpNames()[1:])
		}
	}
	return word{}, errors.New("unknown layer; a model is cnn, mlp, logistic, convnet-s, convnet-m, convnet-l, resnet18, " +
		"or a list like conv32x5,relu,avgpool2,maxpool2,dense128. " +
		"The other layers are conv64x3s2, maxpool3s2, avgpool3s2, globalmax, globalavg, bn, gelu, silu, dropout0.1, whiten and res(LIST)")
}

func (w *word) readNumbers(groups, names []string) (err error) {
	for i, digits := range groups {
		if names[i] == "rate" {
			if w.rate, err = strconv.ParseFloat(digits, 64); err != nil || w.rate >= 1 {
				return fmt.Errorf("the share to drop must be below 1, as in dropout0.1, and not %s", digits)
			}
		} else if digits != "" {
			size, err := strconv.Atoi(digits)
			if err != nil || size < 1 || size > maxActivations {
				return fmt.Errorf("size %s is not between 1 and %d", digits, maxActivations)
			}
			w.sizes = append(w.sizes, size)
		}
	}
	return nil
}

// leadsToBatchNorm reports whether the first of these words, pools aside, is a batch norm.
func leadsToBatchNorm(words []string) bool {
	for _, text := range words {
		if w, _ := parseWord(text); w.kind != AvgPool && w.kind != MaxPool {
			return w.kind == BatchNorm
		}
	}
	return false
}
