// A block's shared memory, and the checks on access to it. Lanes of one warp count as any other
// threads: only a barrier orders them.
#include <algorithm>
#include <cstring>

#include "executor.h"

namespace executor {
namespace {
constexpr u32 SPACING = 1 << 18, WORDS = (MAX_SHARED_VARIABLES + 1) * SPACING / 4;

// A stamp is an interval of the block, from 1, and a thread or MANY_THREADS.
constexpr u32 NEVER = 0, COPYING = ~0u, THREAD_BITS = 11;
u32 interval_start() { return u32(launch.interval - launch.first_of_block + 1) << THREAD_BITS; }

// Each word has the stamps of its last store and its last load. The gaps keep the three in different cache sets.
struct alignas(64) {
    u32 words[WORDS + 336], stores[WORDS + 336], loads[WORDS];
    u32 bytes[MAX_SHARED_VARIABLES + 1];  // of the variable at each multiple of SPACING
} memory;

[[noreturn]] void fail(const char* why, CUresult code = CUDA_ERROR_LAUNCH_FAILED) { throw Fault{code, why}; }

[[noreturn]] void fail_load(const u32* stores, u32 count) {
    if (std::count(stores, stores + count, NEVER)) fail("a load of shared memory that was never written");
    if (std::count(stores, stores + count, COPYING)) fail("a load of shared memory before the wait for its copy");
    fail("a race in shared memory");
}

// Checks take four words at a time where an access has them. Words is one word, or this.
typedef u32 FourWords __attribute__((vector_size(16)));

template <class Words>
Words& at(const void* words, u32 offset) { return *reinterpret_cast<Words*>(static_cast<char*>(const_cast<void*>(words)) + offset); }

bool any(int answer) { return answer; }
bool any(decltype(FourWords{} == 0) answers) { return __builtin_ia32_movmskps(__builtin_bit_cast(float __attribute__((vector_size(16))), answers)); }

// Calls visit(words, lane, offset, address) for each piece of each lane's access. words only gives the type.
template <class Visit>
void each_piece(const SharedAccess& access, Visit visit) {
    const u32 bytes = access.bytes;
    FOR_EACH_LANE(lane, access.lanes) {
        const u32 address = access.addresses[lane], number = address / SPACING;
        if (number > MAX_SHARED_VARIABLES || address % SPACING + bytes > memory.bytes[number]) fail("an access outside shared memory", CUDA_ERROR_ILLEGAL_ADDRESS);
        if (address & (bytes - 1)) fail("a misaligned access to shared memory", CUDA_ERROR_MISALIGNED_ADDRESS);
        if (bytes == sizeof(FourWords)) visit(FourWords{}, lane, 0, address);
        else for (u32 offset = 0; offset < bytes; offset += 4) visit(0u, lane, offset, address + offset);
    }
}
}  // namespace

void reset_shared(const std::vector<u32>& variable_bytes) {
    for (u32 number = 1; number <= MAX_SHARED_VARIABLES; number++) {
        const u32 bytes = memory.bytes[number] = number > variable_bytes.size() ? 0 : variable_bytes[number - 1] ? variable_bytes[number - 1] : launch.dynamic_shared;
        std::fill_n(&memory.stores[number * SPACING / 4], bytes / 4, NEVER);
        std::fill_n(&memory.loads[number * SPACING / 4], bytes / 4, NEVER);
    }
}

void read_shared(const SharedAccess& access, LaneBytes* values) {
    const u32 start = interval_start(), first = start + access.first_thread, apart = access.first_thread != MANY_THREADS;
    each_piece(access, [=]<class Words>(Words zero, u32 lane, u32 offset, u32 address) {
        const Words own = zero + (first + lane * apart), stores = at<Words>(memory.stores, address), loads = at<Words>(memory.loads, address);
        // NEVER wraps around, so one comparison finds all that is not from an earlier interval.
        if (any((stores - 1 >= start - 1) & (stores != own))) fail_load(&memory.stores[address / 4], sizeof own / 4);
        at<Words>(memory.loads, address) = (loads >= start) & (loads != own) ? zero + (start + MANY_THREADS) : own;
        at<Words>(values + lane, offset) = at<Words>(memory.words, address);
    });
}

// Several threads may store one value to one address.
void write_shared(const SharedAccess& access, const LaneBytes* values) {
    const u32 start = interval_start(), first = start + access.first_thread;
    each_piece(access, [=]<class Words>(Words zero, u32 lane, u32 offset, u32 address) {
        const Words own = zero + (first + lane), stores = at<Words>(memory.stores, address), loads = at<Words>(memory.loads, address);
        const Words before = at<Words>(memory.words, address), after = values ? at<Words>(values + lane, offset) : ~before;
        if (any(((loads >= start) & (loads != own)) | (stores == COPYING) | ((stores >= start) & (stores != own) & (after != before)))) fail("a race in shared memory");
        at<Words>(memory.words, address) = after, at<Words>(memory.stores, address) = values ? own : zero + COPYING;
    });
}

void end_shared_copies(const SharedAccess& access, const char* const* sources) {
    const u32 first = interval_start() + access.first_thread;
    FOR_EACH_LANE(lane, access.lanes) {
        at<FourWords>(memory.words, access.addresses[lane]) = sources[lane] ? at<FourWords>(sources[lane], 0) : FourWords{};
        at<FourWords>(memory.stores, access.addresses[lane]) = FourWords{} + (first + lane);
    }
}
}  // namespace executor
