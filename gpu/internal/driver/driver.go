//go:build gpu

// Package driver loads NVIDIA's driver at run time, and adds the few calls that gorgonia.org/cu lacks.
// Every program that imports cu must import it too.
package driver

/*
#cgo LDFLAGS: -L${SRCDIR} -Wl,--as-needed -ldl
#include <cuda.h>

int driver_load(char *reason, size_t size);
*/
import "C"

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
	"unsafe"

	"gorgonia.org/cu"
)

// Error is a result code of the driver.
type Error int

// The codes that have a remedy of their own.
const (
	OutOfMemory            Error = C.CUDA_ERROR_OUT_OF_MEMORY
	StubLibrary            Error = C.CUDA_ERROR_STUB_LIBRARY
	DeviceUnavailable      Error = C.CUDA_ERROR_DEVICE_UNAVAILABLE
	NoDevice               Error = C.CUDA_ERROR_NO_DEVICE
	UnsupportedPTX         Error = C.CUDA_ERROR_UNSUPPORTED_PTX_VERSION
	NoCompiler             Error = C.CUDA_ERROR_JIT_COMPILER_NOT_FOUND
	DriverMismatch         Error = C.CUDA_ERROR_SYSTEM_DRIVER_MISMATCH
	SystemNotReady         Error = C.CUDA_ERROR_SYSTEM_NOT_READY
	NoForwardCompatibility Error = C.CUDA_ERROR_COMPAT_NOT_SUPPORTED_ON_DEVICE
	IllegalAddress         Error = C.CUDA_ERROR_ILLEGAL_ADDRESS
	LaunchTimeout          Error = C.CUDA_ERROR_LAUNCH_TIMEOUT
	MisalignedAddress      Error = C.CUDA_ERROR_MISALIGNED_ADDRESS
)

// Sticky reports whether cuda.h says that all further work in the process gets the same error.
func (e Error) Sticky() bool {
	switch e {
	case IllegalAddress, LaunchTimeout, MisalignedAddress, C.CUDA_ERROR_HARDWARE_STACK_ERROR, C.CUDA_ERROR_ILLEGAL_INSTRUCTION,
		C.CUDA_ERROR_INVALID_ADDRESS_SPACE, C.CUDA_ERROR_INVALID_PC, C.CUDA_ERROR_LAUNCH_FAILED, C.CUDA_ERROR_MPS_CLIENT_TERMINATED, C.CUDA_ERROR_EXTERNAL_DEVICE:
		return true
	}
	return false
}

// Error asks the driver for the text, since cu has no name for many codes.
func (e Error) Error() string {
	var name, text *C.char
	if C.cuGetErrorName(C.CUresult(e), &name) != C.CUDA_SUCCESS || C.cuGetErrorString(C.CUresult(e), &text) != C.CUDA_SUCCESS {
		return fmt.Sprintf("CUDA error %d", int(e))
	}
	return C.GoString(name) + ": " + C.GoString(text)
}

// Code finds the driver's code in an error of this package or of cu.
func Code(err error) (Error, bool) {
	for ; err != nil; err = errors.Unwrap(err) {
		// cu does not export its error type.
		if kind := reflect.TypeOf(err); kind == reflect.TypeOf(cu.Success) || kind == reflect.TypeFor[Error]() {
			return Error(reflect.ValueOf(err).Int()), true
		}
	}
	return 0, false
}

func check(result C.CUresult) error {
	if result == C.CUDA_SUCCESS {
		return nil
	}
	return Error(result)
}

// Load loads and starts the driver, once. An error that has no Code is the dynamic loader's.
var Load = sync.OnceValue(func() error {
	var reason [512]C.char
	result := C.driver_load(&reason[0], C.size_t(len(reason)))
	if result < 0 {
		return errors.New(C.GoString(&reason[0]))
	}
	return check(C.CUresult(result))
})

// AllocPinned returns page-locked host memory, which cu.MemFreeHost frees.
func AllocPinned(size int) ([]byte, error) {
	var memory unsafe.Pointer
	if err := check(C.cuMemHostAlloc(&memory, C.size_t(size), 0)); err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(memory), size), nil
}

// SharedLimit is the most shared memory that a block may be allowed.
const SharedLimit cu.DeviceAttribute = C.CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN

// AllowShared lets a kernel's launches ask for so many bytes of dynamic shared memory.
func AllowShared(function cu.Function, bytes int) error {
	// cu.Function holds nothing but the handle, which cu does not export.
	handle := *(*C.CUfunction)(unsafe.Pointer(&function))
	return check(C.cuFuncSetAttribute(handle, C.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES, C.int(bytes)))
}

// Graph is a captured list of launches.
type Graph struct {
	exec   C.CUgraphExec
	stream C.CUstream
}

// Capture records what enqueue puts on the stream, and uploads it, so that a lack of memory shows now.
// The goroutine must be locked to its thread.
func Capture(s cu.Stream, enqueue func() error) (*Graph, error) {
	g := &Graph{stream: C.CUstream(unsafe.Pointer(s.C()))}
	// In the default mode, a capture would make the calls of other engines' threads fail.
	if err := check(C.cuStreamBeginCapture(g.stream, C.CU_STREAM_CAPTURE_MODE_THREAD_LOCAL)); err != nil {
		return nil, err
	}
	failure := enqueue()
	var graph C.CUgraph
	err := check(C.cuStreamEndCapture(g.stream, &graph))
	if err == nil {
		defer C.cuGraphDestroy(graph)
	}
	if failure != nil {
		return nil, failure
	}
	if err != nil {
		return nil, err
	}
	if err := check(C.cuGraphInstantiateWithFlags(&g.exec, graph, 0)); err != nil {
		return nil, err
	}
	if err := check(C.cuGraphUpload(g.exec, g.stream)); err != nil {
		C.cuGraphExecDestroy(g.exec)
		return nil, err
	}
	return g, nil
}

// Launch replays the graph on the stream that it was captured from.
func (g *Graph) Launch() error { return check(C.cuGraphLaunch(g.exec, g.stream)) }

// Destroy frees the graph.
func (g *Graph) Destroy() error { return check(C.cuGraphExecDestroy(g.exec)) }
