//go:build !linux

package memory

func resourceLimits() []limit { return nil }
