// Modules and launches. Every launch must agree with what its PTX declares.
#include <cstdio>
#include <cstdlib>
#include <numeric>

#include "executor.h"
#include "standin.h"

using namespace standin;

struct CUfunc_st : executor::Kernel {
    unsigned static_shared() const { return std::reduce(shared_bytes.begin(), shared_bytes.end()); }
    unsigned most_dynamic_shared = executor::STATIC_SHARED_LIMIT - static_shared();
};

struct CUmod_st {
    std::map<std::string, CUfunc_st> functions;
};

namespace {
// A kernel named in STANDIN_BREAK is wrong: all that it stores has a bit flipped. One named in STANDIN_FAULT faults.
CUresult execute(CUfunc_st& kernel, unsigned grid_x, unsigned grid_y, unsigned shared, const std::vector<uint64_t>& arguments) {
    const char *wrong = getenv("STANDIN_BREAK"), *counts = getenv("STANDIN_COUNTS");
    const char* faulty = getenv("STANDIN_FAULT");
    REQUIRE(!faulty || kernel.name != faulty, CUDA_ERROR_ILLEGAL_ADDRESS, kernel.name + " faults on request");
    executor::Launch& launch = executor::launch;
    launch.reverse = setting("STANDIN_REVERSE", 0), launch.counting = counts && *counts, launch.spoil_stores = wrong && kernel.name == wrong;
    launch.dynamic_shared = shared;
    try {
        run_grid(kernel, grid_x, grid_y, arguments);
    } catch (const executor::Fault& fault) {
        return refuse(fault.code, fault.why);
    }
    if (launch.counting) append("STANDIN_COUNTS", counts_as_json(kernel, uint64_t(grid_x) * grid_y));
    if (!(wrong && *wrong) && note_reached(kernel)) append("STANDIN_COVERAGE", kernel.name + " " + kernel.reached);
    return CUDA_SUCCESS;
}

CUresult fail_to_compile(const executor::Fault& fault, unsigned count, CUjit_option* options, void** values) {
    std::map<CUjit_option, void*> given;
    for (unsigned i = 0; i < count; i++) given[options[i]] = values[i];
    snprintf(static_cast<char*>(given[CU_JIT_ERROR_LOG_BUFFER]), reinterpret_cast<size_t>(given[CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES]),
             "ptxas fatal:\n%s", fault.why.c_str());
    return fault.code;
}
}  // namespace

CUresult cuModuleLoadDataEx(CUmodule* module, const void* image, unsigned count, CUjit_option* options, void** values) {
    ENTER();
    TRY(forbid_in_capture());
    try {
        if (const long failure = setting("STANDIN_MODULE_ERROR", 0)) throw executor::Fault{CUresult(failure), "failing on request"};
        auto kernels = executor::load(static_cast<const char*>(image), capability());
        *module = adopt(new CUmod_st);
        for (auto& [name, kernel] : kernels) (*module)->functions[name] = {std::move(kernel)};
    } catch (const executor::Fault& fault) {
        return fail_to_compile(fault, count, options, values);
    }
    trace("module");
    return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction* result, CUmodule module, const char* name) {
    ENTER();
    REQUIRE(owned(module), CUDA_ERROR_INVALID_HANDLE, "a module that this context does not own");
    REQUIRE(module->functions.count(name), CUDA_ERROR_NOT_FOUND, std::string(name) + " is not in the PTX");
    *result = adopt(&module->functions[name]);
    return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) {
    ENTER_TO_FREE();
    REQUIRE(owned(module), CUDA_ERROR_INVALID_HANDLE, "a module that this context does not own");
    const CUresult result = finish_all_streams();
    for (auto& entry : module->functions) disown(&entry.second);
    disown(module);
    delete module;
    return result;
}

CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute attribute, int value) {
    ENTER();
    TRY(forbid_in_capture());
    REQUIRE(owned(function), CUDA_ERROR_INVALID_HANDLE, "a kernel that this context has not loaded");
    REQUIRE(attribute == CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES, CUDA_ERROR_NOT_SUPPORTED, "unknown attribute");
    REQUIRE(value >= 0 && value <= shared_limit() - int(function->static_shared()), CUDA_ERROR_INVALID_VALUE, function->name + ": more shared memory than the device has");
    function->most_dynamic_shared = value;
    return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned threads,
                        unsigned threads_y, unsigned threads_z, unsigned shared, CUstream stream, void** given, void** extra) {
    ENTER();
    REQUIRE(owned(function), CUDA_ERROR_INVALID_HANDLE, "a kernel that this context has not loaded");
    const std::string& name = function->name;
    REQUIRE(grid_x - 1 < 0x7fffffff && grid_y - 1 < 65535, CUDA_ERROR_INVALID_VALUE, name + ": the grid is empty or too large");
    // A smaller block would be legal, but each kernel is written for its launch bound.
    REQUIRE(threads == function->threads, CUDA_ERROR_INVALID_VALUE, name + ": the block is not of the kernel's size");
    REQUIRE(shared <= function->most_dynamic_shared, CUDA_ERROR_INVALID_VALUE, name + ": more shared memory than the kernel was allowed");
    REQUIRE(grid_z == 1 && threads_y == 1 && threads_z == 1 && !extra, CUDA_ERROR_NOT_SUPPORTED, name + ": this kind of launch is not modelled");

    // The call gives no count of arguments, but cu lays them out one word apart, so too few show.
    std::vector<uint64_t> arguments;
    for (const executor::Parameter& parameter : function->parameters) {
        const size_t i = arguments.size();
        const std::string which = name + ": argument " + std::to_string(i);
        REQUIRE(given[i] == static_cast<uint64_t*>(given[0]) + i, CUDA_ERROR_INVALID_VALUE, which + " is missing");
        const uint64_t word = *static_cast<uint64_t*>(given[i]);
        REQUIRE(parameter.bytes == 8 || word >> 32 == 0, CUDA_ERROR_INVALID_VALUE, which + " does not fit in 32 bits");
        REQUIRE(!parameter.pointer || !word || device_extent(word), CUDA_ERROR_ILLEGAL_ADDRESS, which + " is not device memory");
        arguments.push_back(word);
    }
    trace("launch");
    return enqueue(stream, [=] { return execute(*function, grid_x, grid_y, shared, arguments); });
}
