package study

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/termtext"
)

const (
	slurmDir = "slurm"
	// clusterFile names the cluster of the last array, and is empty or missing for the local one.
	clusterFile = "cluster"
)

// cluster is one study's view of Slurm. It finds the study's jobs by their name, so a submitter
// that was killed can be started again while they run.
type cluster struct {
	*Slurm
	dir, jobName string
	// name is what clusterFile holds.
	name string
}

func newCluster(slurm *Slurm, studyDir string) (*cluster, error) {
	dir, err := filepath.Abs(filepath.Join(studyDir, slurmDir))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	hash := sha256.Sum256([]byte(dir))
	name, err := os.ReadFile(filepath.Join(dir, clusterFile))
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	return &cluster{slurm, dir, fmt.Sprintf("trish-%x", hash[:6]), strings.TrimSpace(string(name))}, nil
}

func (c *cluster) filter() []string {
	args := []string{"--name=" + c.jobName, "--user=" + strconv.Itoa(os.Getuid())}
	if c.name != "" {
		args = append(args, "--clusters="+c.name)
	}
	return args
}

// queued is a task in the queue, or several that wait together.
type queued struct{ id, state, reason string }

func (c *cluster) queue(ctx context.Context) (tasks []queued, err error) {
	answer, err := c.call(ctx, "squeue", append(c.filter(), "--all", "--noheader", "--format=%i %T %r")...)
	for line := range strings.Lines(answer) {
		// Under --clusters, squeue may name the cluster first, in spite of --noheader.
		if words := append(strings.Fields(line), "", ""); words[0] != "" && words[0] != "CLUSTER:" {
			tasks = append(tasks, queued{words[0], words[1], strings.TrimSpace(strings.Join(words[2:], " "))})
		}
	}
	return tasks, err
}

func (c *cluster) cancel(ctx context.Context) error {
	_, err := c.call(ctx, "scancel", c.filter()...)
	return err
}

// submit writes a batch file and its script, and returns the id of the array.
func (c *cluster) submit(ctx context.Context, b batch) (string, error) {
	earlier, err := os.ReadDir(c.dir)
	if err != nil {
		return "", err
	}
	number := 1 + len(slices.DeleteFunc(earlier, func(e os.DirEntry) bool { return filepath.Ext(e.Name()) != ".json" }))
	stem := filepath.Join(c.dir, fmt.Sprintf("array-%d", number))
	if err := writeJSON(stem+".json", b); err != nil {
		return "", err
	}
	script := fmt.Sprintf("#!/bin/sh\nexec %s \"$SLURM_ARRAY_TASK_ID\"\n", termtext.Command(append(slices.Clone(c.Worker), stem+".json")...))
	if err := os.WriteFile(stem+".sh", []byte(script), 0o666); err != nil {
		return "", err
	}
	// Of two equal options, sbatch takes the later.
	answer, err := c.call(ctx, "sbatch", slices.Concat(
		[]string{fmt.Sprintf("--cpus-per-task=%d", b.Threads)}, c.Args,
		[]string{"--parsable", "--job-name=" + c.jobName, fmt.Sprintf("--array=0-%d", len(b.Tasks)-1),
			"--chdir=" + c.dir, "--output=%A_%a.log", stem + ".sh"})...)
	if err != nil {
		return "", err
	}
	// A site's wrapper may print lines of its own first.
	job, name, _ := strings.Cut(answer[strings.LastIndexByte(answer, '\n')+1:], ";")
	if _, err := strconv.Atoi(job); err != nil {
		return "", fmt.Errorf("sbatch answered %q in place of a job's id", answer)
	}
	if name == c.name {
		return job, nil
	}
	c.name = name
	return job, atomicfile.WriteBytes(filepath.Join(c.dir, clusterFile), []byte(name+"\n"))
}

// call runs a Slurm command without the user's default filters, which could hide our jobs.
func (c *cluster) call(ctx context.Context, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "SQUEUE_") || strings.HasPrefix(entry, "SCANCEL_")
	})
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("--slurm needs Slurm's %s on the PATH; run it on a login node of the cluster", name)
	} else if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", name, err, strings.Join(strings.Fields(stderr.String()), " "))
	}
	return strings.TrimSpace(string(out)), nil
}

func (c *cluster) logPath(job string, task int) string {
	return filepath.Join(c.dir, fmt.Sprintf("%s_%d.log", job, task))
}

// failed reports whether a task's log says that it ended early, in our words or in Slurm's.
func (c *cluster) failed(job string, task int) bool {
	text, _ := os.ReadFile(c.logPath(job, task))
	return bytes.Contains(text, []byte("trish-gpu: ")) || bytes.Contains(text, []byte(" CANCELLED AT "))
}

// lastWords quotes the end of the log of an array's first task.
func (c *cluster) lastWords(job string) string {
	path := c.logPath(job, 0)
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Sprintf("there is no log %s: check that the nodes can write there", path)
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return fmt.Sprintf("%s ends with: %s", path, lines[len(lines)-1])
}
