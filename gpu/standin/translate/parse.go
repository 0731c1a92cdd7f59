package main

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// module is PTX cut into kernels and statements.
type module struct {
	capability int
	// shared declares the shared variables that several kernels may use.
	shared  []statement
	entries []entry
}

type entry struct {
	name    string
	threads int
	// parameters holds the type and the name of each.
	parameters [][2]string
	body       []statement
}

// statement is a brace, a label with its colon, or a declaration or instruction without its semicolon.
type statement struct {
	line int
	text string
}

func (s statement) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d, `%s`: %s", s.line, s.text, fmt.Sprintf(format, args...))
}

var (
	comment   = regexp.MustCompile(`//.*`)
	preamble  = regexp.MustCompile(`^\.version \d+\.\d+\s+\.target sm_(\d+)\s+\.address_size 64`)
	header    = regexp.MustCompile(`^\.visible \.entry (\w+)\(([^)]*)\)\s*\.maxntid (\d+), 1, 1\s*(?:\.minnctapersm \d+\s*)?\{`)
	parameter = regexp.MustCompile(`^\s*\.param \.([uf](?:32|64)) (\w+)\s*$`)
	// Headers leave constants behind that no kernel reads. One that did would meet an unknown name.
	variable = regexp.MustCompile(`^(?:\.extern )?\.(?:shared|global|const) [^;]*;`)
	// One colon makes a label. Two are part of an instruction, as in L2::128B.
	label = regexp.MustCompile(`^[$\w]+:\s`)
)

// scanner walks through the source, and knows its line.
type scanner struct {
	rest string
	line int
}

// take consumes n bytes and the space after them.
func (s *scanner) take(n int) statement {
	taken := statement{s.line, strings.Join(strings.Fields(s.rest[:n]), " ")}
	rest := strings.TrimSpace(s.rest[n:])
	s.line += strings.Count(s.rest[:len(s.rest)-len(rest)], "\n")
	s.rest = rest
	return taken
}

func (s *scanner) unexpected(wanted string) error {
	text, _, _ := strings.Cut(s.rest, "\n")
	return statement{s.line, text}.errorf("expected %s", wanted)
}

func parse(source string) (*module, error) {
	s := &scanner{strings.TrimRight(comment.ReplaceAllString(source, ""), " \t\r\n"), 1}
	s.take(0)
	match := preamble.FindStringSubmatch(s.rest)
	if match == nil {
		return nil, s.unexpected("the version, target and address size of 64-bit PTX")
	}
	m := &module{}
	m.capability, _ = strconv.Atoi(match[1])
	for s.take(len(match[0])); s.rest != ""; {
		if text := variable.FindString(s.rest); text != "" {
			if declared := s.take(len(text)); strings.Contains(text, ".shared ") {
				m.shared = append(m.shared, statement{declared.line, strings.TrimSuffix(declared.text, ";")})
			}
			continue
		}
		e, err := s.entry()
		if err != nil {
			return nil, err
		}
		m.entries = append(m.entries, e)
	}
	return m, nil
}

func (s *scanner) entry() (e entry, err error) {
	match := header.FindStringSubmatch(s.rest)
	if match == nil {
		return e, s.unexpected("a variable, or a kernel with a launch bound")
	}
	e.name = match[1]
	e.threads, _ = strconv.Atoi(match[3])
	for _, text := range strings.FieldsFunc(strings.TrimSpace(match[2]), func(r rune) bool { return r == ',' }) {
		p := parameter.FindStringSubmatch(text)
		if p == nil {
			return e, s.unexpected("parameters of 32 or 64 bits")
		}
		e.parameters = append(e.parameters, [2]string{p[1], p[2]})
	}
	s.take(len(match[0]))
	for depth := 1; depth > 0; {
		next, err := s.statement()
		if err != nil {
			return e, fmt.Errorf("%s: %w", e.name, err)
		}
		depth += bit(next.text == "{") - bit(next.text == "}")
		e.body = append(e.body, next)
	}
	return e, nil
}

func (s *scanner) statement() (statement, error) {
	if strings.HasPrefix(s.rest, "{") || strings.HasPrefix(s.rest, "}") {
		return s.take(1), nil
	}
	end := strings.IndexByte(s.rest, ';')
	if end < 0 {
		return statement{}, errors.New("the source ends inside the kernel")
	}
	if text := label.FindString(s.rest[:end]); text != "" {
		return s.take(len(text)), nil
	}
	next := s.take(end)
	s.take(1)
	return next, nil
}
