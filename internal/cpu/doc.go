// Package cpu is the float32 engine for processors. It allocates nothing in a step, and a
// seed gives the same bits at every number of threads.
//
// # Layouts and products
//
// Images are (row, column, channel), with channels padded to 16, so every inner loop runs on whole vectors. One kernel, which
// finds its terms through a table of offsets, serves dense layers, direct convolution with no im2col copy, and Winograd's products.
// Dense weights are stored in the panels that it reads, so they are never packed.
//
// Filters of 3×3, 5×5 and 7×7 take Winograd's method in all three passes. The backward transforms are the forward ones' adjoints, so one
// transform of the output's gradient serves both gradients. Strided and 1×1 filters copy out the pixels that each tap meets, across
// images, so that their products stay large on the smallest maps. The algorithm follows from the shape, never from a timing.
//
// A dense layer skips the zeros that ReLUs leave, where a few samples show that it pays. The sums keep their order, so no bit changes.
// The orthogonalisation iterates on XᵀX, since a convolution's matrix is up to nine times as long as it is wide.
//
// # Memory and threads
//
// Whatever follows a product runs on each image as it is finished, while the values are in the cache, and the backward pass
// computes again what it can. Gradients, transformed filters and scratch space share memory where their lives do not overlap.
// A trainer's pages are faulted in while its weights are drawn, since in a virtual machine they can cost several steps.
//
// Each worker has its own share of a job's tasks, and then takes from the others'. Partial sums are added in a fixed order.
// Workers flush denormal numbers to zero, on which many processors are a hundred times slower.
package cpu
