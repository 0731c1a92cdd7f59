package input

import (
	"fmt"

	"github.com/trish-gpu/trish-gpu/internal/memory"
)

// Growth watches data whose size is not known until it has been read. Its zero value is ready.
type Growth struct{ room int64 }

// Check fails if data that holds so many bytes has no room to grow. It looks at the limits only now and then.
// Of those bytes, some are in lists that are copied as they grow.
func (g *Growth) Check(held, inLists int64) error {
	const step = 16 << 20
	if held < max(g.room, step) {
		return nil
	}
	g.room = held + step
	return memory.Check(fmt.Sprintf("reading on past %d MiB", held>>20), 2*step+inLists/2*3)
}
