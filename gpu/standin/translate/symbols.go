package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The planes that every kernel has.
const (
	alwaysTrue = 0 // the constant −1, in two planes
	sink       = 2 // for results that are dropped, in two planes
)

const sharedSpacing = 1 << 18

type register struct {
	kind        string
	bits, plane int
}

// scope holds a type for each declared name. A range such as %r<9> is held as "%r<".
type scope struct {
	kinds     map[string]string
	registers map[string]register
}

// symbols gives planes to a kernel's names, in the order of their first use.
type symbols struct {
	planes     int
	parameters []register
	scopes     []scope
	// fixed has the planes of parameters, special registers and shared variables.
	fixed     map[string]int
	constants map[uint64]int
	// sharedBytes has the shared variables that are declared, and sharedUsed counts those with an address.
	sharedBytes map[string]int
	sharedUsed  int
	// records describe the constants, special registers and shared variables to the driver.
	records []string
}

func newSymbols(parameters [][2]string) symbols {
	s := symbols{scopes: []scope{{}}, fixed: map[string]int{"_": sink}, constants: map[uint64]int{}, sharedBytes: map[string]int{}}
	s.constant(math.MaxUint64)
	s.allocate("b64")
	for _, p := range parameters {
		s.parameters = append(s.parameters, s.allocate(p[0]))
		s.fixed[p[1]] = s.parameters[len(s.parameters)-1].plane
	}
	return s
}

func (s *symbols) allocate(kind string) register {
	r := register{kind: kind, plane: s.planes}
	r.bits, _ = strconv.Atoi(kind[1:])
	s.planes += 1 + r.bits/64
	return r
}

// constant has 64 bits, which suits an operand of any width.
func (s *symbols) constant(word uint64) int {
	plane, ok := s.constants[word]
	if !ok {
		plane = s.allocate("b64").plane
		s.constants[word] = plane
		s.records = append(s.records, fmt.Sprint("constant ", plane, uint32(word)), fmt.Sprint("constant ", plane+1, word>>32))
	}
	return plane
}

var (
	registerSyntax = regexp.MustCompile(`^\.reg ?\.(pred|[bus]16|[busf]32|[busf]64) (.+)$`)
	sharedSyntax   = regexp.MustCompile(`^\.shared \.align \d+ \.[busf](8|16|32|64) ([$\w]+)(?:\[(\d+)\])?$`)
	dynamicSyntax  = regexp.MustCompile(`^\.extern \.shared \.align \d+ \.b8 ([$\w]+)\[\]$`)
	specialSyntax  = regexp.MustCompile(`^%(?:laneid|n?(?:tid|ctaid)\.[xyz])$`)
)

func (s *symbols) declare(text string) error {
	if match := registerSyntax.FindStringSubmatch(text); match != nil {
		inner := &s.scopes[len(s.scopes)-1]
		if inner.kinds == nil {
			*inner = scope{map[string]string{}, map[string]register{}}
		}
		for name := range strings.SplitSeq(match[2], ",") {
			name = strings.TrimSpace(name)
			if stem, _, isRange := strings.Cut(name, "<"); isRange {
				name = stem + "<"
			}
			inner.kinds[name] = match[1]
		}
		return nil
	}
	if match := sharedSyntax.FindStringSubmatch(text); match != nil {
		bits, _ := strconv.Atoi(match[1])
		count, _ := strconv.Atoi(match[3])
		s.sharedBytes[match[2]] = bits / 8 * max(count, 1)
		return nil
	}
	if match := dynamicSyntax.FindStringSubmatch(text); match != nil {
		s.sharedBytes[match[1]] = 0
		return nil
	}
	if strings.HasPrefix(text, ".pragma ") {
		return nil
	}
	return errors.New("unknown declaration")
}

func (s *symbols) register(name string) (register, bool) {
	for _, scope := range slices.Backward(s.scopes) {
		if r, ok := scope.registers[name]; ok {
			return r, true
		}
		kind, ok := scope.kinds[name]
		if !ok {
			kind, ok = scope.kinds[strings.TrimRight(name, "0123456789")+"<"]
		}
		if ok {
			scope.registers[name] = s.allocate(kind)
			return scope.registers[name], true
		}
	}
	return register{}, false
}

// operand returns the plane of a name or a number.
func (s *symbols) operand(name string, predicate bool) (int, error) {
	if r, ok := s.register(name); ok {
		return r.plane, nil
	}
	if plane, ok := s.fixed[name]; ok {
		return plane, nil
	}
	if word, ok := literal(name); ok {
		if predicate && word != 0 {
			return alwaysTrue, nil
		}
		return s.constant(word), nil
	}
	if bytes, ok := s.sharedBytes[name]; ok {
		s.sharedUsed++
		s.records = append(s.records, fmt.Sprint("shared ", bytes))
		s.fixed[name] = s.constant(uint64(s.sharedUsed) * sharedSpacing)
	} else if specialSyntax.MatchString(name) {
		s.fixed[name] = s.allocate("u32").plane
		s.records = append(s.records, fmt.Sprint("special ", s.fixed[name], " ", name))
	} else {
		return 0, fmt.Errorf("unknown operand %s", name)
	}
	return s.fixed[name], nil
}

// literal returns the bits of an integer, or of a float written as 0f3F800000 or 0d3FF0000000000000.
func literal(text string) (uint64, bool) {
	if len(text) > 2 && text[0] == '0' && strings.ContainsRune("fFdD", rune(text[1])) {
		text = "0x" + text[2:]
	}
	digits, negative := strings.CutPrefix(strings.TrimSuffix(text, "U"), "-")
	word, err := strconv.ParseUint(digits, 0, 64)
	if negative {
		word = -word
	}
	return word, err == nil
}
