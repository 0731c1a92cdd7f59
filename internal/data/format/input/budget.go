package input

import "fmt"

// CheckCells refuses a table that is far larger than the file it comes from, as repeated values, absent
// keys and empty cells can make it. Each cell counts as four bytes beside its text.
func CheckCells(fileBytes int, cells float64, textBytes int64) error {
	if size := 4*cells + float64(textBytes); size > freeExpansion && size > maxExpansion*float64(fileBytes) {
		return fmt.Errorf("as a table, the file expands more than the limit of %d times; if it is real, save it as CSV, or as LIBSVM if it is sparse", maxExpansion)
	}
	return nil
}

// Recover turns a library's panic on a damaged file into an error. It must be deferred.
func Recover(what string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%s is damaged: %v", what, cause)
	}
}
