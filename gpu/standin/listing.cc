// Runs the translator on PTX, and binds its listing to the instructions that the executor knows.
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <sstream>

#include "executor.h"

// The translator's program lies inside this library, so that the library is all there is to copy.
extern "C" __attribute__((visibility("hidden"))) const char translator_start[], translator_end[];
asm(".pushsection .rodata\ntranslator_start: .incbin \"" TRANSLATOR "\"\ntranslator_end:\n.popsection");

namespace executor {
namespace {
[[noreturn]] void reject(const std::string& why) { throw Fault{CUDA_ERROR_INVALID_PTX, why}; }

// A file in memory.
struct File {
    const int descriptor = memfd_create("stand-in", MFD_CLOEXEC);

    File(const char* bytes, size_t size) {
        if (pwrite(descriptor, bytes, size, 0) != ssize_t(size)) throw Fault{CUDA_ERROR_OPERATING_SYSTEM, "cannot make a file in memory"};
    }
    ~File() { close(descriptor); }
};

std::string translate(const char* ptx) {
    static const File program(translator_start, translator_end - translator_start);
    const File input(ptx, strlen(ptx)), output("", 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input.descriptor, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output.descriptor, STDOUT_FILENO);
    std::string path = "/proc/self/fd/" + std::to_string(program.descriptor);
    char *arguments[] = {path.data(), nullptr}, *environment[] = {nullptr};
    pid_t child;
    const int failure = posix_spawn(&child, path.c_str(), &actions, nullptr, arguments, environment);
    posix_spawn_file_actions_destroy(&actions);
    int status = 0;
    if (failure || TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) < 0) throw Fault{CUDA_ERROR_JIT_COMPILER_NOT_FOUND, "cannot run the translator"};

    std::string text(lseek(output.descriptor, 0, SEEK_END), '\0');
    if (pread(output.descriptor, text.data(), text.size(), 0) != ssize_t(text.size()) || status != 0) reject(text);
    return text;
}

Forms known_forms() {
    Forms forms = {
        {"bar.sync", {nullptr, 1, Flow::BARRIER}},
        {"bra", {nullptr, 1, Flow::BRANCH}},
        {"ret", {nullptr, 0, Flow::EXIT}},
    };
    define_arithmetic(forms);
    define_accesses(forms);
    define_collectives(forms);
    return forms;
}

void add_instruction(Kernel& kernel, std::istream& record, int target) {
    static const Forms forms = known_forms();
    Instruction in = {};
    Origin origin;
    bool negated;
    record >> origin.line >> origin.form >> origin.counted >> origin.in_main_loop >> in.guard >> negated >> in.offset[0] >> in.offset[1];
    std::vector<u32> operands;
    for (u32 operand; record >> operand;) operands.push_back(operand);

    const auto where = [&] { return kernel.name + ": line " + std::to_string(origin.line) + ": "; };
    const auto form = forms.find(origin.form);
    if (form == forms.end() || form->second.operands != operands.size()) {
        reject(where() + "unknown instruction " + origin.form + " with " + std::to_string(operands.size()) + " operands");
    }
    if (form->second.capability > target) reject(where() + origin.form + " needs sm_" + std::to_string(form->second.capability));
    std::copy(operands.begin(), operands.end(), in.operand);
    in.run = form->second.run, in.flow = form->second.flow, in.negation = negated ? ALL_LANES : 0;
    kernel.code.push_back(in);
    kernel.origins.push_back(origin);
    if (origin.counted) kernel.reached += '0';
}

void add_shared(Kernel& kernel, std::istream& record) {
    record >> kernel.shared_bytes.emplace_back();
    u32 total = 0;
    for (u32 bytes : kernel.shared_bytes) total += bytes;
    if (total > STATIC_SHARED_LIMIT) reject(kernel.name + " uses too much shared memory");
    if (std::ranges::count(kernel.shared_bytes, 0) > 1) reject(kernel.name + " has several names for its dynamic shared memory, which is not modelled");
    if (kernel.shared_bytes.size() > MAX_SHARED_VARIABLES) reject(kernel.name + " has more shared variables than are modelled");
}
}  // namespace

std::map<std::string, Kernel> load(const char* ptx, int capability) {
    std::map<std::string, Kernel> kernels;
    std::istringstream listing(translate(ptx));
    Kernel* kernel = nullptr;
    int target = 0;
    for (std::string line, kind; std::getline(listing, line);) {
        std::istringstream record(line);
        record >> kind;
        if (kind == "instruction") {
            add_instruction(*kernel, record, target);
        } else if (kind == "constant") {
            auto& [plane, word] = kernel->constants.emplace_back();
            record >> plane >> word;
        } else if (kind == "special") {
            auto& [plane, name] = kernel->specials.emplace_back();
            record >> plane >> name;
        } else if (kind == "parameter") {
            Parameter& parameter = kernel->parameters.emplace_back();
            record >> parameter.plane >> parameter.bytes >> parameter.pointer;
        } else if (kind == "shared") {
            add_shared(*kernel, record);
        } else if (kind == "kernel") {
            std::string name;
            record >> name;
            kernel = &kernels[name], kernel->name = name;
            record >> kernel->threads >> kernel->planes;
            if (kernel->threads % LANES || kernel->threads > MANY_THREADS) reject(name + ": a block must be whole warps, and 32 at most");
        } else if (record >> target; target > capability) {
            reject("the PTX is for sm_" + std::to_string(target) + ", and the device is older");
        }
    }
    return kernels;
}
}  // namespace executor
