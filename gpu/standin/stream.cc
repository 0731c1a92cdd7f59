// Streams, graphs and events. Queued work runs only when the host waits for it, which is the latest
// that a real device may run it. So a pinned buffer that is reused or read too early gives wrong results.
#include <chrono>
#include <memory>
#include <utility>

#include "standin.h"

using namespace standin;
using Clock = std::chrono::steady_clock;

struct CUgraph_st {
    std::vector<Operation> operations;
};

struct CUgraphExec_st {
    std::shared_ptr<std::vector<Operation>> operations;
};

struct CUstream_st {
    std::deque<Operation> queue;
    CUgraph capture = nullptr;
    bool invalidated = false;
};

struct CUevent_st {
    std::shared_ptr<Clock::time_point> time;  // zero until the stream reaches it
};

namespace {
thread_local CUstream capturing;

template <class T>
CUresult check(T* handle) {
    REQUIRE(owned(handle), CUDA_ERROR_INVALID_HANDLE, "a handle that this context does not own");
    return CUDA_SUCCESS;
}

template <class T>
CUresult destroy(T* handle) {
    TRY(check(handle));
    disown(handle);
    delete handle;
    return CUDA_SUCCESS;
}

CUresult finish(CUstream stream) {
    CUresult& failure = standin::failure();
    for (; !stream->queue.empty(); stream->queue.pop_front()) {
        if (!failure) failure = stream->queue.front()();
    }
    return failure;
}
}  // namespace

CUresult standin::forbid_in_capture() {
    if (!capturing) return CUDA_SUCCESS;
    capturing->invalidated = true;
    return refuse(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, "this call is forbidden during a capture");
}

CUresult standin::enqueue(CUstream stream, Operation operation) {
    TRY(check(stream));
    if (stream->capture) stream->capture->operations.push_back(operation);
    else stream->queue.push_back(operation);
    return CUDA_SUCCESS;
}

CUresult standin::finish_all_streams() {
    trace("sync");
    for (CUstream stream : current()->streams) {
        REQUIRE(!stream->capture, CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, "the context is synchronised while another thread captures");
        finish(stream);
    }
    return failure();
}

CUresult cuStreamCreate(CUstream* stream, unsigned) {
    ENTER();
    current()->streams.insert(*stream = adopt(new CUstream_st));
    return CUDA_SUCCESS;
}

CUresult cuStreamDestroy(CUstream stream) {
    ENTER_TO_FREE();
    TRY(check(stream));
    finish(stream);
    current()->streams.erase(stream);
    return destroy(stream);
}

CUresult cuStreamSynchronize(CUstream stream) {
    ENTER();
    TRY(check(stream));
    TRY(forbid_in_capture());
    trace("sync");
    return finish(stream);
}

CUresult cuStreamBeginCapture(CUstream stream, CUstreamCaptureMode mode) {
    ENTER();
    TRY(check(stream));
    REQUIRE(!stream->capture && !capturing, CUDA_ERROR_ILLEGAL_STATE, "a capture has already begun");
    REQUIRE(mode == CU_STREAM_CAPTURE_MODE_THREAD_LOCAL, CUDA_ERROR_NOT_SUPPORTED, "only thread-local capture is modelled");
    stream->capture = adopt(new CUgraph_st);
    capturing = stream;
    return CUDA_SUCCESS;
}

CUresult cuStreamEndCapture(CUstream stream, CUgraph* graph) {
    ENTER_TO_FREE();
    REQUIRE(stream && capturing == stream, CUDA_ERROR_STREAM_CAPTURE_WRONG_THREAD, "this thread is not capturing the stream");
    capturing = nullptr;
    *graph = std::exchange(stream->capture, nullptr);
    if (!std::exchange(stream->invalidated, false)) return CUDA_SUCCESS;
    destroy(std::exchange(*graph, nullptr));
    return CUDA_ERROR_STREAM_CAPTURE_INVALIDATED;
}

CUresult cuGraphInstantiateWithFlags(CUgraphExec* exec, CUgraph graph, unsigned long long) {
    ENTER();
    TRY(check(graph));
    *exec = adopt(new CUgraphExec_st{std::make_shared<std::vector<Operation>>(graph->operations)});
    return CUDA_SUCCESS;
}

CUresult cuGraphUpload(CUgraphExec exec, CUstream stream) {
    ENTER();
    TRY(forbid_in_capture());
    TRY(check(exec));
    return check(stream);
}

CUresult cuGraphLaunch(CUgraphExec exec, CUstream stream) {
    ENTER();
    TRY(forbid_in_capture());
    TRY(check(exec));
    trace("graph");
    const bool lost = ++current()->graph_launches == setting("STANDIN_LOSE_AT", 0);
    return enqueue(stream, [lost, operations = exec->operations] {
        if (lost) return CUDA_ERROR_LAUNCH_FAILED;
        for (const Operation& operation : *operations) TRY(operation());
        return CUDA_SUCCESS;
    });
}

CUresult cuGraphDestroy(CUgraph graph) {
    ENTER_TO_FREE();
    return destroy(graph);
}

CUresult cuGraphExecDestroy(CUgraphExec exec) {
    ENTER_TO_FREE();
    return destroy(exec);
}

CUresult cuEventCreate(CUevent* event, unsigned) {
    ENTER();
    *event = adopt(new CUevent_st);
    return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
    ENTER();
    TRY(check(event));
    event->time = std::make_shared<Clock::time_point>();
    return enqueue(stream, [time = event->time] {
        *time = Clock::now();
        return CUDA_SUCCESS;
    });
}

CUresult cuEventElapsedTime(float* milliseconds, CUevent start, CUevent end) {
    ENTER();
    for (CUevent event : {start, end}) {
        TRY(check(event));
        REQUIRE(event->time, CUDA_ERROR_INVALID_HANDLE, "the event was never recorded");
        REQUIRE(*event->time != Clock::time_point(), CUDA_ERROR_NOT_READY, "the stream has not reached the event");
    }
    *milliseconds = std::chrono::duration<float, std::milli>(*end->time - *start->time).count();
    return CUDA_SUCCESS;
}

CUresult cuEventDestroy(CUevent event) {
    ENTER_TO_FREE();
    return destroy(event);
}
