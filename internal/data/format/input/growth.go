package input

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Growth watches data whose size is not known until it has been read. Its zero value is ready.
type Growth struct{ room int64 }

// Check fails if data that holds so many bytes has no room to grow. It looks at the limits only now and then.
func (g *Growth) Check(held int64) error {
	const step = 16 << 20
	if held < max(g.room, step) {
		return nil
	}
	g.room = held + step
	// A list that is appended to needs room for its copy.
	return memory.Check(fmt.Sprintf("reading on past %d MiB", held>>20), 2*step+held/16)
}
