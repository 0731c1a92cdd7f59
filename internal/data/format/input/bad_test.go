package input

import (
	"fmt"
	"testing"
)

func TestBadRowsNameTheFirstAndCountTheRest(t *testing.T) {
	var bad BadRows
	var notes Notes
	if err := bad.Settle(false, &notes); err != nil {
		t.Fatal(err)
	}
	add := func(rows ...int) {
		for _, row := range rows {
			bad.Add(row, Advised{fmt.Sprint("r", row), "mend it"})
		}
	}
	add(9, 9)
	if got := fmt.Sprint(bad.Settle(false, &notes)); got != "r9; mend it; --skip-bad leaves the row out" {
		t.Errorf("one row gives %q", got)
	}
	add(8, 1, 7, 3, 12, 2)
	want := "7 rows can't be read; --skip-bad leaves them out:\n  r1; mend it\n  r2\n  r3\n  r7\n  r8\n  and 2 more"
	if got := fmt.Sprint(bad.Settle(false, &notes)); got != want {
		t.Errorf("seven rows give %q", got)
	}
	if err := bad.Settle(true, &notes); err != nil || fmt.Sprint(notes) != "[Left out 7 rows that can't be read: r1; r2; r3; r7; r8; and 2 more.]" {
		t.Errorf("skipping gives %q, %v", notes, err)
	}
}
