// Starting the driver, devices, contexts, errors and the trace.
#include <cstdio>
#include <cstdlib>
#include <map>

#include "standin.h"

using namespace standin;

namespace {
bool started;
std::map<CUdevice, CUctx_st> contexts;
thread_local std::vector<CUcontext> context_stack;

CUresult check_device(CUdevice device) {
    REQUIRE(started, CUDA_ERROR_NOT_INITIALIZED, "cuInit has not succeeded");
    REQUIRE(device >= 0 && device < setting("STANDIN_DEVICES", 1), CUDA_ERROR_INVALID_DEVICE, "no such device");
    return CUDA_SUCCESS;
}

struct Card {
    int multiprocessors, shared_kilobytes;
};

// A V100, a T4, an A100, an RTX 3090, an RTX 4090 or an H100, by the capability.
Card card() {
    static const std::map<int, Card> cards = {{0, {80, 96}}, {75, {40, 64}}, {80, {108, 163}}, {86, {82, 99}}, {89, {128, 99}}, {90, {132, 227}}};
    return std::prev(cards.upper_bound(capability()))->second;
}

#define NAMED(code, text) {code, {#code, text}}
const std::map<CUresult, std::pair<const char*, const char*>> errors = {
    NAMED(CUDA_ERROR_INVALID_VALUE, "invalid argument"),
    NAMED(CUDA_ERROR_OUT_OF_MEMORY, "out of memory"),
    NAMED(CUDA_ERROR_NO_DEVICE, "no device found"),
    NAMED(CUDA_ERROR_UNSUPPORTED_PTX_VERSION, "unsupported PTX version"),
    NAMED(CUDA_ERROR_ILLEGAL_ADDRESS, "illegal address"),
    NAMED(CUDA_ERROR_MISALIGNED_ADDRESS, "misaligned address"),
    NAMED(CUDA_ERROR_LAUNCH_FAILED, "launch failure"),
};
}  // namespace

std::mutex standin::mutex;

CUcontext standin::current() {
    return context_stack.empty() || !context_stack.back()->references ? nullptr : context_stack.back();
}

CUresult& standin::failure() {
    static std::map<long, CUresult> of_process;
    return of_process[setting("STANDIN_PROCESS", 0)];
}

CUresult standin::refuse(CUresult code, const std::string& why) {
    if (!setting("STANDIN_QUIET", 0)) fprintf(stderr, "stand-in driver: %s\n", why.c_str());
    trace("refused");
    return code;
}

// Settings are read at each use, so that a test can change them.
long standin::setting(const char* name, long otherwise) {
    const char* text = getenv(name);
    return text && *text ? atol(text) : otherwise;
}

int standin::capability() { return setting("STANDIN_CAPABILITY", 70); }

int standin::shared_limit() { return card().shared_kilobytes << 10; }

void standin::append(const char* name, const std::string& line) {
    const char* path = getenv(name);
    if (FILE* file = path ? fopen(path, "a") : nullptr) {
        setvbuf(file, nullptr, _IONBF, 0);  // One write keeps the line whole beside another process's.
        fputs((line + "\n").c_str(), file);
        fclose(file);
    }
}

void standin::trace(const std::string& event, size_t amount) { append("STANDIN_TRACE", event + " " + std::to_string(amount)); }

CUresult cuInit(unsigned flags) {
    std::lock_guard<std::mutex> lock(mutex);
    REQUIRE(flags == 0, CUDA_ERROR_INVALID_VALUE, "cuInit takes no flags");
    TRY(CUresult(setting("STANDIN_INIT_ERROR", 0)));
    started = setting("STANDIN_DEVICES", 1) > 0;
    return started ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuDriverGetVersion(int* version) {
    *version = setting("STANDIN_VERSION", 12000);
    return CUDA_SUCCESS;
}

CUresult cuGetErrorName(CUresult code, const char** name) {
    *name = errors.count(code) ? errors.at(code).first : nullptr;
    return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorString(CUresult code, const char** text) {
    *text = errors.count(code) ? errors.at(code).second : nullptr;
    return *text ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuDeviceGetCount(int* count) {
    TRY(check_device(0));
    *count = setting("STANDIN_DEVICES", 1);
    return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) { return check_device(*device = ordinal); }

CUresult cuDeviceGetName(char* name, int size, CUdevice device) {
    snprintf(name, size, "stand-in driver, no GPU");
    return check_device(device);
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice device) {
    const std::map<CUdevice_attribute, int> values = {
        {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, capability() / 10},
        {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, capability() % 10},
        {CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, card().multiprocessors},
        {CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN, shared_limit()},
    };
    REQUIRE(values.count(attribute), CUDA_ERROR_NOT_SUPPORTED, "unknown attribute");
    *value = values.at(attribute);
    return check_device(device);
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
    std::lock_guard<std::mutex> lock(mutex);
    TRY(check_device(device));
    TRY(failure());
    *context = &contexts[device];
    (*context)->references++;
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
    std::lock_guard<std::mutex> lock(mutex);
    CUctx_st& context = contexts[device];
    REQUIRE(context.references > 0, CUDA_ERROR_INVALID_CONTEXT, "the context is released too often");
    if (--context.references == 0) {
        trace("leaked", context.handles.size());
        trace("released");
        context = {};
    }
    return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
    std::lock_guard<std::mutex> lock(mutex);
    REQUIRE(context && context->references, CUDA_ERROR_INVALID_CONTEXT, "the context is not retained");
    context_stack.push_back(context);
    return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext* context) {
    ENTER_TO_FREE();
    *context = context_stack.back();
    context_stack.pop_back();
    return CUDA_SUCCESS;
}
