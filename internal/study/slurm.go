package study

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
	"github.com/trish-gpu/trish-gpu/internal/filelock"
)

// Slurm says how to submit a study.
type Slurm struct {
	// Worker is the start of a command line that calls RunTask on a node. The path of a batch
	// file and the number of a task are added to it.
	Worker []string
	// Args go to sbatch.
	Args []string
	// Tasks is the most tasks in one array. Trials beyond that many share tasks.
	Tasks int
}

// ErrHangUp is the cause of a context that ended since the terminal or the reader of the output has gone.
// No one asked for the study to stop, so its job array goes on.
var ErrHangUp = fmt.Errorf("hang-up: %w", context.Canceled)

const (
	// fruitlessArrays is how many arrays in a row may end with no new result.
	fruitlessArrays = 3
	// queuePatience is how long squeue may fail, as it does while a controller restarts.
	queuePatience = 10 * time.Minute
)

// resultPatience is how long a result may take to show on this machine after its task has ended.
var resultPatience = 20 * time.Second

// runOnSlurm submits the ready trials as a job array and waits for it, until none are left.
// What an array lost is still ready afterwards, and so goes into the next.
func (s *Study) runOnSlurm(ctx context.Context, o Options) (err error) {
	c, err := newCluster(o.Slurm, s.store.dir)
	if err != nil {
		return err
	}
	lock, err := filelock.Try(filepath.Join(c.dir, innerLock))
	if errors.Is(err, filelock.ErrHeld) {
		return fmt.Errorf("another process is already submitting %s", s.store.dir)
	} else if err != nil {
		return err
	}
	defer func() {
		if errors.Is(context.Cause(ctx), ErrHangUp) {
			err = ctx.Err()
		} else if ctx.Err() != nil {
			err = errors.Join(ctx.Err(), c.cancel(context.WithoutCancel(ctx)))
		}
		err = errors.Join(err, lock.Release())
	}()

	var last batch
	var job string
	for submitted, fruitless := 0, 0; ; {
		if err := s.awaitQueue(ctx, c, o, job != ""); err != nil {
			return err
		}
		lost, err := s.awaitResults(ctx, c, job, last)
		if err != nil {
			return err
		}
		now, err := s.advance()
		if err != nil || len(now.ready) == 0 {
			return err
		}
		if lost < submitted {
			fruitless = 0
		} else if job != "" {
			if fruitless++; fruitless == fruitlessArrays {
				return fmt.Errorf("%d job arrays in a row gave no result; %s", fruitless, c.lastWords(job))
			}
		}
		if lost > 0 {
			o.notef("Job %s lost %s.", job, input.Count(lost, "trial"))
		}
		last, submitted = s.batch(now.ready, o), len(now.ready)
		if job, err = c.submit(ctx, last); err != nil {
			return err
		}
		o.notef("Submitted %s as Slurm job %s%s.", input.Count(submitted, "trial"), job, strings.TrimSuffix(" on "+c.name, " on "))
	}
}

// awaitQueue returns once none of the study's jobs is in the queue.
func (s *Study) awaitQueue(ctx context.Context, c *cluster, o Options, patient bool) error {
	poll, answered, told := backoff{longest: 30 * time.Second}, time.Now(), map[string]bool{}
	for {
		queue, queueErr := c.queue(ctx)
		if queueErr == nil {
			answered = time.Now()
		} else if !patient || time.Since(answered) > queuePatience {
			return queueErr
		}
		now, err := s.advance()
		if err != nil {
			return err
		}
		o.Progress(now.progress())
		if queueErr == nil && len(queue) == 0 {
			return nil
		}
		if !patient {
			o.Note("Waiting for this study's earlier jobs.")
			patient = true
		}
		for _, task := range stalled(queue) {
			if !told[task.reason] {
				told[task.reason] = true
				o.Note(task.explanation())
			}
		}
		if err := poll.wait(ctx); err != nil {
			return err
		}
	}
}

// stalled returns the tasks that have a reason to wait, unless any is under way.
func stalled(queue []queued) []queued {
	if slices.ContainsFunc(queue, func(q queued) bool { return q.state != "PENDING" }) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(queue), func(q queued) bool { return q.reason == "" || q.reason == "None" })
}

// lastingReason matches those of squeue's reasons that no amount of waiting removes.
var lastingReason = regexp.MustCompile(`(?i)held|^(Partition(TimeLimit|NodeLimit|Config)|BadConstraints|DependencyNeverSatisfied|Invalid.*|.*NotAllowed|.*Max.*Per(Job|Node).*)$`)

func (q queued) explanation() string {
	text := fmt.Sprintf("Job %s is waiting, and squeue gives the reason %s.", q.id, q.reason)
	if lastingReason.MatchString(q.reason) {
		text += " It will not start by itself: change it with scontrol, or press Ctrl-C and give another --slurm-arg."
	}
	return text
}

// awaitResults returns the number of an ended array's trials that have no result. NFS remembers that a file
// was not found, as each of these was while it ran, so it looks again for a while, unless the task's log tells of a failure.
func (s *Study) awaitResults(ctx context.Context, c *cluster, job string, b batch) (lost int, err error) {
	poll, deadline := backoff{longest: 2 * time.Second}, time.Now().Add(resultPatience)
	for {
		lost = 0
		unexplained := false
		for task, trials := range b.Tasks {
			for _, trial := range trials {
				// Opening a directory makes the client ask the server about it, and forget what it had not found there.
				_, _ = os.ReadDir(s.store.folder(trial))
				if r, err := s.store.load(trial); err != nil {
					return 0, err
				} else if r == nil {
					lost++
					unexplained = unexplained || !c.failed(job, task)
				}
			}
		}
		if !unexplained || time.Now().After(deadline) {
			return lost, nil
		}
		if err := poll.wait(ctx); err != nil {
			return 0, err
		}
		_, _ = os.ReadDir(filepath.Join(s.store.dir, trialsDir))
	}
}
