// Package gpu is the CUDA engine. It keeps the data, the weights and the optimizer's state
// on the device, and replays each training step as one CUDA graph.
//
// The engine needs Linux, cgo and the build tag "gpu". In any other build, Open and Count
// fail with ErrNotBuilt. Every error is one line that gives the cause and the remedy.
//
// Other modules can use Count and the errors. Open and OpenEncoder take types that are internal to this one.
package gpu
