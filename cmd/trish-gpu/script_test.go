package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts the test binary on the PATH as trish-gpu, and keeps every test off the network.
func TestMain(m *testing.M) {
	if filepath.Base(strings.TrimSuffix(os.Args[0], ".exe")) != "trish-gpu" {
		// The tests must not meet the encoders that this machine may have.
		if err := errors.Join(os.Setenv("TRISH_OFFLINE", "1"), os.Setenv("HF_HUB_CACHE", os.DevNull)); err != nil {
			panic(err)
		}
	}
	testscript.Main(m, map[string]func(){"trish-gpu": main})
}

// TestScripts runs the transcripts in testdata/script. Besides testscript's own commands they have:
//
//	status N COMMAND...   run a command that must exit with status N
//	printed COMMAND...    run a command with the flags that the last one printed on its line Flags
//	samples               write table.csv, train.svm, test.svm and photos/
//	encoders              write the tiny encoders vit/ and bert/, and data for them
//	number KEY LOW HIGH   check a number in the last JSON output; KEY may be a path such as cases.1
//	[data]                the condition that TRISH_DATA_DIR is set; $DATA names it
func TestScripts(t *testing.T) {
	data := os.Getenv("TRISH_DATA_DIR")
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("TRISH_OFFLINE", "1")
			env.Setenv("TRISH_DATA_DIR", filepath.Join(env.WorkDir, "cache"))
			env.Setenv("HF_HUB_CACHE", filepath.Join(env.WorkDir, "hub"))
			env.Setenv("DATA", data)
			// The race detector otherwise sleeps for a second when a process ends.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Condition: func(name string) (bool, error) {
			if name != "data" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			return data != "", nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status":   scriptStatus,
			"printed":  scriptPrinted,
			"number":   scriptNumber,
			"encoders": func(ts *testscript.TestScript, _ bool, _ []string) { ts.Check(writeEncoderSamples(ts.MkAbs("."))) },
			"samples":  func(ts *testscript.TestScript, _ bool, _ []string) { ts.Check(writeSamples(ts.MkAbs("."))) },
		},
	})
}

func scriptStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N COMMAND...")
	}
	if got := strconv.Itoa(exitStatus(ts.Exec(args[1], args[2:]...))); got != args[0] {
		ts.Fatalf("exit status %s, want %s", got, args[0])
	}
	if strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("the program panicked")
	}
}

func scriptPrinted(ts *testscript.TestScript, negated bool, args []string) {
	_, flags, found := strings.Cut(ts.ReadFile("stderr"), "\nFlags ")
	if negated || len(args) == 0 || !found {
		ts.Fatalf("usage: printed COMMAND..., after a command that printed its flags")
	}
	flags, _, _ = strings.Cut(flags, "\n")
	ts.Check(ts.Exec(args[0], append(args[1:], strings.Fields(flags)...)...))
}

// exitStatus returns −1 for a process that did not start or was killed.
func exitStatus(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	if err != nil {
		return -1
	}
	return 0
}

func scriptNumber(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 3 {
		ts.Fatalf("usage: number KEY LOW HIGH")
	}
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &value))
	for key := range strings.SplitSeq(args[0], ".") {
		if list, ok := value.([]any); ok {
			i, err := strconv.Atoi(key)
			ts.Check(err)
			value = list[i]
		} else {
			object, _ := value.(map[string]any)
			value = object[key]
		}
	}
	low, lowErr := strconv.ParseFloat(args[1], 64)
	high, highErr := strconv.ParseFloat(args[2], 64)
	ts.Check(errors.Join(lowErr, highErr))
	if number, ok := value.(float64); !ok || !(number >= low && number <= high) {
		ts.Fatalf("%s is %v, want %v to %v", args[0], value, low, high)
	}
}

// writeSamples writes small, easy data sets of each kind. The docs' commands run on them too.
func writeSamples(dir string) error {
	random := rand.New(rand.NewPCG(1, 2))
	table := "length,width,island,species\n"
	for i := range 150 {
		class := i % 3
		table += fmt.Sprintf("%.2f,%.2f,%s,%s\n", 40+6*float64(class)+random.NormFloat64(), 18-4*float64(class%2)+random.NormFloat64(),
			[]string{"north", "south"}[random.IntN(2)], []string{"adelie", "gentoo", "chinstrap"}[class])
	}
	files := map[string]string{"table.csv": table}
	files["houses.csv"], files["messages.csv"] = "area,town,price\n", "text,label\n"
	for i := range 60 {
		area := 50 + i*37%100
		files["houses.csv"] += fmt.Sprintf("%d,%s,%d\n", area, []string{"Ayr", "Ely"}[i%2], 2000*area+30_000*(i%2)+i*i)
		files["messages.csv"] += fmt.Sprintf("please look at my %s from day %d of this year,%s\n", []string{"refund", "crash"}[i%2], i, []string{"billing", "support"}[i%2])
	}
	for _, name := range []string{"train.svm", "test.svm"} {
		for i := range 200 {
			sign := 2*(i%2) - 1
			files[name] += fmt.Sprintf("%+d %d:%.3f %d:1\n", sign, 1+random.IntN(3), float64(sign)+random.NormFloat64()/2, 4+random.IntN(7))
		}
	}
	for i := range 24 {
		picture := image.NewGray(image.Rect(0, 0, 8, 8))
		for pixel := range 64 {
			x, y := pixel%8, pixel/8
			picture.SetGray(x, y, color.Gray{Y: uint8(random.IntN(50) + 200*([]int{x, y}[i%2]/2%2))})
		}
		var encoded strings.Builder
		if err := png.Encode(&encoded, picture); err != nil {
			return err
		}
		files[fmt.Sprintf("photos/%s/%d.png", []string{"bars", "stripes"}[i%2], i)] = encoded.String()
	}
	for name, content := range files {
		path := filepath.Join(dir, filepath.FromSlash(name))
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666)); err != nil {
			return err
		}
	}
	return nil
}
