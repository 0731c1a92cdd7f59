// A stand-in for libcuda.so.1, for tests only. It executes the PTX on the CPU, and refuses
// what the real driver would. docs/gpu.md says what it cannot see. New memory holds NaN, and queued work runs
// only once the host waits, which exposes a buffer that is reused too early. Its settings are variables named STANDIN_ and:
//
//   VERSION, CAPABILITY       the CUDA version (12000); the card: 70 (V100, the default), 80 (A100), 86, 89 or 90
//   MEMORY, DEVICES           the bytes of memory; the number of devices
//   COUNTS, COVERAGE, TRACE   files for each launch's counts; the instructions reached; the calls
//   REVERSE=1, QUIET=1        reverses blocks and warps; hides the reasons for refusals
//   BREAK=K, FAULT=K          flips a bit in all that kernel K stores; gives it an illegal address
//   PROCESS=N, LOSE_AT=N      a new N stands for a new process after a fault; loses the device at the Nth graph launch
//   INIT_ERROR, MODULE_ERROR  the error of cuInit; of loading PTX
#pragma once
#include <cuda.h>

#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <set>
#include <string>
#include <vector>

namespace standin {

// Returns a failure from the calling function.
#define TRY(call)                                             \
    do {                                                      \
        if (CUresult result_ = (call)) return result_;        \
    } while (0)
#define REQUIRE(condition, code, why)                         \
    do {                                                      \
        if (!(condition)) return standin::refuse(code, why);  \
    } while (0)
// Begins a call that needs a current context, in a process where no kernel has failed. ENTER_TO_FREE allows a failure.
#define ENTER_TO_FREE()                                       \
    std::lock_guard<std::mutex> lock_(standin::mutex);        \
    REQUIRE(standin::current(), CUDA_ERROR_INVALID_CONTEXT, "no context is current on this thread")
#define ENTER() \
    ENTER_TO_FREE(); \
    TRY(standin::failure())

extern std::mutex mutex;

// context.cc
CUcontext current();
// A kernel's failure lasts as long as the process, on every device. A test that needs a new process changes STANDIN_PROCESS.
CUresult& failure();
CUresult refuse(CUresult code, const std::string& why);
long setting(const char* name, long otherwise);
int capability();
// The bytes of shared memory that a block may ask for.
int shared_limit();
// Appends a line to the file that a setting names, if it is set.
void append(const char* name, const std::string& line);
void trace(const std::string& event, size_t amount = 1);
// Handles are checked against their context, which also finds the ones that are never freed.
template <class T>
T* adopt(T* handle);
template <class T>
bool owned(T* handle);
template <class T>
void disown(T* handle);

// memory.cc: the bytes from an address to the end of an allocation of this context, or 0.
size_t device_extent(CUdeviceptr address);

// stream.cc
using Operation = std::function<CUresult()>;
CUresult enqueue(CUstream stream, Operation operation);
CUresult finish_all_streams();
CUresult forbid_in_capture();

}  // namespace standin

struct CUctx_st {
    int references = 0;
    long graph_launches = 0;
    size_t allocated = 0;
    std::set<void*> handles;
    std::set<CUstream> streams;
};

template <class T>
T* standin::adopt(T* handle) {
    current()->handles.insert(handle);
    return handle;
}

template <class T>
bool standin::owned(T* handle) {
    return current()->handles.count(handle);
}

template <class T>
void standin::disown(T* handle) {
    current()->handles.erase(handle);
}
